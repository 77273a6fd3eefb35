/* Reference solutions: Gragg's midpoint rule, extrapolated to order 14 in long double. */
#include "peers.h"

#include <stdlib.h>
#include <string.h>
#include <tgmath.h>

typedef long double real;
typedef void (*precise_rhs)(const void *const *tables, long piece, real t, const real *x, real *y);

enum { LEVELS = 7 }; /* level k takes 2k + 2 substeps */

typedef struct extrapolation {
    const peer_task *task;
    long piece;
    real *state, *first_slope, *slope, *older, *newer, *table;
} extrapolation;

static void evaluate(const extrapolation *self, real t, const real *x, real *y) {
    ((precise_rhs)(void (*)(void))self->task->rhs)(self->task->tables, self->piece, t, x, y);
}

static const real *midpoint_rule(const extrapolation *self, real t, real length, int substeps) {
    const size_t size = self->task->size;
    const real h = length / substeps;
    real *older = self->older, *newer = self->newer;
    for (size_t i = 0; i < size; i++) {
        older[i] = self->state[i];
        newer[i] = self->state[i] + h * self->first_slope[i];
    }
    for (int k = 1; k < substeps; k++) {
        evaluate(self, t + k * h, newer, self->slope);
        for (size_t i = 0; i < size; i++)
            older[i] += 2 * h * self->slope[i];
        real *swap = older;
        older = newer;
        newer = swap;
    }
    return newer;
}

/* Leaves the new state first in the table. Returns the relative error of the order below. */
static real attempt(const extrapolation *self, real t, real length) {
    const size_t size = self->task->size;
    evaluate(self, t, self->state, self->first_slope);
    for (int level = 0; level < LEVELS; level++) {
        const real *end = midpoint_rule(self, t, length, 2 * level + 2);
        memcpy(self->table + level * size, end, size * sizeof *end);
        for (int k = level - 1; k >= 0; k--) {
            const real ratio = (level + 1.0L) / (k + 1), weight = 1 / (ratio * ratio - 1);
            real *coarse = self->table + k * size, *fine = coarse + size;
            for (size_t i = 0; i < size; i++)
                coarse[i] = fine[i] + weight * (fine[i] - coarse[i]);
        }
    }
    real error = 0, norm = 0;
    for (size_t i = 0; i < size; i++) {
        const real difference = self->table[i] - self->table[size + i];
        error += difference * difference;
        norm += self->table[i] * self->table[i];
    }
    return sqrt(error / norm);
}

int peer_reference(const peer_task *task) {
    const size_t size = task->size;
    real *memory = malloc((5 + LEVELS) * size * sizeof *memory);
    if (!memory)
        return 1;
    extrapolation self = {.task = task,
                          .state = memory,
                          .first_slope = memory + size,
                          .slope = memory + 2 * size,
                          .older = memory + 3 * size,
                          .newer = memory + 4 * size,
                          .table = memory + 5 * size};
    for (size_t i = 0; i < size; i++)
        self.state[i] = task->initial[i];
    real t = task->stops[0], step = peer_first_step(task);
    for (; (size_t)self.piece + 1 < task->stop_count; self.piece++) {
        const real stop = task->stops[self.piece + 1];
        while (t < stop) {
            const real end = fmin(t + step, stop);
            const real excess = attempt(&self, t, end - t) / task->tolerance;
            if (excess > 1 || end < stop)
                step = (end - t) * fmin(2.0L, 0.85L * pow(excess, -1.0L / (2 * LEVELS - 1)));
            if (excess <= 1) {
                memcpy(self.state, self.table, size * sizeof *memory);
                t = end;
            }
        }
        for (size_t i = 0; i < size; i++)
            peer_state(task, self.piece)[i] = (double)self.state[i];
    }
    free(memory);
    return 0;
}
