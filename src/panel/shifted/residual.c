/* Products with the operators of the collocation equation. */
#include "panel/shifted/collocation.h"

#include <math.h>

double collocation_norm(const collocation *equation, const double *x) {
    return sqrt(equation->kernels->dot(collocation_length(equation), x, x) /
                (double)equation->rule->degree);
}

void collocation_mix(const collocation *equation, const double *matrix, const double *x,
                     double *y) {
    const shift_strides nodal = {equation->rule->degree, BUNDLE};
    equation->kernels->mix(nodal.row, matrix, equation->parts * equation->rows, x, nodal, y, nodal);
}

/* y += factor * weights * matrix * x, with a real matrix, as up to four real products. */
static void add_real_product(const collocation *equation, const shift_matrix *matrix,
                             double complex factor, const double *weights, const double *x,
                             double *y) {
    const size_t m = equation->rule->degree, plane = equation->rows * m;
    const double factors[2][2] = {{creal(factor), -cimag(factor)}, {cimag(factor), creal(factor)}};
    for (size_t to = 0; to < equation->parts; to++)
        for (size_t from = 0; from < equation->parts; from++) {
            double scaled[HIGH_DEGREE];
            bool any = false;
            for (size_t j = 0; j < m; j++) {
                scaled[j] = factors[to][from] * weights[j];
                any |= scaled[j] != 0;
            }
            if (any)
                equation->kernels->multiply_add(m, matrix, scaled, x + from * plane,
                                                y + to * plane);
        }
}

static void add_entry_product(const collocation *equation, const system_entry *entry,
                              const double *weights, const double *x, double *restrict y) {
    const size_t m = equation->rule->degree, plane = equation->rows * m;
    const double real = creal(entry->factor), imaginary = cimag(entry->factor);
    weights += entry->channel * m;
    x += entry->column * m;
    y += entry->row * m;
    if (equation->parts == 1) {
        for (size_t j = 0; j < m; j++)
            y[j] += weights[j] * real * x[j];
        return;
    }
    for (size_t j = 0; j < m; j++)
        y[j] += weights[j] * (real * x[j] - imaginary * x[plane + j]);
    for (size_t j = 0; j < m; j++)
        y[plane + j] += weights[j] * (real * x[plane + j] + imaginary * x[j]);
}

void collocation_add_product(const collocation *equation, const double *weights, const double *x,
                             double *y) {
    for (size_t k = 0; k < equation->term_count; k++) {
        const system_term *term = &equation->terms[k];
        const star_matrix *matrix = term->matrix;
        const size_t parts = matrix->is_complex ? 2 : 1;
        for (size_t part = 0; part < parts && matrix->nonzeros; part++) {
            const shift_matrix view = {equation->rows, parts,
                                       matrix->kind == MATRIX_SPARSE ? matrix->row_starts : NULL,
                                       matrix->column_indices, matrix->values + part};
            add_real_product(equation, &view, part ? I * term->factor : term->factor,
                             weights + term->channel * equation->rule->degree, x, y);
        }
    }
    const system_operator *a = &equation->system->a;
    for (size_t k = 0; k < a->entry_count; k++)
        add_entry_product(equation, &a->entries[k], weights, x, y);
}

void collocation_add_forcing(const collocation *equation, const double *weights, size_t column,
                             double unit, double *y) {
    const size_t m = equation->rule->degree;
    for (size_t k = equation->forcing_starts[column]; k < equation->forcing_starts[column + 1];
         k++) {
        const forcing_entry *entry = &equation->forcing[k];
        const double complex value = entry->factor * entry->value;
        for (size_t part = 0; part < equation->parts; part++) {
            const double size = part ? cimag(value) : creal(value);
            double *row = y + (part * equation->rows + entry->row) * m;
            for (size_t j = 0; j < m; j++)
                row[j] += weights[entry->channel * m + j] * size * unit;
        }
    }
}

void collocation_residual(const collocation *equation, size_t column, double unit,
                          const double *values, const double *changes, double *residual) {
    double negated[HIGH_SQUARE];
    for (size_t k = 0; k < equation->rule->degree * equation->rule->degree; k++)
        negated[k] = -equation->rule->slopes[k];
    collocation_mix(equation, negated, changes, residual);
    collocation_add_product(equation, equation->weights, values, residual);
    collocation_add_forcing(equation, equation->weights, column, unit, residual);
}

/* Adds factor * channel * (real + i imaginary) to the sum of one row at one node. */
static inline void add_exactly(const collocation *equation, size_t row, size_t node, size_t channel,
                               double complex factor, long double real, long double imaginary) {
    const size_t m = equation->rule->degree;
    const double weight = equation->weights[channel * m + node];
    long double *sum = equation->sums + row * m + node;
    *sum += weight * (creal(factor) * real - cimag(factor) * imaginary);
    if (equation->parts == 2)
        sum[equation->rows * m] += weight * (creal(factor) * imaginary + cimag(factor) * real);
}

static inline long double exact_dot(const matrix_row *row, size_t part, const double *x, size_t m) {
    const size_t stride = row->is_complex ? 2 : 1;
    long double sum = 0;
    for (size_t k = 0; k < row->count; k++)
        sum += (long double)row->values[k * stride + part] * x[matrix_row_column(row, k) * m];
    return sum;
}

static void add_term_exactly(const collocation *equation, const system_term *term,
                             const double *x) {
    const size_t m = equation->rule->degree, plane = equation->rows * m;
    for (size_t i = 0; i < equation->rows; i++) {
        const matrix_row row = matrix_row_at(term->matrix, i);
        for (size_t j = 0; j < m && row.count; j++) {
            long double real = exact_dot(&row, 0, x + j, m);
            long double imaginary = equation->parts == 2 ? exact_dot(&row, 0, x + plane + j, m) : 0;
            if (row.is_complex) {
                real -= exact_dot(&row, 1, x + plane + j, m);
                imaginary += exact_dot(&row, 1, x + j, m);
            }
            add_exactly(equation, i, j, term->channel, term->factor, real, imaginary);
        }
    }
}

void collocation_exact_residual(const collocation *equation, size_t column, double unit,
                                const double *values, const double *changes, double *residual) {
    const size_t m = equation->rule->degree, length = collocation_length(equation);
    for (size_t first = 0; first < length; first += m)
        for (size_t j = 0; j < m; j++) {
            long double sum = 0;
            for (size_t k = 0; k < m; k++)
                sum -= equation->rule->exact_slopes[k * m + j] * changes[first + k];
            equation->sums[first + j] = sum;
        }
    for (size_t k = 0; k < equation->term_count; k++)
        add_term_exactly(equation, &equation->terms[k], values);
    const system_operator *a = &equation->system->a;
    for (size_t k = 0; k < a->entry_count; k++) {
        const system_entry *entry = &a->entries[k];
        const double *x = values + entry->column * m;
        for (size_t j = 0; j < m; j++)
            add_exactly(equation, entry->row, j, entry->channel, entry->factor, x[j],
                        equation->parts == 2 ? x[length / 2 + j] : 0);
    }
    for (size_t k = equation->forcing_starts[column]; k < equation->forcing_starts[column + 1];
         k++) {
        const forcing_entry *entry = &equation->forcing[k];
        for (size_t j = 0; j < m; j++)
            add_exactly(equation, entry->row, j, entry->channel, entry->factor,
                        unit * creal(entry->value), unit * cimag(entry->value));
    }
    for (size_t k = 0; k < length; k++)
        residual[k] = (double)equation->sums[k];
}
