#include "function/formula/pointwise.h"

star_status formula_evaluate(const program *code, size_t count, const double *t, const double *s,
                             double *real, double *imaginary, star_error *error) {
    if (program_run(code, KERNEL_SELECT(elementary, isa_best()), count, t, s, real, imaginary))
        return STAR_OK;
    return FAIL(error, STAR_SINGULAR, "the formula is not finite near t = %.15g", t[0]);
}
