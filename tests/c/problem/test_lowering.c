/* The lowered system must give the right-hand side of the equation as it was written. */
#include "matrix/measure.h"
#include "problem/channels.h"
#include "problem/making.h"

#include <stdlib.h>

typedef double complex number;

/* slope += A(t) u + B(t), for a complex system. */
static void add_slope(const linear_system *system, double time, const number *u, number *slope) {
    const star_options options = options_resolve(NULL);
    star_error error = {0};
    channels prepared;
    channels_prepare(system, 0, 2, &options, &prepared, &error);
    assert_no_error(error);
    double *values = calloc(prepared.count, sizeof *values);
    assert_int_equal(channels_evaluate(&prepared, 1, &time, values, 1, &error), STAR_OK);
    const size_t columns = system->columns;
    for (size_t k = 0; k < system->a.term_count; k++) {
        const system_term *term = &system->a.terms[k];
        matrix_multiply_add(term->matrix, term->factor * values[term->channel], columns, true,
                            (const double *)u, (double *)slope, &error);
    }
    for (size_t k = 0; k < system->a.entry_count * columns; k++) {
        const system_entry *entry = &system->a.entries[k / columns];
        slope[entry->row * columns + k % columns] +=
            entry->factor * values[entry->channel] * u[entry->column * columns + k % columns];
    }
    for (size_t k = 0; k < system->b.entry_count; k++) {
        const system_entry *entry = &system->b.entries[k];
        slope[entry->row * columns + entry->column] += entry->factor * values[entry->channel];
    }
    free(values);
    channels_release(&prepared);
}

static linear_system lowered(star_problem *problem) {
    star_error error = {0};
    linear_system system;
    system_from_problem(problem, &system, &error);
    assert_no_error(error);
    star_problem_free(problem);
    return system;
}

/* sum += factor * a * b, with each operand replaced by its adjoint if its flag is set. */
static void add_product(size_t n, number factor, const number *a, bool a_adjoint, const number *b,
                        bool b_adjoint, number *sum) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            for (size_t k = 0; k < n; k++)
                sum[i * n + j] += factor * (a_adjoint ? conj(a[k * n + i]) : a[i * n + k]) *
                                  (b_adjoint ? conj(b[j * n + k]) : b[k * n + j]);
}

static void add_master_slope(size_t n, const number *h, const number *c, const number *rho,
                             number *slope) {
    number *half = calloc(2 * n * n, sizeof *half), *square = half + n * n;
    add_product(n, -I, h, false, rho, false, slope);
    add_product(n, I, rho, false, h, true, slope);
    add_product(n, 1, c, false, rho, false, half);
    add_product(n, 1, half, false, c, true, slope);
    add_product(n, 1, c, true, c, false, square);
    add_product(n, -0.5, square, false, rho, false, slope);
    add_product(n, -0.5, rho, false, square, false, slope);
    free(half);
}

static void check_master_equation(size_t n, matrix_kind expected) {
    uint64_t seed = n;
    const size_t size = n * n;
    const double t = 0.7;
    number *room = calloc(7 * size, sizeof *room), *rho = room, *h = room + size,
           *c = room + 2 * size;
    number *part = room + 3 * size, *got = room + 4 * size, *wanted = room + 5 * size;
    star_problem *problem =
        make_problem(STAR_EQUATION_LINDBLAD, 0, 2, make_random(&seed, n, n, false, rho));
    const char *const formulas[] = {"2", "exp(3*i*t)", "0.5*i", "exp(-t + i*t)", "cos(t)"};
    const number values[] = {2, cexp(3 * I * t), 0.5 * I, cexp(-t + I * t), cos(t)};
    for (size_t term = 0; term < (expected == MATRIX_SPARSE ? 5 : 3); term++) {
        add_formula(problem, term < 2 ? TO_A : 1, make_random(&seed, n, n, false, part),
                    formulas[term]);
        for (size_t k = 0; k < size; k++)
            (term < 2 ? h : c)[k] += values[term] * part[k];
    }
    linear_system system = lowered(problem);
    assert_int_equal(system.a.terms[0].matrix->kind, expected);
    assert_int_equal(system.growth, GROWTH_UNKNOWN);
    assert_int_equal(system.hermitian_order, 0);
    add_slope(&system, t, rho, got);
    add_master_slope(n, h, c, rho, wanted);
    assert_at_most(relative_distance(size, (double *)got, STAR_COMPLEX, wanted), 1e-14);
    system_release(&system);
    free(room);
}

static void master_equations_are_lowered(void **unused) {
    (void)unused;
    check_master_equation(2, MATRIX_SPARSE);
    check_master_equation(5, MATRIX_SPARSE);
    check_master_equation(48, MATRIX_CALLBACK);
}

static int fill_matrix(void *context, size_t count, const double *times, double *values) {
    (void)context;
    for (size_t k = 0; k < 4 * count; k++) {
        const double t = times[k / 4];
        ((number *)values)[k] = CMPLX(sin(t + (double)(k % 4)), k % 4 == 1 && t >= 1.25 ? 1 : t);
    }
    return 0;
}

static void callbacks_become_entries(void **unused) {
    (void)unused;
    const double t = 0.3;
    number h[4], state[4];
    fill_matrix(NULL, 1, &t, (double *)h);
    for (int lindblad = 0; lindblad < 2; lindblad++) {
        uint64_t seed = 3;
        number got[4] = {0}, wanted[4] = {0};
        star_problem *problem =
            make_problem(lindblad ? STAR_EQUATION_LINDBLAD : STAR_EQUATION_LINEAR, 0, 2,
                         make_random(&seed, 2, 2, false, state));
        star_problem_add_term_callback(problem, STAR_COMPLEX, fill_matrix, NULL, NULL);
        if (lindblad) {
            add_master_slope(2, h, (number[4]){0}, state, wanted);
        } else {
            star_problem_add_forcing_callback(problem, STAR_COMPLEX, fill_matrix, NULL, NULL);
            add_product(2, 1, h, false, state, false, wanted);
            add_product(2, 1, h, false, (number[]){1, 0, 0, 1}, false, wanted);
        }
        linear_system system = lowered(problem);
        add_slope(&system, t, state, got);
        assert_at_most(relative_distance(4, (double *)got, STAR_COMPLEX, wanted), 1e-15);
        const star_options options = options_resolve(NULL);
        channels prepared;
        assert_int_equal(channels_prepare(&system, 0, 2, &options, &prepared, NULL), STAR_OK);
        double nearest = 1;
        for (size_t k = 0; k < prepared.boundary_count; k++)
            nearest = fmin(nearest, fabs(prepared.boundaries[k].time - 1.25));
        assert_at_most(nearest, 1e-11);
        assert_false(prepared.any_thread);
        channels_release(&prepared);
        system_release(&system);
    }
}

static void functions_and_matrices_are_shared(void **unused) {
    (void)unused;
    star_problem *problem = make_problem(STAR_EQUATION_SCHRODINGER, 0, 2, MATRIX(2, 1, 1, 0));
    star_matrix *drift = PAULI_Z;
    add_formula(problem, TO_A, MATRIX(2, 2, 0, 1, 0, 0), "2*i*cos(t)");
    add_formula(problem, TO_A, matrix_retain(drift), "2*pi");
    add_formula(problem, TO_A, MATRIX(2, 2, 0, 0, 2, 0), "-i*cos(t)");
    add_formula(problem, TO_A, MATRIX(2, 2, 0, 1, 0, 0), "exp(-9*i*t)");
    add_formula(problem, TO_A, MATRIX(2, 2, 0, 0, 1, 0), "exp(9*i*t)");
    linear_system system = lowered(problem);
    assert_int_equal(system.channel_count, 4);
    assert_ptr_equal(system.a.terms[0].matrix, drift);
    assert_int_equal(system.growth, GROWTH_NONE);
    system_release(&system);
    star_matrix_free(drift);
}

static linear_system open_system(double end) {
    uint64_t seed = 4;
    star_problem *problem = make_problem(STAR_EQUATION_LINDBLAD, 0, end, MATRIX(4, 1, 1, I, 0, 2));
    add_formula(problem, TO_A, make_random(&seed, 4, 4, true, NULL), "1");
    add_formula(problem, TO_A, make_random(&seed, 4, 4, true, NULL), "cos(t)");
    add_formula(problem, 0, make_random(&seed, 4, 4, false, NULL), "10");
    add_formula(problem, 1, make_random(&seed, 4, 4, false, NULL), "0.01");
    return lowered(problem);
}

/* Hands the superoperators of a master equation to a linear one, with the given coefficients. */
static void check_liouvillian(const char *constant, const char *drive, growth expected,
                              size_t order) {
    linear_system master = open_system(2);
    star_problem *problem =
        make_problem(STAR_EQUATION_LINEAR, 0, 2, make_matrix(16, 1, (number *)master.initial));
    for (size_t k = 0; k < master.a.term_count; k++) {
        const system_term *term = &master.a.terms[k];
        add_formula(problem, TO_A, matrix_retain(term->matrix), term->channel ? drive : constant);
    }
    linear_system system = lowered(problem);
    assert_int_equal(system.growth, expected);
    assert_int_equal(system.hermitian_order, order);
    system_release(&system);
    system_release(&master);
}

static void growth_is_claimed_only_where_it_holds(void **unused) {
    (void)unused;
    linear_system forward = open_system(2), backward = open_system(-2);
    assert_int_equal(forward.growth, GROWTH_BOUNDED);
    assert_int_equal(forward.hermitian_order, 4);
    assert_int_equal(backward.growth, GROWTH_UNKNOWN);
    system_release(&forward);
    system_release(&backward);
    check_liouvillian("1", "sin(t)", GROWTH_BOUNDED, 4);
    check_liouvillian("-1", "sin(t)", GROWTH_UNKNOWN, 4);
    check_liouvillian("cos(t)", "1", GROWTH_UNKNOWN, 4);
    check_liouvillian("1", "i*sin(t)", GROWTH_UNKNOWN, 0);
    check_liouvillian("0", "sin(t)", GROWTH_NONE, 4);
}

static void boundaries_are_merged(void **unused) {
    (void)unused;
    star_problem *problem = make_problem(STAR_EQUATION_LINEAR, 2, 0, MATRIX(2, 1, 1, 0));
    add_formula(problem, TO_A, PAULI_X, "3*step(t - 1.5)");
    add_formula(problem, TO_A, PAULI_Z, "floor(2*t)*step(1.75 - t)*step(t - 0.75)");
    star_problem_add_breakpoints(problem, 4, (double[]){1.25, 7, 1, 1.25}, NULL);
    linear_system system = lowered(problem);
    const star_options options = options_resolve(NULL);
    channels prepared;
    assert_int_equal(channels_prepare(&system, 0.8, 1.6, &options, &prepared, NULL), STAR_OK);
    const double expected[] = {0.8, 1, 1.25, 1.5, 1.6};
    assert_int_equal(prepared.boundary_count, 5);
    for (size_t k = 0; k < 5; k++)
        assert_close(prepared.boundaries[k].time, expected[k], 0);
    assert_true(prepared.stepwise && prepared.any_thread);
    assert_close(prepared.a_norms[1] * prepared.magnitudes[1], 3, 1e-12);
    channels_release(&prepared);
    system_release(&system);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(master_equations_are_lowered),
                                       cmocka_unit_test(callbacks_become_entries),
                                       cmocka_unit_test(functions_and_matrices_are_shared),
                                       cmocka_unit_test(growth_is_claimed_only_where_it_holds),
                                       cmocka_unit_test(boundaries_are_merged)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
