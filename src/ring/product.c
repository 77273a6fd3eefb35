/* The star-product, from the two rules for delta' and the Volterra composition. */
#include "ring/element.h"

/* delta' * f: Leibniz's rule on each a_j, and (d/dt k) Theta + k(t,t) delta. */
static element derivative_from_left(ring_work *work, element f) {
    element result = element_new(work, f.shape, f.count + 1);
    result.kernel = expansion_derivative(work, f.kernel, IN_T);
    for (size_t j = 0; j < result.count; j++)
        result.deltas[j] =
            expansion_add(work, j ? f.deltas[j - 1] : expansion_diagonal(work, f.kernel), 1,
                          expansion_derivative(work, element_delta(f, j), IN_T));
    return element_trim(work, result, 0);
}

/* f * delta': each order rises by one, and -(d/ds k) Theta + k(t,t) delta. */
static element derivative_from_right(ring_work *work, element f) {
    element result = element_new(work, f.shape, f.count + 1);
    result.kernel = expansion_scale(work, expansion_derivative(work, f.kernel, IN_S), -1);
    for (size_t j = 0; j < result.count; j++)
        result.deltas[j] = j ? f.deltas[j - 1] : expansion_diagonal(work, f.kernel);
    return element_trim(work, result, 0);
}

/* a(t) delta * f. */
static element multiply_from_left(ring_work *work, const expansion *a, element f) {
    element result = element_new(work, shape_product(a->shape, f.shape), f.count);
    result.kernel = expansion_multiply(work, a, f.kernel);
    for (size_t j = 0; j < result.count; j++)
        result.deltas[j] = expansion_multiply(work, a, f.deltas[j]);
    return element_trim(work, result, a->size * element_size(f));
}

element element_product(ring_work *work, element f, element g) {
    f = element_widen(work, f, g.shape.is_complex);
    g = element_widen(work, g, f.shape.is_complex);
    element sum = {.shape = shape_product(f.shape, g.shape)};
    /* k * b_j delta^(j) is (k(t,s) b_j(s)) * delta^(j); the sum over j goes by Horner's rule. */
    for (size_t j = f.kernel ? g.count : 0; j-- > 0;) {
        sum = derivative_from_right(work, sum);
        sum.kernel =
            expansion_add(work, sum.kernel, 1, expansion_multiply(work, f.kernel, g.deltas[j]));
    }
    sum.kernel = expansion_add(work, sum.kernel, 1, expansion_compose(work, f.kernel, g.kernel));
    for (size_t j = 0; j < f.count && !work_failed(work); j++) {
        if (j)
            g = derivative_from_left(work, g);
        if (f.deltas[j])
            sum = element_add(work, sum, 1, multiply_from_left(work, f.deltas[j], g));
    }
    return sum;
}

static element reshape(ring_work *work, element f, size_t rows, size_t columns) {
    element result = element_new(work, (matrix_shape){rows, columns, f.shape.is_complex}, f.count);
    result.kernel = expansion_reshape(work, f.kernel, result.shape);
    for (size_t j = 0; j < result.count; j++)
        result.deltas[j] = expansion_reshape(work, f.deltas[j], result.shape);
    return result;
}

/* A scalar times a matrix is its product with the entries laid out as one row, or one column. */
element element_times(ring_work *work, element f, element g) {
    const matrix_shape a = f.shape, b = g.shape;
    if (a.columns == b.rows)
        return element_product(work, f, g);
    if (a.rows * a.columns == 1)
        return reshape(work, element_product(work, f, reshape(work, g, 1, b.rows * b.columns)),
                       b.rows, b.columns);
    if (b.rows * b.columns == 1)
        return reshape(work, element_product(work, reshape(work, f, a.rows * a.columns, 1), g),
                       a.rows, a.columns);
    WORK_FAIL(work, STAR_INVALID, "the shapes %zu by %zu and %zu by %zu cannot be multiplied",
              a.rows, a.columns, b.rows, b.columns);
    return f;
}

element element_power(ring_work *work, element f, size_t exponent) {
    if (exponent <= 1)
        return exponent ? f : element_unit(work, f.shape, 0);
    const element half = element_power(work, f, exponent / 2);
    const element square = element_product(work, half, half);
    return exponent % 2 ? element_product(work, f, square) : square;
}

const expansion *element_apply(ring_work *work, element f, const expansion *u) {
    const expansion *sum = expansion_compose(work, f.kernel, u);
    for (size_t j = 0; j < f.count; j++) {
        if (j)
            u = expansion_derivative(work, u, IN_T);
        sum = expansion_add(work, sum, 1, expansion_multiply(work, f.deltas[j], u));
    }
    return sum;
}
