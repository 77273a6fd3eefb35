/* Radau collocation on [0,1]. A polynomial Z of degree M with Z(0) = 0 is held as its values at the
 * M nodes. Matrices act on rows of such values from the right, as the kernel `mix` has it. */
#ifndef PANEL_SHIFTED_RADAU_H
#define PANEL_SHIFTED_RADAU_H

#include "kernels/shifts.h"

#include <stdbool.h>

enum { LOW_DEGREE = BUNDLE, HIGH_DEGREE = 2 * BUNDLE, HIGH_SQUARE = HIGH_DEGREE * HIGH_DEGREE };

typedef struct radau {
    size_t degree;
    /* The Radau rule, then the Gauss rule of as many points that checks it. */
    double nodes[2 * HIGH_DEGREE];
    /* From values at all those points: by how much the rules differ on the integral times P_k. */
    double disagreements[2 * HIGH_DEGREE][HIGH_DEGREE];
    double slopes[HIGH_SQUARE];      /* gives Z' at the nodes: this is D, the inverse of T */
    double unit_slopes[HIGH_DEGREE]; /* D applied to ones */
    double spectrum[HIGH_SQUARE];    /* gives the coefficients of P_1 to P_M, where P_k(1) = 1 */
} radau;

void radau_compute(size_t degree, radau *rule);

/* A real basis in which D / speeds splits into blocks of order 2. Each block multiplies by a
 * complex shift, and the basis is ordered as bundles of them. */
typedef struct radau_modes {
    double shifts[HIGH_DEGREE];
    double to_modes[HIGH_SQUARE]; /* divides by the speeds first */
    double to_nodes[HIGH_SQUARE];
} radau_modes;

/* There is a positive speed per node. Fails if an eigenvalue is real or not to the right of 0. */
bool radau_split(const radau *rule, const double *speeds, radau_modes *modes);

#endif
