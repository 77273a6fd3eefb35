/* Products of the off-diagonal part of A with the state. Part of sweep_variant.h.
 *
 * They treat all nodes alike, so their vector, a line, may span both halves of a row. */
#define LINE (KERNEL_WIDTH * 8 / BYTES < NODES ? KERNEL_WIDTH * 8 / BYTES : NODES)
#define LINES (NODES / LINE)
/* Lines of x that meet a dense tile at once: as many as leave the sums in registers. */
#define STRIP (KERNEL_WIDTH == 8 ? PARTS * LINES : 2)
/* Keeps an address in one register: an indexed operand costs Intel's processors an extra slot. */
#define PIN(pointer) __asm__("" : "+r"(pointer))
#define line VARIANT(line)
#define lines(numbers) ((line *)(numbers))

typedef scalar line __attribute__((vector_size(BYTES * LINE), aligned(BYTES), may_alias));

/* sum += factor * a row of x, on one line. */
ALWAYS_INLINE void VARIANT(add_row)(line sum[PARTS][LINES], int k, line factor, const scalar *row,
                                    uint32_t action) {
    const int swap = action & SWEEP_SWAP ? IMAGINARY : 0;
    sum[0][k] += factor * lines(row)[swap * LINES + k];
    if (PARTS == 2 && (action & SWEEP_NEGATE))
        sum[IMAGINARY][k] -= factor * lines(row)[!swap * LINES + k];
    else if (PARTS == 2)
        sum[IMAGINARY][k] += factor * lines(row)[!swap * LINES + k];
}

/* The action is a constant, so that the parts of a row lie at fixed distances from one address. */
ALWAYS_INLINE void VARIANT(accumulate)(line sum[PARTS][LINES], sweep_segment segment, bool is_first,
                                       const int32_t *columns, const scalar *values,
                                       const scalar *tables, const scalar *x, uint32_t action) {
    const scalar *channel = tables + segment.key % SWEEP_PAIRS / SWEEP_ACTIONS * TABLE;
    size_t entry = 0;
    if (segment.key >= SWEEP_PAIRS) {
        do {
            const scalar *row = x + (size_t)columns[entry] * ROW;
            const scalar *table = tables + (size_t)columns[entry + 1] * TABLE;
            PIN(row);
            EACH(k, LINES) VARIANT(add_row)(sum, k, lines(table)[k], row, action);
        } while ((entry += 2) < segment.count);
    } else if (segment.key >= SWEEP_ACTIONS && !is_first) {
        do {
            const scalar *row = x + (size_t)columns[entry] * ROW;
            PIN(row);
            EACH(k, LINES) VARIANT(add_row)(sum, k, values[entry] * lines(channel)[k], row, action);
        } while (++entry < segment.count);
    } else {
        do {
            const scalar *row = x + (size_t)columns[entry] * ROW;
            PIN(row);
            EACH(k, LINES) VARIANT(add_row)(sum, k, values[entry] - (line){0}, row, action);
        } while (++entry < segment.count);
        /* The first segment is alone in the sum, so its channel multiplies it once. */
        if (segment.key >= SWEEP_ACTIONS)
            EACH(p, PARTS) EACH(k, LINES) sum[p][k] *= lines(channel)[k];
    }
}

static void VARIANT(gather)(const sweep_couplings *couplings, size_t count, const void *tables,
                            const void *x, void *sums) {
    const uint32_t *segment_counts = couplings->segment_counts;
    const sweep_segment *segment = couplings->segments;
    const int32_t *columns = couplings->columns;
    const scalar *values = couplings->values;
    for (scalar *row = sums, *end = row + count * ROW; row < end; row += ROW) {
        line sum[PARTS][LINES];
        EACH(p, PARTS) EACH(k, LINES) sum[p][k] = (line){0};
        for (const sweep_segment *first = segment, *last = first + *segment_counts++;
             segment < last; segment++) {
            const sweep_segment here = *segment;
#define ACCUMULATE(action)                                                                         \
    VARIANT(accumulate)(sum, here, segment == first, columns, values, tables, x, action)
            if (PARTS == 2 && (here.key & SWEEP_SWAP) && (here.key & SWEEP_NEGATE))
                ACCUMULATE(SWEEP_SWAP | SWEEP_NEGATE);
            else if (PARTS == 2 && (here.key & SWEEP_SWAP))
                ACCUMULATE(SWEEP_SWAP);
            else if (PARTS == 2 && (here.key & SWEEP_NEGATE))
                ACCUMULATE(SWEEP_NEGATE);
            else
                ACCUMULATE(0);
#undef ACCUMULATE
            columns += here.count;
            values += here.count;
        }
        EACH(p, PARTS) EACH(k, LINES) lines(row + p * NODES)[k] = sum[p][k];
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
#undef PIN
#undef STRIP
#undef LINES
#undef LINE
