#include "legendre/triangle.h"

#include "base/dense.h"
#include "kernels/recurrence.h"

#include <math.h>
#include <string.h>

/* Where (1 - s)^b is smaller, every basis function below degree 900 that holds it is negligible. */
static const double NEGLIGIBLE_POWER = 1e-290;

triangle_lines triangle_lines_new(arena *pool, size_t terms, size_t width, size_t count,
                                  const double *s) {
    triangle_lines lines = {.terms = terms, .width = width, .count = count, .s = s};
    lines.series = arena_raw(pool, terms * count, width * sizeof(double));
    lines.scratch = arena_raw(pool, (2 * terms + 1) * count + terms * width, sizeof(double));
    return lines;
}

/* The factors of the basis that depend on s, for b = 0, 1, ... in turn. */
typedef struct radial {
    double *power;          /* (1 - s)^b */
    double *table, *slopes; /* [a][line] */
    double *column;         /* the coefficients with this b, in order of a */
} radial;

static radial radial_parts(const triangle_lines *lines) {
    const size_t size = lines->terms * lines->count;
    double *table = lines->scratch + lines->count;
    return (radial){lines->scratch, table, table + size, table + 2 * size};
}

/* With weights, each line's factors are multiplied by its weight in the triangle's integral. */
static void radial_step(const triangle_lines *lines, const radial *r, size_t b,
                        const double *weights, bool with_slopes) {
    const size_t count = lines->count, length = lines->terms - b - 1;
    const double *s = lines->s, alpha = 2.0 * (double)b + 1, norm = sqrt(alpha + 1);
    for (size_t j = 0; j < count; j++) {
        const double power = b ? r->power[j] * (1 - s[j]) : weights ? weights[j] * (1 - s[j]) : 1;
        r->power[j] = power < NEGLIGIBLE_POWER ? 0 : power;
        r->table[j] = norm * r->power[j];
    }
    recurrence_step steps[TRIANGLE_MOST_TERMS];
    for (size_t a = 0; a < length; a++) {
        const double n = (double)a + 1, sum = 2 * n + alpha;
        const double inverse = sum * sqrt(sum * sum - 1) / (2 * n * (n + alpha));
        steps[a] = (recurrence_step){2 * inverse, inverse * (alpha * alpha / ((sum - 2) * sum) - 1),
                                     a ? 2 * inverse / steps[a - 1].slope : 0};
    }
    KERNEL_SELECT(recurrences, isa_best())->extend(length, steps, count, s, r->table, r->table);
    if (!with_slopes)
        return;
    for (size_t j = 0; j < count; j++)
        r->slopes[j] = -(double)b * r->table[j] / (1 - s[j]);
    for (size_t a = 0; a < length; a++)
        for (size_t j = 0, at = a * count; j < count; j++, at++)
            r->slopes[at + count] = (steps[a].slope * s[j] + steps[a].offset) * r->slopes[at] +
                                    steps[a].slope * r->table[at] -
                                    (a ? steps[a].back * r->slopes[at - count] : 0);
}

static void to_lines(const double *coefficients, const triangle_lines *lines, bool slopes) {
    const size_t width = lines->width, count = lines->count;
    const radial r = radial_parts(lines);
    for (size_t b = 0; b < lines->terms; b++) {
        radial_step(lines, &r, b, NULL, slopes);
        for (size_t d = b; d < lines->terms; d++)
            for (size_t k = 0; k < width; k++)
                r.column[(d - b) * width + k] = coefficients[(triangle_size(d) + b) * width + k];
        dense_product(false, count, lines->terms - b, width,
                      dense_transposed(slopes ? r.slopes : r.table, count),
                      dense_plain(r.column, width), 0, lines->series + b * count * width, width);
    }
}

void triangle_to_lines(const double *coefficients, const triangle_lines *lines) {
    to_lines(coefficients, lines, false);
}

void triangle_to_line_slopes(const double *coefficients, const triangle_lines *lines) {
    to_lines(coefficients, lines, true);
}

void triangle_add_lines(const triangle_lines *lines, const double *weights, double *coefficients) {
    const size_t width = lines->width, count = lines->count;
    const radial r = radial_parts(lines);
    for (size_t b = 0; b < lines->terms; b++) {
        radial_step(lines, &r, b, weights, false);
        dense_product(false, lines->terms - b, count, width, dense_plain(r.table, count),
                      dense_plain(lines->series + b * count * width, width), 0, r.column, width);
        for (size_t d = b; d < lines->terms; d++)
            for (size_t k = 0; k < width; k++)
                coefficients[(triangle_size(d) + b) * width + k] += r.column[(d - b) * width + k];
    }
}

void triangle_line_values(const triangle_lines *lines, size_t line, size_t count, const double *z,
                          double *table, double *values) {
    series_evaluate(lines->terms, lines->width, lines->series + line * lines->width,
                    lines->count * lines->width, count, z, table, values);
}

void triangle_point_values(const triangle_lines *lines, const double *z, double *values) {
    const size_t width = lines->width, count = lines->count;
    series_basis(lines->terms, count, z, lines->scratch);
    memset(values, 0, count * width * sizeof *values);
    for (size_t b = lines->terms; b-- > 0;)
        for (size_t j = 0; j < count; j++)
            for (size_t k = 0; k < width; k++)
                values[j * width + k] +=
                    lines->scratch[b * count + j] * lines->series[(b * count + j) * width + k];
}
