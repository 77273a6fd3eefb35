/* Short ways to make, prepare and evaluate functions. */
#ifndef SUPPORT_FUNCTIONS_H
#define SUPPORT_FUNCTIONS_H

#include "function/pieces.h"
#include "support/testing.h"

/* printf, in a buffer that lasts to the end of the block. */
#define FORMATTED(...) formatted((char[512]){0}, 512, __VA_ARGS__)
const char *formatted(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Each fails the test on an error. */
star_function *formula_of(const char *text, const star_parameters *parameters);
double complex function_at(const star_function *function, double t);
double complex formula_at(const char *text, double t);
double complex pieces_at(const pieces *prepared, double t);

/* Both free the function. The first fails the test on an error, and the second on none. */
pieces pieces_of(star_function *function, double lower, double upper, double tolerance);
star_error refusal_of(star_function *function, double lower, double upper);

bool has_boundary(const pieces *prepared, double t, double tolerance);

/* The integral as a solver would find it: it trusts a stretch on which 12 and 13 Gauss points agree
 * to the tolerance, and so misses whatever hides between them. */
double complex trusting_integral(const pieces *prepared, double tolerance);

#endif
