/* The preconditioner P = D - speed(t) h A(middle), which splits into one shifted system per mode
 * of D / speed. The collocation operator is P minus a remainder. */
#ifndef PANEL_SHIFTED_FROZEN_H
#define PANEL_SHIFTED_FROZEN_H

#include "panel/shifted/factors.h"

typedef struct frozen {
    const collocation *equation;
    const pattern *matrix;
    factors shifted;
    radau_modes steady[2], varying; /* with speed 1 at each degree, and with the panel's speeds */
    bool has_steady[2];
    const radau_modes *modes;
    double *middle; /* the weights of the factored matrix */
    double complex *values;
    double *modal; /* a nodal vector in the basis of the modes */
    arena pool;

    /* Of the current panel. */
    double *remainder; /* its weights */
    bool is_exact;     /* the remainder is zero */
    /* The most by which P is stiffer than the equation, and so hides the error of an iterate. */
    double blindness;
    double cost; /* of frozen_set_panel */
} frozen;

/* Release it after a failure too. */
star_status frozen_prepare(const collocation *equation, const pattern *matrix,
                           const star_options *options, frozen *self, star_error *error);
void frozen_release(frozen *self);

static inline size_t frozen_bundles(const frozen *self, size_t degree) {
    return self->equation->parts * degree / BUNDLE;
}

/* Cycles for frozen_solve and one product with A. */
double frozen_iteration_cost(const frozen *self, size_t degree);

/* Follows collocation_set_panel. Gives STAR_NOT_INVERTIBLE, with no message, if P is singular. */
star_status frozen_set_panel(frozen *self, star_error *error);

/* Replaces a nodal vector x by the solution of P y = x. */
void frozen_solve(frozen *self, double *x);

#endif
