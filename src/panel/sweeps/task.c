#include "base/numbers.h"
#include "panel/sweeps/product.h"

enum { MOST_SWEEPS = 120 };

/* A change this many times the state means that rounding would swamp the sum, if it has one. */
static const double divergent_change = 1e7;

void task_room_init(task_room *room, const sweep_plan *plan, arena *memory) {
    const size_t rows = plan->largest_block,
                 number = (plan->system->is_complex ? 2 : 1) * sizeof(double);
    const size_t row = SWEEP_MOST_NODES * number;
    size_t chunks = 0;
    for (const sweep_block *block = plan->blocks; block < plan->blocks + plan->block_count; block++)
        if (block->stage_starts[block->stage_count] > chunks)
            chunks = block->stage_starts[block->stage_count];
    *room = (task_room){.x = arena_raw(memory, rows, row),
                        .buffer = arena_zeroed(memory, plan->largest_buffer, row),
                        .initial = arena_raw(memory, rows, number),
                        .increments = arena_raw(memory, rows, number),
                        .checks = arena_raw(memory, rows, number),
                        .tails = arena_raw(memory, rows, sizeof(double)),
                        .motions = arena_raw(memory, rows, sizeof(double)),
                        .changes = arena_raw(memory, 2 * chunks, sizeof(double)),
                        .sums = arena_raw(memory, chunks, sizeof(sweep_sums)),
                        .chunk_capacity = chunks,
                        .operand = arena_raw(memory, plan->has_callbacks ? rows : 0, row),
                        .image = arena_raw(memory, plan->has_callbacks ? rows : 0, row)};
}

/* A member has the same chunks in every pass, so that its rows stay in its cache. */
typedef struct chunk_range {
    const sweep_chunk *first, *last;
} chunk_range;

static inline chunk_range share_of_stage(const task_state *self, size_t stage) {
    const size_t *starts = self->block->stage_starts + stage;
    const sweep_chunk *chunks = self->block->chunks + starts[0];
    const size_t count = starts[1] - starts[0];
    if (self->member.size == 1)
        return (chunk_range){chunks, chunks + count};
    return (chunk_range){chunks + team_share(count, self->member.index, self->member.size),
                         chunks + team_share(count, self->member.index + 1, self->member.size)};
}

static inline void meet(const task_state *self) {
    if (self->member.crew)
        team_barrier(self->member.crew);
}

static inline void for_own_chunks(const task_state *self,
                                  void (*visit)(const task_state *, const sweep_chunk *)) {
    for (size_t stage = 0; stage < self->block->stage_count; stage++) {
        const chunk_range range = share_of_stage(self, stage);
        for (const sweep_chunk *chunk = range.first; chunk < range.last; chunk++)
            visit(self, chunk);
    }
    meet(self);
}

static inline sweep_rows rows_of(const task_state *self, const sweep_chunk *chunk) {
    const size_t first = chunk->first_row;
    return (sweep_rows){chunk->rows, frame_rows(self->panel->frame, self->block->first_row + first),
                        self->room->initial + first * self->parts,
                        self->room->increments + first * self->parts,
                        self->room->x + first * self->row_length};
}

/* Where a row of the system has its number in the order's arrays. */
static inline size_t position(const task_state *self, size_t source) {
    const size_t columns = self->panel->plan->system->columns;
    return self->parts *
           (self->order->is_probe ? source : source * columns + self->order->task->column);
}

static void begin_chunk(const task_state *self, const sweep_chunk *chunk) {
    const uint32_t *sources = self->panel->plan->sources + self->block->first_row;
    const double inverse = 1 / self->order->unit;
    for (size_t i = chunk->first_row; i < chunk->first_row + chunk->rows; i++) {
        const double *number = self->order->from + position(self, sources[i]);
        self->room->initial[i * self->parts] = number[0] * inverse;
        self->room->initial[(i + 1) * self->parts - 1] = number[self->parts - 1] * inverse;
    }
    const sweep_rows rows = rows_of(self, chunk);
    self->panel->kernel->begin(&rows);
}

/* Gathers the member's share of a stage into the room's buffer, and returns the row at its start.
 */
static size_t buffer_stage(const task_state *self, size_t stage, size_t grid) {
    const chunk_range range = share_of_stage(self, stage);
    const size_t base = self->block->chunks[self->block->stage_starts[stage]].first_row;
    for (const sweep_chunk *chunk = range.first; chunk < range.last; chunk++)
        product_of_chunk(self, chunk, grid,
                         self->room->buffer + (chunk->first_row - base) * self->row_length);
    if (self->panel->plan->has_callbacks)
        product_of_callbacks(self, grid, self->room->buffer);
    return base;
}

/* One Gauss-Seidel sweep if `changes` is given, and otherwise the second quadrature. */
static inline void pass_over_stages(const task_state *self, double *changes) {
    const sweep_panel *panel = self->panel;
    const sweep_block *block = self->block;
    const size_t grid = changes ? 0 : panel->rule->nodes;
    _Alignas(64) double local[CHUNK_ROWS * 2 * SWEEP_MOST_NODES];
    for (size_t stage = 0; stage < block->stage_count; stage++) {
        const size_t base = block->buffered ? buffer_stage(self, stage, grid) : 0;
        if (block->buffered && changes)
            meet(self);
        const chunk_range range = share_of_stage(self, stage);
        for (const sweep_chunk *chunk = range.first; chunk < range.last; chunk++) {
            double *sums = local;
            if (block->buffered)
                sums = self->room->buffer + (chunk->first_row - base) * self->row_length;
            else
                product_of_chunk(self, chunk, grid, sums);
            const sweep_rows rows = rows_of(self, chunk);
            if (changes)
                changes[chunk - block->chunks] =
                    panel->kernel->update(&panel->integrator, &rows, sums);
            else
                panel->kernel->measure(&panel->integrator, &rows, sums,
                                       self->room->checks + chunk->first_row * self->parts);
        }
        if (changes || block->buffered)
            meet(self);
    }
}

/* The state at the panel's end, in units. */
static inline void end_value(const task_state *self, size_t row, double *number) {
    const size_t first = row * self->parts, last = first + self->parts - 1;
    number[0] = self->room->initial[first] + self->room->increments[first];
    number[1] = last > first ? self->room->initial[last] + self->room->increments[last] : 0;
    frame_apply(self->panel->frame, self->block->first_row + row, number);
}

static double end_norm(const task_state *self) {
    double sum = 0, number[2];
    for (size_t row = 0; row < self->block->rows; row++) {
        end_value(self, row, number);
        sum += squared(number[0]) + squared(number[1]);
    }
    meet(self);
    return sqrt(sum);
}

/* The terms of the series rise to a hump and then fall ever faster, so the latest ratio of two
 * changes bounds those to come. */
static void iterate(const task_state *self, task_report *report) {
    const size_t chunks = self->block->stage_starts[self->block->stage_count];
    double last_change = 0, last_ratio = 0, target = self->order->target;
    for (report->sweeps = 1;; report->sweeps++) {
        double *changes = self->room->changes + report->sweeps % 2 * self->room->chunk_capacity;
        pass_over_stages(self, changes);
        double sum = 0;
        for (size_t k = 0; k < chunks; k++)
            sum += changes[k];
        const double change = sqrt(sum);
        report->hump = larger(report->hump, change);
        if (!(change < divergent_change) || self->room->status != STAR_OK) {
            report->remainder = INFINITY;
            return;
        }
        const double ratio = report->sweeps > 1 ? change / last_change : self->panel->coupling;
        const double expected = larger(ratio, last_ratio / 2);
        report->remainder = change * (expected < 0.8 ? expected / (1 - expected) : 4);
        if (report->remainder <= target && self->order->relative_target > 0)
            target = larger(self->order->relative_target * end_norm(self), UNIT_ROUNDOFF);
        if (report->remainder <= target || report->sweeps == MOST_SWEEPS)
            return;
        if (change < (ratio > 0.7 ? 64 : 1) * DBL_EPSILON * larger(report->hump, 1)) {
            report->remainder = 0;
            report->jitter = change;
            return;
        }
        last_change = change;
        last_ratio = report->sweeps > 1 ? ratio : 0;
    }
}

static void examine_chunk(const task_state *self, const sweep_chunk *chunk) {
    const task_room *room = self->room;
    const size_t first = chunk->first_row;
    double *kept = self->order->kept;
    const sweep_rows rows = rows_of(self, chunk);
    const sweep_findings findings = {room->checks + first * self->parts, room->tails + first,
                                     room->motions + first,
                                     kept ? kept + first * self->row_length : NULL};
    self->panel->kernel->examine(&self->panel->rule->examiner, &rows, &findings);
}

/* The end error is about the product of two tails, the state's and the propagator's. The second
 * is taken as the first, relative to the row's motion, times the strength of the coupling. */
static inline void add_row_errors(const task_state *self, size_t row, double weight,
                                  const double *end, sweep_sums *sums) {
    const task_room *room = self->room;
    const frame *diagonal = self->panel->frame;
    const uint32_t class = self->panel->plan->classes[self->block->first_row + row];
    const size_t nodes = self->panel->rule->nodes;
    const double *check = room->checks + row * self->parts;
    const double *middle = room->x + row * self->row_length + nodes / 2 - 1;
    double gain = squared(diagonal->factors.real[class]);
    double check_size = squared(check[0]), middle_size = squared(middle[0]);
    if (self->parts == 2) {
        gain += squared(diagonal->factors.imaginary[class]);
        check_size += squared(check[1]);
        middle_size += squared(middle[nodes]);
    }
    const double tail = weight * larger(gain, 1) * room->tails[row];
    const double ratio = smaller(1, room->tails[row] / (room->motions[row] + DBL_MIN));
    const double product = squared(self->panel->coupling) * tail * ratio;
    const double size = weight * (squared(end[0]) + squared(end[1]));
    sums->check += weight * gain * check_size;
    sums->product += product;
    sums->tail += tail;
    sums->motion += weight * gain * room->motions[row];
    sums->rotation += size * squared(diagonal->exponent_sizes[class]);
    sums->middle += weight * middle_size;
    sums->end += size;
    if (self->order->errors)
        self->order->errors[row] = gain * check_size + product / weight;
}

static void finish_chunk(const task_state *self, const sweep_chunk *chunk) {
    const sweep_plan *plan = self->panel->plan;
    const task_order *order = self->order;
    sweep_sums sums = {0};
    for (size_t row = chunk->first_row; row < chunk->first_row + chunk->rows; row++) {
        const size_t source = plan->sources[self->block->first_row + row];
        const size_t mirror = plan_mirror(plan, source);
        double end[2];
        end_value(self, row, end);
        if (!order->is_probe)
            add_row_errors(self, row, mirror == source ? 1 : 2, end, &sums);
        plan_store(plan, order->to, position(self, source), source, mirror, end[0] * order->unit,
                   end[1] * order->unit);
    }
    self->room->sums[chunk - self->block->chunks] = sums;
}

void sweep_sums_add(sweep_sums *total, const sweep_sums *part) {
    total->check += part->check;
    total->product += part->product;
    total->tail += part->tail;
    total->motion += part->motion;
    total->rotation += part->rotation;
    total->middle += part->middle;
    total->end += part->end;
}

task_report sum_series_of_task(const sweep_panel *panel, const task_order *order, task_room *room,
                               task_member member) {
    const size_t parts = panel->plan->system->is_complex ? 2 : 1;
    const sweep_block *block = order->task->block;
    const task_state self = {panel, order, block, room, member, parts, parts * panel->rule->nodes};
    task_report report = {0};
    for_own_chunks(&self, begin_chunk);
    iterate(&self, &report);
    if (report.remainder == INFINITY)
        return report;
    if (!order->is_probe) {
        for_own_chunks(&self, examine_chunk);
        pass_over_stages(&self, NULL);
    }
    for_own_chunks(&self, finish_chunk);
    for (size_t k = 0; k < block->stage_starts[block->stage_count]; k++)
        sweep_sums_add(&report.sums, &room->sums[k]);
    return report;
}
