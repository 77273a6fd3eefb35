#include "problem/making.h"

#include <stdlib.h>

star_matrix *make_matrix(size_t rows, size_t columns, const double complex *values) {
    star_error error = {0};
    star_matrix *matrix =
        star_matrix_dense(rows, columns, STAR_COMPLEX, (const double *)values, &error);
    assert_no_error(error);
    return matrix;
}

star_matrix *make_identity(size_t size) {
    return star_matrix_diagonal(size, STAR_REAL, NULL, NULL);
}

star_matrix *make_random(uint64_t *seed, size_t rows, size_t columns, bool hermitian,
                         double complex *values) {
    double complex *own = calloc(rows * columns, sizeof *own), *entries = values ? values : own;
    for (size_t k = 0; k < rows * columns; k++) {
        const double real = random_uniform(seed, -1, 1);
        entries[k] = CMPLX(real, random_uniform(seed, -1, 1));
    }
    for (size_t i = 0; hermitian && i < rows; i++)
        for (size_t j = 0; j <= i; j++)
            entries[i * rows + j] =
                i == j ? creal(entries[i * rows + j]) : conj(entries[j * rows + i]);
    star_matrix *matrix = make_matrix(rows, columns, entries);
    free(own);
    return matrix;
}

star_problem *make_problem(star_equation equation, double start, double end, star_matrix *initial) {
    star_error error = {0};
    star_problem *problem = star_problem_new(equation, start, end, initial, &error);
    assert_no_error(error);
    star_matrix_free(initial);
    return problem;
}

void add_function(star_problem *problem, int where, star_matrix *matrix,
                  const star_function *coefficient) {
    star_error error = {0};
    if (where == TO_A)
        star_problem_add_term(problem, matrix, coefficient, &error);
    else if (where == TO_B)
        star_problem_add_forcing(problem, matrix, coefficient, &error);
    else
        star_problem_add_collapse(problem, (size_t)where, matrix, coefficient, &error);
    assert_no_error(error);
    star_matrix_free(matrix);
}

void add_parametric(star_problem *problem, int where, star_matrix *matrix, const char *formula,
                    const star_parameters *parameters) {
    star_error error = {0};
    star_function *coefficient = star_function_formula(formula, parameters, &error);
    assert_no_error(error);
    add_function(problem, where, matrix, coefficient);
    star_function_free(coefficient);
}

void add_formula(star_problem *problem, int where, star_matrix *matrix, const char *formula) {
    add_parametric(problem, where, matrix, formula, NULL);
}

void add_observed(star_problem *problem, const char *name, star_matrix *matrix) {
    star_error error = {0};
    star_problem_add_observable(problem, name, matrix, &error);
    assert_no_error(error);
    star_matrix_free(matrix);
}

star_options *make_options(const char *name, double value) {
    star_error error = {0};
    star_options *options = star_options_new(&error);
    star_options_set_number(options, name, value, &error);
    assert_no_error(error);
    return options;
}

double relative_distance(size_t count, const double *got, star_field field,
                         const double complex *wanted) {
    double distance = 0, size = 0;
    for (size_t k = 0; k < count; k++) {
        distance = hypot(distance, cabs(entry_of(got, field, k) - wanted[k]));
        size = hypot(size, cabs(wanted[k]));
    }
    return distance == 0 ? 0 : distance / size;
}
