#include "solve/choice.h"

#include "base/text.h"

#include <string.h>

/* Shifted solves are tried when they promise to be this many times cheaper. */
static const double worthwhile_gain = 2;
/* The length times the norm of A that lanes and sweeps manage on a damped problem. Panels well
 * short of it are held back by something other than stiffness. */
static const double lanes_reach = 4, sweeps_reach = 10, stiff_fraction = 0.3;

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

/* What the march did since the last review. */
typedef struct stretch {
    double cost_per_time, mean_length;
} stretch;

/* The longest panel that stiffness allows the ordinary solver here. */
static star_status stable_length(const choice *self, const march *pass, const stretch *recent,
                                 double *length, star_error *error) {
    const channels *prepared = pass->setting.channels;
    double *values = allocate(prepared->count, sizeof(double), error), norm = DBL_MIN;
    if (!values)
        return STAR_NO_MEMORY;
    const double end = march_cut(pass, pass->time, pass->ahead.boundary_time, recent->mean_length);
    const double time = panel_time(pass->time, end, 0.5);
    const star_status status = channels_evaluate(prepared, 1, &time, values, 1, error);
    for (size_t channel = 0; status == STAR_OK && channel < prepared->count; channel++)
        norm += fabs(values[channel]) * prepared->a_norms[channel];
    free(values);
    *length = self->ordinary == METHOD_LANES
                  ? lanes_reach / smaller(norm, self->batching->lanes.norm)
                  : sweeps_reach / norm;
    return status;
}

/* Tries one shifted panel that is long enough to be a gain, and stays if it is one. */
static star_status try_shifting(choice *self, march *pass, const stretch *recent,
                                star_error *error) {
    const double ahead = march_distance(pass, pass->time, pass->finish);
    /* On a very long way a trial costs nothing, whatever holds the panels back. */
    const double fraction =
        ahead > 1e4 * recent->mean_length ? stiff_fraction / 30 : stiff_fraction;
    if (recent->cost_per_time * ahead < 1e5 || ahead < 40 * recent->mean_length ||
        recent->mean_length * pass->a_norm < fraction * lanes_reach)
        return STAR_OK;
    double stable;
    TRY(stable_length(self, pass, recent, &stable, error));
    if (recent->mean_length < fraction * stable)
        return STAR_OK;
    star_error refusal = {0};
    const star_status status = make_stepper(self, pass, METHOD_SHIFTED, &refusal);
    self->cannot_shift = status == STAR_TOO_LARGE;
    if (status != STAR_OK)
        return self->cannot_shift ? STAR_OK : FAIL(error, status, "%s", refusal.message);
    const double cost = larger(self->shifted.stepper->typical_cost, self->trial_cost);
    /* With a long way ahead, breaking even is enough: panels grow once a transient has passed. */
    const double gain = ahead > 1000 * recent->mean_length ? 1 : worthwhile_gain;
    const double length = larger(gain * cost / recent->cost_per_time, gain * recent->mean_length);
    self->review_gap = larger(self->review_gap, (gain > 1 ? 8 : 1) * cost);
    if (pass->cost < (gain > 1 ? 4 : 1) * cost ||
        length > march_distance(pass, pass->time, pass->ahead.boundary_time))
        return STAR_OK;

    if (self->current == METHOD_LANES && self->room.probe)
        batching_leave_probe(self->batching, pass, self->room.probe);
    const double time_before = pass->time, cost_before = pass->cost;
    stepping_start(&self->shifted, length);
    self->shifted.interior_ratio = 1;
    TRY(stepping_advance(&self->shifted, pass, error));
    self->trial_cost = (pass->cost - cost_before) / 2;
    if (pass->time != time_before) {
        self->current = METHOD_SHIFTED;
        self->used |= 1U << METHOD_SHIFTED;
        self->ordinary_panel_cost = recent->cost_per_time * stable;
        self->review_gap = 4 * cost;
    }
    return STAR_OK;
}

static star_status try_returning(choice *self, march *pass, const stretch *recent,
                                 star_error *error) {
    double stable;
    TRY(stable_length(self, pass, recent, &stable, error));
    const double length = smaller(stable, 2 * recent->mean_length);
    /* Panels that are still growing will soon be cheaper than they were. */
    const double hope = clamped(self->shifted.length / recent->mean_length, 1, 10);
    if (1.2 * hope * self->ordinary_panel_cost / length > recent->cost_per_time)
        return STAR_OK;
    self->returns++;
    self->review_gap =
        larger(self->review_gap, self->returns * (pass->cost - self->reviewed_cost) * 4);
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
    const stretch recent = {cost / elapsed, elapsed / panels};
    TRY((self->current == METHOD_SHIFTED ? try_returning : try_shifting)(self, pass, &recent,
                                                                         error));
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
