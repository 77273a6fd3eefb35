#include "panel/sweeps/front.h"

#include "base/numbers.h"

static double squared_entry(const sweep_plan *plan, const double *state, size_t row, double scale) {
    const size_t source = plan->sources[row];
    if (!plan->system->is_complex)
        return squared(scale * state[source]);
    return squared(scale * state[2 * source]) + squared(scale * state[2 * source + 1]);
}

/* Cuts the stage's chunks short at a row. */
static void end_stage_at(sweep_stage *stage, size_t end) {
    const size_t rows = end - stage->chunks->first_row;
    if (stage->active) {
        sweep_chunk *last = &stage->chunks[stage->active - 1];
        const size_t left = stage->end - last->first_row;
        last->rows = left < CHUNK_ROWS ? left : CHUNK_ROWS;
    }
    stage->active = (rows + CHUNK_ROWS - 1) / CHUNK_ROWS;
    stage->active_end = end;
    if (rows % CHUNK_ROWS)
        stage->chunks[stage->active - 1].rows = rows % CHUNK_ROWS;
}

void front_place(front *self, sweep_plan *plan, const double *state, double unit,
                 double negligible) {
    const sweep_block *block = plan->blocks;
    const double scale = 1 / unit;
    size_t level = negligible > 0 ? 0 : UINT32_MAX;
    for (const sweep_stage *stage = block->stages; stage < block->stages + block->stage_count;
         stage++)
        for (size_t row = stage->end;
             row-- > stage->chunks->first_row && plan->levels[row] > level;)
            if (squared_entry(plan, state, row, scale) > squared(negligible))
                level = plan->levels[row];
    self->level = level + self->margin;
    self->active_rows = 0;
    double dropped = 0;
    for (sweep_stage *stage = block->stages; stage < block->stages + block->stage_count; stage++) {
        size_t end = stage->end;
        stage->halo = 0;
        for (; end > stage->chunks->first_row && plan->levels[end - 1] > self->level; end--) {
            dropped += squared_entry(plan, state, end - 1, scale);
            stage->halo += plan->levels[end - 1] == self->level + 1;
        }
        end_stage_at(stage, end);
        self->active_rows += end - stage->chunks->first_row;
    }
    self->dropped = sqrt(2 * dropped);
}

double front_height(const front *self, const sweep_plan *plan, const task_room *room) {
    const sweep_block *block = plan->blocks;
    const size_t parts = plan->system->is_complex ? 2 : 1;
    double sum = 0;
    if (self->active_rows == block->rows)
        return 0;
    for (const sweep_stage *stage = block->stages; stage < block->stages + block->stage_count;
         stage++)
        for (size_t row = stage->active_end;
             row-- > stage->chunks->first_row && plan->levels[row] == self->level;) {
            sum += room->motions[row];
            for (size_t p = 0; p < parts; p++)
                sum += squared(room->initial[row * parts + p]);
        }
    return sqrt(2 * sum);
}
