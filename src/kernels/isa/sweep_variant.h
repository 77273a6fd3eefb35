/* The sweep kernels for one node count (NODES) and one field (PARTS: 1 real, 2 complex).
 * Included once per variant, so that every loop over nodes unrolls into registers. */
#define VARIANT(name) KERNEL_JOIN(KERNEL_JOIN(name, NODES), PARTS)
#define HALF (NODES / 2)
#define WIDTH (KERNEL_WIDTH < HALF ? KERNEL_WIDTH : HALF)
#define HALF_PACKS (HALF / WIDTH)
#define PACKS (NODES / WIDTH)
#define ROW ((size_t)PARTS * NODES)
#define TABLE ((size_t)2 * NODES)
#define IMAGINARY (PARTS - 1)
#define EACH(index, count) UNROLLED for (int index = 0; (index) < (count); (index)++)

#define pack VARIANT(pack)
#define row_values VARIANT(row_values)
typedef double pack __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef struct {
    pack part[PARTS][PACKS];
} row_values;

#define packs(numbers) ((pack *)(numbers))

ALWAYS_INLINE double VARIANT(total)(pack value) {
#if WIDTH == 8
    return ((value[0] + value[4]) + (value[2] + value[6])) +
           ((value[1] + value[5]) + (value[3] + value[7]));
#elif WIDTH == 4
    return (value[0] + value[2]) + (value[1] + value[3]);
#else
    return value[0] + value[1];
#endif
}

ALWAYS_INLINE row_values VARIANT(load)(const double *source) {
    row_values row;
    EACH(p, PARTS) EACH(k, PACKS) row.part[p][k] = packs(source + p * NODES)[k];
    return row;
}

ALWAYS_INLINE void VARIANT(store)(double *target, const row_values *row) {
    EACH(p, PARTS) EACH(k, PACKS) packs(target + p * NODES)[k] = row->part[p][k];
}

#include "kernels/isa/sweep_gather.h"
#include "kernels/isa/sweep_integrate.h"

#undef packs
#undef row_values
#undef pack
#undef EACH
#undef IMAGINARY
#undef TABLE
#undef ROW
#undef PACKS
#undef HALF_PACKS
#undef WIDTH
#undef HALF
#undef VARIANT
#undef PARTS
#undef NODES
