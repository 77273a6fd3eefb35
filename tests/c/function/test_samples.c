#include "function/samples.h"
#include "support/functions.h"

static double complex cubic(double t, int degree) {
    return 1 + I + t * (degree > 0) * (2 - t * (degree > 1) * (0.5 * I + 0.3 * t * (degree > 2)));
}

static void fill_uneven(uint64_t *seed, size_t count, double *times) {
    for (size_t k = 0; k < count; k++)
        times[k] = (k ? times[k - 1] : 0) + random_uniform(seed, 0.05, 0.5);
}

static void a_spline_reproduces_a_cubic_and_holds_its_end_values(void **unused) {
    (void)unused;
    uint64_t seed = 9;
    for (size_t count = 1; count <= 12; count++) {
        double times[12];
        double complex values[12];
        fill_uneven(&seed, count, times);
        for (size_t k = 0; k < count; k++)
            values[k] = cubic(times[k], (int)count - 1);
        star_function *function =
            star_function_samples(count, times, STAR_COMPLEX, (double *)values, STAR_CUBIC, NULL);
        for (int k = 0; k < 50; k++) {
            const double t = random_uniform(&seed, -1, times[count - 1] + 1);
            assert_close(function_at(function, t),
                         cubic(fmin(fmax(t, times[0]), times[count - 1]), (int)count - 1), 1e-13);
        }
        star_function_free(function);
    }
}

static void the_transpose_gives_the_same_sum(void **unused) {
    (void)unused;
    uint64_t seed = 10;
    for (size_t round = 0; round < 60; round++) {
        const size_t count = 1 + round / 3;
        double knots[20], values[20], sums[40] = {0}, times[30], weights[30];
        fill_uneven(&seed, count, knots);
        for (size_t k = 0; k < count; k++)
            values[k] = random_uniform(&seed, -1, 1);
        star_function *function = star_function_samples(count, knots, STAR_REAL, values,
                                                        (star_interpolation)(round % 3), NULL);
        double complex direct = 0, transposed = 0;
        for (size_t k = 0; k < 30; k++) {
            times[k] = random_uniform(&seed, -0.2, knots[count - 1] + 0.2);
            weights[k] = random_uniform(&seed, -1, 1);
            direct += weights[k] * function_at(function, times[k]);
        }
        samples_transpose_add(function_samples(function), 30, times, weights, sums);
        assert_int_equal(samples_transpose_finish(function_samples(function), sums, NULL), STAR_OK);
        for (size_t k = 0; k < count; k++)
            transposed += sums[k] * values[k];
        assert_close(transposed, direct, 1e-13);
        star_function_free(function);
    }
}

static void only_knots_that_matter_end_a_piece(void **unused) {
    (void)unused;
    const double times[] = {0, 1, 2, 3, 4, 5, 6}, steps[] = {1, 1, 2, 2, 2, -3, 9};
    pieces held = pieces_of(star_function_samples(7, times, STAR_REAL, steps, STAR_PREVIOUS, NULL),
                            -1, 5.5, 1e-12);
    assert_true(held.stepwise && held.count == 4 && held.magnitude == 3);
    assert_true(pieces_at(&held, 2) == 2 && pieces_at(&held, nextafter(2, 0)) == 1);
    assert_close(trusting_integral(&held, 1), 7.5, 1e-14);
    pieces_release(&held);
    pieces ramp = pieces_of(star_function_samples(7, times, STAR_REAL, times, STAR_LINEAR, NULL),
                            -1, 8, 1e-12);
    assert_true(!ramp.stepwise && ramp.count == 4 && has_boundary(&ramp, 6, 0));
    assert_close(trusting_integral(&ramp, 1), 30, 1e-14);
    pieces_release(&ramp);
}

static void a_smooth_spline_spans_many_knots_but_hides_no_pulse(void **unused) {
    (void)unused;
    enum { COUNT = 40001 };
    double *times = test_malloc(COUNT * sizeof *times),
           *values = test_malloc(COUNT * sizeof *values);
    uint64_t seed = 11;
    for (int round = 0; round < 6; round++) {
        const double centre = random_uniform(&seed, 1, 19), height = pow(10, -round), width = 0.01;
        for (size_t k = 0; k < COUNT; k++) {
            times[k] = 20.0 * (double)k / (COUNT - 1);
            values[k] = cos(times[k]) + height * exp(-pow((times[k] - centre) / width, 2));
        }
        pieces prepared = pieces_of(
            star_function_samples(COUNT, times, STAR_REAL, values, STAR_CUBIC, NULL), 0, 20, 1e-10);
        assert_at_most(prepared.count, 300);
        assert_at_most(prepared.deviation, 1e-10);
        assert_close(trusting_integral(&prepared, 1e-12), sin(20) + height * width * sqrt(M_PI),
                     1e-10);
        pieces_release(&prepared);
    }
    for (size_t k = 0; k < COUNT; k++)
        values[k] = random_uniform(&seed, -1, 1);
    pieces rough = pieces_of(
        star_function_samples(COUNT, times, STAR_REAL, values, STAR_CUBIC, NULL), 0, 20, 1e-10);
    assert_true(rough.count == COUNT && rough.deviation == 0);
    pieces_release(&rough);
    test_free(times);
    test_free(values);
}

static void bad_samples_are_named(void **unused) {
    (void)unused;
    const struct {
        size_t count;
        double times[3], values[3];
        const char *words;
    } cases[] = {{0, {0}, {0}, "no samples"},
                 {3, {0, 1, 1}, {0}, "sample 3 at 1 repeats"},
                 {3, {0, 2, 1}, {0}, "earlier"},
                 {2, {0, NAN}, {0}, "time of sample 2"},
                 {2, {0, 1}, {INFINITY}, "value of sample 1"},
                 {3, {0, 1e-300, 1}, {0, 1e300, 0}, "overflows"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        star_error error = {0};
        assert_null(star_function_samples(cases[k].count, cases[k].times, STAR_REAL,
                                          cases[k].values, STAR_CUBIC, &error));
        assert_error(error, STAR_INVALID, cases[k].words);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_spline_reproduces_a_cubic_and_holds_its_end_values),
        cmocka_unit_test(the_transpose_gives_the_same_sum),
        cmocka_unit_test(only_knots_that_matter_end_a_piece),
        cmocka_unit_test(a_smooth_spline_spans_many_knots_but_hides_no_pulse),
        cmocka_unit_test(bad_samples_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
