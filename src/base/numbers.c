#include "base/numbers.h"

double rescaled_norm(size_t count, const double *values) {
    double largest = 0, sum = 0;
    for (size_t k = 0; k < count; k++) {
        if (!isfinite(values[k]))
            return fabs(values[k]);
        largest = larger(largest, fabs(values[k]));
    }
    for (size_t k = 0; largest > 0 && k < count; k++)
        sum += squared(values[k] / largest);
    return largest * sqrt(sum);
}
