#include "problem/making.h"

static star_problem *decay(double start, double end) {
    star_problem *problem = make_problem(STAR_EQUATION_LINEAR, start, end, MATRIX(2, 1, 1, 2));
    add_formula(problem, TO_A, make_identity(2), "-2*t");
    return problem;
}

static void bad_problems_are_named(void **unused) {
    (void)unused;
    star_error error = {0};
    star_problem *problem = decay(0, 1);
    star_matrix *three = make_identity(3), *two = make_identity(2);
    star_problem_add_term(problem, three, NULL, &error);
    assert_error(error, STAR_INVALID, "A is 3 by 3, but the initial state is 2 by 1");
    star_problem_add_forcing(problem, two, NULL, &error);
    assert_error(error, STAR_INVALID, "must be 2 by 1");
    star_problem_add_collapse(problem, 0, two, NULL, &error);
    assert_error(error, STAR_INVALID, "lindblad");
    star_problem_add_observable(problem, "x", three, &error);
    assert_error(error, STAR_INVALID, "observable 'x'");
    star_problem_set_times(problem, 2, (double[]){0.5, 2}, &error);
    assert_error(error, STAR_INVALID, "2 lies outside");
    star_problem_set_times(problem, 2, (double[]){0.5, 0.25}, &error);
    assert_error(error, STAR_INVALID, "0.25 follows 0.5");
    star_problem_set_period(problem, -1, &error);
    assert_error(error, STAR_INVALID, "period");
    assert_null(star_problem_new(STAR_EQUATION_LINEAR, -1e308, 1e308, two, &error));
    assert_error(error, STAR_INVALID, "interval");
    star_result *result;
    star_solve(NULL, NULL, &result, &error);
    assert_error(error, STAR_INVALID, "interval");
    star_problem_set_time_count(problem, 900000000, NULL);
    star_solve(problem, NULL, &result, &error);
    assert_error(error, STAR_TOO_LARGE, "memory_budget");
    assert_null(result);
    star_matrix_free(two);
    star_matrix_free(three);
    star_problem_free(problem);
}

static void intervals_run_either_way_or_not_at_all(void **unused) {
    (void)unused;
    star_options *options = make_options("dense", 1);
    for (int end = 0; end <= 2; end++) {
        star_problem *problem = decay(1, end);
        star_result *result;
        assert_int_equal(star_solve(problem, options, &result, NULL), STAR_OK);
        assert_int_equal(star_problem_row_field(problem), STAR_REAL);
        assert_int_equal(star_result_count(result), 101);
        for (size_t k = 0; k < 101; k++) {
            const double t = star_result_times(result)[k], wanted = 2 * exp(1 - t * t);
            double state[2];
            assert_close(star_result_rows(result)[2 * k + 1], wanted, 2e-10 * wanted);
            assert_int_equal(star_result_evaluate(result, t, state, NULL), STAR_OK);
            assert_close(state[1], wanted, 2e-10 * wanted);
        }
        assert_int_equal(star_result_evaluate(result, 3, (double[2]){0}, NULL), STAR_INVALID);
        star_result_free(result);
        star_problem_free(problem);
    }
    star_options_free(options);
}

static int check_decayed(void *context, size_t index, double time, const double *row) {
    size_t *seen = context;
    assert_int_equal(index, (*seen)++);
    assert_close(entry_of(row, STAR_COMPLEX, 0), -exp(-time) + 1, 2e-10);
    assert_close(entry_of(row, STAR_COMPLEX, 1), 0.5 * I * cexp(-time / 2 + 2 * I * time), 2e-10);
    return index == 50;
}

static void observables_are_streamed(void **unused) {
    (void)unused;
    star_problem *problem =
        make_problem(STAR_EQUATION_LINDBLAD, 0, 3, MATRIX(2, 1, M_SQRT1_2, I * M_SQRT1_2));
    add_formula(problem, TO_A, PAULI_Z, "1");
    add_formula(problem, 0, LOWERING, "exp(i*t^2)");
    add_observed(problem, "z", PAULI_Z);
    assert_int_equal(star_problem_row_field(problem), STAR_REAL);
    add_observed(problem, "lowering", LOWERING);
    assert_int_equal(star_problem_row_field(problem), STAR_COMPLEX);
    assert_int_equal(star_problem_row_size(problem), 2);
    size_t seen = 0;
    star_result *result;
    assert_int_equal(star_solve_rows(problem, NULL, check_decayed, &seen, &result, NULL),
                     STAR_CANCELLED);
    assert_int_equal(seen, 51);
    star_problem_free(problem);
}

static void vectors_and_matrices_observe_a_real_state(void **unused) {
    (void)unused;
    star_problem *problem = decay(0, 1);
    add_observed(problem, "column", MATRIX(2, 1, 3, I));
    add_observed(problem, "row", MATRIX(1, 2, 1, -1));
    add_observed(problem, "form", LOWERING);
    star_problem_set_time_count(problem, 1, NULL);
    star_result *result;
    assert_int_equal(star_solve(problem, NULL, &result, NULL), STAR_OK);
    const double complex wanted[] = {(3 + 2 * I) / M_E, -1 / M_E, 2 / (M_E * M_E)};
    assert_at_most(relative_distance(3, star_result_rows(result), STAR_COMPLEX, wanted), 2e-10);
    star_result_free(result);
    star_problem_free(problem);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(bad_problems_are_named),
                                       cmocka_unit_test(intervals_run_either_way_or_not_at_all),
                                       cmocka_unit_test(observables_are_streamed),
                                       cmocka_unit_test(vectors_and_matrices_observe_a_real_state)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
