#include "function/formula/graph.h"
#include "support/testing.h"

#include <float.h>

enum { COUNT = 1024 };

static void check_against_library(double got, double wanted) {
    if (isfinite(wanted))
        assert_close(got, wanted, 4 * DBL_EPSILON * fabs(wanted) + DBL_MIN);
    else
        assert_true(isnan(wanted) ? isnan(got) : got == wanted);
}

static void fill(uint64_t *seed, double largest_exponent, double *values) {
    static const double special[] = {0, 1, -1, M_PI, -M_PI_2, INFINITY, -INFINITY, NAN, 1e-300};
    for (size_t k = 0; k < COUNT; k++)
        values[k] = random_below(seed, 8) ? random_uniform(seed, -1, 1) *
                                                pow(10, random_uniform(seed, -2, largest_exponent))
                                          : special[random_below(seed, 9)];
}

static void check_operation(const elementary_kernels *kernels, operation op, uint64_t *seed) {
    double a[COUNT], b[COUNT], c[COUNT], result[COUNT];
    const double k = op == OP_INTEGER_POWER ? 5
                     : op <= OP_POWER       ? 1.7
                     : op == OP_MULTIPLY    ? (double)random_below(seed, 4)
                                            : 0;
    fill(seed, op == OP_SIN || op == OP_COS ? 16 : 2.5, a);
    fill(seed, 2, b);
    fill(seed, 2, c);
    kernels->apply(op, k, COUNT, a, b, c, result);
    for (size_t j = 0; j < COUNT; j++) {
        check_against_library(result[j], operation_value(op, k, a[j], b[j], c[j]));
        double alone[3][ELEMENTARY_PADDING] = {{a[j]}, {b[j]}, {c[j]}};
        kernels->apply(op, k, 1, alone[0], alone[1], alone[2], alone[0]);
        assert_true(alone[0][0] == result[j] || isnan(result[j]));
    }
}

static void operations_match_the_c_library_whatever_their_neighbours(void **unused) {
    (void)unused;
    uint64_t seed = 1;
    for (isa set = ISA_BASELINE; set <= isa_best(); set++)
        for (operation op = OP_SCALE; op <= OP_SELECT; op++)
            for (int round = 0; round < 4; round++)
                check_operation(KERNEL_SELECT(elementary, set), op, &seed);
}

static void sine_and_cosine_come_together(void **unused) {
    (void)unused;
    uint64_t seed = 2;
    for (isa set = ISA_BASELINE; set <= isa_best(); set++) {
        double angles[COUNT], sines[COUNT], cosines[COUNT];
        fill(&seed, 15, angles);
        KERNEL_SELECT(elementary, set)->sine_and_cosine(COUNT, angles, sines, cosines);
        for (size_t k = 0; k < COUNT; k++) {
            check_against_library(sines[k], sin(angles[k]));
            check_against_library(cosines[k], cos(angles[k]));
        }
    }
}

static void a_copy_notices_each_value_that_is_not_finite(void **unused) {
    (void)unused;
    for (isa set = ISA_BASELINE; set <= isa_best(); set++)
        for (size_t bad = 0; bad < 20; bad++) {
            double source[20] = {DBL_MAX}, target[19];
            source[bad] = bad % 2 ? NAN : -INFINITY;
            assert_int_equal(KERNEL_SELECT(elementary, set)->copy(19, source, target), bad == 19);
            assert_memory_equal(source, target, sizeof target);
        }
}

static void chebyshev_series_are_sums_of_cosines(void **unused) {
    (void)unused;
    const double terms[] = {0.3, -1, 0.5, 2, 0.25};
    for (isa set = ISA_BASELINE; set <= isa_best(); set++)
        for (size_t count = 1; count <= 5; count++) {
            double x[2 * CHEBYSHEV_PADDING];
            for (int j = 0; j < 2 * CHEBYSHEV_PADDING; j++)
                x[j] = cos(0.1 * j);
            KERNEL_SELECT(elementary, set)->chebyshev(count, terms, 30, x);
            for (int j = 0; j < 30; j++) {
                double sum = 0;
                for (size_t k = 0; k < count; k++)
                    sum += terms[k] * cos(0.1 * j * (double)k);
                assert_close(x[j], sum, 1e-14);
            }
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(operations_match_the_c_library_whatever_their_neighbours),
        cmocka_unit_test(sine_and_cosine_come_together),
        cmocka_unit_test(a_copy_notices_each_value_that_is_not_finite),
        cmocka_unit_test(chebyshev_series_are_sums_of_cosines)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
