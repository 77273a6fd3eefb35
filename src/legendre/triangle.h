/* Polynomials on the triangle 0 <= s <= t <= 1, in Koornwinder's orthonormal basis
 *
 *     p_b(z) (1 - s)^b J_a(s),   where t = s + (1 - s) z
 *
 * and J_a is a Jacobi polynomial for the weight (1 - s)^(2b + 1). This has total degree d = a + b
 * in t and s. The d + 1 functions of degree d form a shell, and shells are stored in order, each
 * coefficient as `width` doubles. On a line of constant s a polynomial is a Legendre series in z,
 * and all work goes through such lines, at a cost of O(degree^2) for each. */
#ifndef LEGENDRE_TRIANGLE_H
#define LEGENDRE_TRIANGLE_H

#include "legendre/series.h"

enum { TRIANGLE_MOST_TERMS = 1024 };

/* The coefficients in the shells below `terms`. */
static inline size_t triangle_size(size_t terms) {
    return terms * (terms + 1) / 2;
}

typedef struct triangle_lines {
    size_t terms, width;
    size_t count;
    const double *s;
    double *series;  /* [b][line][width] */
    double *scratch; /* for the functions below */
} triangle_lines;

/* Room for up to `count` lines; `s` and a smaller count may be set later. Test the pool. */
triangle_lines triangle_lines_new(arena *pool, size_t terms, size_t width, size_t count,
                                  const double *s);

/* Sets the series of each line, or their derivatives in s at constant z, which needs s < 1. */
void triangle_to_lines(const double *coefficients, const triangle_lines *lines);
void triangle_to_line_slopes(const double *coefficients, const triangle_lines *lines);

/* Adds the projection of lines that lie at the nodes of a Gauss rule with these weights. */
void triangle_add_lines(const triangle_lines *lines, const double *weights, double *coefficients);

/* Writes `count` rows of values on one of the lines. `table` is scratch for terms * count. */
void triangle_line_values(const triangle_lines *lines, size_t line, size_t count, const double *z,
                          double *table, double *values);

/* Writes one value on each line. */
void triangle_point_values(const triangle_lines *lines, const double *z, double *values);

#endif
