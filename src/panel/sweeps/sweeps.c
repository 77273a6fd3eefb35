#include "panel/sweeps/sweeps.h"

#include "base/numbers.h"

#include <string.h>

/* The part of the allowed error that is left to the sweeps that are not made. */
static const double remainder_share = 0.3;
/* No state that a panel resolves is coupled more strongly than this, whatever the norms say. */
static const double strongest_coupling = 10;
/* The frame and its inverse, squared, must stay in range. */
static const double most_damping = 200;
static const double preferred_sweeps = 45, most_hump = 300;

/* The channels on a panel, weighted by the norms of what they multiply. */
typedef struct survey {
    double coupling, forcing;        /* their largest values, times the length */
    double a_variation, b_variation; /* their ranges */
    double relative_variation;       /* the largest range over magnitude */
} survey;

static survey survey_channels(const sweeps *self, size_t nodes, double length) {
    const channels *prepared = self->setting.channels;
    survey found = {.coupling = self->plan.coupling_norms[0], .forcing = prepared->b_norms[0]};
    for (size_t channel = 1; channel < prepared->count; channel++) {
        const double *values = self->channels + channel * 2 * nodes;
        double lowest = values[0], highest = values[0];
        for (size_t j = 1; j < nodes; j++) {
            lowest = smaller(lowest, values[j]);
            highest = larger(highest, values[j]);
        }
        const double size = larger(highest, -lowest), range = highest - lowest;
        found.coupling += size * self->plan.coupling_norms[channel];
        found.forcing += size * prepared->b_norms[channel];
        found.a_variation += range * prepared->a_norms[channel];
        found.b_variation += range * prepared->b_norms[channel];
        found.relative_variation = larger(found.relative_variation, range / (size + DBL_MIN));
    }
    found.coupling *= fabs(length);
    found.forcing *= fabs(length);
    return found;
}

static void scale_integrator(const sweep_rule *rule, double length, sweep_integrator *scaled) {
    const size_t half = rule->nodes / 2;
    for (size_t k = 0; k < half * half; k++) {
        scaled->map.same[k] = length * rule->integrator.map.same[k];
        scaled->map.opposite[k] = length * rule->integrator.map.opposite[k];
    }
    for (size_t k = 0; k < half; k++) {
        scaled->weights[k] = length * rule->integrator.weights[k];
        scaled->check_weights[k] = length * rule->integrator.check_weights[k];
    }
}

static star_status set_panel(sweeps *self, int order, survey *found, star_error *error) {
    const panel_request *request = &self->request;
    sweep_panel *panel = &self->panel;
    panel->rule = sweep_rule_of(order);
    panel->kernel = &KERNEL_SELECT(sweep_table, self->setting.options->isa)
                         ->by_order[order][self->plan.system->is_complex];
    panel->length = request->end - request->start;
    const size_t nodes = panel->rule->nodes;
    double times[2 * SWEEP_MOST_NODES];
    for (size_t k = 0; k < 2 * nodes; k++)
        times[k] = panel_time(request->start, request->end, panel->rule->points[k]);
    TRY(channels_evaluate(self->setting.channels, 2 * nodes, times, self->channels, 2 * nodes,
                          error));
    *found = survey_channels(self, nodes, panel->length);
    panel->coupling = smaller(found->coupling, strongest_coupling);
    scale_integrator(panel->rule, panel->length, &panel->integrator);
    frame_measure(&self->frame, panel->rule, panel->length, self->channels);
    return STAR_OK;
}

/* A power of two near the size, so that scaling by it is exact. */
static double unit_for(double size) {
    int exponent;
    frexp(clamped(size, 1e-300, 1e300), &exponent);
    return ldexp(1, exponent);
}

static task_report merge_reports(const sweeps *self, double *mean_sweeps) {
    task_report total = {0};
    double row_sweeps = 0;
    for (size_t k = 0; k < self->plan.task_count; k++) {
        const task_report *report = &self->reports[k];
        sweep_sums_add(&total.sums, &report->sums);
        total.remainder += squared(report->remainder);
        total.hump += squared(report->hump);
        total.jitter += squared(report->jitter);
        total.sweeps = report->sweeps > total.sweeps ? report->sweeps : total.sweeps;
        row_sweeps += (double)report->sweeps * self->plan.tasks[k].block->rows;
    }
    total.remainder = sqrt(total.remainder);
    total.hump = sqrt(total.hump);
    total.jitter = sqrt(total.jitter);
    *mean_sweeps = row_sweeps / larger(self->plan.task_rows, 1);
    return total;
}

/* The series of exp(z) has a hump of about exp(|z| / 1.4) - 1, which multiplies the rounding. */
static double stable_scale(const sweeps *self, const task_report *total, double size,
                           double allowed) {
    const double bearable = clamped(allowed / (16 * DBL_EPSILON * size), 8, most_hump);
    const double by_hump = log1p(bearable) / log1p(total->hump / size + 1e-3);
    const double by_damping = 0.7 * most_damping / (self->frame.damping + DBL_MIN);
    return smaller(smaller(by_hump, by_damping), preferred_sweeps / (total->sweeps + 1e-3));
}

/* Turns the sums into errors, and those into proposals. */
static void judge(sweeps *self, int order, const survey *found, double start_size,
                  panel_outcome *outcome) {
    const panel_request *request = &self->request;
    const double unit = self->unit, length = fabs(self->panel.length);
    double mean_sweeps;
    const task_report total = merge_reports(self, &mean_sweeps);
    outcome->cost += pace_cost(&self->pace, order, mean_sweeps);
    if (total.remainder == INFINITY || !(total.sums.check + total.sums.tail < INFINITY))
        return;

    const double end = sqrt(total.sums.end), tail = sqrt(total.sums.tail);
    const double peak = larger(larger(start_size / unit, end), sqrt(total.sums.middle));
    const double activity = 2 * sqrt(total.sums.motion) + sqrt(total.sums.rotation);
    const double time = larger(fabs(request->start), fabs(request->end));
    const double variation = smaller(found->a_variation * end + found->b_variation / unit,
                                     4 * found->relative_variation * activity / length);
    const double rounding = UNIT_ROUNDOFF * 0.5 * (end + activity);
    const double noise = total.jitter + UNIT_ROUNDOFF * (end + total.hump + 0.5 * time * variation);

    const double roughness = self->frame.roughness;
    const double product = sqrt(total.sums.product) + roughness * tail;
    const double check = larger(sqrt(total.sums.check) - 3 * (rounding + noise), 0);
    const double inside =
        larger(3 * tail + roughness * peak / self->panel.rule->nodes - 10 * (rounding + noise), 0);
    outcome->error = unit * (product + larger(check, total.remainder));
    outcome->interior_error = outcome->error + unit * inside;
    outcome->rounding = unit * rounding;
    outcome->noise = unit * noise;
    outcome->peak = unit * peak;

    /* The check also sees the remainder, which a shorter panel would not lessen. */
    const double allowed = request->allowed / unit;
    const double discretisation = product + larger(check - 2 * total.remainder, 0);
    const pace_findings findings = {
        .order = order,
        .length = length,
        .errors = {discretisation / allowed, inside * unit / request->allowed_interior},
        .stable_scale = stable_scale(self, &total, larger(peak, DBL_MIN), allowed),
        .sweeps = mean_sweeps,
        .tolerance = allowed / larger(peak, DBL_MIN)};
    double lengths[PLACES];
    pace_learn(&self->pace, &findings, lengths);
    outcome->scale = lengths[AT_END] / length;
    outcome->interior_scale = lengths[INSIDE] / length;
}

static star_status solve_panel(sweeps *self, int order, panel_outcome *outcome, star_error *error) {
    const panel_request *request = &self->request;
    survey found;
    outcome->error = outcome->interior_error = INFINITY;
    outcome->scale = outcome->interior_scale = 0.3;
    TRY(set_panel(self, order, &found, error));
    if (self->frame.damping > most_damping) {
        outcome->scale = outcome->interior_scale = 0.7 * most_damping / self->frame.damping;
        return STAR_OK;
    }
    const double size = vector_norm(system_state_doubles(self->plan.system), request->state);
    self->unit = unit_for(size + found.forcing);
    const double allowed = request->allowed / self->unit;
    frame_tabulate(&self->frame, self->panel.rule, self->panel.length, 0.01 * smaller(allowed, 1),
                   self->crew);
    const task_order order_of_state = {
        .from = request->state,
        .to = outcome->state,
        .unit = self->unit,
        .target = remainder_share * allowed / sqrt((double)self->plan.task_count),
        .errors = request->probe ? self->errors : NULL,
        .kept = request->allowed_interior < INFINITY ? self->kept : NULL};
    TRY(sweeps_run(self, &order_of_state, error));
    judge(self, order, &found, size, outcome);
    return STAR_OK;
}

/* Spreads the panel's error over the rows in proportion to their own estimates. */
static void collect_row_errors(const sweeps *self, const panel_outcome *outcome) {
    const sweep_plan *plan = &self->plan;
    double *errors = memset(outcome->row_errors, 0, plan->system->dimension * sizeof(double));
    double total = DBL_MIN;
    for (const sweep_task *task = plan->tasks; task < plan->tasks + plan->task_count; task++)
        for (size_t row = 0; row < task->block->rows; row++) {
            const size_t source = plan->sources[task->block->first_row + row];
            const size_t mirror = plan_mirror(plan, source);
            errors[mirror] = errors[source] += self->errors[task->offset + row];
            total += (mirror == source ? 1 : 2) * self->errors[task->offset + row];
        }
    for (size_t i = 0; i < plan->system->dimension; i++)
        errors[i] = outcome->error * sqrt(errors[i] / total);
}

static star_status carry_probe(sweeps *self, panel_outcome *outcome, star_error *error) {
    const size_t length = self->plan.system->dimension * (self->plan.system->is_complex ? 2 : 1);
    const double span = channels_span(self->setting.channels);
    /* Its errors compound, so a panel gets its share of about a third over the whole interval. */
    const double tolerance = clamped(0.3 * fabs(self->panel.length) / span, 1e-7, 0.02);
    collect_row_errors(self, outcome);
    const task_order order = {.is_probe = true,
                              .from = self->request.probe,
                              .to = memset(outcome->probe, 0, length * sizeof(double)),
                              .unit = unit_for(vector_norm(length, self->request.probe)),
                              .target = tolerance,
                              .relative_target = tolerance};
    TRY(sweeps_run(self, &order, error));
    double mean_sweeps;
    if (!(merge_reports(self, &mean_sweeps).remainder < 0.1)) {
        outcome->error = outcome->interior_error = INFINITY;
        outcome->scale = outcome->interior_scale = 0.5;
    }
    outcome->cost += mean_sweeps * self->pace.sweep_cost[self->pace.last_order];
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
        self->errors = arena_raw(&self->memory, plan->task_rows, sizeof(double));
    if (wants_interior && !self->kept) {
        self->kept = arena_raw(&self->memory, plan->task_rows, SWEEP_MOST_NODES * number);
        self->numbers = arena_raw(&self->memory, plan->largest_block, number);
    }
    if (self->memory.failed)
        return fail_memory(error);
    sweeps_hire(self);
    self->request = *request;
    if (plan->task_rows < plan->system->dimension * plan->system->columns)
        memset(outcome->state, 0, system_state_doubles(plan->system) * sizeof(double));

    outcome->cost = 0;
    const int order = pace_order(&self->pace, fabs(request->end - request->start), wants_interior);
    TRY(solve_panel(self, order, outcome, error));
    if (order == 0 && !within_bounds(request, outcome))
        TRY(solve_panel(self, 1, outcome, error));
    if (request->probe && within_bounds(request, outcome))
        TRY(carry_probe(self, outcome, error));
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
    return 6 / (coupling + diagonal / sqrt((double)self->plan.diagonals.count + 1) + DBL_MIN);
}

static const stepper_methods methods = {"sweeps",     free_sweeps,        attempt,
                                        sweeps_value, sweeps_series_size, sweeps_series};

star_status sweeps_new(const panel_setting *setting, stepper **result, star_error *error) {
    *result = NULL;
    sweeps *self = allocate_aligned(1, sizeof *self, error);
    if (!self)
        return STAR_NO_MEMORY;
    *self = (sweeps){.base.methods = &methods, .setting = *setting};
    star_status status = sweep_plan_make(setting, &self->plan, error);
    if (status == STAR_OK) {
        arena *memory = &self->memory;
        frame_init(&self->frame, &self->plan, (isa)setting->options->isa, memory);
        pace_init(&self->pace, &self->plan, (isa)setting->options->isa);
        self->reports = arena_raw(memory, self->plan.task_count, sizeof(task_report));
        self->channels =
            arena_raw(memory, setting->channels->count, sizeof(double[2 * SWEEP_MOST_NODES]));
        self->rooms = arena_raw(memory, 1, sizeof(task_room));
        if (self->rooms)
            task_room_init(self->rooms, &self->plan, memory);
        status = memory->failed ? fail_memory(error) : STAR_OK;
    }
    if (status != STAR_OK) {
        free_sweeps(&self->base);
        return status;
    }
    self->panel =
        (sweep_panel){.plan = &self->plan, .frame = &self->frame, .channels = self->channels};
    self->base.typical_cost = pace_cost(&self->pace, SWEEP_ORDERS - 1, 15);
    self->base.first_length = first_length(self);
    *result = &self->base;
    return STAR_OK;
}
