/* The claims on the convergence of the series, and on the truncated solve. */
#include "claims.h"
#include "legendre/rule.h"

enum { POINTS = 401 };

static void space_evenly(double *t) {
    for (size_t j = 0; j < POINTS; j++)
        t[j] = (double)j / (POINTS - 1);
}

void check_diagonal(void) {
    const star_coefficients *f = theta_matrix("exp(t)");
    double t[POINTS], s[POINTS], series[POINTS], exact[POINTS];
    space_evenly(t);
    for (size_t j = 0; j < POINTS; j++)
        s[j] = 0.5;
    star_coefficients_evaluate(f, 60, POINTS, t, s, series, &error);
    star_element_kernel(theta("exp(t)"), POINTS, t, s, exact, &error);
    FILE *file = figure("diagonal");
    double ring_error = 0, half_error = 0;
    for (size_t j = 0; j < POINTS; j++) {
        fprintf(file, "%g %g %g\n", t[j], series[j], exact[j]);
        ring_error = fmax(ring_error, fabs(exact[j] - (t[j] >= 0.5 ? exp(t[j]) : 0)));
    }
    star_coefficients_evaluate(f, 1000, POINTS, t, t, series, &error);
    for (size_t j = POINTS / 10; j < POINTS - POINTS / 10; j++)
        half_error = fmax(half_error, fabs(series[j] / exp(t[j]) - 0.5));
    claim("distance of the series on t = s from half the kernel, M = 1000", half_error, 0, 1e-3);
    claim("error of the ring's own kernel, on and beside the diagonal", ring_error, 0, 1e-14);
}

/* The largest error of the series of f(t, 0) whose coefficients are whole rows of F times phi(0).
 */
static double error_from_rows(const double *entries, size_t stride, size_t size, const double *t) {
    long double start[2 * RULE_MOST_NODES], p[RULE_MOST_NODES];
    double largest = 0;
    rule_basis(stride, 0, start);
    for (size_t j = 0; j < POINTS; j++) {
        long double sum = 0;
        rule_basis(size, t[j], p);
        for (size_t k = 0; k < size * stride; k++)
            sum += p[k / stride] * entries[k] * start[k % stride];
        largest = fmax(largest, fabs((double)sum - 1 / (1.25 - t[j])));
    }
    return largest;
}

static double error_from_block(const star_coefficients *f, size_t size, const double *t,
                               double at) {
    double s[POINTS], values[POINTS], largest = 0;
    for (size_t j = 0; j < POINTS; j++)
        s[j] = at;
    star_coefficients_evaluate(f, size, POINTS, t, s, values, &error);
    for (size_t j = 0; j < POINTS; j++)
        if (t[j] > at + 0.1 && t[j] < 0.9)
            largest = fmax(largest, fabs(values[j] - 1 / (1.25 - t[j])));
    return largest;
}

void check_convergence(void) {
    enum { STRIDE = 100, LAST = 32 };
    const star_coefficients *f = theta_matrix("1 / (1.25 - t)");
    const double *entries = leading(f, STRIDE), rho = 1 / (1.5 + sqrt(1.25));
    double t[POINTS], constant = 0, errors[3] = {0};
    space_evenly(t);
    FILE *file = figure("convergence");
    for (size_t size = 2; size <= LAST; size += 2) {
        errors[0] = error_from_rows(entries, STRIDE, size, t);
        errors[1] = error_from_block(f, size, t, 0);
        errors[2] = error_from_block(f, size, t, 0.3);
        fprintf(file, "%zu %g %g %g\n", size, errors[0], errors[1], errors[2]);
        constant = fmax(constant, errors[0] / pow(rho, (double)size) / sqrt((double)size));
    }
    claim("K in error <= K sqrt(M) rho^M at s = 0, from whole rows of F", constant, 0, 10);
    claim("that error at M = 32", errors[0], 0, 1e-11);
    claim("the error at s = 0 from the block F_M alone", errors[1], 1e-3, 1);
    claim("the error at s = 0.3, away from the jump", errors[2], 1e-3, 1);
}

/* u' = (0.5 - 5i sin 10t) u. The four errors are those of the three variants, then of the last
 * variant at t = 1. */
static void solve_errors(const star_coefficients *a, size_t size, double errors[4]) {
    star_matrix *one = star_matrix_diagonal(1, STAR_REAL, NULL, &error);
    double t[POINTS];
    double complex u[POINTS];
    space_evenly(t);
    for (int way = STAR_TRUNCATION_PRINTED; way <= STAR_TRUNCATION_DELTA_OUT; way++) {
        star_coefficients_solve(a, NULL, one, size, way, POINTS, t, STAR_COMPLEX, (double *)u,
                                &error);
        errors[way] = 0;
        for (size_t j = 0; j < POINTS; j++) {
            errors[3] = cabs(u[j] - cexp(0.5 * t[j] + 0.5 * I * (cos(10 * t[j]) - 1)));
            errors[way] = fmax(errors[way], errors[3]);
        }
    }
    star_matrix_free(one);
}

void check_truncation(void) {
    static const char *const ways[] = {"as printed", "rows zeroed", "delta taken out",
                                       "delta taken out, at t = 1"};
    static const struct {
        size_t size;
        double low[4], high[4];
    } table[] = {{16, {0.4, 0.1, 1e-4, 1e-6}, {0.6, 3, 3e-3, 1e-4}},
                 {32, {0.4, 1e-2, 1e-8, 0}, {0.6, 1, 3e-7, 2e-12}},
                 {64, {0.4, 0, 0, 0}, {0.6, 1e-8, 1e-13, 1e-13}},
                 {256, {0.4, 0, 0, 0}, {0.6, 1e-13, 1e-13, 1e-13}}};
    const star_coefficients *a = theta_matrix("0.5 - 5i * sin(10*t)");
    double errors[4];
    for (size_t row = 0; row < sizeof table / sizeof *table; row++) {
        solve_errors(a, table[row].size, errors);
        for (size_t way = 0; way < 4; way++) {
            char text[80];
            snprintf(text, sizeof text, "error of the solve at M = %zu, %s", table[row].size,
                     ways[way]);
            claim(text, errors[way], table[row].low[way], table[row].high[way]);
        }
    }
    FILE *file = figure("truncation");
    for (size_t size = 4; size <= 112; size += 4) {
        solve_errors(a, size, errors);
        fprintf(file, "%zu %g %g %g %g\n", size, errors[0], errors[1], errors[2], errors[3]);
    }
}
