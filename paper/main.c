/* Checks the claims of S. Pozza, arXiv:2302.11375, and writes the data of their figures into the
 * current directory. Exits with 1 if one fails. */
#include "claims.h"

#include <stdbool.h>
#include <stdlib.h>

enum { MOST_KEPT = 256 };

star_ring *ring;
star_error error;

static int failures;
static FILE *data;
static star_element *elements[MOST_KEPT];
static star_coefficients *matrices[MOST_KEPT];
static double *arrays[MOST_KEPT];
static size_t element_count, matrix_count, array_count;

static void require(bool holds, const char *otherwise) {
    if (holds && error.status == STAR_OK)
        return;
    fprintf(stderr, "paper: %s\n", error.status == STAR_OK ? otherwise : error.message);
    exit(1);
}

void claim(const char *text, double value, double low, double high) {
    const bool holds = low <= value && value <= high;
    require(true, "");
    printf("%-4s  %-68s %9.2g  in [%g, %g]\n", holds ? "ok" : "FAIL", text, value, low, high);
    failures += !holds;
}

FILE *figure(const char *name) {
    char path[64];
    require(!data || !fclose(data), "a data file could not be written");
    snprintf(path, sizeof path, "%s.dat", name ? name : "");
    data = name ? fopen(path, "w") : NULL;
    require(data || !name, "a data file could not be opened");
    return data;
}

void write_matrix(FILE *file, size_t size, const double *values) {
    for (size_t k = 0; k < size * size; k++)
        fprintf(file, "%.2f%c", log10(fabs(values[k]) + 1e-18), (k + 1) % size ? ' ' : '\n');
}

star_element *element(star_element *f) {
    require(element_count < MOST_KEPT, "too many elements");
    return elements[element_count++] = f;
}

star_coefficients *matrix(star_coefficients *f) {
    require(matrix_count < MOST_KEPT, "too many matrices");
    return matrices[matrix_count++] = f;
}

star_element *theta(const char *formula) {
    star_kernel *kernel = star_kernel_formula(formula, NULL, &error);
    star_element *f = element(star_element_theta(ring, kernel, &error));
    star_kernel_free(kernel);
    return f;
}

star_coefficients *theta_matrix(const char *formula) {
    star_kernel *kernel = star_kernel_formula(formula, NULL, &error);
    star_coefficients *f = matrix(star_coefficients_theta(ring, kernel, &error));
    star_kernel_free(kernel);
    return f;
}

const double *leading(const star_coefficients *f, size_t size) {
    const size_t count = size * size * star_coefficients_rows(f) * star_coefficients_columns(f);
    require(array_count < MOST_KEPT, "too many arrays");
    double *values = arrays[array_count++] = malloc(count * sizeof *values);
    require(values, "out of memory");
    star_coefficients_leading(f, size, values, &error);
    require(true, "");
    return values;
}

int main(void) {
    ring = star_ring_new(0, 1, NULL, &error);
    check_picard();
    check_bandwidth();
    check_decay();
    check_delta();
    check_inverse();
    check_diagonal();
    check_convergence();
    check_truncation();
    figure(NULL);
    for (size_t k = 0; k < MOST_KEPT; k++) {
        star_element_free(elements[k]);
        star_coefficients_free(matrices[k]);
        free(arrays[k]);
    }
    star_ring_free(ring);
    return failures > 0;
}
