#include "support/elements.h"

#include "base/text.h"
#include "function/function.h"

enum { MOST_KEPT = 4096, POINTS = 23 };

star_ring *ring;
star_error ring_error;

static double ring_start, ring_end;
static star_element *elements[MOST_KEPT];
static star_coefficients *matrices[MOST_KEPT];
static size_t element_count, matrix_count;

int close_ring(void **unused) {
    (void)unused;
    while (element_count)
        star_element_free(elements[--element_count]);
    while (matrix_count)
        star_coefficients_free(matrices[--matrix_count]);
    star_ring_free(ring);
    ring = NULL;
    return 0;
}

void open_ring(double start, double end, const char *option, double value) {
    close_ring(NULL);
    ring_error = (star_error){0};
    star_options *options = star_options_new(&ring_error);
    if (option)
        star_options_set_number(options, option, value, &ring_error);
    ring = star_ring_new(ring_start = start, ring_end = end, options, &ring_error);
    star_options_free(options);
}

star_element *kept(star_element *f) {
    assert_true(element_count < MOST_KEPT);
    return elements[element_count++] = f;
}

star_coefficients *kept_matrix(star_coefficients *f) {
    assert_true(matrix_count < MOST_KEPT);
    return matrices[matrix_count++] = f;
}

static star_kernel *parse(const char *formula) {
    star_kernel *kernel = formula ? star_kernel_formula(formula, NULL, &ring_error) : NULL;
    assert_true(kernel || !formula);
    return kernel;
}

star_element *theta(const char *formula) {
    star_kernel *kernel = parse(formula);
    star_element *f = kept(star_element_theta(ring, kernel, &ring_error));
    star_kernel_free(kernel);
    return f;
}

star_element *delta(size_t order, const char *formula) {
    star_kernel *kernel = parse(formula);
    star_element *f = kept(star_element_delta(ring, order, kernel, &ring_error));
    star_kernel_free(kernel);
    return f;
}

star_element *theta_matrix(size_t rows, size_t columns, const char *const *formulas) {
    star_element *entries[16];
    for (size_t k = 0; k < rows * columns; k++)
        entries[k] = theta(formulas[k]);
    return kept(star_element_blocks(rows, columns, entries, &ring_error));
}

static const char *random_formula(uint64_t *seed, bool is_complex, char text[200]) {
    double r[6];
    for (size_t k = 0; k < 6; k++)
        r[k] = random_uniform(seed, -1, 1);
    text_format(text, 200,
                "(%.3f) * cos((%.3f)*t + (%.3f)*s + 1) + (%.3f%s) * exp((%.3f)*t*s) + (%.3f)", r[0],
                2 * r[1], 2 * r[2], r[3] / 2, is_complex ? "i" : "", r[4] / 2, r[5] / 2);
    return text;
}

star_element *random_element(uint64_t *seed, size_t rows, size_t columns, size_t deltas,
                             bool is_complex) {
    star_element *entries[16];
    char text[200];
    for (size_t k = 0; k < rows * columns; k++) {
        entries[k] = theta(random_formula(seed, is_complex, text));
        for (size_t order = 0; order < deltas; order++)
            entries[k] = plus(entries[k], delta(order, random_formula(seed, is_complex, text)));
    }
    return kept(star_element_blocks(rows, columns, entries, &ring_error));
}

double complex kernel_at(const star_element *f, double t, double s) {
    double value[2] = {0, 0};
    if (star_element_kernel(f, 1, &t, &s, value, &ring_error) != STAR_OK)
        fail_msg("%s", ring_error.message);
    return CMPLX(value[0], value[1]);
}

double complex coefficient_at(const star_element *f, size_t order, double t) {
    double value[2] = {0, 0};
    if (star_element_delta_coefficient(f, order, 1, &t, value, &ring_error) != STAR_OK)
        fail_msg("%s", ring_error.message);
    return CMPLX(value[0], value[1]);
}

static double point(size_t k) {
    const double x = pow(sin(M_PI / 2 * (double)k / POINTS), 2);
    return k == POINTS ? ring_end : ring_start + (ring_end - ring_start) * x;
}

static double formula_error(const star_element *f, const size_t *order, const char *formula) {
    star_kernel *exact = parse(formula);
    double error = 0, size = 0;
    for (size_t i = 0; i <= POINTS; i++)
        for (size_t j = order ? i : 0; j <= i; j++) {
            const double t = point(i), s = point(j);
            double parts[2] = {0, 0};
            assert_int_equal(kernel_evaluate(exact, 1, &t, &s, parts, parts + 1, NULL), STAR_OK);
            const double complex wanted = CMPLX(parts[0], parts[1]);
            const double complex got = order ? coefficient_at(f, *order, t) : kernel_at(f, t, s);
            assert_true(isfinite(cabs(got)));
            error = fmax(error, cabs(got - wanted));
            size = fmax(size, cabs(wanted));
        }
    star_kernel_free(exact);
    return size > 0 ? error / size : error;
}

double kernel_error(const star_element *f, const char *formula) {
    return formula_error(f, NULL, formula);
}

double coefficient_error(const star_element *f, size_t order, const char *formula) {
    return formula_error(f, &order, formula);
}

double distance(const star_element *f, const star_element *g) {
    if (!f || !g)
        fail_msg("%s", ring_error.message);
    return star_element_norm(minus(f, g), &ring_error) / star_element_norm(g, &ring_error);
}
