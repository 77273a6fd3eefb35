/* The text of a formula with the parameters that it names. A formula is compiled with their values
 * folded in, so a derivative starts again from here. */
#ifndef FUNCTION_FORMULA_SOURCE_H
#define FUNCTION_FORMULA_SOURCE_H

#include "base/text.h"

#include <complex.h>
#include <starode/function.h>
#include <stdatomic.h>

enum { LONGEST_NAME = 255, MOST_PARAMETERS = 100000 };

/* A counted reference that does not change once it is shared. A parameter is one with a name. */
typedef struct source {
    atomic_size_t references;
    struct source *next_to_free;
    const char *name, *text;
    size_t position; /* of a parameter among all; it uses only earlier ones */
    double complex value;
    bool is_complex;
    size_t use_count;
    struct source *uses[];
} source;

source *source_new(const char *name, const char *text, source *const *uses, size_t use_count,
                   star_error *error);
source *source_retain(source *shared);
void source_release(source *shared);

/* Every parameter that it uses, itself or through others, each at its position in an array that
 * the caller frees. The other entries are NULL. */
const source **source_closure(const source *origin, size_t *count, star_error *error);

/* Both accept NULL for no parameters. */
source *parameters_find(const star_parameters *parameters, const char *name);
void parameters_offer_names(const star_parameters *parameters, spelling *search);

#endif
