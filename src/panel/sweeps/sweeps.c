#include "panel/sweeps/sweeps.h"

#include "base/numbers.h"

#include <string.h>

/* Parts of the allowed error: for the sweeps that are not made, and for the rows that are not. */
static const double remainder_share = 0.15, front_share = 0.1;
/* No state that a panel resolves is coupled more strongly than this, whatever the norms say. */
static const double strongest_coupling = 10;
/* With this many sweeps, the first terms gain more in single precision than a second start costs.
 */
static const double long_series = 9;
/* Integration spreads the rounding of a row's largest value in the frame over all its nodes, and
 * damping makes the values unequal by its exponential. Past this exponent floats have too little
 * left. */
static const double single_damping = 6;

static star_status set_panel(sweeps *self, int order, star_error *error) {
    const panel_request *request = &self->request;
    const sweep_kernels *kernels = KERNEL_SELECT(sweep_table, self->setting.options->isa);
    const table_kernels *tables = self->frame.kernels;
    const bool is_complex = self->plan.system->is_complex;
    sweep_panel *panel = &self->panel;
    panel->rule = sweep_rule_of(order);
    panel->length = request->end - request->start;
    TRY(survey_panel(&self->survey, panel->rule, request->start, request->end, error));
    panel->coupling = smaller(self->survey.coupling, strongest_coupling);
    panel->is_long_series = self->mean_sweeps >= long_series;
    tables->scale(MAP_SIZE, panel->length, panel->rule->integrator, self->integrator);
    frame_measure(&self->frame, panel->rule, panel->length);
    panel->operands[DOUBLE].kernel = &kernels->by_order[order][is_complex];
    panel->operands[SINGLE].kernel = NULL;
    panel->single_error = 1;
    if (self->plan.values[SINGLE] && order == SWEEP_ORDERS - 1 && self->survey.fits_single &&
        self->frame.damping < single_damping) {
        panel->operands[SINGLE].kernel = &kernels->single[is_complex];
        tables->narrow(MAP_SIZE, self->integrator, self->single_integrator);
        survey_narrow(&self->survey, panel->rule);
        panel->single_error =
            FLT_EPSILON * (2 + (self->frame.damped ? exp(self->frame.damping) : 1));
    }
    return STAR_OK;
}

/* Runs the tasks, behind a front if the plan has levels and errors cannot grow unseen beyond it. */
static star_status run_tasks(sweeps *self, const task_order *order, task_report *total,
                             double *outflow, star_error *error) {
    sweep_plan *plan = &self->plan;
    const double room = front_share * self->request.allowed / self->unit;
    const bool is_safe = !self->request.probe || sweeps_growth_is_bounded(self);
    for (;;) {
        if (plan->levels)
            front_place(&self->front, plan, order->from, order->unit,
                        is_safe ? room / sqrt(8.0 * plan->rows) : 0);
        if (sweeps_leave_zeros(self))
            memset(order->to, 0, system_state_doubles(plan->system) * sizeof(double));
        TRY(sweeps_run(self, order, total, error));
        if (!plan->levels || total->remainder == INFINITY)
            return STAR_OK;
        const double leak = self->survey.coupling * front_height(&self->front, plan, self->rooms);
        *outflow = leak + self->front.dropped;
        if (!(leak > room)) {
            self->front.margin += leak > 1e-2 * room;
            self->front.margin -= leak < 1e-5 * room && self->front.margin > 3;
            return STAR_OK;
        }
        self->front.margin += self->front.margin / 2 + 2;
    }
}

static star_status solve_panel(sweeps *self, int order, panel_outcome *outcome, star_error *error) {
    const panel_request *request = &self->request;
    outcome->error = outcome->interior_error = INFINITY;
    outcome->scale = outcome->interior_scale = 0.3;
    TRY(set_panel(self, order, error));
    if (self->frame.damping > FRAME_MOST_DAMPING) {
        outcome->scale = outcome->interior_scale = 0.7 * FRAME_MOST_DAMPING / self->frame.damping;
        return STAR_OK;
    }
    self->unit = power_of_two_near(self->start_size + self->survey.forcing);
    const double allowed = request->allowed / self->unit;
    frame_tabulate(&self->frame, self->panel.rule, self->panel.length, 0.01 * smaller(allowed, 1),
                   self->crew);
    const task_order order_of_state = {
        .from = request->state,
        .to = outcome->state,
        .unit = self->unit,
        .target = remainder_share * allowed / self->caution / sqrt((double)self->plan.task_count),
        .errors = request->probe ? self->errors : NULL,
        .kept = request->allowed_interior < INFINITY ? self->kept : NULL};
    task_report total;
    double outflow = 0;
    TRY(run_tasks(self, &order_of_state, &total, &outflow, error));
    outcome->cost += pace_cost(&self->pace, order, self->mean_sweeps) *
                     (self->front.active_rows + 4.0) / (self->plan.task_rows + 4.0);
    if (total.remainder < INFINITY && total.sums.check + total.sums.tail < INFINITY)
        sweeps_judge(self, order, &total, outflow, outcome);
    return STAR_OK;
}

static bool within_bounds(const panel_request *request, const panel_outcome *outcome) {
    return outcome->error <= request->allowed &&
           outcome->interior_error <= request->allowed_interior;
}

static star_status attempt(stepper *base, const panel_request *request, panel_outcome *outcome,
                           star_error *error) {
    sweeps *self = (sweeps *)base;
    const sweep_plan *plan = &self->plan;
    const bool wants_interior = request->allowed_interior < INFINITY;
    const size_t number = (plan->system->is_complex ? 2 : 1) * sizeof(double);
    if (request->probe && !self->errors)
        sweeps_prepare_probe(self);
    if (wants_interior && !self->kept) {
        self->kept = arena_raw(&self->memory, plan->task_rows, SWEEP_MOST_NODES * number);
        self->numbers = arena_raw(&self->memory, plan->largest_block, number);
    }
    if (self->memory.failed)
        return fail_memory(error);
    sweeps_hire(self);
    self->request = *request;
    self->start_size = vector_norm(system_state_doubles(plan->system), request->state);

    outcome->cost = 0;
    /* A piece hides nothing from a dozen nodes, and a long panel may be all of one. */
    const double length = fabs(request->end - request->start);
    const int order = 4 * length > channels_span(self->setting.channels) ||
                      pace_order(&self->pace, length, wants_interior);
    TRY(solve_panel(self, order, outcome, error));
    if (order == 0 && !within_bounds(request, outcome))
        TRY(solve_panel(self, 1, outcome, error));
    if (request->probe && within_bounds(request, outcome))
        TRY(sweeps_carry_probe(self, outcome, error));
    self->spent += outcome->cost;
    return STAR_OK;
}

static void free_sweeps(stepper *base) {
    sweeps *self = (sweeps *)base;
    team_free(self->crew);
    arena_release(&self->memory);
    arena_release(&self->plan.memory);
    free(self);
}

/* Short enough for the coupling, and for a part of the diagonal's range: coupled rows are mostly
 * neighbours in it. */
static double first_length(const sweeps *self) {
    const channels *prepared = self->setting.channels;
    double coupling = 0, diagonal = 0;
    for (size_t channel = 0; channel < prepared->count; channel++) {
        coupling += prepared->magnitudes[channel] * self->plan.coupling_norms[channel];
        diagonal += prepared->magnitudes[channel] * self->frame.largest[channel];
    }
    if (coupling == 0 && !system_is_forced(self->plan.system))
        return 0;
    return 8 / (coupling + diagonal / sqrt((double)self->plan.diagonals.count + 1) + DBL_MIN);
}

static star_status furnish(sweeps *self, star_error *error) {
    const sweep_plan *plan = &self->plan;

    arena *memory = &self->memory;
    survey_init(&self->survey, &self->setting, plan, memory);
    frame_init(&self->frame, plan, &self->survey, (isa)self->setting.options->isa, memory);
    pace_init(&self->pace, plan, (isa)self->setting.options->isa);
    self->reports = arena_raw(memory, plan->task_count, sizeof(task_report));

    self->rooms = arena_raw(memory, 1, sizeof(task_room));
    if (self->rooms)
        task_room_init(self->rooms, plan, memory);
    if (memory->failed)
        return fail_memory(error);
    self->front = (front){.margin = 16, .active_rows = plan->task_rows};
    self->panel =
        (sweep_panel){.plan = plan,
                      .frame = &self->frame,
                      .operands = {{NULL, self->integrator, self->survey.values,
                                    frame_view(&self->frame, DOUBLE)},
                                   {NULL, self->single_integrator, self->survey.single_values,
                                    frame_view(&self->frame, SINGLE)}}};
    self->base.typical_cost = pace_cost(&self->pace, SWEEP_ORDERS - 1, 15);
    self->base.first_length = first_length(self);
    return STAR_OK;
}

static const stepper_methods methods = {"sweeps",     free_sweeps,        attempt,
                                        sweeps_value, sweeps_series_size, sweeps_series};

star_status sweeps_new(const panel_setting *setting, stepper **result, star_error *error) {
    *result = NULL;
    sweeps *self = allocate_aligned(1, sizeof *self, error);
    if (!self)
        return STAR_NO_MEMORY;
    *self = (sweeps){.base.methods = &methods,
                     .setting = *setting,
                     .check_ratio = 1,
                     .caution = 1,
                     .mean_sweeps = long_series};
    star_status status = sweep_plan_make(setting, &self->plan, error);
    if (status == STAR_OK)
        status = furnish(self, error);
    if (status == STAR_OK)
        *result = &self->base;
    else
        free_sweeps(&self->base);
    return status;
}
