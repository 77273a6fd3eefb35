#include "legendre/series.h"

#include "base/dense.h"
#include "kernels/recurrence.h"

#include <math.h>

enum {
    STEPS_AT_ONCE = 1024,
    NARROW = 2, /* up to this many series are summed faster than a table of the basis is made */
};

quadrature quadrature_new(arena *pool, rule_kind kind, size_t count) {
    long double *exact = arena_raw(pool, 2 * count, sizeof *exact);
    double *rounded = arena_raw(pool, 2 * count, sizeof *rounded);
    if (!exact || !rounded)
        return (quadrature){0};
    rule_compute(kind, count, exact, exact + count);
    for (size_t k = 0; k < 2 * count; k++)
        rounded[k] = (double)exact[k];
    return (quadrature){count, rounded, rounded + count};
}

/* (2x - 1) p_k = link_(k+1) p_(k+1) + link_k p_(k-1), with link_k = k / sqrt(4k^2 - 1). */
static void legendre_steps(size_t first, size_t count, recurrence_step *steps) {
    for (int k = 0; k < (int)count; k++) {
        const double n = (double)first + k + 1, inverse = sqrt(4 * n * n - 1) / n;
        steps[k] = (recurrence_step){2 * inverse, -inverse,
                                     (n - 1) / sqrt(fabs(4 * (n - 1) * (n - 1) - 1)) * inverse};
    }
}

void series_basis(size_t terms, size_t count, const double *x, double *table) {
    recurrence_step steps[STEPS_AT_ONCE];
    for (size_t j = 0; j < count && terms; j++)
        table[j] = 1;
    for (size_t k = 0; k + 1 < terms; k += STEPS_AT_ONCE) {
        const size_t length = terms - 1 - k < STEPS_AT_ONCE ? terms - 1 - k : STEPS_AT_ONCE;
        legendre_steps(k, length, steps);
        KERNEL_SELECT(recurrences, isa_best())
            ->extend(length, steps, count, x, table + (k ? k - 1 : 0) * count, table + k * count);
    }
}

void series_evaluate(size_t terms, size_t width, const double *series, size_t stride, size_t count,
                     const double *x, double *table, double *values) {
    if (width > NARROW || terms >= STEPS_AT_ONCE) {
        series_basis(terms, count, x, table);
        dense_product(false, count, terms, width, dense_transposed(table, count),
                      dense_plain(series, stride), 0, values, width);
        return;
    }
    recurrence_step steps[STEPS_AT_ONCE];
    legendre_steps(0, terms + 1, steps);
    for (size_t k = 0; k < width; k++)
        KERNEL_SELECT(recurrences, isa_best())
            ->sum(terms, steps, series + k, stride, count, x, values + k, width);
}

/* p_n' = 2 sqrt(2n + 1) times the sum of sqrt(2k + 1) p_k over k = n - 1, n - 3, ... */
void series_derivative(size_t terms, size_t width, const double *series, double *derivative) {
    for (size_t k = terms; k-- > 0;) {
        const double above = 2 * sqrt(2.0 * (double)k + 3);
        for (size_t j = k * width; j < (k + 1) * width; j++)
            derivative[j] = (k + 1 < terms ? above * series[j + width] : 0) +
                            (k + 2 < terms ? derivative[j + 2 * width] : 0);
    }
    for (size_t k = 0; k < terms; k++) {
        const double norm = sqrt(2.0 * (double)k + 1);
        for (size_t j = k * width; j < (k + 1) * width; j++)
            derivative[j] *= norm;
    }
}

void nodal_basis_init(nodal_basis *basis, rule_kind kind, size_t count) {
    long double nodes[RULE_MOST_NODES], weights[RULE_MOST_NODES], values[RULE_MOST_NODES];
    rule_compute(kind, count, nodes, weights);
    basis->count = count;
    for (size_t k = 0; k < count; k++) {
        basis->nodes[k] = (double)nodes[k];
        basis->weights[k] = (double)weights[k];
        rule_basis(count, nodes[k], values);
        basis->tail[0][k] = (double)(weights[k] * values[count - 2]);
        basis->tail[1][k] = (double)(weights[k] * values[count - 1]);
    }
    for (size_t k = 0; k < count; k++) {
        long double product = 1;
        for (size_t j = 0; j < count; j++)
            product *= j == k ? 1 : 4 * ((long double)basis->nodes[k] - basis->nodes[j]);
        basis->barycentric[k] = (double)(1 / product);
    }
}

void nodal_row(const nodal_basis *basis, double x, double *row) {
    const size_t count = basis->count;
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        row[k] = basis->barycentric[k] / (x - basis->nodes[k]);
    for (size_t k = 0; k < count; k++)
        sum += row[k];
    if (isinf(sum)) {
        for (size_t k = 0; k < count; k++)
            row[k] = x == basis->nodes[k];
        return;
    }
    const double inverse = 1 / sum;
    for (size_t k = 0; k < count; k++)
        row[k] *= inverse;
}

void nodal_slopes(const nodal_basis *basis, double *matrix) {
    const size_t count = basis->count;
    for (size_t i = 0; i < count; i++) {
        double sum = 0;
        for (size_t j = 0; j < count; j++)
            sum += matrix[i * count + j] = i == j ? 0
                                                  : basis->barycentric[j] / basis->barycentric[i] /
                                                        (basis->nodes[i] - basis->nodes[j]);
        matrix[i * count + i] = -sum;
    }
}

double nodal_tail(const nodal_basis *basis, size_t width, const double *values, size_t stride) {
    double largest = 0;
    for (size_t j = 0; j < width; j++) {
        double sums[2] = {0, 0};
        for (size_t k = 0; k < basis->count; k++) {
            sums[0] += basis->tail[0][k] * values[k * stride + j];
            sums[1] += basis->tail[1][k] * values[k * stride + j];
        }
        largest = fmax(largest, dense_largest(2, sums));
    }
    return largest;
}
