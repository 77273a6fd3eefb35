/* Building a panel's tables from the values of its channels. */
#ifndef KERNELS_TABLES_H
#define KERNELS_TABLES_H

#include "base/isa.h"

#include <stdbool.h>
#include <stddef.h>

/* Every length here is a multiple of this, the widest vector. */
enum { TABLE_GRAIN = 8 };

/* A constant times a channel, in the diagonal or in the forcing. */
typedef struct channel_multiple {
    size_t channel;
    double real, imaginary;
} channel_multiple;

/* List k runs from starts[k] to starts[k + 1]. */
typedef struct multiple_lists {
    size_t count;
    size_t *starts;
    channel_multiple *multiples;
} multiple_lists;

/* Complex numbers as two arrays. `imaginary` is NULL in a real system. */
typedef struct split_array {
    double *real, *imaginary;
} split_array;

static inline split_array split_at(split_array array, size_t offset) {
    return (split_array){array.real ? array.real + offset : NULL,
                         array.imaginary ? array.imaginary + offset : NULL};
}

/* A channel on one panel. A miss is its distance, at a check node, from its interpolant. */
typedef struct channel_summary {
    double lowest, highest, mean;
    double miss;    /* the largest */
    double moments; /* the sizes of the misses' first two moments, added */
} channel_summary;

typedef struct table_kernels {
    /* `values`, `points` and `weights` have the Gauss nodes and then as many check nodes. `misses`
     * holds the interpolant at the latter, and gets the misses times their weights and `scale`. */
    void (*summarise)(size_t nodes, const double *values, const double *points,
                      const double *weights, double scale, double *misses,
                      channel_summary *summary);
    /* result = scale * the sum of weights[j] * row j, for a matrix of `count` rows. */
    void (*combine_rows)(size_t count, size_t length, double scale, const double *weights,
                         const double *matrix, size_t stride, double *result);
    /* For each list from first to last, a table of `length` numbers: the sum of its multiples of
     * the channels' tables. */
    void (*combine_lists)(const multiple_lists *lists, size_t first, size_t last, size_t length,
                          const double *channels, split_array tables);
    /* Replaces z by exp(z) and sets inverses, if it has arrays, to 1 / conj(exp(z)). The real parts
     * are taken as 0 unless `damped`.  */
    void (*exponentiate)(size_t length, bool damped, split_array values, split_array inverses);
    void (*narrow)(size_t count, const double *values, float *copy); /* of any count */
                                                                     /* result = scale * values. */
    void (*scale)(size_t length, double scale, const double *values, double *result);
} table_kernels;

KERNEL_DECLARE(table_kernels, tabulators);

#endif
