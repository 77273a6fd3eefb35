/* (I - A_M) y = G by elimination. Part of lanes.c.
 *
 * The unknowns are h u' at the nodes. Below the equations stand N more rows, minus the weights;
 * elimination leaves the step in their last columns, so there is no back substitution. */

ALWAYS_INLINE void set_equations(const lane_system *system, const lane_rule *rule,
                                 const vector *matrices, vector *table, size_t parts) {
    const size_t rows = system->rows, columns = system->columns, unknowns = rule->nodes * rows;
    const size_t width = unknowns + columns;
    for (size_t node = 0, row = 0; node < rule->nodes; node++)
        for (size_t i = 0; i < rows; i++, row++) {
            vector *target = table + row * width * parts;
            for (size_t j = 0; j < columns; j++) {
                const number entry = get(matrices, row * columns + j, parts);
                put(target, unknowns + j, parts, entry);
                for (size_t other = 0; j < rows && other < rule->nodes; other++)
                    put(target, other * rows + j, parts,
                        scaled(entry, -rule->integrals[node][other]));
            }
            target[row * parts] += 1;
        }
    vector *border = table + unknowns * width * parts;
    for (size_t k = 0; k < rows * width * parts; k++)
        border[k] = (vector){0};
    for (size_t i = 0; i < rows; i++)
        for (size_t node = 0; node < rule->nodes; node++)
            border[(i * width + node * rows + i) * parts] -= rule->integrals[rule->nodes][node];
}

/* Divides the row, past its pivot, by minus the pivot. */
ALWAYS_INLINE void normalise(vector *row, size_t pivot, size_t width, size_t parts) {
    const number value = get(row, pivot, parts);
    if (parts == 1) {
        const vector inverse = -1 / value.real;
        for (size_t j = pivot + 1; j < width; j++)
            row[j] *= inverse;
        return;
    }
    const vector scale = -1 / (value.real * value.real + value.imaginary * value.imaginary);
    const number inverse = {scale * value.real, -scale * value.imaginary};
    for (size_t j = pivot + 1; j < width; j++)
        put(row, j, parts, product(get(row, j, parts), inverse, parts));
}

ALWAYS_INLINE void clear_column(vector *row, const vector *pivot_row, size_t pivot, size_t width,
                                size_t parts) {
    const number factor = get(row, pivot, parts);
    for (size_t j = pivot + 1; j < width; j++)
        put(row, j, parts,
            add_product(get(row, j, parts), factor, get(pivot_row, j, parts), parts));
}

/* Two pivots on two rows at a time, so that each load and store serves several products. */
ALWAYS_INLINE void eliminate(vector *table, size_t pivots, size_t height, size_t width,
                             size_t parts) {
    const size_t stride = width * parts;
    size_t k = 0;
    for (; k + 1 < pivots; k += 2) {
        vector *first = table + k * stride, *second = first + stride;
        normalise(first, k, width, parts);
        clear_column(second, first, k, width, parts);
        normalise(second, k + 1, width, parts);
        const number link = get(first, k + 1, parts);
        size_t i = k + 2;
        for (; i + 1 < height; i += 2) {
            vector *upper = table + i * stride, *lower = upper + stride;
            const number a = get(upper, k, parts), c = get(lower, k, parts);
            const number b = add_product(get(upper, k + 1, parts), a, link, parts);
            const number d = add_product(get(lower, k + 1, parts), c, link, parts);
            for (size_t j = k + 2; j < width; j++) {
                const number x = get(first, j, parts), y = get(second, j, parts);
                const number above = add_product(get(upper, j, parts), a, x, parts);
                const number below = add_product(get(lower, j, parts), c, x, parts);
                put(upper, j, parts, add_product(above, b, y, parts));
                put(lower, j, parts, add_product(below, d, y, parts));
            }
        }
        if (i < height) {
            clear_column(table + i * stride, first, k, width, parts);
            clear_column(table + i * stride, second, k + 1, width, parts);
        }
    }
    if (k < pivots) {
        normalise(table + k * stride, k, width, parts);
        for (size_t i = k + 1; i < height; i++)
            clear_column(table + i * stride, table + k * stride, k, width, parts);
    }
}

ALWAYS_INLINE void collocate_in(const lane_system *system, const lane_rule *rule,
                                const lane_rule *lower, const lane_input *input, vector *work,
                                vector *result, size_t parts) {
    const size_t rows = system->rows, columns = system->columns, size = rows * columns * parts;
    vector *table = work + rule->nodes * size;
    vector *errors = result + lane_layout_of(rows, columns, parts).errors;
    ROLLED for (int pass = 0; pass < 2; pass++) {
        const lane_rule *used = pass ? lower : rule;
        const size_t unknowns = used->nodes * rows, width = unknowns + columns;
        assemble(system, input, pass ? rule->nodes : 0, used->nodes, size, work);
        set_equations(system, used, work, table, parts);
        eliminate(table, unknowns, unknowns + rows, width, parts);
        for (size_t i = 0, k = 0; i < rows; i++)
            for (size_t j = 0; j < columns; j++, k++) {
                const number step = get(table, (unknowns + i) * width + unknowns + j, parts);
                if (pass)
                    errors[k] = distance(step, get(result, k, parts), parts);
                else
                    put(result, k, parts, step);
            }
        if (!pass)
            summarise(system, work, work + rule->nodes / 2 * size, work + (rule->nodes - 1) * size,
                      result, rows, columns, parts);
    }
}

static void collocate(const lane_system *system, const lane_rule *rule, const lane_rule *lower,
                      const lane_input *input, double *work, double *result) {
    if (system->parts == 2)
        collocate_in(system, rule, lower, input, (vector *)work, (vector *)result, 2);
    else
        collocate_in(system, rule, lower, input, (vector *)work, (vector *)result, 1);
}
