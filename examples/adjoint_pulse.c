/* Shapes a pulse that flips a detuned qubit, by gradient ascent on its 50 samples. */
#include <starode/starode.h>
#include <stdio.h>

enum { SAMPLES = 50, STEPS = 40 };

/* Returns the chance of a flip under H = 0.2 Z + pulse(t) X, and moves the pulse up its gradient.
 */
static double improve(const double *times, double *values, star_error *error) {
    star_matrix *up = star_matrix_dense(2, 1, STAR_REAL, (double[]){1, 0}, error);
    star_matrix *down = star_matrix_dense(2, 1, STAR_REAL, (double[]){0, 1}, error);
    star_matrix *z = star_matrix_diagonal(2, STAR_REAL, (double[]){0.2, -0.2}, error);
    star_matrix *x = star_matrix_dense(2, 2, STAR_REAL, (double[]){0, 1, 1, 0}, error);
    star_function *pulse =
        star_function_samples(SAMPLES, times, STAR_REAL, values, STAR_PREVIOUS, error);
    star_problem *problem = star_problem_new(STAR_EQUATION_SCHRODINGER, 0, 10, up, error);
    star_problem_add_term(problem, z, NULL, error);
    star_problem_add_term(problem, x, pulse, error);

    star_adjoint *adjoint;
    star_adjoint_solve(problem, STAR_OBJECTIVE_OVERLAP, down, NULL, &adjoint, error);
    const double chance = star_adjoint_value(adjoint);
    for (size_t k = 0; k < star_adjoint_sample_count(adjoint, 0); k++)
        values[k] += 0.3 * star_adjoint_gradient(adjoint, 0)[k];

    star_adjoint_free(adjoint);
    star_problem_free(problem);
    star_function_free(pulse);
    star_matrix_free(x);
    star_matrix_free(z);
    star_matrix_free(down);
    star_matrix_free(up);
    return chance;
}

int main(void) {
    double times[SAMPLES], values[SAMPLES], chance = 0;
    for (int k = 0; k < SAMPLES; k++) {
        times[k] = 10.0 * k / SAMPLES;
        values[k] = 0.1;
    }
    star_error error = {0};
    for (int step = 0; step <= STEPS && error.status == STAR_OK; step++) {
        chance = improve(times, values, &error);
        if (step % 10 == 0)
            printf("step %2d: the flip fails with chance %.3g\n", step, 1 - chance);
    }
    if (error.status != STAR_OK)
        (void)fprintf(stderr, "%s\n", error.message);
    return error.status != STAR_OK || chance < 0.999;
}
