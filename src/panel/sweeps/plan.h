/* A system rearranged for sweeps.
 *
 * Rows that nothing connects fall into separate blocks, and those that stay zero are left out.
 * A block is swept stage by stage, each using the newest values of the stages before it. Rows of
 * one stage never wait for each other, so threads can share a stage without changing a digit.
 * Of a Hermitian state only the upper triangle is kept. */
#ifndef PANEL_SWEEPS_PLAN_H
#define PANEL_SWEEPS_PLAN_H

#include "base/memory.h"
#include "kernels/sweep.h"
#include "kernels/tables.h"
#include "panel/stepper.h"

/* The most rows that one kernel call takes: enough to hide latencies, few enough for the cache. */
enum { CHUNK_ROWS = 2 * SWEEP_TILE };

typedef struct sweep_chunk {
    size_t first_row, rows; /* counted within the block */
    size_t first_segment, first_entry;
} sweep_chunk;

typedef struct dense_part {
    uint32_t key;
    double *tiles;
} dense_part;

typedef struct sweep_block {
    size_t first_row, rows;
    /* Whether rows of a stage use each other, so that all must gather before any is updated. */
    bool buffered;
    size_t stage_count;
    size_t *stage_starts; /* in `chunks`, and their number at the end */
    sweep_chunk *chunks;
    dense_part *dense_parts;
    size_t dense_count;
    size_t sparse_entries;
} sweep_block;

/* One column of the state on one block. */
typedef struct sweep_task {
    const sweep_block *block;
    size_t column;
    size_t offset; /* the rows of the tasks before it */
} sweep_task;

typedef struct sweep_plan {
    arena memory;
    const linear_system *system;
    size_t hermitian_order;
    bool has_callbacks;
    size_t rows;
    uint32_t *sources; /* each row's number in the system */
    size_t block_count, largest_block, largest_buffer;
    sweep_block *blocks;
    size_t task_count, task_rows;
    sweep_task *tasks;
    uint32_t *segment_counts;
    sweep_segment *segments;
    int32_t *columns;
    double *values;
    uint32_t *classes;        /* per row: its list in `diagonals` */
    multiple_lists diagonals; /* the distinct diagonal entries */
    multiple_lists forcing;   /* one list per entry of the state, if there is forcing */
    double *coupling_norms;   /* per channel: about the norm of its off-diagonal part */
} sweep_plan;

/* Release the plan's memory also on failure. */
star_status sweep_plan_make(const panel_setting *setting, sweep_plan *plan, star_error *error);

/* The row that holds the conjugate of this one, which may be itself. */
static inline size_t plan_mirror(const sweep_plan *plan, size_t row) {
    const uint32_t order = (uint32_t)plan->hermitian_order;
    return order ? (uint32_t)row % order * order + (uint32_t)row / order : row;
}

/* Writes a row's number at its position in a state, and the conjugate for its mirror. */
static inline void plan_store(const sweep_plan *plan, double *state, size_t position, size_t row,
                              size_t mirror, double real, double imaginary) {
    state[position] = real;
    if (plan->system->is_complex)
        state[position + 1] = imaginary;
    if (plan->hermitian_order) {
        state[2 * mirror] = real;
        state[2 * mirror + 1] = mirror == row ? 0 : -imaginary;
    }
}

#endif
