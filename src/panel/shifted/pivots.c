/* KLU reads our rows as columns. It factors the transpose, so the columns of its upper factor and
 * of its blocks off the diagonal are the rows of our lower factor, and P and Q trade places. */
#include "panel/shifted/pivots.h"

#include <string.h>

static star_status fail_klu(const pivots *self, star_error *error) {
    if (self->settings.status == KLU_OUT_OF_MEMORY)
        return fail_memory(error);
    if (self->settings.status == KLU_TOO_LARGE)
        return FAIL(error, STAR_TOO_LARGE, "the sparse factors have more than 2^31 entries");
    return FAIL(error, STAR_INVALID, "KLU failed with status %d", self->settings.status);
}

star_status pivots_analyse(pivots *self, const pattern *matrix, star_error *error) {
    klu_defaults(&self->settings);
    self->ordering =
        klu_analyze((int)matrix->order, matrix->rows.starts, matrix->rows.columns, &self->settings);
    if (!self->ordering)
        return fail_klu(self, error);
    self->entries = self->ordering->lnz + self->ordering->unz + self->ordering->nzoff;
    self->products = self->ordering->est_flops / 2;
    return STAR_OK;
}

static shift_rows new_rows(arena *pool, size_t order, int entries) {
    int32_t *starts = arena_zeroed(pool, order + 1, sizeof *starts);
    return (shift_rows){starts, arena_raw(pool, (size_t)entries, sizeof(int32_t))};
}

static void append_row(shift_rows source, size_t step, shift_rows target) {
    for (int32_t k = source.starts[step]; k < source.starts[step + 1]; k++)
        if ((size_t)source.columns[k] != step)
            target.columns[target.starts[step + 1]++] = source.columns[k];
}

static void find_runs(const shift_elimination *plan) {
    const int32_t *starts = plan->upper.starts, *columns = plan->upper.columns;
    for (int32_t step = (int32_t)plan->order - 1; step >= 0; step--) {
        const int32_t *row = columns + starts[step], rest = starts[step + 1] - starts[step] - 1;
        const bool goes_on = rest >= 0 && row[0] == step + 1 &&
                             rest == starts[step + 2] - starts[step + 1] &&
                             memcmp(row + 1, row + 1 + rest, (size_t)rest * sizeof *row) == 0;
        plan->runs[step] = goes_on ? plan->runs[step + 1] + 1 : 1;
    }
}

static void fill_plan(pivots *self, const int32_t *pivot_columns, shift_rows l, shift_rows u,
                      shift_rows off_blocks) {
    const shift_elimination *plan = &self->plan;
    self->products = 0;
    for (size_t step = 0; step < plan->order; step++) {
        plan->column_steps[pivot_columns[step]] = (int32_t)step;
        plan->lower.starts[step + 1] = plan->lower.starts[step];
        plan->upper.starts[step + 1] = plan->upper.starts[step];
        append_row(off_blocks, step, plan->lower);
        append_row(u, step, plan->lower);
        append_row(l, step, plan->upper);
        for (int32_t k = u.starts[step]; k < u.starts[step + 1]; k++)
            self->products += l.starts[u.columns[k] + 1] - l.starts[u.columns[k]] - 1;
    }
    find_runs(plan);
    self->entries = (double)plan->lower.starts[plan->order] + plan->upper.starts[plan->order] +
                    (double)plan->order;
}

static star_status extract_plan(pivots *self, const pattern *matrix, klu_numeric *factors,
                                star_error *error) {
    const size_t order = matrix->order;
    arena *pool = &self->pool, scratch = {0};
    arena_release(pool);
    shift_elimination *plan = &self->plan;
    *plan = (shift_elimination){
        .order = order, .block_count = (size_t)factors->nblocks, .matrix = matrix->rows};
    plan->pivot_rows = arena_raw(pool, order, sizeof(int32_t));
    plan->runs = arena_raw(pool, order, sizeof(int32_t));
    plan->column_steps = arena_raw(pool, order, sizeof(int32_t));
    plan->block_starts = arena_raw(pool, plan->block_count + 1, sizeof(int32_t));
    plan->lower = new_rows(pool, order, factors->unz + factors->nzoff);
    plan->upper = new_rows(pool, order, factors->lnz);

    const shift_rows l = new_rows(&scratch, order, factors->lnz);
    const shift_rows u = new_rows(&scratch, order, factors->unz);
    const shift_rows off = new_rows(&scratch, order, factors->nzoff);
    int32_t *pivot_columns = arena_raw(&scratch, order, sizeof *pivot_columns);
    /* KLU gives a pattern only with its values, which all go to one place. */
    const int larger = factors->lnz > factors->unz ? factors->lnz : factors->unz;
    double *unused = arena_raw(&scratch, (size_t)larger + (size_t)factors->nzoff, sizeof *unused);
    star_status status = pool->failed || scratch.failed ? fail_memory(error) : STAR_OK;
    if (status == STAR_OK &&
        !(klu_z_sort(self->ordering, factors, &self->settings) &&
          klu_z_extract(factors, self->ordering, l.starts, l.columns, unused, unused, u.starts,
                        u.columns, unused, unused, off.starts, off.columns, unused, unused,
                        pivot_columns, plan->pivot_rows, NULL, plan->block_starts,
                        &self->settings)))
        status = fail_klu(self, error);
    if (status == STAR_OK)
        fill_plan(self, pivot_columns, l, u, off);
    arena_release(&scratch);
    return status;
}

star_status pivots_choose(pivots *self, const pattern *matrix, double complex *values,
                          star_error *error) {
    klu_numeric *factors = klu_z_factor(matrix->rows.starts, matrix->rows.columns, (double *)values,
                                        self->ordering, &self->settings);
    if (!factors)
        return self->settings.status == KLU_SINGULAR ? STAR_NOT_INVERTIBLE : fail_klu(self, error);
    const star_status status = extract_plan(self, matrix, factors, error);
    klu_z_free_numeric(&factors, &self->settings);
    return status;
}

void pivots_release(pivots *self) {
    if (self->ordering)
        klu_free_symbolic(&self->ordering, &self->settings);
    arena_release(&self->pool);
}
