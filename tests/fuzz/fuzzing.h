/* What every target demands besides the sanitizers' silence. */
#ifndef FUZZ_FUZZING_H
#define FUZZ_FUZZING_H

#include "io/table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void demand(bool holds, const char *what) {
    if (holds)
        return;
    fprintf(stderr, "broken promise: %s\n", what);
    abort();
}

/* A refusal is bad input, and begins with the name of the file. */
static inline void demand_refusal(const star_error *error, const char *name) {
    demand(error->status == STAR_INVALID || error->status == STAR_TOO_LARGE ||
               error->status == STAR_IO_ERROR,
           error->message);
    demand(strncmp(error->message, name, strlen(name)) == 0, error->message);
}

static inline void demand_table(const number_table *table) {
    demand(table->rows > 0 && table->columns > 0, "a table is not empty");
    for (size_t k = 0; k < table->rows * table->columns * (table->is_complex ? 2 : 1); k++)
        demand(isfinite(table->values[k]), "a table's values are finite");
    for (size_t k = 0; table->names && k < table->columns; k++)
        demand(table->names[k] && !strchr(table->names[k], '\n'), "each column has a name");
}

#endif
