#include "kernels/tables.h"

#include "base/numbers.h"
#include "kernels/isa/vector_math.h"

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

static void exponentiate(size_t length, bool damped, split_array values, split_array inverses) {
    for (size_t k = 0; k < length; k += KERNEL_WIDTH) {
        vector size = vector_splat(1), cosine = size, sine = {0};
        if (damped)
            size = CALL(exp, u10, vector_load(values.real + k));
        if (values.imaginary) {
            const circle_point point = vector_sincos(vector_load(values.imaginary + k));
            sine = point.sine;
            cosine = point.cosine;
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

static void summarise(size_t nodes, const double *values, const double *points,
                      const double *weights, double scale, double *misses,
                      channel_summary *summary) {
    vector lowest = vector_load(values), highest = lowest, mean = {0}, largest = {0},
           moments[2] = {{0}};
    for (size_t k = 0; k < nodes; k += KERNEL_WIDTH) {
        const vector value = vector_load(values + k);
        const vector miss = vector_load(values + nodes + k) - vector_load(misses + k);
        const vector weighted = miss * vector_load(weights + nodes + k);
        lowest = choose((vector_mask)(value < lowest), value, lowest);
        highest = choose((vector_mask)(value > highest), value, highest);
        largest = choose((vector_mask)(absolute(miss) > largest), absolute(miss), largest);
        mean += value * vector_load(weights + k);
        moments[0] += weighted;
        moments[1] += weighted * (2 * vector_load(points + nodes + k) - 1);
        vector_store(misses + k, scale * weighted);
    }
    channel_summary found = {.lowest = lowest[0], .highest = highest[0]};
    double sums[2] = {0, 0};
    UNROLLED for (size_t lane = 0; lane < KERNEL_WIDTH; lane++) {
        found.lowest = smaller(found.lowest, lowest[lane]);
        found.highest = larger(found.highest, highest[lane]);
        found.miss = larger(found.miss, largest[lane]);
        found.mean += mean[lane];
        sums[0] += moments[0][lane];
        sums[1] += moments[1][lane];
    }
    found.moments = fabs(sums[0]) + fabs(sums[1]);
    *summary = found;
}

const table_kernels KERNEL_NAME(tabulators) = {summarise,    combine_rows, combine_lists,
                                               exponentiate, narrow,       scale_values};
