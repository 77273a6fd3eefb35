#include "matrix/algebra.h"
#include "matrix/measure.h"
#include "problem/making.h"

enum { N = 40 };

static void rows_are_sorted_and_summed(void **unused) {
    (void)unused;
    const int64_t starts[] = {0, 4, 4, 6};
    const int32_t columns[] = {2, 0, 2, 1, 1, 1};
    const double values[] = {1, 1, 2, 0, 3, -1, 0, 0, 5, 0, -5, 0};
    star_matrix *matrix = star_matrix_csr(3, 3, starts, columns, STAR_COMPLEX, values, NULL);
    assert_false(matrix->is_complex);
    assert_int_equal(matrix->nonzeros, 2);
    assert_close(matrix_entry_at(matrix, 0, 0), 2, 0);
    assert_close(matrix_entry_at(matrix, 0, 2), 4, 0);
    assert_int_equal(matrix_row_at(matrix, 2).count, 0);
    star_matrix_free(matrix);
}

static void bad_input_is_named(void **unused) {
    (void)unused;
    star_error error = {0};
    assert_null(star_matrix_dense(1, 2, STAR_REAL, (double[]){1, NAN}, &error));
    assert_error(error, STAR_INVALID, "row 1, column 2");
    assert_null(star_matrix_dense(0, 2, STAR_REAL, (double[]){1}, &error));
    assert_error(error, STAR_INVALID, "empty");
    assert_null(star_matrix_diagonal(SIZE_MAX, STAR_REAL, NULL, &error));
    assert_error(error, STAR_TOO_LARGE, "limit");
    const double huge[] = {1e308, 1e308};
    assert_null(star_matrix_csr(1, 2, (int64_t[]){0, 1}, (int32_t[]){2}, STAR_REAL, huge, &error));
    assert_error(error, STAR_INVALID, "column index 2");
    assert_null(
        star_matrix_csr(2, 2, (int64_t[]){0, 2, 1}, (int32_t[]){0, 1}, STAR_REAL, huge, &error));
    assert_error(error, STAR_INVALID, "decrease");
    assert_null(
        star_matrix_csr(1, 2, (int64_t[]){0, 2}, (int32_t[]){0, 0}, STAR_REAL, huge, &error));
    assert_error(error, STAR_INVALID, "not a finite number");
}

static star_matrix *random_sparse(uint64_t *seed, size_t count, bool is_complex,
                                  double complex *sums) {
    matrix_builder builder = {.rows = N, .columns = N};
    for (size_t k = 0; k < count; k++) {
        const size_t place = random_below(seed, (size_t)N * N);
        const double real = random_uniform(seed, -1, 1);
        const double complex value = CMPLX(real, is_complex ? random_uniform(seed, -1, 1) : 0);
        sums[place] += value;
        assert_int_equal(matrix_builder_add(&builder, place / N, place % N, value, NULL), STAR_OK);
    }
    return matrix_builder_finish(&builder, NULL);
}

static int apply_stored(void *context, size_t count, const double *x, double *y) {
    const star_matrix *matrix = context;
    for (size_t k = 0; k < N * count * (matrix->is_complex ? 2 : 1); k++)
        y[k] = 0;
    return (int)matrix_multiply_add(matrix, 1, count, matrix->is_complex, x, y, NULL);
}

static void check_product(const star_matrix *matrix, const double complex *entries, size_t count,
                          const double complex *x) {
    const double complex factor = CMPLX(0.5, -2);
    double complex y[N * N];
    for (size_t k = 0; k < N * count; k++)
        y[k] = 1;
    assert_int_equal(
        matrix_multiply_add(matrix, factor, count, true, (const double *)x, (double *)y, NULL),
        STAR_OK);
    for (size_t k = 0; k < N * count; k++) {
        double complex sum = 0;
        for (size_t j = 0; j < N; j++)
            sum += entries[k / count * N + j] * x[j * count + k % count];
        assert_close(y[k], 1 + factor * sum, 1e-12);
    }
}

static void every_kind_multiplies_alike(void **unused) {
    (void)unused;
    uint64_t seed = 1;
    for (int trial = 0; trial < 4; trial++) {
        double complex entries[N * N] = {0}, x[N * N];
        star_matrix_free(make_random(&seed, N, N, false, x));
        star_matrix *kinds[4] = {random_sparse(&seed, trial < 2 ? 100 : 4000, trial % 2, entries)};
        kinds[1] = matrix_as_dense(kinds[0], NULL);
        kinds[2] = star_matrix_callback(N, trial % 2 ? STAR_COMPLEX : STAR_REAL, apply_stored,
                                        kinds[0], NULL);
        kinds[3] = matrix_stored(kinds[2], NULL);
        for (size_t kind = 0; kind < 4; kind++) {
            check_product(kinds[kind], entries, 1, x);
            check_product(kinds[kind], entries, 7, x);
        }
        for (size_t kind = 0; kind < 4; kind++)
            star_matrix_free(kinds[kind]);
    }
}

static void gram_matrices_are_hermitian(void **unused) {
    (void)unused;
    uint64_t seed = 2;
    for (size_t count = 30; count < 10000; count *= 4) {
        double complex entries[N * N] = {0};
        star_matrix *matrix = random_sparse(&seed, count, true, entries);
        star_matrix *adjoint = matrix_adjoint(matrix, NULL);
        star_matrix *gram = matrix_product(adjoint, matrix, NULL);
        double bound, largest = 0;
        for (size_t k = 0; k < (size_t)N * N; k++) {
            double complex sum = 0;
            for (size_t j = 0; j < N; j++)
                sum += conj(entries[j * N + k / N]) * entries[j * N + k % N];
            assert_close(matrix_entry_at(gram, k / N, k % N), sum, 1e-12);
            largest = fmax(largest, cabs(sum));
        }
        bool plain, squared, turned;
        matrix_is_hermitian(matrix, 1, &plain, NULL);
        matrix_is_hermitian(gram, -3, &squared, NULL);
        matrix_is_hermitian(gram, I, &turned, NULL);
        assert_true(!plain && squared && !turned);
        matrix_norm_bound(matrix, &bound, NULL);
        assert_at_most(sqrt(largest), bound);
        star_matrix_free(matrix);
        star_matrix_free(adjoint);
        star_matrix_free(gram);
    }
}

static void one_stray_entry_spoils_symmetry(void **unused) {
    (void)unused;
    for (size_t place = 0; place < 25; place++) {
        matrix_builder builder = {.rows = 5, .columns = 5};
        matrix_builder_add(&builder, 1, 3, 2 + I, NULL);
        matrix_builder_add(&builder, 3, 1, 2 - I, NULL);
        matrix_builder_add(&builder, place / 5, place % 5, 1e-9, NULL);
        star_matrix *sparse = matrix_builder_finish(&builder, NULL),
                    *dense = matrix_as_dense(sparse, NULL);
        bool first, second;
        matrix_is_hermitian(sparse, 1, &first, NULL);
        matrix_is_hermitian(dense, 1, &second, NULL);
        assert_true(first == (place % 6 == 0) && second == first);
        star_matrix_free(sparse);
        star_matrix_free(dense);
    }
}

static void norms_survive_extreme_scales(void **unused) {
    (void)unused;
    assert_close(vector_norm(2, (double[]){3e200, 4e200}), 5e200, 1e185);
    assert_close(vector_norm(2, (double[]){3e-200, 4e-200}), 5e-200, 1e-215);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(rows_are_sorted_and_summed),
                                       cmocka_unit_test(bad_input_is_named),
                                       cmocka_unit_test(every_kind_multiplies_alike),
                                       cmocka_unit_test(gram_matrices_are_hermitian),
                                       cmocka_unit_test(one_stray_entry_spoils_symmetry),
                                       cmocka_unit_test(norms_survive_extreme_scales)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
