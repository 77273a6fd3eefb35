/* Work along the nodes of each row, in the frame. Part of sweep_variant.h. */

/* Multiplies by a table or by its conjugate. */
ALWAYS_INLINE void VARIANT(multiply)(row_values *row, const double *real, const double *imaginary,
                                     size_t offset, bool conjugate) {
    EACH(k, PACKS) {
        const pack a = row->part[0][k], b = row->part[IMAGINARY][k], c = packs(real + offset)[k];
        if (PARTS == 1) {
            row->part[0][k] = a * c;
            continue;
        }
        const pack d = packs(imaginary + offset)[k];
        row->part[0][k] = conjugate ? a * c + b * d : a * c - b * d;
        row->part[IMAGINARY][k] = conjugate ? b * c - a * d : b * c + a * d;
    }
}

/* `grid` is 0 for the Gauss nodes and NODES for the check nodes. */
ALWAYS_INLINE void VARIANT(enter_frame)(row_values *row, const sweep_frame *frame, size_t index,
                                        size_t grid) {
    if (frame->classes) {
        const size_t offset = frame->classes[index] * TABLE + grid;
        VARIANT(multiply)(row, frame->inverse_real, frame->inverse_imaginary, offset, true);
    }
}

ALWAYS_INLINE void VARIANT(leave_frame)(row_values *row, const sweep_frame *frame, size_t index,
                                        size_t grid) {
    if (frame->classes) {
        const size_t offset = frame->classes[index] * TABLE + grid;
        VARIANT(multiply)(row, frame->real, frame->imaginary, offset, false);
    }
}

/* The halves become their sum and their difference. */
ALWAYS_INLINE void VARIANT(fold)(row_values *row) {
    EACH(p, PARTS) EACH(k, HALF_PACKS) {
        const pack early = row->part[p][k], late = row->part[p][HALF_PACKS + k];
        row->part[p][k] = early + late;
        row->part[p][HALF_PACKS + k] = early - late;
    }
}

ALWAYS_INLINE double VARIANT(half_dot)(const double *factors, const pack *values) {
    pack sum = packs(factors)[0] * values[0];
    EACH(k, HALF_PACKS - 1) sum += packs(factors)[k + 1] * values[k + 1];
    return VARIANT(total)(sum);
}

/* The map applied to a folded row in memory, plus initial + increment / 2 at every node. */
ALWAYS_INLINE row_values VARIANT(apply_map)(const sweep_map *map, const double *a, const double *b,
                                            const double *initial, const double *increment) {
    row_values row;
    EACH(p, PARTS) EACH(k, HALF_PACKS) {
        row.part[p][k] = packs(map->same)[k] * a[p * NODES];
        row.part[p][HALF_PACKS + k] = packs(map->opposite)[k] * b[p * NODES];
    }
    /* The empty asm keeps the map's loads inside the loop over rows, where they need no spills. */
    __asm__("" : "+r"(map));
    for (int j = 1; j < HALF; j++)
        EACH(k, HALF_PACKS) EACH(p, PARTS) {
            row.part[p][k] += packs(map->same + j * HALF)[k] * a[p * NODES + j];
            row.part[p][HALF_PACKS + k] += packs(map->opposite + j * HALF)[k] * b[p * NODES + j];
        }
    EACH(p, PARTS) EACH(k, HALF_PACKS) row.part[p][k] += initial[p] + 0.5 * increment[p];
    VARIANT(fold)(&row);
    return row;
}

static void VARIANT(begin)(const sweep_rows *given) {
    const sweep_rows rows = *given;
    for (size_t i = 0; i < rows.count; i++) {
        row_values row;
        EACH(p, PARTS) EACH(k, PACKS) row.part[p][k] = rows.initial[i * PARTS + p] - (pack){0};
        VARIANT(leave_frame)(&row, &rows.frame, i, 0);
        VARIANT(store)(rows.x + i * ROW, &row);
    }
}

static double VARIANT(update)(const sweep_integrator *integrator, const sweep_rows *given,
                              double *sums) {
    const sweep_rows rows = *given;
    /* Two loops, so that the broadcasts of the second do not wait for the stores of the first. */
    for (size_t i = 0; i < rows.count; i++) {
        row_values row = VARIANT(load)(sums + i * ROW);
        VARIANT(enter_frame)(&row, &rows.frame, i, 0);
        VARIANT(fold)(&row);
        VARIANT(store)(sums + i * ROW, &row);
        EACH(p, PARTS)
        rows.increments[i * PARTS + p] = VARIANT(half_dot)(integrator->weights, row.part[p]);
    }
    pack change[PARTS] = {{0}};
    for (size_t i = 0; i < rows.count; i++) {
        const double *even = sums + i * ROW;
        row_values row = VARIANT(apply_map)(&integrator->map, even + HALF, even,
                                            rows.initial + i * PARTS, rows.increments + i * PARTS);
        VARIANT(leave_frame)(&row, &rows.frame, i, 0);
        double *x = rows.x + i * ROW;
        EACH(p, PARTS) EACH(k, HALF_PACKS) {
            const pack step = row.part[p][HALF_PACKS + k] - packs(x + p * NODES + HALF)[k];
            change[p] += step * step;
        }
        VARIANT(store)(x, &row);
    }
    if (PARTS == 2)
        change[0] += change[IMAGINARY];
    return VARIANT(total)(change[0]) / HALF;
}

static void VARIANT(examine)(const sweep_examiner *examiner, const sweep_rows *given,
                             const sweep_findings *findings) {
    const sweep_rows rows = *given;
    for (size_t i = 0; i < rows.count; i++) {
        row_values row = VARIANT(load)(rows.x + i * ROW);
        VARIANT(enter_frame)(&row, &rows.frame, i, 0);
        pack motion = {0};
        EACH(p, PARTS) EACH(k, PACKS) {
            row.part[p][k] -= rows.initial[i * PARTS + p];
            motion += packs(examiner->weights)[k % HALF_PACKS] * row.part[p][k] * row.part[p][k];
        }
        findings->motions[i] = VARIANT(total)(motion);
        if (findings->kept)
            VARIANT(store)(findings->kept + i * ROW, &row);
        VARIANT(fold)(&row);
        double tail = 0;
        EACH(p, PARTS) {
            EACH(k, HALF_PACKS) row.part[p][k] -= rows.increments[i * PARTS + p];
            const double top = VARIANT(half_dot)(examiner->top, row.part[p]);
            const double next = VARIANT(half_dot)(examiner->next, row.part[p] + HALF_PACKS);
            tail += top * top + next * next;
        }
        findings->tails[i] = tail;
        VARIANT(store)(rows.x + i * ROW, &row);
    }
    for (size_t i = 0; i < rows.count; i++) {
        double *x = rows.x + i * ROW, *check = findings->checks + i * PARTS;
        row_values row = VARIANT(apply_map)(&examiner->resample, x, x + HALF,
                                            rows.initial + i * PARTS, rows.increments + i * PARTS);
        EACH(p, PARTS) check[p] = -rows.increments[i * PARTS + p];
        if (rows.frame.missed_real) {
            const size_t offset = rows.frame.classes[i] * (size_t)NODES;
            row_values part = row;
            VARIANT(multiply)
            (&part, rows.frame.missed_real, rows.frame.missed_imaginary, offset, false);
            EACH(p, PARTS) EACH(k, PACKS) check[p] += VARIANT(total)(part.part[p][k]);
        }
        VARIANT(leave_frame)(&row, &rows.frame, i, NODES);
        VARIANT(store)(x, &row);
    }
}

static void VARIANT(measure)(const sweep_integrator *integrator, const sweep_rows *rows,
                             const double *sums, double *checks) {
    for (size_t i = 0; i < rows->count; i++) {
        row_values row = VARIANT(load)(sums + i * ROW);
        VARIANT(enter_frame)(&row, &rows->frame, i, NODES);
        VARIANT(fold)(&row);
        EACH(p, PARTS)
        checks[i * PARTS + p] += VARIANT(half_dot)(integrator->check_weights, row.part[p]);
    }
}

static void VARIANT(contract)(size_t count, const double *factors, const double *values,
                              double *numbers) {
    for (size_t i = 0; i < count * PARTS; i++) {
        pack sum = {0};
        EACH(k, PACKS) sum += packs(factors)[k] * packs(values + i * NODES)[k];
        numbers[i] = VARIANT(total)(sum);
    }
}
