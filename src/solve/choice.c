#include "solve/choice.h"

#include "base/text.h"

#include <string.h>

/* The other solver takes over only if it promises to be this many times cheaper. */
static const double worthwhile_gain = 2;
/* The length times the norm of A that lanes and sweeps manage on a damped problem. */
static const double lanes_reach = 4, sweeps_reach = 10;

/* Lanes cost the cube of the size, and end a panel at every output. */
static method ordinary_method(const march *pass) {
    const panel_setting *setting = &pass->setting;
    const linear_system *system = setting->system;
    if (!lanes_can_solve(system) || pass->request->dense)
        return METHOD_SWEEPS;
    if (setting->options->method == METHOD_LANES || setting->channels->stepwise)
        return METHOD_LANES;
    return system->dimension <= 2 ? METHOD_LANES : METHOD_SWEEPS;
}

static star_status make_stepper(choice *self, march *pass, method wanted, star_error *error) {
    stepping *target = wanted == METHOD_SWEEPS ? &self->sweeps : &self->shifted;
    if (!self->room.next_state)
        stepping_room_init(&self->room, pass, &self->memory);
    if (self->memory.failed)
        return fail_memory(error);
    target->room = &self->room;
    if (target->stepper)
        return STAR_OK;
    return (wanted == METHOD_SWEEPS ? sweeps_new : shifted_new)(&pass->setting, &target->stepper,
                                                                error);
}

/* A length of 0 leaves it to the solver. */
static star_status take_up(choice *self, march *pass, method wanted, double length,
                           star_error *error) {
    self->current = wanted;
    if (wanted == METHOD_LANES) {
        if (!self->batching) {
            self->batching = arena_raw(&self->memory, 1, sizeof(batching));
            TRY(self->batching ? batching_init(self->batching, pass, error) : fail_memory(error));
        }
        batching_start(self->batching, pass, self->room.probe);
        return STAR_OK;
    }
    TRY(make_stepper(self, pass, wanted, error));
    stepping *target = wanted == METHOD_SWEEPS ? &self->sweeps : &self->shifted;
    length = length > 0 ? length : target->stepper->first_length;
    stepping_start(target, length > 0 ? smaller(length, pass->span) : pass->span);
    return STAR_OK;
}

static void note_review(choice *self, const march *pass) {
    self->reviewed_time = pass->time;
    self->reviewed_cost = pass->cost;
    self->reviewed_panels = pass->budget.panels;
}

star_status choice_start(choice *self, march *pass, star_error *error) {
    const linear_system *system = pass->setting.system;
    const method asked = (method)pass->setting.options->method;
    if (asked == METHOD_LANES && !lanes_can_solve(system))
        return FAIL(error, STAR_INVALID,
                    "method: lanes take at most %d unknowns and %d forced columns, not %zu and %zu",
                    LANE_MOST_ROWS, LANES_MOST_FORCED_COLUMNS, system->dimension, system->columns);
    if (self->room.probe)
        memset(self->room.probe, 0,
               system->dimension * (system->is_complex ? 2 : 1) * sizeof(double));
    self->ordinary = asked == METHOD_SWEEPS ? asked : ordinary_method(pass);
    /* Without damping, a fast mode has to be followed whichever way the panels are solved. */
    self->cannot_shift |= asked != METHOD_AUTO || pass->growth == GROWTH_NONE;
    self->review_gap = 2e4;
    note_review(self, pass);
    return take_up(self, pass, asked == METHOD_SHIFTED ? asked : self->ordinary, 0, error);
}

/* Tries one shifted panel that is long enough to be a gain, and stays if it succeeds. */
static star_status try_shifting(choice *self, march *pass, double cost_per_time, double mean_length,
                                star_error *error) {
    const double cost_ahead = cost_per_time * march_distance(pass, pass->time, pass->finish);
    if (mean_length * pass->a_norm < 0.5 || cost_ahead < 1e5 ||
        cost_ahead < 40 * cost_per_time * mean_length)
        return STAR_OK;
    star_error refusal = {0};
    const star_status status = make_stepper(self, pass, METHOD_SHIFTED, &refusal);
    self->cannot_shift = status == STAR_TOO_LARGE;
    if (status != STAR_OK)
        return self->cannot_shift ? STAR_OK : FAIL(error, status, "%s", refusal.message);
    const double cost = self->shifted.stepper->typical_cost;
    const double length = larger(worthwhile_gain * cost / cost_per_time, mean_length);
    self->review_gap = larger(self->review_gap, cost);
    if (pass->cost < cost || length > march_distance(pass, pass->time, pass->ahead.boundary_time))
        return STAR_OK;

    if (self->current == METHOD_LANES && self->room.probe)
        batching_leave_probe(self->batching, pass, self->room.probe);
    const double before = pass->time;
    stepping_start(&self->shifted, length);
    TRY(stepping_advance(&self->shifted, pass, error));
    if (pass->time != before) {
        self->current = METHOD_SHIFTED;
        self->used |= 1U << METHOD_SHIFTED;
    }
    return STAR_OK;
}

static star_status try_returning(choice *self, march *pass, double cost_per_time,
                                 double mean_length, star_error *error) {
    const channels *prepared = pass->setting.channels;
    double *values = allocate(prepared->count, sizeof(double), error), norm = 0;
    if (!values)
        return STAR_NO_MEMORY;
    const double end = march_cut(pass, pass->time, pass->ahead.boundary_time, mean_length);
    const double time = panel_time(pass->time, end, 0.5);
    const star_status status = channels_evaluate(prepared, 1, &time, values, 1, error);
    for (size_t channel = 0; channel < prepared->count; channel++)
        norm += fabs(values[channel]) * prepared->a_norms[channel];
    free(values);
    TRY(status);
    const bool by_lanes = self->ordinary == METHOD_LANES;
    const double length = smaller((by_lanes ? lanes_reach : sweeps_reach) / norm, mean_length);
    const double cost = by_lanes ? lanes_cost(&pass->setting, self->batching->lanes.nodes)
                                 : self->sweeps.stepper->typical_cost;
    if (worthwhile_gain * cost / length > cost_per_time)
        return STAR_OK;
    return take_up(self, pass, self->ordinary, length, error);
}

/* Reviews thin out geometrically, so that those in vain cost a bounded part of the work. */
static star_status review(choice *self, march *pass, star_error *error) {
    const double elapsed = march_distance(pass, self->reviewed_time, pass->time);
    const double cost = pass->cost - self->reviewed_cost;
    const double panels = pass->budget.panels - self->reviewed_panels;
    if (cost < self->review_gap || panels < 3)
        return STAR_OK;
    self->review_gap = 1.3 * larger(self->review_gap, cost);
    TRY((self->current == METHOD_SHIFTED ? try_returning : try_shifting)(self, pass, cost / elapsed,
                                                                         elapsed / panels, error));
    note_review(self, pass);
    return STAR_OK;
}

star_status choice_advance(choice *self, march *pass, star_error *error) {
    self->used |= 1U << self->current;
    if (self->current == METHOD_LANES)
        TRY(batching_advance(self->batching, pass, error));
    else
        TRY(stepping_advance(self->current == METHOD_SWEEPS ? &self->sweeps : &self->shifted, pass,
                             error));
    return pass->is_over || self->cannot_shift ? STAR_OK : review(self, pass, error);
}

void choice_describe(const choice *self, char *text, size_t size) {
    static const char *const names[] = {
        [METHOD_LANES] = "lanes", [METHOD_SWEEPS] = "sweeps", [METHOD_SHIFTED] = "shifted"};
    size_t length = 0;
    for (int k = METHOD_LANES; k <= METHOD_SHIFTED; k++)
        if (self->used & (1U << k))
            length +=
                text_format(text + length, size - length, "%s%s", length ? "+" : "", names[k]);
}

void choice_release(choice *self) {
    if (self->batching)
        lanes_release(&self->batching->lanes);
    if (self->sweeps.stepper)
        self->sweeps.stepper->methods->free(self->sweeps.stepper);
    if (self->shifted.stepper)
        self->shifted.stepper->methods->free(self->shifted.stepper);
    arena_release(&self->memory);
}
