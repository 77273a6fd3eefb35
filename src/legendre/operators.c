#include "legendre/operators.h"

#include "base/dense.h"
#include "legendre/triangle.h"

#include <math.h>

double theta_entry(size_t k, size_t l) {
    if (k != l + 1 && l != k + 1)
        return k + l == 0 ? 0.5 : 0;
    const double n = (double)(k > l ? k : l);
    return (k > l ? 0.5 : -0.5) / sqrt(4 * n * n - 1);
}

static void add_block(const band *m, size_t k, size_t l, double factor, bool is_complex,
                      const double *block) {
    double complex *to = band_block(m, k, l);
    for (size_t j = 0; j < m->rows * m->columns; j++)
        to[j] += factor * (is_complex ? CMPLX(block[2 * j], block[2 * j + 1]) : block[j]);
}

/* Adams's formula: with 2s = d + k + l and c_r = binomial(2r, r) / 4^r, the integral of
 * p_d p_k p_l is sqrt((2d+1)(2k+1)(2l+1)) c_(s-d) c_(s-k) c_(s-l) / ((2s+1) c_s). It is a product
 * of positive numbers of modest size, so it is accurate at any degree. */
static void add_series(const band *m, size_t terms, bool is_complex, const double *series,
                       bool times_theta, arena *pool) {
    const size_t width = m->rows * m->columns * (is_complex ? 2 : 1), count = m->size + terms + 1;
    double *c = arena_raw(pool, 2 * count, sizeof *c);
    if (!c)
        return;
    double *root = c + count;
    long double central = 1;
    for (size_t r = 0; r < count; r++) {
        c[r] = (double)central;
        root[r] = sqrt(2.0 * (double)r + 1);
        central *= (2.0L * r + 1) / (2.0L * r + 2);
    }
    for (size_t d = 0; d < terms; d++) {
        const double *block = series + d * width;
        for (size_t k = dense_largest(width, block) > 0 ? 0 : m->size; k < m->size; k++)
            for (size_t l = k > d ? k - d : d - k; l <= k + d && l <= m->size; l += 2) {
                const size_t s = (d + k + l) / 2;
                const double entry = root[d] * root[k] * root[l] * c[s - d] * c[s - k] * c[s - l] /
                                     ((2.0 * (double)s + 1) * c[s]);
                /* Row l of T has two entries: beside the diagonal, or on it if l is 0. */
                const size_t left = l ? l - 1 : 0;
                if (!times_theta && l < m->size)
                    add_block(m, k, l, entry, is_complex, block);
                if (times_theta)
                    add_block(m, k, left, entry * theta_entry(l, left), is_complex, block);
                if (times_theta && l + 1 < m->size)
                    add_block(m, k, l + 1, entry * theta_entry(l, l + 1), is_complex, block);
            }
    }
}

void band_add_multiplier(const band *m, size_t terms, bool is_complex, const double *series,
                         arena *pool) {
    add_series(m, terms, is_complex, series, false, pool);
}

void band_add_profile(const band *m, size_t terms, bool is_complex, const double *series,
                      arena *pool) {
    add_series(m, terms, is_complex, series, true, pool);
}

/* Gauss rules in s and along each line, both exact. */
star_status band_add_kernel(const band *m, size_t terms, bool is_complex, const double *kernel,
                            const star_options *options, star_error *error) {
    const size_t size = m->size, width = m->rows * m->columns * (is_complex ? 2 : 1);
    arena pool = {0};
    const quadrature across = quadrature_new(&pool, RULE_GAUSS, size + terms / 2 + 1);
    const quadrature along = quadrature_new(&pool, RULE_GAUSS, (size + terms) / 2 + 1);
    const size_t n = along.count;
    const triangle_lines lines =
        triangle_lines_new(&pool, terms, width, across.count, across.nodes);
    double *table = arena_raw(&pool, (size > terms ? size : terms) * n, sizeof *table);
    double *t = arena_raw(&pool, n, sizeof *t), *values = arena_raw(&pool, n * width, sizeof *t);
    double *moments = arena_raw(&pool, size * width, sizeof *moments);
    star_status status = pool.failed ? fail_memory(error) : STAR_OK;
    if (status == STAR_OK)
        triangle_to_lines(kernel, &lines);
    for (size_t j = 0; status == STAR_OK && j < across.count; j++) {
        const double s = across.nodes[j];
        triangle_line_values(&lines, j, n, along.nodes, table, values);
        for (size_t k = 0; k < n * width; k++)
            values[k] *= across.weights[j] * (1 - s) * along.weights[k / width];
        for (size_t r = 0; r < n; r++)
            t[r] = s + (1 - s) * along.nodes[r];
        series_basis(size, n, t, table);
        dense_product(false, size, n, width, dense_plain(table, n), dense_plain(values, width), 0,
                      moments, width);
        series_basis(size, 1, &s, table);
        for (size_t k = 0; k < size; k++)
            for (size_t l = k > terms ? k - terms : 0; l <= k + terms && l < size; l++)
                add_block(m, k, l, table[l], is_complex, moments + k * width);
        status = options_report_progress(options, (double)j / (double)across.count, error);
    }
    arena_release(&pool);
    return status;
}
