/* One pass over the interval: where it stands, what it has delivered and what it has spent. */
#ifndef SOLVE_MARCH_H
#define SOLVE_MARCH_H

#include "solve/budget.h"
#include "solve/integrate.h"

/* The next places at which something happens. */
typedef struct landmarks {
    size_t output;                     /* an index into the times */
    ptrdiff_t boundary;                /* an index into the channels' boundaries */
    double output_time, boundary_time; /* neither lies beyond the finish */
} landmarks;

typedef struct march {
    const integration *request;
    panel_setting setting;
    growth growth;
    size_t state_doubles;
    double direction, finish, span;
    double tolerance;
    double a_norm, b_norm; /* bounds over the interval */
    /* From the channels' approximation: a relative error, and a multiple of the rounding error. */
    double deviation, deviation_in_roundings;

    /* Kept from pass to pass. */
    double tightening; /* of the target; below 1 after errors grew more than was allowed for */
    int passes;
    size_t delivered;
    double worst_estimate, worst_time;
    double cost, cost_at_progress;

    double time;
    double *state;
    landmarks ahead;
    budget budget;
    size_t tiny_panels;
    bool is_over, must_repeat;
} march;

/* Starts a pass. */
star_status march_begin(march *self, star_error *error);

void landmarks_pass(landmarks *ahead, const march *self, double time);

static inline double march_distance(const march *self, double from, double to) {
    return self->direction * (to - from);
}

static inline double landmarks_nearest(const landmarks *ahead, const march *self) {
    return march_distance(self, ahead->output_time, ahead->boundary_time) > 0
               ? ahead->output_time
               : ahead->boundary_time;
}

/* Below this length the nodes of a panel run into each other. */
static inline double shortest_length(double time) {
    return larger(128 * DBL_EPSILON * fabs(time), 1e-290);
}

/* The end of the first of the equal panels, of at most about this length, that lead to a stop. */
static inline double march_cut(const march *self, double from, double stop, double length) {
    const double distance = march_distance(self, from, stop);
    length = larger(length, shortest_length(from) / 2);
    if (distance <= 1.02 * length)
        return stop;
    const double count = distance / length;
    return from +
           self->direction * (count < 1e9 ? distance / (double)(int64_t)(count + 0.98) : length);
}

static inline const boundary *boundary_behind(const march *self) {
    return &self->setting.channels
                ->boundaries[self->ahead.boundary - (self->direction > 0 ? 1 : -1)];
}

/* Whether a panel from the present time begins or ends at a singular point. */
static inline bool march_touches_singularity(const march *self, double end) {
    const boundary *next = &self->setting.channels->boundaries[self->ahead.boundary];
    const boundary *last = boundary_behind(self);
    return (next->singular && next->time == end) || (last->singular && last->time == self->time);
}

/* For a panel that missed its allowance: the larger allowance that it must be granted because no
 * shorter one would do better, or 0. Fails if the panel can be neither shortened nor solved. */
star_status march_excuse(march *self, double end, double relative_error, double *allowance,
                         star_error *error);

/* Notes the estimate for a time that the user will see, or orders another pass and returns false.
 */
bool march_accept_estimate(march *self, double time, double interior_error);

/* Delivers the next output, unless its error calls for another pass. */
star_status march_deliver(march *self, const double *state, double interior_error,
                          star_error *error);

/* Moves to the end of a panel that has been booked and whose state is in place. */
star_status march_arrive(march *self, double time, star_error *error);

/* Books work, and reports progress from time to time. */
star_status march_work(march *self, double cost, star_error *error);

#endif
