/* The hot loops of a sweep.
 *
 * A row of the state holds its values at the M nodes of a panel: M real parts, then M imaginary
 * parts if the system is complex. The nodes are folded: the first half in increasing order, then
 * their mirror images. Sums and differences of the halves are the even and odd parts, which
 * integration does not mix, and that halves its cost.
 *
 * A table (of a channel, or of the frame) has 2M entries: at the Gauss nodes, then at the check
 * nodes. A pointer that is advanced by M selects the latter. */
#ifndef KERNELS_SWEEP_H
#define KERNELS_SWEEP_H

#include "base/isa.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SWEEP_ORDERS = 2, /* M is 8 or 16 */
    SWEEP_MOST_NODES = 16,
    SWEEP_MOST_HALF = SWEEP_MOST_NODES / 2,
    SWEEP_TILE = 6, /* rows of a dense matrix that are multiplied together */
};

static inline size_t sweep_node_count(int order) {
    return (size_t)8 << order;
}

/* How a real value acts on a complex row x, as bits: plain is value * x; swapping the parts and
 * negating the new imaginary one give the other multiples of x and conj(x) by 1 and i. */
enum { SWEEP_NEGATE = 1, SWEEP_SWAP = 2, SWEEP_ACTIONS = 4 };

/* Neighbouring entries of a row with one channel and one action. */
typedef struct sweep_segment {
    uint32_t count;
    uint32_t key; /* channel * SWEEP_ACTIONS + action */
} sweep_segment;

/* The off-diagonal entries of some rows. Channel 0 is the constant 1. */
typedef struct sweep_couplings {
    const uint32_t *segment_counts; /* per row */
    const sweep_segment *segments;
    const int32_t *columns;
    const double *values;
} sweep_couplings;

/* A map between folded values. Column j starts at j * M/2. The result in the first half is
 * same * a + opposite * b, and in the second half same * a - opposite * b. */
typedef struct sweep_map {
    _Alignas(64) double same[SWEEP_MOST_HALF * SWEEP_MOST_HALF];
    double opposite[SWEEP_MOST_HALF * SWEEP_MOST_HALF];
} sweep_map;

/* Integration from the panel's start, less half the whole integral: a is odd and b is even. */
typedef struct sweep_integrator {
    sweep_map map;
    double weights[SWEEP_MOST_HALF], check_weights[SWEEP_MOST_HALF];
} sweep_integrator;

/* For a polynomial of degree M whose end values cancel: a is even and b is odd. */
typedef struct sweep_examiner {
    sweep_map resample;           /* to the check nodes */
    double top[SWEEP_MOST_HALF];  /* the Legendre coefficient of degree M, from a */
    double next[SWEEP_MOST_HALF]; /* that of degree M - 1, from b, with its weight in the tail */
    double weights[SWEEP_MOST_HALF];
} sweep_examiner;

/* E = exp(integral of the diagonal), one table per class of rows with equal diagonal entries. */
typedef struct sweep_frame {
    const uint32_t *classes; /* per row; NULL if E is 1 */
    const double *real, *imaginary;
    const double *inverse_real, *inverse_imaginary; /* 1 / conj(E) */
    /* NULL, or the part of the diagonal that E misses at the check nodes, times their weights.
     * These have M entries per class. */
    const double *missed_real, *missed_imaginary;
} sweep_frame;

/* Consecutive rows of a state x = E v. Arrays with one number per row are interleaved. */
typedef struct sweep_rows {
    size_t count;
    sweep_frame frame;
    const double *initial; /* v at the start */
    double *increments;    /* v at the end, less that */
    double *x;
} sweep_rows;

typedef struct sweep_findings {
    double *checks;  /* a second quadrature of the increment, less the first */
    double *tails;   /* squared size of the last coefficients of v */
    double *motions; /* mean square of v less its initial value */
    double *kept;    /* NULL, or room for v less its initial value at the Gauss nodes */
} sweep_findings;

typedef struct sweep_kernel {
    /* x = E * initial. */
    void (*begin)(const sweep_rows *rows);
    /* sums = the couplings times x. */
    void (*gather)(const sweep_couplings *couplings, size_t count, const double *channels,
                   const double *x, double *sums);
    /* sums += a dense matrix times x, in whole tiles stored as [tile][column][SWEEP_TILE]. */
    void (*gather_dense)(const double *tiles, size_t count, size_t columns, uint32_t key,
                         const double *channels, const double *x, double *sums);
    /* v = initial + integral of sums / E. Returns the mean square of the change of x on the
     * panel's second half, summed over the rows. Overwrites the sums. */
    double (*update)(const sweep_integrator *integrator, const sweep_rows *rows, double *sums);
    /* Starts the findings and moves x to the check nodes. */
    void (*examine)(const sweep_examiner *examiner, const sweep_rows *rows,
                    const sweep_findings *findings);
    /* checks += the integral of sums / E by the check rule. */
    void (*measure)(const sweep_integrator *integrator, const sweep_rows *rows, const double *sums,
                    double *checks);
    /* One number per row: the sum over the nodes of factors * values. */
    void (*contract)(size_t count, const double *factors, const double *values, double *numbers);
} sweep_kernel;

typedef struct sweep_kernels {
    sweep_kernel by_order[SWEEP_ORDERS][2]; /* real, complex */
} sweep_kernels;

KERNEL_DECLARE(sweep_kernels, sweep_table);

#endif
