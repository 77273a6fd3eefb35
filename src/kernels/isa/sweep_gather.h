/* Products of the off-diagonal part of A with the state. Part of sweep_variant.h. */

/* sum += the entries times their rows of x, each also times the channel unless that is NULL. */
ALWAYS_INLINE void VARIANT(accumulate)(row_values *sum, uint32_t count, const int32_t *columns,
                                       const scalar *values, const scalar *x, uint32_t key,
                                       const scalar *channel, bool negate) {
    const size_t swap = PARTS == 2 && (key & SWEEP_SWAP) ? NODES : 0;
    const scalar *const parts[2] = {x + swap, x + (NODES - swap)};
    const int32_t *const last = columns + count;
    do {
        const size_t offset = (size_t)*columns * ROW;
        const pack value = *values++ - (pack){0};
        EACH(k, PACKS) {
            pack factor = value;
            if (channel)
                factor *= packs(channel)[k];
            sum->part[0][k] += factor * packs(parts[0] + offset)[k];
            if (PARTS == 2 && negate)
                sum->part[IMAGINARY][k] -= factor * packs(parts[1] + offset)[k];
            else if (PARTS == 2)
                sum->part[IMAGINARY][k] += factor * packs(parts[1] + offset)[k];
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
        row_values sum;
        EACH(p, PARTS) EACH(k, PACKS) sum.part[p][k] = (pack){0};
        for (uint32_t s = 0, segments = segment_counts[row]; s < segments; s++, segment++) {
            const uint32_t key = segment->key, entries = segment->count;
            const scalar *channel = channels + key / SWEEP_ACTIONS * TABLE;
            const bool negate = PARTS == 2 && (key & SWEEP_NEGATE), varies = key >= SWEEP_ACTIONS;
            /* The first segment is alone in the sum, so its channel multiplies it once. */
            if (varies && s > 0 && negate)
                VARIANT(accumulate)(&sum, entries, columns, values, x, key, channel, true);
            else if (varies && s > 0)
                VARIANT(accumulate)(&sum, entries, columns, values, x, key, channel, false);
            else if (negate)
                VARIANT(accumulate)(&sum, entries, columns, values, x, key, NULL, true);
            else
                VARIANT(accumulate)(&sum, entries, columns, values, x, key, NULL, false);
            if (varies && s == 0)
                EACH(p, PARTS) EACH(k, PACKS) sum.part[p][k] *= packs(channel)[k];
            columns += entries;
            values += entries;
        }
        VARIANT(store)((scalar *)sums + row * ROW, &sum);
    }
}

/* A tile of rows times two packs of x keeps twelve sums in registers. */
static void VARIANT(gather_dense)(const void *tiles, size_t count, size_t columns, uint32_t key,
                                  const void *channels, const void *x, void *sums) {
    const scalar *channel = (const scalar *)channels + key / SWEEP_ACTIONS * TABLE;
    for (size_t row = 0; row < count; row += SWEEP_TILE)
        for (size_t strip = 0; strip < ROW; strip += 2 * WIDTH) {
            const scalar *tile = (const scalar *)tiles + row * columns;
            const scalar *source =
                (const scalar *)x + (key & SWEEP_SWAP ? (strip + NODES) % ROW : strip);
            pack sum[SWEEP_TILE][2];
            EACH(i, SWEEP_TILE) EACH(k, 2) sum[i][k] = (pack){0};
            for (size_t j = 0; j < columns; j++, tile += SWEEP_TILE, source += ROW)
                EACH(i, SWEEP_TILE) EACH(k, 2) sum[i][k] += tile[i] * packs(source)[k];
            const scalar sign = strip >= NODES && (key & SWEEP_NEGATE) ? -1 : 1;
            EACH(k, 2) {
                const pack factor = sign * packs(channel + strip % NODES)[k];
                EACH(i, SWEEP_TILE)
                packs((scalar *)sums + (row + i) * ROW + strip)[k] += factor * sum[i][k];
            }
        }
}
