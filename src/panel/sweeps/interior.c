/* The state inside the latest panel: E(t) times a polynomial. */
#include "panel/sweeps/sweeps.h"

#include <string.h>

/* Applies a functional, given by its weights at the nodes and on a constant, to every polynomial.
 */
static void apply_functional(sweeps *self, const double *weights, double constant, bool with_frame,
                             double *state) {
    const sweep_plan *plan = &self->plan;
    const linear_system *system = plan->system;
    const size_t parts = system->is_complex ? 2 : 1;
    if (plan->task_rows < system->dimension * system->columns)
        memset(state, 0, system_state_doubles(system) * sizeof(double));
    for (const sweep_task *task = plan->tasks; task < plan->tasks + plan->task_count; task++) {
        const sweep_block *block = task->block;
        self->panel.kernel->contract(block->rows, weights,
                                     self->kept + task->offset * parts * self->panel.rule->nodes,
                                     self->numbers);
        for (size_t row = 0; row < block->rows; row++) {
            const size_t source = plan->sources[block->first_row + row];
            const size_t position = parts * (source * system->columns + task->column);
            const double *start = self->request.state + position;
            const double *change = self->numbers + row * parts;
            double number[2] = {constant * start[0] + self->unit * change[0],
                                constant * start[parts - 1] + self->unit * change[parts - 1]};
            if (with_frame)
                frame_apply(&self->frame, block->first_row + row, number);
            plan_store(plan, state, position, source, plan_mirror(plan, source), number[0],
                       number[1]);
        }
    }
}

void sweeps_value(stepper *base, double time, double *state) {
    sweeps *self = (sweeps *)base;
    double weights[SWEEP_MOST_NODES];
    sweep_rule_cardinals(self->panel.rule, (time - self->request.start) / self->panel.length,
                         weights);
    frame_factors(&self->frame, weights);
    apply_functional(self, weights, 1, true, state);
}

void sweeps_series_size(const stepper *base, panel_series *series) {
    const sweeps *self = (const sweeps *)base;
    series->terms = self->panel.rule->nodes + 1;
    series->exponent_terms = self->frame.varying ? series->terms : self->frame.present ? 2 : 0;
}

void sweeps_series(stepper *base, const panel_series *series) {
    sweeps *self = (sweeps *)base;
    const sweep_plan *plan = &self->plan;
    const size_t parts = plan->system->is_complex ? 2 : 1, length = parts * plan->system->dimension;
    for (size_t k = 0; k < series->terms; k++)
        apply_functional(self, self->panel.rule->to_legendre[k], k == 0, false,
                         series->coefficients + k * system_state_doubles(plan->system));
    for (size_t k = 0; k < series->exponent_terms; k++) {
        double *exponents = memset(series->exponents + k * length, 0, length * sizeof(double));
        const split_array *by_class = &self->frame.factors;
        frame_exponents(&self->frame, self->panel.rule->to_legendre[k]);
        for (size_t row = 0; row < plan->rows; row++) {
            const size_t source = plan->sources[row], class = plan->classes[row];
            plan_store(plan, exponents, parts * source, source, plan_mirror(plan, source),
                       by_class->real[class], by_class->imaginary ? by_class->imaginary[class] : 0);
        }
    }
}
