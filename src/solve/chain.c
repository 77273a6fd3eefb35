/* Applying a batch of propagators to the state, in order. This part is serial, so the common
 * shapes get copies of their own in which every loop unrolls. */
#include "solve/batching.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))

/* A step is held as P - I, which loses digits if the state shrinks much on a panel. So there is a
 * limit on that factor, and on the exponent of a constant A, whose series has no other. */
static const double most_shrinking = 50, longest_exponential = 4;

typedef struct shape {
    size_t rows, columns, parts; /* of the state */
    size_t width;                /* of G */
} shape;

/* The numbers of one panel's result. */
typedef struct result_view {
    const double *numbers;
    size_t stride;
    lane_layout layout;
} result_view;

INLINE double number_of(result_view view, size_t index) {
    return view.numbers[index * view.stride];
}

/* to = from + D from + Z, for a matrix of `columns` columns. */
INLINE void apply_step(shape size, result_view view, size_t columns, bool forced,
                       const double *from, double *to) {
    const size_t parts = size.parts, last = parts - 1;
    for (size_t i = 0; i < size.rows; i++)
        for (size_t c = 0; c < columns; c++) {
            const size_t forcing = (i * size.width + size.rows + c) * parts;
            double real = forced ? number_of(view, forcing) : 0;
            double imaginary = forced ? number_of(view, forcing + last) : 0;
            for (size_t j = 0; j < size.rows; j++) {
                const double *x = from + (j * columns + c) * parts;
                const double a = number_of(view, (i * size.width + j) * parts);
                const double b = number_of(view, (i * size.width + j) * parts + last);
                real += parts == 2 ? a * x[0] - b * x[1] : a * x[0];
                imaginary += parts == 2 ? a * x[1] + b * x[0] : 0;
            }
            const size_t k = (i * columns + c) * parts;
            to[k + last] = from[k + last] + imaginary;
            to[k] = from[k] + real;
        }
}

/* C becomes P C P*, in units of the new size, plus this panel's errors. Returns its trace. */
INLINE double spread_errors(shape size, result_view view, double shrink, const double *errors,
                            double total, double *spread) {
    const size_t rows = size.rows, parts = size.parts;
    double product[2 * LANE_MOST_ROWS * LANE_MOST_ROWS], trace = 0;
    apply_step(size, view, rows, false, spread, product);
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < rows; j++)
            for (size_t p = 0; p < parts; p++)
                spread[(i * rows + j) * parts + p] =
                    (p ? -shrink : shrink) * product[(j * rows + i) * parts + p];
    apply_step(size, view, rows, false, spread, product);
    for (size_t k = 0; k < rows * rows * parts; k++)
        spread[k] = shrink * product[k];
    const double weight = 1 / (total + DBL_MIN);
    for (size_t i = 0; i < rows; i++) {
        spread[i * (rows + 1) * parts] += squared(errors[i]) * weight;
        trace += spread[i * (rows + 1) * parts];
    }
    return trace;
}

/* The states and errors of a group of panels, before the verdict on any. */
INLINE void look_ahead(shape size, batching *self, const march *pass, size_t first) {
    const lanes *solver = &self->lanes;
    const size_t row = size.columns * size.parts, doubles = size.rows * row;
    result_view view = {NULL, solver->kernels->lanes,
                        lane_layout_of(size.rows, size.width, size.parts)};
    const double *results = view.numbers = lanes_result(solver, first, view.layout.total);
    double *state = memcpy(self->states, pass->state, doubles * sizeof *state);
    for (size_t k = 0; k < view.stride && first + k < solver->count; k++, view.numbers++) {
        for (size_t i = 0; i < size.rows; i++) {
            const double *values = state + i * row;
            self->errors.row_sizes[i][k] = size.columns > 1  ? vector_norm(row, values)
                                           : size.parts == 2 ? fabs(values[0]) + fabs(values[1])
                                                             : fabs(values[0]);
        }
        apply_step(size, view, size.columns, size.width > size.rows, state, state + doubles);
        state += doubles;
        self->errors.norm[k] = vector_norm(doubles, state);
    }
    solver->kernels->measure(&solver->system, results, solver->edges + first,
                             larger(pass->budget.control_size, self->size_hint), &self->errors);
}

INLINE void book(shape size, result_view view, batching *self, march *pass, size_t lane,
                 double length, double peak, double control_size, double error) {
    const lane_errors *found = &self->errors;
    budget *spent = &pass->budget;
    const double scale = 1 / control_size, shrink = spent->control_size * scale;
    const double rounding = budget_spend(spent, length, found->norm[lane], peak, control_size,
                                         error, found->rounding[lane], found->noise[lane]);
    if (pass->growth != GROWTH_UNKNOWN) {
        spent->carried += error + rounding;
        return;
    }
    double errors[LANE_MOST_ROWS];
    for (size_t i = 0; i < size.rows; i++)
        errors[i] = error * scale * found->truncation_shares[i][lane] +
                    rounding * scale * found->rounding_shares[i][lane];
    const double trace = spread_errors(size, view, smaller(shrink, 1e100), errors,
                                       (error + rounding) * scale, self->spread);
    spent->carried = control_size * sqrt(fabs(trace) * (spent->truncation + spent->rounding));
}

/* Exponentials of a skew-Hermitian A keep the norm and have no error but rounding. So they need no
 * verdict each, and are booked together at the next output. */
INLINE star_status chain_unitary(shape size, batching *self, march *pass, batch_verdict *verdict,
                                 star_error *error) {
    const lanes *solver = &self->lanes;
    budget *spent = &pass->budget;
    result_view view = {NULL, solver->kernels->lanes,
                        lane_layout_of(size.rows, size.width, size.parts)};
    *verdict = (batch_verdict){.accepted = solver->count, .length = pass->span};
    for (size_t k = 0; k < solver->count && !pass->is_over;) {
        double exponent = 0, count = 0;
        do {
            double *next = self->next_state;
            view.numbers = lanes_result(solver, k++, view.layout.total);
            apply_step(size, view, size.columns, false, pass->state, next);
            self->next_state = pass->state;
            pass->state = next;
            exponent += number_of(view, view.layout.norm);
            count++;
        } while (k < solver->count && solver->edges[k] != pass->ahead.output_time);
        const double norm = spent->norm, ulp = UNIT_ROUNDOFF * norm;
        spent->panels += count - 1;
        spent->carried +=
            budget_spend(spent, fabs(solver->edges[k] - pass->time), norm, norm,
                         spent->control_size, 0, ulp * exponent, ulp * (count + exponent));
        TRY(march_arrive(pass, solver->edges[k], error));
    }
    return STAR_OK;
}

INLINE star_status chain_as(shape size, batching *self, march *pass, batch_verdict *verdict,
                            star_error *error) {
    const lanes *solver = &self->lanes;
    budget *spent = &pass->budget;
    if (pass->setting.channels->stepwise && pass->growth == GROWTH_NONE && !spent->is_forced)
        return chain_unitary(size, self, pass, verdict, error);
    const bool limits_norm = pass->setting.channels->stepwise && pass->growth != GROWTH_NONE;
    result_view view = {NULL, solver->kernels->lanes,
                        lane_layout_of(size.rows, size.width, size.parts)};
    const size_t doubles = size.rows * size.columns * size.parts;

    batch_verdict worst = {0};
    for (; worst.accepted < solver->count && !pass->is_over; worst.accepted++) {
        const size_t lane = worst.accepted & (view.stride - 1);
        if (lane == 0)
            look_ahead(size, self, pass, worst.accepted);
        const double end = solver->edges[worst.accepted + 1], length = fabs(end - pass->time);
        view.numbers = lanes_result(solver, worst.accepted, view.layout.total);
        const double norm = self->errors.norm[lane];
        const double peak = budget_nearby_peak(spent, length, norm, spent->norm);
        const double control_size = larger(self->size_hint, budget_control_size(spent, peak));
        double added = self->errors.truncation[lane];
        /* Next to a singular point both node counts err alike, so their difference understates. */
        if (march_touches_singularity(pass, end))
            added *= 2.0 * solver->nodes;
        const double scale = 1 / control_size;
        const double truncation = added < INFINITY ? added * scale : INFINITY;
        double excess = truncation / budget_allowance(spent, length);
        const double shrinking = spent->norm * scale * (1 / most_shrinking);
        if (shrinking > 0.5 && !limits_norm && !spent->is_forced)
            excess = larger(excess, squared(squared(shrinking)));
        if (limits_norm)
            excess = larger(excess, 0.5 * number_of(view, view.layout.norm) / longest_exponential);
        if (excess > worst.excess || (excess == worst.excess && length > worst.length))
            worst = (batch_verdict){worst.accepted, excess, length};
        if (excess > 1) {
            double allowance = 0;
            if ((!limits_norm && shrinking <= 1) || length <= shortest_length(pass->time))
                TRY(march_excuse(pass, end, limits_norm ? INFINITY : truncation, &allowance,
                                 error));
            if (allowance == 0) {
                if (spent->is_forced && added < 0.1 * norm)
                    self->size_hint = larger(self->size_hint, 0.01 * norm);
                worst = (batch_verdict){worst.accepted, excess, length};
                break;
            }
            worst.excess = 0;
        }
        /* What a series leaves out is less than half its last term, on a panel of any length. */
        added += 0.5 * solver->negligible * length * norm;
        book(size, view, self, pass, lane, length, peak, control_size, added);
        self->size_hint = norm > self->size_hint ? 0 : self->size_hint * 0.95;
        memcpy(pass->state, self->states + (lane + 1) * doubles, doubles * sizeof(double));
        TRY(march_arrive(pass, end, error));
    }
    *verdict = worst;
    return STAR_OK;
}

/* A pair's chain takes as long as its panels do, so it is worth the fused multiply-adds. */
#if defined(__x86_64__)
__attribute__((target("avx2,fma")))
#endif
static star_status
chain_pair_fused(batching *self, march *pass, batch_verdict *verdict, star_error *error) {
    if (self->lanes.system.parts == 1)
        return chain_as((shape){2, 1, 1, 2}, self, pass, verdict, error);
    return chain_as((shape){2, 1, 2, 2}, self, pass, verdict, error);
}

star_status batching_chain(batching *self, march *pass, batch_verdict *verdict, star_error *error) {
    const lane_system *system = &self->lanes.system;
    const shape size = {system->rows, pass->setting.system->columns, system->parts,
                        system->columns};
    if (size.columns == 1 && size.width == size.rows) {
        if (size.rows == 2 && pass->setting.options->isa != ISA_BASELINE)
            return chain_pair_fused(self, pass, verdict, error);
        if (size.rows == 4 && size.parts == 2)
            return chain_as((shape){4, 1, 2, 4}, self, pass, verdict, error);
    }
    if (size.parts == 1)
        return chain_as((shape){size.rows, size.columns, 1, size.width}, self, pass, verdict,
                        error);
    return chain_as((shape){size.rows, size.columns, 2, size.width}, self, pass, verdict, error);
}
