/* A qubit under a pulse that C code computes. Prints t and the excited population as they come. */
#include <math.h>
#include <starode/starode.h>
#include <stdio.h>

static int gaussian(void *context, size_t count, const double *times, double *values) {
    const double area = *(const double *)context;
    for (size_t k = 0; k < count; k++)
        values[k] = area * exp(-times[k] * times[k]) / sqrt(acos(-1));
    return 0;
}

static int print_row(void *context, size_t index, double time, const double *row) {
    (void)context, (void)index;
    return printf("%g %.12f\n", time, row[0]) < 0;
}

int main(void) {
    double area = 2;
    star_error error = {0};
    star_matrix *ground = star_matrix_dense(2, 1, STAR_REAL, (double[]){1, 0}, &error);
    star_matrix *flip = star_matrix_dense(2, 2, STAR_REAL, (double[]){0, 0.5, 0.5, 0}, &error);
    star_matrix *excited = star_matrix_diagonal(2, STAR_REAL, (double[]){0, 1}, &error);
    star_function *pulse = star_function_callback(STAR_REAL, gaussian, &area, &error);

    star_problem *problem = star_problem_new(STAR_EQUATION_SCHRODINGER, -6, 6, ground, &error);
    star_problem_add_term(problem, flip, pulse, &error);
    star_problem_add_observable(problem, "excited", excited, &error);
    star_problem_set_time_count(problem, 25, &error);

    star_options *options = star_options_new(&error);
    star_options_set_number(options, "rtol", 1e-12, &error);
    star_result *result;
    if (star_solve_rows(problem, options, print_row, NULL, &result, &error) != STAR_OK)
        fprintf(stderr, "%s\n", error.message);

    star_result_free(result);
    star_options_free(options);
    star_problem_free(problem);
    star_function_free(pulse);
    star_matrix_free(excited);
    star_matrix_free(flip);
    star_matrix_free(ground);
    return error.status != STAR_OK;
}
