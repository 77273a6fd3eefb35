#include "kernels/tables.h"

#include "kernels/isa/vector.h"

#include <sleef.h>

#if defined(__AVX512F__)
#define SLEEF(name, ulp) Sleef_##name##d8_##ulp##avx512f
#elif KERNEL_WIDTH == 4
#define SLEEF(name, ulp) Sleef_##name##d4_##ulp##avx2
#else
#define SLEEF(name, ulp) Sleef_##name##d2_##ulp
#endif

enum { GRAIN_VECTORS = TABLE_GRAIN / KERNEL_WIDTH };

static void combine_rows(size_t count, size_t length, double scale, const double *weights,
                         const double *matrix, size_t stride, double *result) {
    for (size_t k = 0; k < length; k += TABLE_GRAIN) {
        vector sum[GRAIN_VECTORS] = {{0}};
        for (size_t j = 0; j < count; j++)
            UNROLLED for (size_t v = 0; v < GRAIN_VECTORS; v++) sum[v] +=
                weights[j] * vector_load(matrix + j * stride + k + v * KERNEL_WIDTH);
        UNROLLED for (size_t v = 0; v < GRAIN_VECTORS; v++)
            vector_store(result + k + v * KERNEL_WIDTH, scale * sum[v]);
    }
}

static void combine_lists(const multiple_lists *lists, size_t first, size_t last, size_t length,
                          const double *channels, split_array tables) {
    for (size_t list = first; list < last; list++) {
        const channel_multiple *begin = lists->multiples + lists->starts[list];
        const channel_multiple *end = lists->multiples + lists->starts[list + 1];
        for (size_t k = 0; k < length; k += KERNEL_WIDTH) {
            vector real = {0}, imaginary = {0};
            for (const channel_multiple *multiple = begin; multiple < end; multiple++) {
                const vector channel = vector_load(channels + multiple->channel * length + k);
                real += multiple->real * channel;
                imaginary += multiple->imaginary * channel;
            }
            vector_store(tables.real + (list - first) * length + k, real);
            if (tables.imaginary)
                vector_store(tables.imaginary + (list - first) * length + k, imaginary);
        }
    }
}

static void exponentiate(size_t length, bool damped, bool precise, split_array values,
                         split_array inverses) {
    for (size_t k = 0; k < length; k += KERNEL_WIDTH) {
        vector size = vector_splat(1), cosine = size, sine = {0};
        if (damped)
            size = SLEEF(exp, u10)(vector_load(values.real + k));
        if (values.imaginary) {
            const vector angle = vector_load(values.imaginary + k);
            const __auto_type pair =
                precise ? SLEEF(sincos, u10)(angle) : SLEEF(sincos, u35)(angle);
            sine = pair.x;
            cosine = pair.y;
            vector_store(values.imaginary + k, size * sine);
        }
        vector_store(values.real + k, size * cosine);
        if (inverses.real) {
            const vector inverse = 1 / size;
            vector_store(inverses.real + k, inverse * cosine);
            if (inverses.imaginary)
                vector_store(inverses.imaginary + k, inverse * sine);
        }
    }
}

static void narrow(size_t count, const double *values, float *copy) {
    for (size_t k = 0; k < count; k++)
        copy[k] = (float)values[k];
}

static void scale_values(size_t length, double scale, const double *values, double *result) {
    for (size_t k = 0; k < length; k += KERNEL_WIDTH)
        vector_store(result + k, scale * vector_load(values + k));
}

const table_kernels KERNEL_NAME(tabulators) = {combine_rows, combine_lists, exponentiate, narrow,
                                               scale_values};
