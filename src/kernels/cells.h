/* A real system u' = A u + B and its adjoint l' = -A' l on short cells of time, at whose ends
 * both are known. Each lane holds one cell, and "vector" below means one double per lane. */
#ifndef KERNELS_CELLS_H
#define KERNELS_CELLS_H

#include "base/isa.h"

#include <stddef.h>
#include <stdint.h>

enum { CELL_FEWEST_NODES = 3, CELL_MOST_NODES = 10, CELL_MOST_LANES = 8 };

/* value * channel, as a part of the entry in this row and column. In A, `row` is the entry's slot.
 */
typedef struct cell_term {
    uint32_t row, column, channel;
    double value;
} cell_term;

typedef struct cell_terms {
    cell_term *items;
    size_t count;
} cell_terms;

/* The entries of A, or of its transpose, row by row. */
typedef struct cell_pattern {
    uint32_t *starts, *columns, *slots;
} cell_pattern;

/* A state holds, for each of its rows and then each column, one vector per node. */
typedef struct cell_block {
    size_t rows, columns, slot_count, nodes;
    const double *points; /* the nodes, on [0,1] */
    /* u(x_i) = (1 - x_i) u(0) + x_i u(1) + the sum over j of green[i][j] u'(x_j). */
    const double *green;
    const double *lengths;  /* a vector */
    const double *channels; /* per channel, a vector per node */
    double *entries;        /* per slot, a vector per node: length * A */
    double *forcing;        /* a state: length * B; NULL if there is none */
} cell_block;

typedef struct cell_kernels {
    size_t lanes;
    /* Fills the block's entries and forcing. */
    void (*assemble)(const cell_block *block, const cell_terms *a, const cell_terms *b);
    /* Finds the state, or with the transposed pattern the adjoint, from the vectors of its entries
     * at both ends. Sets the vector `norms` to its squared size, and returns its relative error. */
    double (*interpolate)(const cell_block *block, const cell_pattern *pattern, int is_adjoint,
                          const double *first, const double *last, double tolerance, double *state,
                          double *norms);
    /* Sets one vector per node to l'(D u + F). */
    void (*contract)(const cell_block *block, const cell_terms *d, const cell_terms *f,
                     const double *adjoint, const double *state, double *values);
} cell_kernels;

KERNEL_DECLARE(cell_kernels, cell_table);

#endif
