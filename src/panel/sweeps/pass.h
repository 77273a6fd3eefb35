/* Passes over the rows of a task in progress. */
#ifndef PANEL_SWEEPS_PASS_H
#define PANEL_SWEEPS_PASS_H

#include "panel/sweeps/task.h"

typedef struct task_state {
    const sweep_panel *panel;
    const task_order *order;
    const sweep_block *block;
    task_room *room;
    task_member member;
    size_t parts, row_length;
    sweep_rows rows[PRECISIONS];
    sweep_findings findings;
    int sweeps;
} task_state;

/* A member has the same chunks in every pass, so that its rows stay in its cache. */
typedef struct chunk_range {
    const sweep_chunk *first, *last;
} chunk_range;

static inline chunk_range share_of_stage(const task_state *self, const sweep_stage *stage) {
    if (self->member.size == 1)
        return (chunk_range){stage->chunks, stage->chunks + stage->active};
    return (chunk_range){
        stage->chunks + team_share(stage->active, self->member.index, self->member.size),
        stage->chunks + team_share(stage->active, self->member.index + 1, self->member.size)};
}

static inline void meet(const task_state *self) {
    if (self->member.crew)
        team_barrier(self->member.crew);
}

/* One Gauss-Seidel sweep. Returns the size of its change. */
double pass_sweep(task_state *self, precision used);

/* Adds the second quadrature to the checks, with x at the check nodes. */
void pass_measure(const task_state *self);

#endif
