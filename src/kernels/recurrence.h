/* Three-term recurrences of orthogonal polynomials, at many points at once. */
#ifndef KERNELS_RECURRENCE_H
#define KERNELS_RECURRENCE_H

#include "base/isa.h"

#include <stddef.h>

/* q_(k+1)(x) = (slope x + offset) q_k(x) - back q_(k-1)(x) */
typedef struct recurrence_step {
    double slope, offset, back;
} recurrence_step;

typedef struct recurrence_kernels {
    /* Fills `length` rows of `count` values after `row`, given that row and the one before it. */
    void (*extend)(size_t length, const recurrence_step *steps, size_t count, const double *x,
                   const double *before, double *row);
    /* Sums `terms` coefficients by Clenshaw's rule, for q_0 = 1. Reads terms + 1 steps. */
    void (*sum)(size_t terms, const recurrence_step *steps, const double *coefficients,
                size_t stride, size_t count, const double *x, double *values, size_t value_stride);
} recurrence_kernels;

KERNEL_DECLARE(recurrence_kernels, recurrences);

#endif
