#include "legendre/rule.h"
#include "support/testing.h"

static double monomial_error(rule_kind kind, size_t n, size_t degree) {
    long double nodes[RULE_MOST_NODES], weights[RULE_MOST_NODES], sum = 0;
    rule_compute(kind, n, nodes, weights);
    for (size_t k = 0; k < n; k++)
        sum += weights[k] * powl(nodes[k], degree);
    return (double)(sum - 1.0L / (degree + 1));
}

static void rules_have_their_degree(void **unused) {
    (void)unused;
    for (size_t n = 2; n <= RULE_MOST_NODES; n++) {
        assert_close(monomial_error(RULE_GAUSS, n, 2 * n - 1), 0, 1e-16);
        assert_close(monomial_error(RULE_RADAU, n, 2 * n - 2), 0, 1e-16);
        assert_close(monomial_error(RULE_ANTI_GAUSS, n, 0), 0, 1e-15);
        assert_close(monomial_error(RULE_ANTI_GAUSS, n, 2 * n - 2),
                     -monomial_error(RULE_GAUSS, n - 1, 2 * n - 2), 1e-16);
    }
}

static void rows_interpolate_and_integrate(void **unused) {
    (void)unused;
    enum { N = 9 };
    for (rule_kind kind = RULE_GAUSS; kind <= RULE_RADAU; kind++) {
        long double nodes[N], weights[N], values[N], integrals[N], value = 0, integral = 0;
        rule_compute(kind, N, nodes, weights);
        rule_value_row(N, nodes, weights, 0.7L, values);
        rule_integral_row(N, nodes, weights, 0.7L, integrals);
        for (size_t k = 0; k < N; k++) {
            value += values[k] * powl(nodes[k], N - 1);
            integral += integrals[k] * powl(nodes[k], N - 1);
        }
        assert_close(value, pow(0.7, N - 1), 1e-16);
        assert_close(integral, pow(0.7, N) / N, 1e-16);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(rules_have_their_degree),
                                       cmocka_unit_test(rows_interpolate_and_integrate)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
