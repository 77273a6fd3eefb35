/* Writing stored forms, whose words are 8 bytes with the lowest first. */
#ifndef BASE_PACKER_H
#define BASE_PACKER_H

#include <stdint.h>
#include <string.h>

/* With NULL bytes it only counts. */
typedef struct packer {
    unsigned char *bytes;
    size_t size;
} packer;

static inline void put_bytes(packer *out, const void *bytes, size_t size) {
    if (out->bytes)
        memcpy(out->bytes + out->size, bytes, size);
    out->size += size;
}

static inline void put_word(packer *out, uint64_t word) {
    unsigned char bytes[sizeof word];
    for (size_t k = 0; k < sizeof word; k++)
        bytes[k] = (unsigned char)(word >> 8 * k);
    put_bytes(out, bytes, sizeof bytes);
}

#endif
