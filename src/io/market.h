/* Matrix Market files, in both layouts and with every field and symmetry. */
#ifndef IO_MARKET_H
#define IO_MARKET_H

#include "io/file.h"

#include <starode/matrix.h>

/* Messages begin with `name`. The file's bytes are released as soon as they are read, to make room
 * for the matrix; the caller still frees what is left in `file`. */
star_status market_parse(contents *file, const char *name, star_matrix **matrix, star_error *error);

#endif
