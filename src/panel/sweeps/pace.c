#include "panel/sweeps/pace.h"

#include "base/numbers.h"

/* The part of its bound that an error is steered to. Nearer 1 gives longer panels and more that
 * are rejected. */
static const double aim = 0.3;
static const double most_growth = 4, first_recovery = 0.012;

/* A model in cycles per row, entry or class, for 16 complex nodes and 256-bit vectors. */
static const double row_cycles = 75, entry_cycles = 6, dense_entry_cycles = 4.4, stage_cycles = 90;
static const double finish_cycles = 130, class_cycles = 150, panel_cycles = 1500;
static const double single_gain = 0.7;

void pace_init(pace *self, const sweep_plan *plan, isa set) {
    *self = (pace){.last_order = -1};
    double work = 0, stages = 0;
    for (const sweep_task *task = plan->tasks; task < plan->tasks + plan->task_count; task++) {
        const double rows = (double)task->block->rows;
        work += rows * (row_cycles + dense_entry_cycles * rows * task->block->dense_count) +
                entry_cycles * task->block->sparse_entries +
                (plan->has_callbacks ? 4 * row_cycles * rows : 0);
        stages += task->block->stage_count;
    }
    const double width = set == ISA_BASELINE ? 2.5 : set == ISA_AVX2 ? 1 : 0.7;
    for (int order = 0; order < SWEEP_ORDERS; order++) {
        const double size = width * (plan->system->is_complex ? 1 : 0.55) * (order ? 1 : 0.5);
        self->sweep_cost[order] =
            (order && plan->values[SINGLE] ? single_gain : 1) * size * work + stage_cycles * stages;
        self->fixed_cost[order] = 0.6 * size * work + panel_cycles +
                                  (0.3 + 0.7 * size) * finish_cycles * plan->task_rows +
                                  size * class_cycles * plan->diagonals.count;
    }
}

int pace_order(const pace *self, double length, bool wants_interior) {
    return length > self->reach[0][AT_END] * 1.001 ||
           (wants_interior && length > self->reach[0][INSIDE] * 1.001);
}

double pace_cost(const pace *self, int order, double sweeps) {
    return self->fixed_cost[order] + sweeps * self->sweep_cost[order];
}

/* How much further 16 nodes reach than 8, where a solution exp(i w t) is held to a tolerance. */
static double expected_ratio(int place, double tolerance) {
    const double digits = clamped(-log10(tolerance), 2, 16);
    return place == AT_END ? 2 + 0.17 * digits : 2.2 * pow(10, digits / 15.5);
}

static void learn_reach(pace *self, const pace_findings *findings, int place) {
    const int order = findings->order;
    const double nodes = (double)sweep_node_count(order);
    const double power = place == AT_END ? 2 * nodes - 2 : nodes - 1;
    const double scale = clamped(pow(aim / findings->errors[place], 1 / power), 0.2, most_growth);
    const double before = self->reach[order][place];
    double reach = findings->length * scale;
    if (before == 0) {
        self->reach_ratio[place] = expected_ratio(place, findings->tolerance);
        self->recovery[place] = most_growth;
    } else if (scale > 3) { /* too far from the limit to tell where it is */
        reach = larger(reach, before);
    } else if (order != self->last_order && scale > 0.5) {
        self->reach_ratio[place] = clamped(
            self->reach_ratio[place] * sqrt(order ? reach / before : before / reach), 1.5, 30);
    } else if (reach < before) {
        self->recovery[place] =
            scale < 1.1 && self->accepted ? first_recovery : self->recovery[place];
    } else {
        reach = smaller(reach, before * (1 + self->recovery[place]));
        self->recovery[place] = smaller(1.7 * self->recovery[place], most_growth);
    }
    self->reach[order][place] = reach;
    self->reach[!order][place] =
        order ? reach / self->reach_ratio[place] : reach * self->reach_ratio[place];
    if (order && scale > 3 && self->last_order == order)
        self->reach[0][place] = larger(self->reach[0][place], findings->length);
}

/* The sweeps grow like the square root of the length, and more slowly for a weak coupling. */
static double cost_rate(const pace *self, const pace_findings *findings, int order, double length) {
    const double sweeps = 2 + larger(findings->sweeps - 2, 0) * sqrt(length / findings->length);
    return pace_cost(self, order, sweeps) / length;
}

void pace_learn(pace *self, const pace_findings *findings, double lengths[PLACES]) {
    self->stable_length = findings->length * findings->stable_scale;
    double usable[SWEEP_ORDERS] = {self->stable_length, self->stable_length};
    for (int place = 0; place < PLACES; place++) {
        if (place == INSIDE && !findings->wants_interior) {
            lengths[INSIDE] = lengths[AT_END];
            break;
        }
        learn_reach(self, findings, place);
        for (int order = 0; order < SWEEP_ORDERS; order++)
            usable[order] = smaller(usable[order], self->reach[order][place]);
        const double loyalty = findings->order ? 1.05 : 0.95;
        lengths[place] = usable[cost_rate(self, findings, 1, usable[1]) <
                                loyalty * cost_rate(self, findings, 0, usable[0])];
    }
    self->last_order = findings->order;
    self->accepted |= findings->errors[AT_END] <= 1 && findings->errors[INSIDE] <= 1;
}
