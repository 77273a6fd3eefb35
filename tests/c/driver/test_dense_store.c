/* The mesh and the stored form of a dense solution. */
#include "support/testing.h"

#include <stdlib.h>
#include <string.h>

/* u' = i t u, whose solution from u(start) = 1 is exp(i (t^2 - start^2) / 2). */
static star_result *solve_chirp(double start, double end, const char *dense) {
    star_error error = {0};
    star_matrix *one = star_matrix_diagonal(1, STAR_REAL, NULL, &error);
    star_function *rate = star_function_formula("i*t", NULL, &error);
    star_problem *problem = star_problem_new(STAR_EQUATION_LINEAR, start, end, one, &error);
    star_options *options = star_options_new(&error);
    star_result *result;
    star_problem_add_term(problem, one, rate, &error);
    star_options_set(options, "dense", dense, &error);
    star_solve(problem, options, &result, &error);
    assert_no_error(error);
    star_options_free(options);
    star_problem_free(problem);
    star_function_free(rate);
    star_matrix_free(one);
    return result;
}

static unsigned char *stored_chirp(double start, double end, size_t *size) {
    star_result *result = solve_chirp(start, end, "true");
    *size = star_result_serialize(result, NULL, 0);
    unsigned char *bytes = malloc(*size);
    assert_int_equal(star_result_serialize(result, bytes, *size), *size);
    star_result_free(result);
    return bytes;
}

static void a_restored_result_is_the_solution(void **unused) {
    (void)unused;
    const double intervals[][2] = {{0, 6}, {5, -1}, {2, 2}};
    for (int k = 0; k < 3; k++) {
        const double start = intervals[k][0], end = intervals[k][1];
        size_t size;
        unsigned char *bytes = stored_chirp(start, end, &size);
        star_error error = {0};
        star_result *result = star_result_deserialize(bytes, size, &error);
        for (int j = 0; j <= 16; j++) {
            const double t = start + (end - start) * j / 16;
            double complex state;
            star_result_evaluate(result, t, (double *)&state, &error);
            assert_no_error(error);
            assert_close(state, cexp(I * (t * t - start * start) / 2), 1e-10);
        }
        const size_t count = star_result_mesh(result, NULL, 0);
        double *mesh = calloc(count, sizeof *mesh);
        assert_int_equal(star_result_mesh(result, mesh, count), count);
        assert_true(mesh[0] == start && mesh[count - 1] == end);
        free(mesh);
        free(bytes);
        star_result_free(result);
    }
}

static void only_a_dense_result_has_a_stored_form(void **unused) {
    (void)unused;
    star_result *result = solve_chirp(0, 1, "false");
    assert_int_equal(star_result_serialize(result, NULL, 0), 0);
    assert_int_equal(star_result_mesh(result, NULL, 0), 0);
    star_result_free(result);
}

static void damage_is_refused_or_harmless(void **unused) {
    (void)unused;
    size_t size;
    unsigned char *bytes = stored_chirp(0, 2, &size);
    for (size_t k = 0; k < size; k++) {
        star_error error = {0};
        assert_null(star_result_deserialize(bytes, k, &error));
        assert_error(error, STAR_INVALID, "stored result");
        bytes[k] ^= 0x41;
        star_result *result = star_result_deserialize(bytes, size, NULL);
        double state[2];
        star_result_evaluate(result, 1.5, state, NULL);
        star_result_free(result);
        bytes[k] ^= 0x41;
    }
    bytes[8]++;
    star_error error = {0};
    assert_null(star_result_deserialize(bytes, size, &error));
    assert_error(error, STAR_INVALID, "newer starode");
    free(bytes);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_restored_result_is_the_solution),
                                       cmocka_unit_test(only_a_dense_result_has_a_stored_form),
                                       cmocka_unit_test(damage_is_refused_or_harmless)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
