/* The solution of a specimen in long double. */
#ifndef ACCURACY_REFERENCE_H
#define ACCURACY_REFERENCE_H

#include "accuracy/specimen.h"

/* At the output times and then the probes. */
typedef struct reference {
    size_t count, entries;
    long double complex *states;
    /* The size of the solution near each time: its norm, or a larger one that it has risen or been
     * forced to within about 5% of the interval. A steady decay gets no such relief. */
    long double sizes[MOST_TIMES + MOST_PROBES];
} reference;

/* Two values of `caution`, from 1 up, give unrelated errors, and so show how large they are. */
void reference_solve(const specimen *source, double caution, reference *result);
void reference_release(reference *result);

#endif
