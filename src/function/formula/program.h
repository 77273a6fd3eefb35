/* A compiled formula: the nodes that its result needs, each with a slot of scratch memory. */
#ifndef FUNCTION_FORMULA_PROGRAM_H
#define FUNCTION_FORMULA_PROGRAM_H

#include "function/formula/graph.h"

#include <complex.h>

typedef struct instruction {
    double k;
    operation op;
    unsigned traits;
    node_id operands[3];
    /* The other of a sine and a cosine of one angle, or 0. The earlier one computes both. */
    node_id partner;
    uint32_t slot;
} instruction;

typedef struct program {
    size_t count, slot_count;
    int parts;          /* 1 if real, 2 if complex */
    node_id results[2]; /* real and imaginary part */
    unsigned traits;    /* of either result */
    bool divides;       /* by something that varies and may vanish */
    instruction code[];
} program;

static inline bool program_divides_at(const program *code, const instruction *step) {
    return step->op == OP_DIVIDE &&
           (code->code[step->operands[1]].traits & (NODE_FLOWS | NODE_POSITIVE)) == NODE_FLOWS;
}

/* Both are released with free(). The second gives the same with other results. */
program *program_compile(const graph *g, node_id re, node_id im, star_error *error);
program *program_copy_part(const program *whole, int parts, const node_id *results,
                           star_error *error);

bool program_equal(const program *a, const program *b);

/* Plain floating-point evaluation; says whether all values are finite. `s` may be NULL if it is not
 * used, and `imaginary` is not touched for a real program. */
bool program_run(const program *code, const elementary_kernels *kernels, size_t count,
                 const double *t, const double *s, double *real, double *imaginary);

/* The values of the nodes up to `last`, to the same bits, at a few times. */
typedef double node_values[ELEMENTARY_PADDING];
void program_trace(const program *code, const elementary_kernels *kernels, node_id last,
                   size_t count, const node_values times, node_values *values);

#endif
