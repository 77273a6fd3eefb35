#include "kernels/recurrence.h"
#include "legendre/triangle.h"
#include "support/testing.h"

/* Chebyshev's polynomials, whose values are cosines. */
static void recurrences_agree_on_every_instruction_set(void **unused) {
    (void)unused;
    enum { TERMS = 40, COUNT = 37 };
    recurrence_step steps[TERMS + 1];
    double x[COUNT], table[TERMS][COUNT], coefficients[TERMS][2], sums[COUNT][3];
    uint64_t seed = 1;
    for (size_t k = 0; k <= TERMS; k++)
        steps[k] = k ? (recurrence_step){4, -2, 1} : (recurrence_step){2, -1, 0};
    for (size_t k = 0; k < TERMS; k++)
        coefficients[k][0] = random_uniform(&seed, -1, 1);
    for (size_t j = 0; j < COUNT; j++)
        x[j] = random_uniform(&seed, 0, 1), table[0][j] = 1;
    for (int set = ISA_BASELINE; set <= (int)isa_best(); set++) {
        const recurrence_kernels *kernels = KERNEL_SELECT(recurrences, set);
        kernels->extend(TERMS - 1, steps, COUNT, x, (double *)table, (double *)table);
        kernels->sum(TERMS, steps, (double *)coefficients, 2, COUNT, x, (double *)sums, 3);
        for (size_t j = 0; j < COUNT; j++) {
            double sum = 0;
            for (size_t k = 0; k < TERMS; k++) {
                const double value = (double)cosl(k * acosl(2.0L * x[j] - 1));
                assert_close(table[k][j], value, 1e-13);
                sum += coefficients[k][0] * value;
            }
            assert_close(sums[j][0], sum, 1e-12);
        }
    }
}

/* At the highest degree that a ring allows, where the powers of 1 - s underflow. */
static void the_basis_of_the_triangle_is_orthonormal(void **unused) {
    (void)unused;
    enum { TERMS = 801 };
    arena pool = {0};
    uint64_t seed = 2;
    const size_t count = triangle_size(TERMS);
    const quadrature rule = quadrature_new(&pool, RULE_GAUSS, TERMS);
    const triangle_lines lines = triangle_lines_new(&pool, TERMS, 1, TERMS, rule.nodes);
    double *given = arena_raw(&pool, count, sizeof *given);
    double *found = arena_zeroed(&pool, count, sizeof *found), worst = 0;
    assert_false(pool.failed);
    for (size_t k = 0; k < count; k++)
        given[k] = random_uniform(&seed, -1, 1);
    triangle_to_lines(given, &lines);
    triangle_add_lines(&lines, rule.weights, found);
    for (size_t k = 0; k < count; k++)
        worst += (found[k] - given[k]) * (found[k] - given[k]);
    arena_release(&pool);
    assert_at_most(sqrt(worst / (double)count), 1e-11);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(recurrences_agree_on_every_instruction_set),
                                       cmocka_unit_test(the_basis_of_the_triangle_is_orthonormal)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
