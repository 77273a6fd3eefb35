#include "kernels/lanes.h"

#include "kernels/isa/vector_math.h"

#include <float.h>
#include <math.h>

/* Each function is inlined into a real and a complex copy, in which `parts` is a constant. */

typedef struct number {
    vector real, imaginary;
} number;

ALWAYS_INLINE number get(const vector *matrix, size_t index, size_t parts) {
    if (parts == 1)
        return (number){matrix[index], {0}};
    return (number){matrix[2 * index], matrix[2 * index + 1]};
}

ALWAYS_INLINE void put(vector *matrix, size_t index, size_t parts, number value) {
    matrix[index * parts] = value.real;
    if (parts == 2)
        matrix[index * 2 + 1] = value.imaginary;
}

/* sum + a b */
ALWAYS_INLINE number add_product(number sum, number a, number b, size_t parts) {
    if (parts == 1)
        return (number){sum.real + a.real * b.real, sum.imaginary};
    return (number){sum.real + a.real * b.real - a.imaginary * b.imaginary,
                    sum.imaginary + a.real * b.imaginary + a.imaginary * b.real};
}

ALWAYS_INLINE number product(number a, number b, size_t parts) {
    if (parts == 1)
        return (number){a.real * b.real, a.imaginary};
    return (number){a.real * b.real - a.imaginary * b.imaginary,
                    a.real * b.imaginary + a.imaginary * b.real};
}

ALWAYS_INLINE number scaled(number value, double factor) {
    return (number){factor * value.real, factor * value.imaginary};
}

/* A NaN in `b` comes through. */
ALWAYS_INLINE vector maximum(vector a, vector b) {
    return choose((vector_mask)(a > b), a, b);
}

/* A NaN does not. */
ALWAYS_INLINE bool any_exceeds(vector values, double bound) {
#ifdef ANY
    return ANY((vector_mask)(values > bound));
#else
    return values[0] > bound || values[1] > bound;
#endif
}

ALWAYS_INLINE vector magnitude(number value, size_t parts) {
    if (parts == 1)
        return absolute(value.real);
    return absolute(value.real) + absolute(value.imaginary);
}

ALWAYS_INLINE vector distance(number a, number b, size_t parts) {
    return magnitude((number){a.real - b.real, a.imaginary - b.imaginary}, parts);
}

/* G times the length, which has `size` parts, at `count` nodes from `first` on. */
ALWAYS_INLINE void assemble(const lane_system *system, const lane_input *input, size_t first,
                            size_t count, size_t size, vector *matrices) {
    const vector lengths = vector_load(input->lengths);
    for (size_t k = 0; k < count * size; k++) {
        matrices[k] = (vector){0};
        __asm__(""); /* a call of memset would cost more than the stores */
    }
    for (const lane_entry *entry = system->entries; entry < system->entries + system->entry_count;
         entry++) {
        const vector *channel = (const vector *)(input->channels + entry->channel * input->stride);
        const vector value = entry->value * lengths;
        for (size_t node = 0; node < count; node++)
            matrices[node * size + entry->slot] += value * channel[first + node];
    }
}

/* The norm, the variation and the magnitudes, from G at three nodes and the step. */
ALWAYS_INLINE void summarise(const lane_system *system, const vector *first, const vector *middle,
                             const vector *last, vector *result, size_t rows, size_t columns,
                             size_t parts) {
    const lane_layout layout = lane_layout_of(rows, columns, parts);
    vector norm = {0}, sizes[2] = {{0}}, changes[2] = {{0}};
    for (size_t i = 0; i < rows; i++) {
        vector row = {0};
        for (size_t j = 0, k = i * columns; j < columns; j++, k++) {
            const number a = get(first, k, parts), b = get(middle, k, parts),
                         c = get(last, k, parts);
            vector size = magnitude(a, parts), change = {0};
            if (first != last) {
                size = (size + magnitude(b, parts) + magnitude(c, parts)) * (1.0 / 3);
                change = distance(a, b, parts) + distance(b, c, parts);
            }
            result[layout.magnitudes + k] = size + magnitude(get(result, k, parts), parts);
            if (j < rows) {
                row += system->balance[i][j] * size;
                changes[0] += system->balance[i][j] * change;
            } else {
                sizes[1] += size;
                changes[1] += change;
            }
        }
        sizes[0] += row;
        norm = maximum(norm, row);
    }
    result[layout.norm] = norm;
    result[layout.variation] =
        maximum(changes[0] / (sizes[0] + DBL_MIN), changes[1] / (sizes[1] + DBL_MIN));
}

static bool place_nodes(const double *edges, size_t count, const double *points, double *lengths,
                        double *times) {
    const vector start = vector_load(edges), length = vector_load(edges + 1) - start;
    vector_store(lengths, length);
    for (size_t k = 0; k < count; k++)
        vector_store(times + k * KERNEL_WIDTH, start + length * points[k]);
    return !any_exceeds(1e-12 * absolute(start) - absolute(length), -DBL_MIN);
}

#include "kernels/isa/lanes_collocate.h"
#include "kernels/isa/lanes_exponential.h"
#include "kernels/isa/lanes_measure.h"
#include "kernels/isa/lanes_pair.h"

const lane_kernels KERNEL_NAME(lane_table) = {KERNEL_WIDTH, collocate, collocate_pair,
                                              exponentiate, measure,   place_nodes};
