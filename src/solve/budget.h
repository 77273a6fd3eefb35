/* Sharing a global tolerance among panels, and keeping count of what they used.
 *
 * Errors are relative to the size of the solution near a time: its norm, or a larger one that it
 * has lately risen to, plus atol / rtol. A steady decay therefore keeps its relative accuracy,
 * while a swing through zero does not ask for the impossible. */
#ifndef SOLVE_BUDGET_H
#define SOLVE_BUDGET_H

#include "base/numbers.h"

#include <stdbool.h>

/* A panel may take this part of the reserve, however short it is. That lets panels shrink towards
 * a singular point or a fast transient without end. */
#define RESERVE_PER_PANEL 0.02
/* Panels answer to a size of at most this many times the present norm. */
#define DEEPEST_DIP 16

typedef struct budget {
    double size_floor;
    bool is_forced;

    /* Allowances. */
    double per_time, reserve, interior;
    double least;          /* what rounding the state alone would add */
    double noise_per_time; /* raised when the coefficients prove to be noisy */

    /* Sums of relative errors, and the absolute error that the flow has carried to this time. */
    double truncation, rounding, carried;
    double panels, noise_weight;

    double norm, size, control_size;
    double peaks[2]; /* in this window of time and in the last */
    double window, window_left;
} budget;

/* `target` is the relative error to stay below over the given span of time. */
static inline budget budget_new(double target, double span, double size_floor, bool is_forced,
                                double norm) {
    return (budget){.size_floor = size_floor,
                    .is_forced = is_forced,
                    .per_time = 0.5 * target / span,
                    .reserve = 0.2 * target,
                    .interior = 0.25 * target,
                    .least = UNIT_ROUNDOFF / 2 * larger(norm / (norm + size_floor), 1e-30),
                    .noise_weight = 1,
                    .norm = norm,
                    .size = norm + size_floor,
                    .control_size = norm + size_floor,
                    .window = span / 50,
                    .window_left = span / 50};
}

/* For the error that a panel adds, relative to its control size. */
static inline double budget_allowance(const budget *self, double length) {
    return larger(larger(self->per_time, self->noise_per_time) * length,
                  larger(RESERVE_PER_PANEL * self->reserve, self->least));
}

/* The largest norm near the end of a panel, from the norm there and the largest on the panel. Only
 * a forced solution passes through zero, and it has a slope when it does. */
static inline double budget_nearby_peak(const budget *self, double length, double norm,
                                        double peak) {
    if (!self->is_forced)
        return norm;
    return larger(norm, length > self->window ? peak * self->window / length : peak);
}

/* The size that a panel answers to, from its nearby peak. */
static inline double budget_control_size(const budget *self, double present) {
    const double recent = larger(self->peaks[0], self->peaks[1]);
    return larger(present, smaller(recent, DEEPEST_DIP * present)) + self->size_floor;
}

/* Books a panel, with its nearby peak. Noise adds like a random walk. Returns the whole of its
 * rounding error. */
static inline double budget_spend(budget *self, double length, double norm, double peak,
                                  double control_size, double error, double rounding,
                                  double noise) {
    self->panels += 1;
    if (squared(self->noise_weight) * self->panels > 2)
        self->noise_weight = 1 / sqrt(self->panels);
    rounding += self->noise_weight * noise;
    const double inverse = 1 / control_size, relative = error * inverse;
    self->truncation += relative;
    self->rounding += rounding * inverse;
    self->reserve = larger(self->reserve - larger(relative - self->per_time * length, 0), 0);
    self->noise_per_time *= 0.997;
    self->least = UNIT_ROUNDOFF / 2 * larger(smaller(peak * inverse, 1), 1e-30);

    self->window_left -= length;
    if (self->window_left < 0) {
        self->peaks[1] = self->window_left < -self->window ? 0 : self->peaks[0];
        self->peaks[0] = 0;
        self->window_left = self->window;
    }
    if (self->is_forced || norm > self->norm)
        self->peaks[0] = larger(self->peaks[0], peak);
    self->norm = norm;
    self->size = larger(norm, larger(self->peaks[0], self->peaks[1])) + self->size_floor;
    self->control_size = control_size;
    return rounding;
}

#endif
