/* Products of the off-diagonal part of A with the state. Part of sweep_variant.h.
 *
 * They treat all nodes alike, so their vector, a line, may span both halves of a row. */
#define LINE (KERNEL_WIDTH * 8 / BYTES < NODES ? KERNEL_WIDTH * 8 / BYTES : NODES)
#define LINES (NODES / LINE)
/* Lines of x that meet a dense tile at once: as many as leave the sums in registers. */
#define STRIP (KERNEL_WIDTH == 8 ? PARTS * LINES : 2)
#define line VARIANT(line)
#define lines(numbers) ((line *)(numbers))

typedef scalar line __attribute__((vector_size(BYTES * LINE), aligned(BYTES), may_alias));

/* sum += the entries times their rows of x, each also times the channel unless that is NULL. */
ALWAYS_INLINE void VARIANT(accumulate)(line sum[PARTS][LINES], uint32_t count,
                                       const int32_t *columns, const scalar *values,
                                       const scalar *x, uint32_t key, const scalar *channel,
                                       bool negate) {
    const size_t swap = PARTS == 2 && (key & SWEEP_SWAP) ? NODES : 0;
    const scalar *const parts[2] = {x + swap, x + (NODES - swap)};
    const int32_t *const last = columns + count;
    do {
        const size_t offset = (size_t)*columns * ROW;
        const line value = *values++ - (line){0};
        EACH(k, LINES) {
            line factor = value;
            if (channel)
                factor *= lines(channel)[k];
            sum[0][k] += factor * lines(parts[0] + offset)[k];
            if (PARTS == 2 && negate)
                sum[IMAGINARY][k] -= factor * lines(parts[1] + offset)[k];
            else if (PARTS == 2)
                sum[IMAGINARY][k] += factor * lines(parts[1] + offset)[k];
        }
    } while (++columns < last);
}

static void VARIANT(gather)(const sweep_couplings *couplings, size_t count, const void *tables,
                            const void *x, void *sums) {
    const uint32_t *segment_counts = couplings->segment_counts;
    const sweep_segment *segment = couplings->segments;
    const int32_t *columns = couplings->columns;
    const scalar *values = couplings->values, *channels = tables;
    for (size_t row = 0; row < count; row++) {
        line sum[PARTS][LINES];
        EACH(p, PARTS) EACH(k, LINES) sum[p][k] = (line){0};
        for (uint32_t s = 0, segments = segment_counts[row]; s < segments; s++, segment++) {
            const uint32_t key = segment->key, entries = segment->count;
            const scalar *channel = channels + key / SWEEP_ACTIONS * TABLE;
            const bool negate = PARTS == 2 && (key & SWEEP_NEGATE), varies = key >= SWEEP_ACTIONS;
            /* The first segment is alone in the sum, so its channel multiplies it once. */
            if (varies && s > 0 && negate)
                VARIANT(accumulate)(sum, entries, columns, values, x, key, channel, true);
            else if (varies && s > 0)
                VARIANT(accumulate)(sum, entries, columns, values, x, key, channel, false);
            else if (negate)
                VARIANT(accumulate)(sum, entries, columns, values, x, key, NULL, true);
            else
                VARIANT(accumulate)(sum, entries, columns, values, x, key, NULL, false);
            if (varies && s == 0)
                EACH(p, PARTS) EACH(k, LINES) sum[p][k] *= lines(channel)[k];
            columns += entries;
            values += entries;
        }
        EACH(p, PARTS) EACH(k, LINES) lines((scalar *)sums + row * ROW + p * NODES)[k] = sum[p][k];
    }
}

static void VARIANT(gather_dense)(const void *tiles, size_t count, size_t columns, uint32_t key,
                                  const void *channels, const void *x, void *sums) {
    const scalar *channel = (const scalar *)channels + key / SWEEP_ACTIONS * TABLE;
    for (size_t row = 0; row < count; row += SWEEP_TILE)
        for (size_t strip = 0; strip < ROW; strip += STRIP * LINE) {
            const scalar *tile = (const scalar *)tiles + row * columns;
            const scalar *source = (const scalar *)x + strip;
            line sum[SWEEP_TILE][STRIP];
            EACH(i, SWEEP_TILE) EACH(k, STRIP) sum[i][k] = (line){0};
            for (size_t j = 0; j < columns; j++, tile += SWEEP_TILE, source += ROW)
                EACH(i, SWEEP_TILE) EACH(k, STRIP) sum[i][k] += tile[i] * lines(source)[k];
            EACH(k, STRIP) {
                const size_t place = (strip + k * LINE + (key & SWEEP_SWAP ? NODES : 0)) % ROW;
                const scalar sign = place >= NODES && (key & SWEEP_NEGATE) ? -1 : 1;
                const line factor = sign * *lines(channel + place % NODES);
                scalar *target = (scalar *)sums + row * ROW + place;
                EACH(i, SWEEP_TILE) * lines(target + i * ROW) += factor * sum[i][k];
            }
        }
}

#undef lines
#undef line
#undef STRIP
#undef LINES
#undef LINE
