/* Airy's equation u'' = -t u, as a system of two. Prints t, u and u'. */
#include <starode/starode.h>
#include <stdio.h>

int main(void) {
    star_error error = {0};
    star_matrix *start = star_matrix_dense(2, 1, STAR_REAL, (double[]){1, 0}, &error);
    star_matrix *upper = star_matrix_dense(2, 2, STAR_REAL, (double[]){0, 1, 0, 0}, &error);
    star_matrix *lower = star_matrix_dense(2, 2, STAR_REAL, (double[]){0, 0, 1, 0}, &error);
    star_function *minus_t = star_function_formula("-t", NULL, &error);
    star_problem *problem = star_problem_new(STAR_EQUATION_LINEAR, 0, 10, start, &error);
    star_problem_add_term(problem, upper, NULL, &error);
    star_problem_add_term(problem, lower, minus_t, &error);

    star_result *result;
    if (star_solve(problem, NULL, &result, &error) == STAR_OK) {
        const double *t = star_result_times(result), *u = star_result_rows(result);
        for (size_t k = 0; k < star_result_count(result); k++)
            printf("%g %.12f %.12f\n", t[k], u[2 * k], u[2 * k + 1]);
    } else
        fprintf(stderr, "%s\n", error.message);

    star_result_free(result);
    star_problem_free(problem);
    star_function_free(minus_t);
    star_matrix_free(lower);
    star_matrix_free(upper);
    star_matrix_free(start);
    return error.status != STAR_OK;
}
