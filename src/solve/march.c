#include "solve/march.h"

#include <string.h>

enum { MOST_PASSES = 4, MOST_TINY_PANELS = 100000 };

/* Growth beyond this is reported while the next panel's arithmetic can still be trusted. */
static const double largest_norm = 1e304;
/* Below this a state has underflowed, and has no relative accuracy to keep. */
static const double smallest_size = 1e-290;
/* How far above the noise panels are held: enough to let them grow long again. */
static const double noise_margin = 64;
static const double cost_between_reports = 5e6;

static inline void find_output(landmarks *ahead, const march *self) {
    const output_times *times = &self->request->times;
    ahead->output_time =
        ahead->output < times->count ? output_time(times, ahead->output) : self->finish;
    if (march_distance(self, ahead->output_time, self->finish) < 0)
        ahead->output_time = self->finish;
}

static void pass_boundaries(landmarks *ahead, const march *self, double time) {
    const boundary *boundaries = self->setting.channels->boundaries;
    if (time == self->finish)
        return;
    while (march_distance(self, time, boundaries[ahead->boundary].time) <= 0)
        ahead->boundary += self->direction > 0 ? 1 : -1;
    const double next = boundaries[ahead->boundary].time;
    ahead->boundary_time = march_distance(self, next, self->finish) < 0 ? self->finish : next;
}

void landmarks_pass(landmarks *ahead, const march *self, double time) {
    while (ahead->output < self->request->times.count &&
           march_distance(self, time, ahead->output_time) <= 0) {
        ahead->output++;
        find_output(ahead, self);
    }
    if (time == ahead->boundary_time)
        pass_boundaries(ahead, self, time);
}

/* The last boundary that is not ahead of the start. */
static ptrdiff_t first_boundary(const march *self) {
    const channels *prepared = self->setting.channels;
    size_t low = 0, high = prepared->boundary_count - 1;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *(prepared->boundaries[middle].time <= self->time ? &low : &high) = middle;
    }
    return (ptrdiff_t)(self->direction > 0 ? low : high);
}

star_status march_begin(march *self, star_error *error) {
    const star_options *options = self->setting.options;
    self->time = self->request->start;
    memcpy(self->state, self->request->initial, self->state_doubles * sizeof(double));
    self->budget = budget_new(self->tightening * self->tolerance, self->span,
                              smaller(options->atol / self->tolerance, 1e300) + smallest_size,
                              system_is_forced(self->setting.system),
                              vector_norm(self->state_doubles, self->state));
    self->ahead = (landmarks){.output = self->delivered, .boundary = first_boundary(self)};
    find_output(&self->ahead, self);
    pass_boundaries(&self->ahead, self, self->time);
    self->passes++;
    self->tiny_panels = 0;
    self->is_over = self->must_repeat = false;
    if (self->request->dense)
        self->request->dense->panel_count = self->request->dense->number_count = 0;
    return march_arrive(self, self->time, error);
}

star_status march_excuse(march *self, double end, double relative_error, double *allowance,
                         star_error *error) {
    const double length = march_distance(self, self->time, end);
    *allowance = 0;
    if (length <= shortest_length(self->time)) {
        *allowance = 4 * relative_error;
        if (relative_error < 0.01)
            return STAR_OK;
        if (self->budget.norm > 1e250 || self->b_norm > 1e250)
            return FAIL(error, STAR_OVERFLOW, "overflow at t = %.10g", self->time);
        return FAIL(error, STAR_UNRESOLVED,
                    "the solution changes too fast to follow at t = %.10g, as at a pole",
                    self->time);
    }
    /* Far from any boundary, on a panel where next to nothing happens, a small error that has not
     * fallen with the length is noise in the coefficients. */
    const double behind = march_distance(self, boundary_behind(self)->time, self->time);
    const double ahead = march_distance(self, end, self->ahead.boundary_time);
    const double activity = length * (self->a_norm + self->b_norm / self->budget.control_size);
    if (length < 1e-5 * (behind + ahead) && length < 1e-3 * smaller(behind, ahead) &&
        length * self->a_norm < 1e-3 && relative_error < 1e-5 * activity) {
        *allowance = noise_margin * relative_error;
        self->budget.noise_per_time = *allowance / length;
    }
    return STAR_OK;
}

static double deviation_of(const march *self) {
    return self->deviation + self->deviation_in_roundings * self->budget.rounding;
}

/* An error that is relative to the solution may stay so, whatever the flow does to others. */
static double estimate_of(const march *self) {
    const budget *spent = &self->budget;
    const double local = spent->truncation + spent->rounding,
                 carried = spent->carried / spent->size;
    if (self->growth != GROWTH_UNKNOWN)
        return carried + deviation_of(self);
    if (!(carried < INFINITY))
        return INFINITY;
    return carried > local ? carried * (1 + deviation_of(self) / (local + DBL_MIN))
                           : local + deviation_of(self);
}

/* Another pass helps if truncation, and not rounding, has made the error. Its target allows for
 * the growth so far to go on, which costs little at high order. */
static bool order_another_pass(march *self, double estimate) {
    const budget *spent = &self->budget;
    const double target = self->tightening * self->tolerance;
    if (self->passes >= MOST_PASSES || target < spent->least ||
        spent->truncation < 0.3 * (spent->rounding + deviation_of(self)))
        return false;
    const double done = march_distance(self, self->request->start, self->time) / self->span;
    const double growth_so_far =
        estimate / (spent->truncation + spent->rounding + deviation_of(self));
    const double growth_to_come = clamped(pow(growth_so_far, 1 / done - 1), 1, 1e3);
    const double unused = clamped(spent->truncation / target, 1e-3, 1);
    self->tightening *=
        pow(0.1, self->passes) * unused * self->tolerance / estimate / growth_to_come;
    if (self->passes == MOST_PASSES - 1)
        self->tightening = 0;
    return self->is_over = self->must_repeat = true;
}

bool march_accept_estimate(march *self, double time, double interior_error) {
    /* One panel's estimate may be low by chance, and among a few the others do not make up for it.
     */
    const budget *spent = &self->budget;
    const double chance = 2 * spent->truncation /
                          ((spent->truncation + spent->rounding) * sqrt(spent->panels) + DBL_MIN);
    const double estimate = (1 + chance) * estimate_of(self) + interior_error;
    if (!(estimate <= self->tolerance) && order_another_pass(self, estimate))
        return false;
    if (!(estimate <= self->worst_estimate)) {
        self->worst_estimate = smaller(estimate, DBL_MAX);
        self->worst_time = time;
    }
    return true;
}

star_status march_deliver(march *self, const double *state, double interior_error,
                          star_error *error) {
    const integration *request = self->request;
    const double time = self->ahead.output_time;
    if (!march_accept_estimate(self, time, interior_error))
        return STAR_OK;
    self->delivered = ++self->ahead.output;
    find_output(&self->ahead, self);
    return request->sink(request->context, self->delivered - 1, time, state, error);
}

star_status march_arrive(march *self, double time, star_error *error) {
    const double length = march_distance(self, self->time, time);
    self->time = time;
    if (self->budget.norm > largest_norm && length > 0)
        return FAIL(error, STAR_OVERFLOW, "overflow: the solution passes %g at t = %.10g",
                    largest_norm, time);
    if (length > shortest_length(larger(fabs(time), self->span)))
        self->tiny_panels = 0;
    else if (++self->tiny_panels > MOST_TINY_PANELS)
        return FAIL(error, STAR_UNRESOLVED,
                    "at t = %.10g the solution changes within %.3g, too fast to follow across the "
                    "interval in double precision",
                    time, length);
    while (!self->is_over && self->ahead.output < self->request->times.count &&
           march_distance(self, time, self->ahead.output_time) <= 0)
        TRY(march_deliver(self, self->state, 0, error));

    if (march_distance(self, time, self->ahead.boundary_time) <= 0)
        pass_boundaries(&self->ahead, self, time);
    self->is_over |= time == self->finish;
    return STAR_OK;
}

star_status march_work(march *self, double cost, star_error *error) {
    self->cost += cost;
    if (self->cost < self->cost_at_progress + cost_between_reports)
        return STAR_OK;
    self->cost_at_progress = self->cost;
    return options_report_progress(
        self->setting.options, march_distance(self, self->request->start, self->time) / self->span,
        error);
}
