#include "panel/sweeps/product.h"

#include <string.h>

static void add_forcing(const task_state *self, const sweep_chunk *chunk, size_t grid,
                        double *sums) {
    const sweep_plan *plan = self->panel->plan;
    const size_t nodes = self->panel->rule->nodes;
    const uint32_t *sources = plan->sources + self->block->first_row + chunk->first_row;
    for (size_t i = 0; i < chunk->rows; i++, sums += self->row_length) {
        const size_t list = sources[i] * plan->system->columns + self->order->task->column;
        for (size_t k = plan->forcing.starts[list]; k < plan->forcing.starts[list + 1]; k++) {
            const channel_multiple term = plan->forcing.multiples[k];
            const double *channel = self->panel->channels + term.channel * 2 * nodes + grid;
            const double inverse = 1 / self->order->unit;
            for (size_t j = 0; j < nodes; j++)
                sums[j] += term.real * channel[j] * inverse;
            for (size_t j = 0; term.imaginary != 0 && j < nodes; j++)
                sums[nodes + j] += term.imaginary * channel[j] * inverse;
        }
    }
}

void product_of_chunk(const task_state *self, const sweep_chunk *chunk, size_t grid, double *sums) {
    const sweep_panel *panel = self->panel;
    const sweep_plan *plan = panel->plan;
    const sweep_block *block = self->block;
    const sweep_couplings couplings = {plan->segment_counts + block->first_row + chunk->first_row,
                                       plan->segments + chunk->first_segment,
                                       plan->columns + chunk->first_entry,
                                       plan->values + chunk->first_entry};
    panel->kernel->gather(&couplings, chunk->rows, panel->channels + grid, self->room->x, sums);
    for (const dense_part *part = block->dense_parts;
         part && part < block->dense_parts + block->dense_count; part++)
        panel->kernel->gather_dense(part->tiles + chunk->first_row * block->rows, chunk->rows,
                                    block->rows, part->key, panel->channels + grid, self->room->x,
                                    sums);
    if (plan->forcing.count && !self->order->is_probe)
        add_forcing(self, chunk, grid, sums);
}

void product_of_callbacks(const task_state *self, size_t grid, double *sums) {
    const linear_system *system = self->panel->plan->system;
    const size_t nodes = self->panel->rule->nodes, parts = self->parts, length = self->row_length;
    task_room *room = self->room;
    for (size_t i = 0; i < system->dimension; i++)
        for (size_t p = 0; p < parts; p++)
            for (size_t j = 0; j < nodes; j++)
                room->operand[i * length + j * parts + p] = room->x[i * length + p * nodes + j];
    for (const system_term *term = system->a.terms;
         term < system->a.terms + system->a.term_count && room->status == STAR_OK; term++) {
        if (term->matrix->kind != MATRIX_CALLBACK)
            continue;
        memset(room->image, 0, system->dimension * length * sizeof(double));
        room->status = matrix_multiply_add(term->matrix, term->factor, nodes, system->is_complex,
                                           room->operand, room->image, room->error);
        const double *channel = self->panel->channels + term->channel * 2 * nodes + grid;
        for (size_t i = 0; i < system->dimension; i++)
            for (size_t p = 0; p < parts; p++)
                for (size_t j = 0; j < nodes; j++)
                    sums[i * length + p * nodes + j] +=
                        channel[j] * room->image[i * length + j * parts + p];
    }
}
