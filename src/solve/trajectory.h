/* A solution that can be evaluated anywhere: one series per panel. */
#ifndef SOLVE_TRAJECTORY_H
#define SOLVE_TRAJECTORY_H

#include "panel/stepper.h"

typedef struct trajectory_panel {
    double start, end;
    size_t terms, exponent_terms;
    size_t offset; /* in `numbers`, of the coefficients; the exponents follow them */
} trajectory_panel;

/* Start from {0}. The panels follow each other in the direction of integration. */
typedef struct trajectory {
    size_t dimension, columns;
    bool is_complex;
    trajectory_panel *panels;
    size_t panel_count, panel_capacity;
    double *numbers;
    size_t number_count, number_capacity;
} trajectory;

/* Adds a panel with the sizes in `series`, and points its arrays at the room to fill. Gives
 * STAR_TOO_LARGE if more than `budget` bytes would be held. */
star_status trajectory_append(trajectory *path, double start, double end, panel_series *series,
                              double budget, star_error *error);

/* The time lies on one of the panels. Safe across threads. */
void trajectory_evaluate(const trajectory *path, double time, double *state);

void trajectory_release(trajectory *path);

#endif
