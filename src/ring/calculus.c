/* Derivatives, diagonals and pointwise products of expansions. */
#include "ring/fit.h"

#include <math.h>
#include <string.h>

typedef struct operands {
    const expansion *a, *b;
    variable in;
    size_t power;
} operands;

/* With t = s + (1 - s) z: d/dt = (d/dz) / (1 - s), and d/ds is that at constant z less
 * (1 - z) d/dt. Every term of d/dz has the factor 1 - s, so the division loses nothing. */
static void sample_derivative(ring_work *work, void *context, int copy, fit_grid *grid) {
    const operands *o = context;
    const expansion *e = o->a;
    const size_t n = grid->rule.count, width = shape_width(e->shape);
    const triangle_lines lines = expansion_lines(grid->pool, e, copy, n, grid->s);
    const triangle_lines slopes = triangle_lines_new(grid->pool, e->terms, width, n, grid->s);
    if (!work_check(work, grid->pool))
        return;
    const double *values = lines_on_grid(grid->pool, &lines, n, grid->rule.nodes);
    series_derivative(e->terms, n * width, lines.series, slopes.series);
    const double *in_z = lines_on_grid(grid->pool, &slopes, n, grid->rule.nodes), *in_s = NULL;
    if (o->in == IN_S) {
        triangle_to_line_slopes(e->copies[copy], &slopes);
        in_s = lines_on_grid(grid->pool, &slopes, n, grid->rule.nodes);
    }
    const double power = (o->in == IN_T ? 1 : -1) * (double)e->valuation;
    for (size_t point = 0; work_check(work, grid->pool) && point < n * n; point++)
        for (size_t k = point * width; k < (point + 1) * width; k++) {
            double slope = in_z[k] / (1 - grid->s[point % n]);
            if (in_s)
                slope = in_s[k] - (1 - grid->rule.nodes[point / n]) * slope;
            grid->values[k] =
                e->valuation ? power * values[k] + grid_lag(grid, point) * slope : slope;
        }
}

const expansion *expansion_derivative(ring_work *work, const expansion *e, variable in) {
    if (!e || (e->terms == 1 && !e->valuation))
        return NULL;
    if (!e->on_triangle) {
        expansion *result = expansion_new(work, *e);
        for (int copy = 0; result && copy < COPIES; copy++)
            series_derivative(e->terms, shape_width(e->shape), e->copies[copy],
                              result->copies[copy]);
        if (result)
            expansion_round(result, result, 1);
        return expansion_settle(work, result);
    }
    operands o = {.a = e, .in = in};
    fit_request request = {*e, .name = "a derivative", .sample = sample_derivative, .context = &o};
    if (e->valuation)
        request.model.valuation--;
    else
        request.model.terms--;
    request.exact = request.model.terms;
    return expansion_fit(work, &request);
}

static void sample_diagonal(ring_work *work, void *context, int copy, fit_grid *grid) {
    const operands *o = context;
    expansion_at(work, o->a, copy, grid->rule.count, grid->rule.nodes, grid->rule.nodes,
                 grid->values);
}

const expansion *expansion_diagonal(ring_work *work, const expansion *kernel) {
    if (!kernel || kernel->valuation)
        return NULL;
    operands o = {.a = kernel};
    const fit_request request = {{.shape = kernel->shape, .terms = kernel->terms},
                                 .exact = kernel->terms,
                                 .name = "a diagonal",
                                 .sample = sample_diagonal,
                                 .context = &o};
    return expansion_fit(work, &request);
}

/* A factor at every point of the grid, a series being taken in t or in s. */
static double *factor_values(ring_work *work, const fit_grid *grid, const expansion *e, int copy,
                             variable in) {
    if (e->on_triangle || grid->lines == 1)
        return grid_values(grid, e, copy);
    const size_t count = grid_points(grid);
    double *x = arena_raw(grid->pool, count, sizeof *x);
    double *values = arena_raw(grid->pool, count, shape_width(e->shape) * sizeof *values);
    if (!work_check(work, grid->pool))
        return NULL;
    for (size_t k = 0; k < count; k++)
        x[k] = grid->s[k % grid->lines] + (in == IN_T ? grid_lag(grid, k) : 0);
    expansion_at(work, e, copy, count, x, NULL, values);
    return values;
}

static void sample_product(ring_work *work, void *context, int copy, fit_grid *grid) {
    const operands *o = context;
    const matrix_shape left = o->a->shape, right = o->b->shape;
    const double *a = factor_values(work, grid, o->a, copy, IN_T);
    const double *b = factor_values(work, grid, o->b, copy, IN_S);
    for (size_t k = 0; work_check(work, grid->pool) && k < grid_points(grid); k++)
        shape_multiply_add(left, right, 1, a + k * shape_width(left), b + k * shape_width(right),
                           grid->values + k * shape_width(shape_product(left, right)));
}

static bool is_constant(const expansion *e) {
    return !e->on_triangle && e->terms == 1;
}

static const expansion *multiply_by_constant(ring_work *work, const expansion *a,
                                             const expansion *b) {
    expansion model = is_constant(a) ? *b : *a;
    model.shape = shape_product(a->shape, b->shape);
    expansion *result = expansion_new(work, model);
    if (!result)
        return NULL;
    const size_t a_step = is_constant(a) ? 0 : shape_width(a->shape);
    const size_t b_step = is_constant(a) ? shape_width(b->shape) : 0;
    for (int copy = 0; copy < COPIES; copy++)
        for (size_t k = 0; k < expansion_shell(result, result->terms); k++)
            shape_multiply_add(a->shape, b->shape, 1, a->copies[copy] + k * a_step,
                               b->copies[copy] + k * b_step,
                               result->copies[copy] + k * shape_width(model.shape));
    expansion_round(result, result, 1);
    return expansion_settle(work, result);
}

const expansion *expansion_multiply(ring_work *work, const expansion *a, const expansion *b) {
    if (!a || !b)
        return NULL;
    if (is_constant(a) || is_constant(b))
        return multiply_by_constant(work, a, b);
    operands o = {.a = a, .b = b};
    const fit_request request = {{.shape = shape_product(a->shape, b->shape),
                                  .on_triangle = a->on_triangle || b->on_triangle,
                                  .terms = a->terms + b->terms,
                                  .valuation = a->valuation + b->valuation},
                                 .exact = a->terms + b->terms - 1,
                                 .name = "the product",
                                 .sample = sample_product,
                                 .context = &o};
    return expansion_fit(work, &request);
}

static void sample_lowered(ring_work *work, void *context, int copy, fit_grid *grid) {
    const operands *o = context;
    const size_t width = shape_width(o->a->shape);
    const double *values = grid_values(grid, o->a, copy);
    for (size_t point = 0; work_check(work, grid->pool) && point < grid_points(grid); point++) {
        const double power = pow(grid_lag(grid, point), (double)o->power);
        for (size_t k = point * width; k < (point + 1) * width; k++)
            grid->values[k] = power * values[k];
    }
}

const expansion *expansion_lower(ring_work *work, const expansion *kernel, size_t valuation) {
    if (!kernel || kernel->valuation <= valuation)
        return kernel;
    operands o = {.a = kernel, .power = kernel->valuation - valuation};
    fit_request request = {*kernel, .exact = kernel->terms + o.power, .name = "the kernel",
                           .sample = sample_lowered, .context = &o};
    /* The Legendre coefficients of x^n fall like exp(-k^2 / n). */
    request.model.terms += (size_t)(6 * sqrt((double)o.power));
    request.model.valuation = valuation;
    return expansion_fit(work, &request);
}
