#include "panel/sweeps/planner.h"

/* The system's claim covers its own initial state, and a caller may have brought another. */
static size_t usable_hermitian_order(const panel_setting *setting) {
    const linear_system *system = setting->system;
    const size_t order = system->is_complex && system->columns == 1 ? system->hermitian_order : 0;
    for (size_t i = 0; setting->initial != system->initial && i < order; i++)
        for (size_t j = i; j < order; j++) {
            const double *upper = setting->initial + 2 * (i * order + j);
            const double *lower = setting->initial + 2 * (j * order + i);
            if (upper[0] != lower[0] || upper[1] != -lower[1])
                return 0;
        }
    return order;
}

static void index_rows(planner *work) {
    const linear_system *system = work->plan->system;
    work->entry_starts = arena_zeroed(&work->scratch, system->dimension + 1, sizeof(size_t));
    work->kept = arena_raw(&work->scratch, system->dimension, sizeof(uint32_t));
    if (planner_failed(work))
        return;
    for (size_t k = 0; k < system->a.entry_count; k++)
        work->entry_starts[system->a.entries[k].row + 1]++;
    for (size_t row = 0; row < system->dimension; row++) {
        const size_t mirror = plan_mirror(work->plan, row);
        work->entry_starts[row + 1] += work->entry_starts[row];
        work->kept[row] = (uint32_t)(mirror < row ? mirror : row);
    }
}

/* Counts the multiple while the lists have no storage yet, and stores it afterwards. */
static void list_multiple(multiple_lists *lists, size_t list, size_t channel,
                          double complex value) {
    if (value == 0)
        return;
    if (lists->multiples)
        lists->multiples[lists->starts[list + 1]++] =
            (channel_multiple){channel, creal(value), cimag(value)};
    else
        lists->starts[list + 2]++;
}

static void list_forcing(const linear_system *system, multiple_lists *lists) {
    for (size_t t = 0; t < system->b.term_count; t++) {
        const system_term *term = &system->b.terms[t];
        for (size_t i = 0; i < system->dimension; i++) {
            const matrix_row row = matrix_row_at(term->matrix, i);
            for (size_t k = 0; k < row.count; k++)
                list_multiple(lists, i * system->columns + matrix_row_column(&row, k),
                              term->channel, term->factor * matrix_row_value(&row, k));
        }
    }
    for (size_t k = 0; k < system->b.entry_count; k++) {
        const system_entry *entry = &system->b.entries[k];
        list_multiple(lists, entry->row * system->columns + entry->column, entry->channel,
                      entry->factor);
    }
}

void plan_forcing(planner *work) {
    sweep_plan *plan = work->plan;
    multiple_lists *lists = &plan->forcing;
    if (!system_is_forced(plan->system))
        return;
    lists->count = plan->system->dimension * plan->system->columns;
    lists->starts = arena_zeroed(&plan->memory, lists->count + 2, sizeof(size_t));
    if (!lists->starts)
        return;
    list_forcing(plan->system, lists);
    for (size_t k = 0; k < lists->count; k++)
        lists->starts[k + 2] += lists->starts[k + 1];
    lists->multiples =
        arena_raw(&plan->memory, lists->starts[lists->count + 1], sizeof(channel_multiple));
    if (lists->multiples)
        list_forcing(plan->system, lists);
}

star_status sweep_plan_make(const panel_setting *setting, sweep_plan *plan, star_error *error) {
    const linear_system *system = setting->system;
    *plan = (sweep_plan){.system = system};
    for (size_t t = 0; t < system->a.term_count; t++)
        plan->has_callbacks |= !is_stored(&system->a.terms[t]);
    plan->hermitian_order = plan->has_callbacks ? 0 : usable_hermitian_order(setting);

    planner work = {.plan = plan, .setting = setting};
    void (*const steps[])(planner *) = {index_rows, plan_forcing, plan_blocks, plan_rows};
    for (size_t k = 0; k < sizeof steps / sizeof *steps && !planner_failed(&work); k++)
        steps[k](&work);
    const bool failed = planner_failed(&work);
    arena_release(&work.scratch);
    return failed ? fail_memory(error) : STAR_OK;
}
