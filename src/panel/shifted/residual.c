/* Products with the operators of the collocation equation. */
#include "panel/shifted/collocation.h"

#include <math.h>
#include <string.h>

double collocation_norm(const collocation *equation, const double *x) {
    return sqrt(equation->kernels->dot(collocation_length(equation), x, x) /
                (double)equation->rule->degree);
}

void collocation_mix(const collocation *equation, const double *matrix, const double *x,
                     double *y) {
    const shift_strides nodal = {equation->rule->degree, BUNDLE};
    equation->kernels->mix(nodal.row, matrix, equation->parts * equation->rows, x, nodal, y, nodal);
}

/* A nodal vector that is being summed, and the rounding errors so far if those are kept. */
typedef struct sums {
    double *high, *low;
} sums;

/* Adds factor * weights * matrix * x to the rows from `row` on, as up to four real products. The
 * matrix is real, and x has `x_parts` parts. */
static void add_product(const collocation *equation, const shift_matrix *matrix,
                        double complex factor, const double *weights, const double *x,
                        size_t x_parts, size_t row, sums y) {
    const size_t m = equation->rule->degree, plane = equation->rows * m;
    const double factors[2][2] = {{creal(factor), -cimag(factor)}, {cimag(factor), creal(factor)}};
    for (size_t to = 0; to < equation->parts; to++)
        for (size_t from = 0; from < x_parts; from++) {
            const size_t first = to * plane + row * m;
            if (factors[to][from] != 0)
                equation->kernels->multiply_add(m, matrix, factors[to][from], weights,
                                                x + from * plane, y.high + first,
                                                y.low ? y.low + first : NULL);
        }
}

/* The weights of a channel, or NULL if they are all zero. */
static const double *channel_weights(const collocation *equation, const double *weights,
                                     size_t channel) {
    weights += channel * equation->rule->degree;
    for (size_t j = 0; j < equation->rule->degree; j++)
        if (weights[j] != 0)
            return weights;
    return NULL;
}

static void add_matrix(const collocation *equation, const double *weights, const double *x,
                       sums y) {
    for (size_t k = 0; k < equation->term_count; k++) {
        const system_term *term = &equation->terms[k];
        const star_matrix *matrix = term->matrix;
        const double *used = channel_weights(equation, weights, term->channel);
        const size_t parts = matrix->is_complex ? 2 : 1;
        for (size_t part = 0; part < parts && used && matrix->nonzeros; part++) {
            const shift_matrix view = {equation->rows, parts,
                                       matrix->kind == MATRIX_SPARSE ? matrix->row_starts : NULL,
                                       matrix->column_indices, matrix->values + part};
            add_product(equation, &view, part ? number_product(I, term->factor) : term->factor,
                        used, x, equation->parts, 0, y);
        }
    }
    const system_operator *a = &equation->system->a;
    const shift_matrix one = {.order = 1, .values = &(double){1}};
    for (size_t k = 0; k < a->entry_count; k++) {
        const system_entry *entry = &a->entries[k];
        const double *used = channel_weights(equation, weights, entry->channel);
        if (used)
            add_product(equation, &one, entry->factor, used,
                        x + entry->column * equation->rule->degree, equation->parts, entry->row, y);
    }
}

static void add_forcing(const collocation *equation, const double *weights, size_t column,
                        double unit, sums y) {
    double units[HIGH_DEGREE];
    for (size_t j = 0; j < HIGH_DEGREE; j++)
        units[j] = unit;
    const size_t *starts = equation->forcing_starts + column;
    for (size_t k = starts[0]; k < starts[1]; k++) {
        const forcing_entry *entry = &equation->forcing[k];
        for (size_t part = 0; part < equation->parts; part++) {
            const double value = part ? cimag(entry->value) : creal(entry->value);
            if (value != 0)
                add_product(equation, &(shift_matrix){.order = 1, .values = &value},
                            part ? number_product(I, entry->factor) : entry->factor,
                            weights + entry->channel * equation->rule->degree, units, 1, entry->row,
                            y);
        }
    }
}

void collocation_add_product(const collocation *equation, const double *weights, const double *x,
                             double *y) {
    add_matrix(equation, weights, x, (sums){y, NULL});
}

void collocation_add_forcing(const collocation *equation, const double *weights, size_t column,
                             double unit, double *y) {
    add_forcing(equation, weights, column, unit, (sums){y, NULL});
}

void collocation_residual(const collocation *equation, size_t column, double unit, bool is_exact,
                          const double *values, const double *changes, double *residual) {
    const size_t length = collocation_length(equation);
    const sums y = {residual, is_exact ? equation->scratch : NULL};
    memset(y.high, 0, length * sizeof(double));
    if (is_exact)
        memset(y.low, 0, length * sizeof(double));
    /* The length comes last, as its rounded products with the channels would not cancel. */
    add_matrix(equation, equation->values, values, y);
    add_forcing(equation, equation->values, column, unit, y);
    if (is_exact)
        equation->kernels->combine(length, 1, y.low, 1, residual);
    collocation_mix(equation, equation->rule->slopes, changes, equation->scratch);
    equation->kernels->combine(length, -1, equation->scratch, equation->length, residual);
}
