#include "base/dense.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

static enum CBLAS_TRANSPOSE operation(dense_factor factor) {
    return factor.transposed ? CblasTrans : CblasNoTrans;
}

/* A general product packs its factors first, which costs more than it saves for one column. */
static void product_with_vector(bool is_complex, size_t rows, size_t inner, dense_factor a,
                                dense_factor b, double keep, double *c, size_t stride) {
    const int m = (int)(a.transposed ? inner : rows), n = (int)(a.transposed ? rows : inner);
    const int step = b.transposed ? 1 : (int)b.stride;
    const double one[2] = {1, 0}, beta[2] = {keep, 0};
    /* Some BLAS scale the old c even by 0, which would keep a NaN. */
    for (size_t k = 0, parts = is_complex ? 2 : 1; keep == 0 && k < rows; k++)
        c[k * stride * parts] = c[k * stride * parts + parts - 1] = 0;
    if (is_complex)
        cblas_zgemv(CblasRowMajor, operation(a), m, n, one, a.values, (int)a.stride, b.values, step,
                    beta, c, (int)stride);
    else
        cblas_dgemv(CblasRowMajor, operation(a), m, n, 1, a.values, (int)a.stride, b.values, step,
                    keep, c, (int)stride);
}

void dense_product(bool is_complex, size_t rows, size_t inner, size_t columns, dense_factor a,
                   dense_factor b, double keep, double *c, size_t stride) {
    const double one[2] = {1, 0}, beta[2] = {keep, 0};
    if (!rows || !columns)
        return;
    if (columns == 1)
        product_with_vector(is_complex, rows, inner, a, b, keep, c, stride);
    else if (is_complex)
        cblas_zgemm(CblasRowMajor, operation(a), operation(b), (int)rows, (int)columns, (int)inner,
                    one, a.values, (int)a.stride, b.values, (int)b.stride, beta, c, (int)stride);
    else
        cblas_dgemm(CblasRowMajor, operation(a), operation(b), (int)rows, (int)columns, (int)inner,
                    1, a.values, (int)a.stride, b.values, (int)b.stride, keep, c, (int)stride);
}

/* LAPACK sees the transpose and writes it as P L U, so the matrix is U^T L^T P^T. */
bool dense_factorize(bool is_complex, size_t size, double *matrix, int *pivots) {
    const int n = (int)size;
    if (is_complex)
        return !LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, n, n, (lapack_complex_double *)matrix, n,
                                    pivots);
    return !LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, n, n, matrix, n, pivots);
}

static void solve_triangle(bool is_complex, enum CBLAS_UPLO half, int n, const double *factors,
                           int columns, double *b, int stride) {
    const enum CBLAS_DIAG diagonal = half == CblasUpper ? CblasUnit : CblasNonUnit;
    const double one[2] = {1, 0};
    if (columns == 1 && is_complex)
        cblas_ztrsv(CblasRowMajor, half, CblasNoTrans, diagonal, n, factors, n, b, stride);
    else if (columns == 1)
        cblas_dtrsv(CblasRowMajor, half, CblasNoTrans, diagonal, n, factors, n, b, stride);
    else if (is_complex)
        cblas_ztrsm(CblasRowMajor, CblasLeft, half, CblasNoTrans, diagonal, n, columns, one,
                    factors, n, b, stride);
    else
        cblas_dtrsm(CblasRowMajor, CblasLeft, half, CblasNoTrans, diagonal, n, columns, 1, factors,
                    n, b, stride);
}

void dense_solve(bool is_complex, size_t size, const double *factors, const int *pivots,
                 size_t columns, double *b, size_t stride) {
    const size_t parts = is_complex ? 2 : 1;
    solve_triangle(is_complex, CblasLower, (int)size, factors, (int)columns, b, (int)stride);
    solve_triangle(is_complex, CblasUpper, (int)size, factors, (int)columns, b, (int)stride);
    for (size_t row = size; row-- > 0;) {
        double *x = b + row * stride * parts, *y = b + (size_t)(pivots[row] - 1) * stride * parts;
        for (size_t k = 0; x != y && k < columns * parts; k++) {
            const double held = x[k];
            x[k] = y[k];
            y[k] = held;
        }
    }
}

double dense_largest(size_t count, const double *values) {
    double largest = 0;
    for (size_t k = 0; k < count; k++) {
        const double size = fabs(values[k]);
        if (!(size <= largest))
            largest = isnan(size) ? INFINITY : size;
    }
    return largest;
}
