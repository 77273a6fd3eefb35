#include "analysis/cells.h"

/* Lists entries in `terms`, or only counts them while it has no items. */
typedef struct listing {
    cell_terms *terms;
    bool is_complex, is_square;
} listing;

static void list_real(const listing *list, size_t row, size_t column, size_t channel,
                      double value) {
    if (value == 0)
        return;
    if (list->terms->items)
        list->terms->items[list->terms->count] =
            (cell_term){(uint32_t)row, (uint32_t)column, (uint32_t)channel, value};
    list->terms->count++;
}

static void list_entry(const listing *list, size_t row, size_t column, size_t channel,
                       double complex value) {
    if (!list->is_complex) {
        list_real(list, row, column, channel, creal(value));
        return;
    }
    column *= list->is_square ? 2 : 1;
    list_real(list, 2 * row, column, channel, creal(value));
    list_real(list, 2 * row + 1, column, channel, cimag(value));
    if (list->is_square) {
        list_real(list, 2 * row, column + 1, channel, -cimag(value));
        list_real(list, 2 * row + 1, column + 1, channel, creal(value));
    }
}

static void list_operator(const listing *list, const system_operator *sum) {
    list->terms->count = 0;
    for (size_t index = 0; index < sum->term_count; index++) {
        const system_term *term = &sum->terms[index];
        for (size_t i = 0; i < term->matrix->rows; i++) {
            const matrix_row row = matrix_row_at(term->matrix, i);
            for (size_t k = 0; k < row.count; k++)
                list_entry(list, i, matrix_row_column(&row, k), term->channel,
                           number_product(term->factor, matrix_row_value(&row, k)));
        }
    }
    for (size_t k = 0; k < sum->entry_count; k++) {
        const system_entry *entry = &sum->entries[k];
        list_entry(list, entry->row, entry->column, entry->channel, entry->factor);
    }
}

static cell_terms real_terms(const system_operator *sum, bool is_complex, bool is_square,
                             arena *pool) {
    cell_terms terms = {0};
    const listing list = {&terms, is_complex, is_square};
    list_operator(&list, sum);
    terms.items = arena_raw(pool, terms.count, sizeof *terms.items);
    list_operator(&list, sum);
    return terms;
}

/* `slots` holds 1 + the slot of each entry of A, or 0, at i * row_step + j * column_step. */
static cell_pattern pattern_of(const real_form *form, const uint32_t *slots, size_t row_step,
                               size_t column_step, arena *pool) {
    const cell_pattern pattern = {arena_zeroed(pool, form->rows + 1, sizeof(uint32_t)),
                                  arena_raw(pool, form->slot_count, sizeof(uint32_t)),
                                  arena_raw(pool, form->slot_count, sizeof(uint32_t))};
    for (uint32_t i = 0, filled = 0; !pool->failed && i < form->rows; i++) {
        for (uint32_t j = 0; j < form->rows; j++) {
            const uint32_t slot = slots[i * row_step + j * column_step];
            if (slot) {
                pattern.columns[filled] = j;
                pattern.slots[filled++] = slot - 1;
            }
        }
        pattern.starts[i + 1] = filled;
    }
    return pattern;
}

void real_form_build(const pulse_setting *setting, arena *pool, real_form *form) {
    const linear_system *system = setting->system;
    const bool is_complex = system->is_complex;
    const size_t rows = system->dimension * (is_complex ? 2 : 1), parts = setting->set->part_count;
    *form = (real_form){.rows = rows,
                        .columns = system->columns,
                        .a = real_terms(&system->a, is_complex, true, pool),
                        .b = real_terms(&system->b, is_complex, false, pool),
                        .changes = arena_raw(pool, 2 * parts, sizeof(cell_terms))};
    uint32_t *slots = arena_zeroed(pool, rows * rows, sizeof *slots);
    if (pool->failed)
        return;
    for (size_t p = 0; p < parts; p++) {
        const system_change *change = &setting->set->parts[p].change;
        form->changes[2 * p] = real_terms(&change->a, is_complex, true, pool);
        form->changes[2 * p + 1] = real_terms(&change->b, is_complex, false, pool);
    }
    for (cell_term *term = form->a.items; term < form->a.items + form->a.count; term++) {
        uint32_t *slot = &slots[term->row * rows + term->column];
        if (!*slot)
            *slot = (uint32_t)++form->slot_count;
        term->row = *slot - 1;
        term->column = 0;
    }
    form->pattern = pattern_of(form, slots, rows, 1, pool);
    form->transposed = pattern_of(form, slots, 1, rows, pool);
}
