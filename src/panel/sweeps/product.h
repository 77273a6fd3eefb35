/* A task in progress, and the right-hand side at its nodes without the diagonal. */
#ifndef PANEL_SWEEPS_PRODUCT_H
#define PANEL_SWEEPS_PRODUCT_H

#include "panel/sweeps/task.h"

typedef struct task_state {
    const sweep_panel *panel;
    const task_order *order;
    const sweep_block *block;
    task_room *room;
    task_member member;
    size_t parts, row_length;
} task_state;

/* `grid` is 0 for the Gauss nodes and M for the check nodes. */
void product_of_chunk(const task_state *self, const sweep_chunk *chunk, size_t grid, double *sums);

/* Adds the callback matrices' share for all rows. A failure goes to the room's status. */
void product_of_callbacks(const task_state *self, size_t grid, double *sums);

#endif
