/* The hot loops of shifted solves. A row of nodal values is 8 or 16 doubles. A bundle is one
 * complex number for each of four shifts: four real parts, then four imaginary parts. */
#ifndef KERNELS_SHIFTS_H
#define KERNELS_SHIFTS_H

#include "base/isa.h"

#include <stddef.h>
#include <stdint.h>

enum { BUNDLE_SHIFTS = 4, BUNDLE = 2 * BUNDLE_SHIFTS };

/* Entry k of row i of an array lies at i * row + (k / BUNDLE) * bundle + k % BUNDLE. */
typedef struct shift_strides {
    size_t row, bundle;
} shift_strides;

/* A real square matrix whose values lie `stride` apart. It is dense if `starts` is NULL. */
typedef struct shift_matrix {
    size_t order, stride;
    const int64_t *starts;
    const int32_t *columns;
    const double *values;
} shift_matrix;

/* Compressed rows without values. */
typedef struct shift_rows {
    int32_t *starts, *columns;
} shift_rows;

/* The elimination of a sparse matrix that is lower triangular by blocks. The factors' rows and
 * columns are numbered by the steps that have them as pivots, and are in increasing order. */
typedef struct shift_elimination {
    size_t order, block_count;
    shift_rows matrix; /* each row begins with its diagonal entry */
    int32_t *pivot_rows, *column_steps;
    int32_t *block_starts;
    shift_rows lower, upper; /* without the diagonal; `upper` stays within the blocks */
    /* How many steps from this one on form a run: each row of `upper` in it, but the last, is the
     * next step followed by the next row. */
    int32_t *runs;
} shift_elimination;

/* Bundles. The upper factor has a unit diagonal. */
typedef struct shift_factors {
    double *lower, *upper, *inverse_pivots;
} shift_factors;

typedef struct shift_kernels {
    /* Each row of y becomes that of x times the `width` by `width` matrix. */
    void (*mix)(size_t width, const double *matrix, size_t rows, const double *x,
                shift_strides from, double *y, shift_strides to);
    /* y[i][j] += factor * weights[j] * sum_k matrix[i][k] * x[k][j] for j < width. Unless `y_low`
     * is NULL it gathers all rounding errors, so that y + y_low has twice the precision. */
    void (*multiply_add)(size_t width, const shift_matrix *matrix, double factor,
                         const double *weights, const double *x, double *y, double *y_low);
    /* Factors shift + matrix for a bundle of shifts. The values are interleaved complex numbers. */
    void (*factor)(const shift_elimination *plan, const double *values, const double *shifts,
                   const shift_factors *factors, double *work);
    /* In place. Here and above, x and `work` have a bundle per row. */
    void (*solve)(const shift_elimination *plan, const shift_factors *factors, double *x,
                  double *work);
    /* Counts are multiples of BUNDLE. The second sets y = a * x + b * y. */
    double (*dot)(size_t count, const double *x, const double *y);
    void (*combine)(size_t count, double a, const double *x, double b, double *y);
    /* y += a * x, and in the same pass the dot product of the new y with z, which may be y. */
    double (*add_and_dot)(size_t count, double a, const double *x, double *y, const double *z);
} shift_kernels;

KERNEL_DECLARE(shift_kernels, shift_table);

#endif
