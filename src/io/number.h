/* Numbers as programs and spreadsheets write them, read with correct rounding in any locale. */
#ifndef IO_NUMBER_H
#define IO_NUMBER_H

#include "io/file.h"

typedef struct numeral {
    double real, imaginary;
    bool has_point, has_comma; /* as its decimal mark */
} numeral;

/* Reads a real number such as -1.5e3, 1.0D-3 or, if `comma`, 1,5. Returns where it ends, or NULL
 * if there is none. One that overflows is infinite. */
const char *numeral_read_real(span text, bool comma, numeral *number);

/* Whether the whole text is a real number, or a complex one: 1+2i, 1 - 2j, (1+2j), 2i or (1,2). */
bool numeral_read(span text, bool comma, numeral *number);

#endif
