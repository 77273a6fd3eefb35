/* Propagators of tiny systems, one panel in each SIMD lane.
 * Every number here is `lanes` doubles in a row, one per panel. */
#ifndef KERNELS_LANES_H
#define KERNELS_LANES_H

#include "base/isa.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { LANE_MOST_ROWS = 8, LANE_MOST_NODES = 12, LANE_MOST_LANES = 8 };

/* A unitary pair is solved by its series from this many nodes on, if its coupling times the length
 * is at most this. */
enum { LANE_SERIES_NODES = 6, LANE_SERIES_COUPLING = 3 };

/* value * channel, in one real or imaginary part of G = [A B], whose parts lie row by row. */
typedef struct lane_entry {
    uint32_t channel, slot;
    double value;
} lane_entry;

typedef struct lane_system {
    size_t rows, columns; /* of G */
    size_t parts;         /* 1 if real, 2 if complex */
    const lane_entry *entries;
    size_t entry_count;
    bool is_damped, is_turning; /* whether the diagonal has real parts, and imaginary ones */
    bool is_unitary;            /* whether A is skew-Hermitian */
    /* Factors on the entries of A that balance it, so that its norm shows its eigenvalues. */
    double balance[LANE_MOST_ROWS][LANE_MOST_ROWS];
} lane_system;

typedef struct lane_rule {
    size_t nodes;
    double points[LANE_MOST_NODES];
    /* Integrals of the cardinal polynomials to each node, and in the last row to the end. */
    double integrals[LANE_MOST_NODES + 1][LANE_MOST_NODES];
} lane_rule;

/* Where a result has each of its items, counted in numbers. The first three have G's shape. */
typedef struct lane_layout {
    size_t step;       /* [P - I, Z], where the panel takes u to P u + Z */
    size_t errors;     /* the size of each entry's estimated error */
    size_t magnitudes; /* of what was summed for each entry */
    size_t norm;       /* balanced, of A times the length */
    size_t variation;  /* of G along the panel, relative to G */
    size_t total;
} lane_layout;

static inline lane_layout lane_layout_of(size_t rows, size_t columns, size_t parts) {
    const size_t size = rows * columns, end = (parts + 2) * size;
    return (lane_layout){0, parts * size, (parts + 1) * size, end, end + 1, end + 2};
}

static inline bool lane_system_is_pair(const lane_system *system) {
    return system->rows == 2 && system->columns == 2;
}

/* The numbers that a kernel needs to work in. A pair has no room for `collocate`. */
static inline size_t lane_work_size(const lane_system *system, size_t nodes) {
    if (lane_system_is_pair(system)) /* G at both rules' nodes, and a table with a spare row */
        return system->parts * (8 * nodes + (nodes + 3) * (nodes + 2) + 16);
    const size_t unknowns = nodes * system->rows;
    return system->parts * ((nodes + 4) * system->rows * system->columns +
                            (unknowns + system->rows) * (unknowns + system->columns));
}

typedef struct lane_input {
    const double *lengths;
    const double *channels; /* the first channel, node by node */
    size_t stride;          /* in doubles, to the next channel */
    double negligible;      /* per unit of time: the size of a term at which a series may end */
} lane_input;

/* The errors that panels add, and what they are found from. */
typedef struct lane_errors {
    double row_sizes[LANE_MOST_ROWS][LANE_MOST_LANES]; /* of the state at the start */
    double norm[LANE_MOST_LANES];                      /* of that at the end */
    double truncation[LANE_MOST_LANES], rounding[LANE_MOST_LANES], noise[LANE_MOST_LANES];
    /* How the first and the other two are spread over the rows. */
    double truncation_shares[LANE_MOST_ROWS][LANE_MOST_LANES];
    double rounding_shares[LANE_MOST_ROWS][LANE_MOST_LANES];
} lane_errors;

typedef struct lane_kernels {
    size_t lanes;
    /* Eliminates without pivoting, at the nodes of `rule` and then at those of `lower`, which
     * follow them in the input. The difference is the error; it also shows any growth. */
    void (*collocate)(const lane_system *system, const lane_rule *rule, const lane_rule *lower,
                      const lane_input *input, double *work, double *result);
    /* The same for a G of 2 by 2, in the frame of its diagonal. */
    void (*collocate_pair)(const lane_system *system, const lane_rule *rule, const lane_rule *lower,
                           const lane_input *input, double *work, double *result);
    /* For a constant G, given at one node. The resolvent's series is then the exponential's, and
     * is summed to rounding. */
    void (*exponentiate)(const lane_system *system, const lane_input *input, double *work,
                         double *result);
    /* Here and below, lane k runs from edges[k] to edges[k + 1]. `unit` is about the size of the
     * state, and keeps squares in range. */
    void (*measure)(const lane_system *system, const double *result, const double *edges,
                    double unit, lane_errors *found);
    /* Returns false if a panel is so short that rounding may have put a time on its end. */
    bool (*place_nodes)(const double *edges, size_t count, const double *points, double *lengths,
                        double *times);
} lane_kernels;

KERNEL_DECLARE(lane_kernels, lane_table);

#endif
