/* Models: what a file becomes, overrides, and saving. */
#include "base/team.h"
#include "io/data.h"
#include "io/file.h"
#include "matrix/measure.h"
#include "problem/problem.h"
#include "support/testing.h"

#include <stdlib.h>
#include <string.h>

static star_model *parse(const char *text, star_error *error) {
    return star_model_parse(text, strlen(text), SOURCE_DIR "/tests/fuzz/seeds/problem/p.yaml",
                            error);
}

static double complex entry_at(const problem_operator *sum, size_t row, size_t column, double t) {
    double complex total = 0;
    for (size_t k = 0; k < sum->term_count; k++) {
        double value[2] = {1, 0};
        if (sum->terms[k].coefficient)
            star_function_evaluate(sum->terms[k].coefficient, 1, &t, value, NULL);
        total += CMPLX(value[0], value[1]) * matrix_entry_at(sum->terms[k].matrix, row, column);
    }
    return total;
}

static const char driven[] =
    "title: Driven\n"
    "parameters: {a: 0, w: 2, half: w/2, end: 3}\n"
    "interval: [0, end]\n"
    "A: [[half, a*t], [cos(w*t), cos(w*t)]]\n"
    "B: [{matrix: v.npy, coefficient: {samples: p.csv, interpolation: linear}}]\n"
    "initial: [1, a]\n"
    "rtol: 1e-6*w\n";

static void a_matrix_of_formulas_has_a_term_for_each(void **state) {
    (void)state;
    star_error error = {0};
    star_model *model = parse(driven, &error);
    star_problem *problem = star_model_problem(model, 0, NULL, &error);
    assert_no_error(error);
    assert_string_equal(star_model_title(model), "Driven");
    assert_string_equal(star_model_parameter_name(model, 2), "half");
    assert_null(star_model_parameter_name(model, 4));
    assert_int_equal(problem->a.term_count, 3);
    assert_int_equal(problem->a.terms[0].matrix->formula_count, 1);
    assert_close(entry_at(&problem->a, 1, 1, 0.3), cos(0.6), 1e-15);
    assert_close(entry_at(&problem->b, 1, 0, 0.25), 2 * 1.5, 1e-15);
    star_problem_free(problem);
    star_model_free(model);
}

static void overrides_reach_all_that_uses_them(void **state) {
    (void)state;
    star_error error = {0};
    star_model *model = parse(driven, &error);
    const star_override changes[] = {{.name = "w", .real = 9},
                                     {.name = "a", .imaginary = 1},
                                     {.name = "w", .real = 4},
                                     {.name = "end", .formula = "half + 5"}};
    star_problem *changed = star_model_problem(model, 4, changes, &error);
    star_problem *plain = star_model_problem(model, 0, NULL, &error);
    star_options *options = star_options_new(&error);
    double values[8];
    star_model_apply_options(model, 4, changes, options, &error);
    star_model_parameter_values(model, 4, changes, values, &error);
    star_model_free(model);
    assert_no_error(error);
    assert_memory_equal(values, ((double[]){0, 1, 4, 0, 2, 0, 7, 0}), sizeof values);
    assert_close(star_options_number(options, "rtol"), 4e-6, 1e-20);
    assert_close(changed->end, 7, 0);
    assert_close(entry_at(&changed->a, 0, 0, 0.5), 2, 0);
    assert_close(entry_at(&changed->a, 0, 1, 0.5), 0.5 * I, 0);
    assert_close(matrix_entry_at(changed->initial, 1, 0), I, 0);
    assert_int_equal(star_problem_state_field(plain), STAR_REAL);
    assert_ptr_equal(changed->b.terms[0].matrix, plain->b.terms[0].matrix);
    assert_ptr_equal(changed->b.terms[0].coefficient, plain->b.terms[0].coefficient);
    star_options_free(options);
    star_problem_free(changed);
    star_problem_free(plain);
}

static void bad_overrides_and_gradients_are_named(void **state) {
    (void)state;
    star_error error = {0};
    star_model *model = parse(driven, &error);
    assert_null(star_model_problem(model, 1, &(star_override){.name = "hlaf"}, &error));
    assert_error(error, STAR_INVALID,
                 "p.yaml:2: the file has no parameter 'hlaf'; did you mean 'half'");
    assert_null(
        star_model_problem(model, 1, &(star_override){.name = "end", .imaginary = 1}, &error));
    assert_error(error, STAR_INVALID, "p.yaml:3: interval: expected a finite real");
    assert_int_equal(star_model_check_gradient(model, 0, NULL, "w", NULL), STAR_OK);
    star_model_check_gradient(model, 1, &(star_override){.name = "end", .formula = "half"}, "w",
                              &error);
    assert_error(error, STAR_INVALID, "no gradient for 'w', because it moves the interval");
    star_model_free(model);
}

static void identity_takes_its_size_and_stays_sparse(void **state) {
    (void)state;
    star_error error = {0};
    star_model *model = parse("interval: [0, 1]\ninitial: Identity\n"
                              "A: [{matrix: identity, coefficient: t}, {matrix: m.mtx}]",
                              &error);
    star_problem *problem = star_model_problem(model, 0, NULL, &error);
    assert_no_error(error);
    assert_int_equal(problem->initial->kind, MATRIX_SPARSE);
    assert_int_equal(star_problem_state_columns(problem), 2);
    assert_close(entry_at(&problem->a, 1, 1, 0.75), 0.75, 0);
    star_problem_free(problem);
    star_model_free(model);
}

typedef struct ensemble {
    const star_model *model;
    bool wrong[4];
} ensemble;

static void make_members(void *context, int member, int size) {
    (void)size;
    ensemble *all = context;
    for (int k = 0; k < 200; k++) {
        const star_override w = {.name = "w", .real = 2 * (member + k)};
        star_problem *problem = star_model_problem(all->model, 1, &w, NULL);
        all->wrong[member] |= !problem || entry_at(&problem->a, 0, 0, 0) != member + k;
        star_problem_free(problem);
    }
}

static void threads_share_a_model(void **state) {
    (void)state;
    star_model *model = parse(driven, NULL);
    ensemble all = {.model = model};
    team *crew = team_new(4);
    team_run(crew, make_members, &all);
    team_free(crew);
    star_model_free(model);
    assert_false(all.wrong[0] || all.wrong[1] || all.wrong[2] || all.wrong[3]);
}

static void a_saved_model_needs_no_files_and_notices_damage(void **state) {
    (void)state;
    star_error error = {0};
    star_model *model = parse(driven, &error);
    unsigned char bytes[1000];
    const size_t size = star_model_serialize(model, bytes, sizeof bytes);
    assert_int_equal(size, star_model_serialize(model, NULL, 0));
    star_model_free(model);
    model = star_model_deserialize(bytes, size, &error);
    star_problem *problem = star_model_problem(model, 0, NULL, &error);
    assert_no_error(error);
    assert_close(entry_at(&problem->b, 1, 0, 0.25), 2 * 1.5, 1e-15);
    star_problem_free(problem);
    star_model_free(model);
    for (size_t k = 0; k < size; k++) {
        assert_null(star_model_deserialize(bytes, k, &error));
        bytes[k] ^= 4;
        assert_null(star_model_deserialize(bytes, size, &error));
        assert_int_equal(error.status, STAR_INVALID);
        bytes[k] ^= 4;
    }
}

/* Every later release must read this file. */
static void format_1_is_read(void **state) {
    (void)state;
    star_error error = {0};
    contents saved;
    contents_read(SOURCE_DIR "/tests/c/io/format-1.model", "saved", 1 << 20, false, &saved, &error);
    star_model *model = star_model_deserialize(saved.bytes, saved.size, &error);
    star_problem *problem = star_model_problem(model, 0, NULL, &error);
    assert_no_error(error);
    assert_close(entry_at(&problem->a, 0, 1, 0.25), 2 * 0.5 * 1.5, 1e-15);
    assert_close(matrix_entry_at(problem->initial, 1, 0), 2, 0);
    star_problem_free(problem);
    star_model_free(model);
    free(saved.bytes);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_matrix_of_formulas_has_a_term_for_each),
        cmocka_unit_test(overrides_reach_all_that_uses_them),
        cmocka_unit_test(bad_overrides_and_gradients_are_named),
        cmocka_unit_test(identity_takes_its_size_and_stays_sparse),
        cmocka_unit_test(threads_share_a_model),
        cmocka_unit_test(a_saved_model_needs_no_files_and_notices_damage),
        cmocka_unit_test(format_1_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
