/* Elements in their normal form: a kernel, plus the differential operator sum of a_j(t) delta^(j).
 * After a failure every operation gives a zero of the right shape. */
#ifndef RING_ELEMENT_H
#define RING_ELEMENT_H

#include "ring/expansion.h"

/* Far beyond what doubles can follow through any derivative but that of a constant. */
enum { RING_HIGHEST_ORDER = 1000 };

typedef struct element {
    matrix_shape shape; /* that of every part */
    const expansion *kernel;
    size_t count;             /* of deltas: the order plus 1 */
    const expansion **deltas; /* the a_j; any but the last may be NULL */
} element;

struct star_element {
    star_ring ring;
    arena pool;
    element value;
    double dropped, estimate;
};

/* element.c */

static inline const expansion *element_delta(element f, size_t order) {
    return order < f.count ? f.deltas[order] : NULL;
}

/* With room for `count` deltas, all NULL. */
element element_new(ring_work *work, matrix_shape shape, size_t count);
/* series * delta^(order). */
element element_of_series(ring_work *work, matrix_shape shape, const expansion *series,
                          size_t order);
/* The identity times delta^(order); a negative order gives a power of Theta. */
element element_unit(ring_work *work, matrix_shape shape, long order);
element element_move(ring_work *work, element f, matrix_shape shape, block_move move);
/* The block of that shape at (row, column), and the converse: f at that place among zeros. */
element element_part(ring_work *work, element f, size_t row, size_t column, size_t rows,
                     size_t columns);
element element_placed(ring_work *work, element f, matrix_shape shape, size_t row, size_t column);
/* Made complex if `is_complex`. */
element element_widen(ring_work *work, element f, bool is_complex);
element element_scale(ring_work *work, element f, double complex factor);
/* f + factor g, of one shape. */
element element_add(ring_work *work, element f, double factor, element g);
/* Drops leading coefficients that are noise. Their error is counted against the size of the rest,
 * or against `scale` if that is more. */
element element_trim(ring_work *work, element f, double scale);
double element_size(element f);
/* The size against which the errors of f are judged: its own, or `scale` if f is only noise. */
double element_reference(element f, double scale);

/* product.c. Shapes must fit; fields may differ. */

element element_product(ring_work *work, element f, element g);
/* As a product, but a scalar may stand on either side of a matrix. */
element element_times(ring_work *work, element f, element g);
element element_power(ring_work *work, element f, size_t exponent);
/* The action of f on a series of the same field. */
const expansion *element_apply(ring_work *work, element f, const expansion *u);

/* inverse.c */

element element_inverse(ring_work *work, element f);
element element_resolvent(ring_work *work, element f);
const expansion *element_solve(ring_work *work, element f, const expansion *g);

/* handle.c */

/* Starts a call on one or two handles; pass f twice for one. Returns false if either is missing or
 * their intervals differ, and then there is nothing to finish. */
bool element_begin(ring_work *work, const star_element *f, const star_element *g,
                   star_error *error);
/* Finishes the call with f as its result, whose error is judged against its size or `scale`. */
star_element *element_finish(ring_work *work, element f, double scale, star_error *error);
void element_require_square(ring_work *work, element f, const char *operation);
/* A constant series. */
const expansion *expansion_of_matrix(ring_work *work, const star_matrix *matrix);

/* evaluate.c */

/* The largest row sum of an expansion, in the units of [0,1]. */
double expansion_norm(ring_work *work, const expansion *e);

#endif
