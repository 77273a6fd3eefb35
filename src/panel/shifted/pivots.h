/* The order of a sparse elimination, as KLU finds it. */
#ifndef PANEL_SHIFTED_PIVOTS_H
#define PANEL_SHIFTED_PIVOTS_H

#include "panel/shifted/pattern.h"

#include <klu.h>

/* Start from {0}. */
typedef struct pivots {
    klu_common settings;
    klu_symbolic *ordering;
    double entries, products; /* in the factors, and to compute them; predicted until chosen */
    shift_elimination plan;
    arena pool;
} pivots;

/* Finds the blocks, and an ordering of each that keeps the fill small. */
star_status pivots_analyse(pivots *self, const pattern *matrix, star_error *error);

/* Fills the plan with pivots that suit these values. Gives STAR_NOT_INVERTIBLE, with no message and
 * the plan as it was, if there are none. */
star_status pivots_choose(pivots *self, const pattern *matrix, double complex *values,
                          star_error *error);

void pivots_release(pivots *self);

#endif
