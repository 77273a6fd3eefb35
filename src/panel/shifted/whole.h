/* The collocation operator as one dense matrix of order M N. Its factors do not care how A turns
 * within the panel, and for a few unknowns they are the cheapest too. */
#ifndef PANEL_SHIFTED_WHOLE_H
#define PANEL_SHIFTED_WHOLE_H

#include "panel/shifted/pattern.h"

/* Start from {0} with the first two members set. */
typedef struct whole {
    const collocation *equation;
    const pattern *matrix;
    double *factors;
    double complex *vector;
    int *swaps;
    arena pool;
} whole;

/* Cycles by a model. The first is infinite if the matrix would be too large. */
double whole_factor_cost(const whole *self, size_t degree);
double whole_solve_cost(const whole *self, size_t degree);

/* As frozen_set_panel and frozen_solve. */
star_status whole_set_panel(whole *self, star_error *error);
void whole_solve(whole *self, double *x);

void whole_release(whole *self);

#endif
