#include "panel/sweeps/catalogue.h"

#include <string.h>

catalogue catalogue_new(multiple_lists *lists, size_t most_lists, size_t most_multiples,
                        arena *memory, arena *scratch) {
    size_t slots = 2;
    while (slots < 2 * most_lists)
        slots *= 2;
    *lists =
        (multiple_lists){.starts = arena_raw(memory, most_lists + 1, sizeof(size_t)),
                         .multiples = arena_raw(memory, most_multiples, sizeof(channel_multiple))};
    if (lists->starts)
        lists->starts[0] = 0;
    return (catalogue){lists, most_lists, most_multiples,
                       arena_zeroed(scratch, slots, sizeof(uint32_t)), slots - 1};
}

uint32_t catalogue_find(catalogue *self, size_t count, const channel_multiple *multiples) {
    multiple_lists *lists = self->lists;
    const size_t bytes = count * sizeof *multiples, end = lists->starts[lists->count];
    uint64_t hash = 0;
    for (size_t k = 0; k < bytes; k += sizeof hash) {
        uint64_t word;
        memcpy(&word, (const char *)multiples + k, sizeof word);
        hash = (hash ^ word ^ (word >> 32)) * 0x9e3779b97f4a7c15U;
        hash ^= hash >> 32;
    }
    size_t slot = hash & self->slot_mask;
    for (; self->slots[slot]; slot = (slot + 1) & self->slot_mask) {
        const size_t *start = &lists->starts[self->slots[slot] - 1];
        if (start[1] - start[0] == count &&
            memcmp(lists->multiples + start[0], multiples, bytes) == 0)
            return self->slots[slot] - 1;
    }
    if (lists->count == self->most_lists || end + count > self->most_multiples)
        return CATALOGUE_FULL;
    memcpy(lists->multiples + end, multiples, bytes);
    lists->starts[++lists->count] = end + count;
    self->slots[slot] = (uint32_t)lists->count;
    return self->slots[slot] - 1;
}
