/* An infinite coefficient matrix, held as the expression that defines it. */
#ifndef RING_COEFFICIENTS_H
#define RING_COEFFICIENTS_H

#include "legendre/band.h"
#include "ring/element.h"

#include <starode/coefficients.h>
#include <stdatomic.h>

typedef enum coefficients_kind {
    COEFFICIENTS_ELEMENT,
    COEFFICIENTS_SUM, /* factor * left, plus right if there is one */
    COEFFICIENTS_PRODUCT,
    COEFFICIENTS_RESOLVENT,
} coefficients_kind;

struct star_coefficients {
    atomic_size_t references;
    star_ring ring;
    coefficients_kind kind;
    matrix_shape shape;
    bool is_banded;
    size_t width; /* the bandwidth; if there is none, that without the resolvents */
    size_t nodes; /* in the expression */
    star_coefficients *left, *right;
    double complex factor;
    arena pool;
    /* An element is multiplier(t) delta + (profile(t) + kernel(t,s)) Theta. */
    const expansion *multiplier, *profile, *kernel;
};

/* Whether a size is usable; if not, the work fails. */
bool coefficients_check_size(ring_work *work, size_t size);

/* A band of at least this size whose leading `size` blocks are those of the infinite matrix. Sets
 * work->dropped to the error that inverses add. Test the work. */
band coefficients_band(ring_work *work, const star_coefficients *f, size_t size);

#endif
