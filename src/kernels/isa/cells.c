#include "kernels/cells.h"

#include "kernels/isa/vector.h"

#include <math.h>
#include <string.h>

enum { MOST_SWEEPS = 24 };

/* An iteration that gains less than this per sweep is taken to gain this much, when its remaining
 * error is foretold. */
static const double best_contraction = 1e-3;

/* Calls the function with a constant node count, so that its nodes stay in registers. */
#define WITH_NODES(block, function, ...)                                                           \
    ((block)->nodes == 3   ? function(3, block, __VA_ARGS__)                                       \
     : (block)->nodes == 4 ? function(4, block, __VA_ARGS__)                                       \
     : (block)->nodes == 5 ? function(5, block, __VA_ARGS__)                                       \
     : (block)->nodes == 6 ? function(6, block, __VA_ARGS__)                                       \
     : (block)->nodes == 8 ? function(8, block, __VA_ARGS__)                                       \
                           : function(CELL_MOST_NODES, block, __VA_ARGS__))

ALWAYS_INLINE void add_terms(size_t nodes, const cell_block *block, const cell_terms *terms,
                             size_t columns, size_t count, vector *sums) {
    const vector lengths = vector_load(block->lengths);
    memset(sums, 0, count * nodes * sizeof *sums);
    for (const cell_term *term = terms->items; term < terms->items + terms->count; term++) {
        const vector *channel = (const vector *)block->channels + term->channel * nodes;
        vector *sum = sums + (term->row * columns + term->column) * nodes;
        const vector factor = term->value * lengths;
        UNROLLED for (size_t j = 0; j < nodes; j++) sum[j] += factor * channel[j];
    }
}

static void assemble(const cell_block *block, const cell_terms *a, const cell_terms *b) {
    WITH_NODES(block, add_terms, a, 1, block->slot_count, (vector *)block->entries);
    if (block->forcing)
        add_terms(block->nodes, block, b, block->columns, block->rows * block->columns,
                  (vector *)block->forcing);
}

/* Updates the state in place, and sets `change` to the squared change at one inner node. */
ALWAYS_INLINE void sweep(size_t nodes, const cell_block *block, const cell_pattern *pattern,
                         int is_adjoint, const vector *first, const vector *last, vector *state,
                         vector *change) {
    const size_t columns = block->columns;
    const vector *forcing = is_adjoint ? NULL : (const vector *)block->forcing;
    const double sign = is_adjoint ? -1 : 1;
    vector total = {0};
    for (size_t row = 0, place = 0; row < block->rows; row++)
        for (size_t column = 0; column < columns; column++, place++) {
            vector slopes[CELL_MOST_NODES];
            UNROLLED for (size_t j = 0; j < nodes; j++) slopes[j] =
                forcing ? forcing[place * nodes + j] : (vector){0};
            for (size_t k = pattern->starts[row]; k < pattern->starts[row + 1]; k++) {
                const vector *entry = (const vector *)block->entries + pattern->slots[k] * nodes;
                const vector *source = state + (pattern->columns[k] * columns + column) * nodes;
                UNROLLED for (size_t j = 0; j < nodes; j++) slopes[j] += entry[j] * source[j];
            }
            const vector start = first[place], rise = sign * (last[place] - start);
            vector *values = state + place * nodes;
            const vector before = values[1];
            UNROLLED for (size_t i = 0; i < nodes; i++) {
                vector sum = block->points[i] * rise;
                UNROLLED for (size_t j = 0; j < nodes; j++) sum +=
                    block->green[i * nodes + j] * slopes[j];
                values[i] = start + sign * sum;
            }
            total += (values[1] - before) * (values[1] - before);
        }
    *change = total;
}

ALWAYS_INLINE void draw_chords(size_t nodes, const cell_block *block, const vector *first,
                               const vector *last, vector *state, vector *norms) {
    vector total = {0};
    for (size_t place = 0; place < block->rows * block->columns; place++) {
        const vector start = first[place], end = last[place];
        total += start * start + end * end;
        UNROLLED for (size_t i = 0; i < nodes; i++) state[place * nodes + i] =
            start + block->points[i] * (end - start);
    }
    *norms = 0.5 * total;
}

static double interpolate(const cell_block *block, const cell_pattern *pattern, int is_adjoint,
                          const double *first, const double *last, double tolerance, double *state,
                          double *norms) {
    const vector *starts = (const vector *)first, *ends = (const vector *)last;
    WITH_NODES(block, draw_chords, starts, ends, (vector *)state, (vector *)norms);
    const vector inverse = 1 / (vector_load(norms) + 1e-300);
    /* All of these are squares. */
    double previous = 0, remaining = INFINITY;
    for (int count = 0; count < MOST_SWEEPS && !(remaining <= tolerance * tolerance); count++) {
        vector change;
        WITH_NODES(block, sweep, pattern, is_adjoint, starts, ends, (vector *)state, &change);
        change *= inverse;
        double latest = 0;
        for (size_t lane = 0; lane < KERNEL_WIDTH; lane++)
            latest += change[lane];
        const double ratio = latest < previous ? latest / previous : 1;
        const double least = best_contraction * best_contraction;
        remaining = latest * (ratio > least ? ratio : least);
        previous = latest;
    }
    return sqrt(remaining);
}

ALWAYS_INLINE void contract_nodes(size_t nodes, const cell_block *block, const cell_terms *d,
                                  const cell_terms *f, const vector *adjoint, const vector *state,
                                  vector *values) {
    const size_t width = block->columns * nodes;
    const vector *channels = (const vector *)block->channels;
    UNROLLED for (size_t j = 0; j < nodes; j++) values[j] = (vector){0};
    for (const cell_term *term = d->items; term < d->items + d->count; term++) {
        const vector *left = adjoint + term->row * width, *right = state + term->column * width;
        vector sums[CELL_MOST_NODES] = {{0}};
        for (size_t k = 0; k < width; k += nodes)
            UNROLLED for (size_t j = 0; j < nodes; j++) sums[j] += left[k + j] * right[k + j];
        UNROLLED for (size_t j = 0; j < nodes; j++) values[j] +=
            term->value * channels[term->channel * nodes + j] * sums[j];
    }
    for (const cell_term *term = f->items; term < f->items + f->count; term++)
        for (size_t j = 0; j < nodes; j++)
            values[j] += term->value * channels[term->channel * nodes + j] *
                         adjoint[term->row * width + term->column * nodes + j];
}

static void contract(const cell_block *block, const cell_terms *d, const cell_terms *f,
                     const double *adjoint, const double *state, double *values) {
    WITH_NODES(block, contract_nodes, d, f, (const vector *)adjoint, (const vector *)state,
               (vector *)values);
}

const cell_kernels KERNEL_NAME(cell_table) = {KERNEL_WIDTH, assemble, interpolate, contract};
