/* NumPy's .npy files of up to two dimensions, in any numeric type, order and endianness. */
#ifndef IO_NPY_H
#define IO_NPY_H

#include "io/table.h"

/* A vector becomes one column. Messages begin with `name`. On failure there is nothing to release.
 */
star_status npy_parse(const contents *file, const char *name, number_table *table,
                      star_error *error);

#endif
