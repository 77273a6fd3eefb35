/* The factors of shift + matrix for several bundles of shifts: dense ones by LAPACK, sparse ones
 * with one shift in each SIMD lane. Threads take whole bundles. */
#ifndef PANEL_SHIFTED_FACTORS_H
#define PANEL_SHIFTED_FACTORS_H

#include "base/team.h"
#include "panel/shifted/pivots.h"

enum { MOST_BUNDLES = 2 * HIGH_DEGREE / BUNDLE };

typedef struct factors {
    const pattern *matrix;
    const shift_kernels *kernels;
    const star_options *options;
    bool is_dense;
    pivots order;
    bool has_pivots; /* clear it to have them chosen afresh */
    size_t bundles, room;
    struct bundle_factors {
        shift_factors sparse;
        double complex *dense;
        int *swaps;
        double *work;
    } of[MOST_BUNDLES];
    team *crew;
    arena pool;
} factors;

/* Release them after a failure too. */
star_status factors_analyse(const pattern *matrix, const star_options *options, factors *self,
                            star_error *error);
void factors_release(factors *self);

/* For one bundle: bytes, and cycles by a model. */
double factors_bytes(const factors *self);
double factors_compute_cost(const factors *self);
double factors_solve_cost(const factors *self);

/* A singular matrix gives STAR_NOT_INVERTIBLE with no message, or solutions that are not finite. */
star_status factors_compute(factors *self, double complex *values, size_t bundles,
                            const double *shifts, star_error *error);

/* In place. The vector holds all rows for the first bundle, then all rows for the next. */
void factors_solve(factors *self, double *x);

#endif
