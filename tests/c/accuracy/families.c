/* The families of random problems, and what varies across all of them. */
#include "accuracy/draw.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *family_name(family kind) {
    static const char *const names[FAMILY_COUNT] = {
        "tiny",     "sparse", "dense", "unitary", "lindblad", "non-normal",   "growing",
        "decaying", "scaled", "rough", "forced",  "stiff",    "turning-stiff"};
    return names[kind];
}

/* Motion at a rate near `rate`, which changes the norm by little. */
static void draw_motion(drawing *self, size_t per_row, double rate) {
    const bool is_linear = self->out->equation == STAR_EQUATION_LINEAR;
    const symmetry kind = is_linear ? SKEW : HERMITIAN;
    const double coupling = rate * draw_logarithmic(self, 0.03, 1);
    specimen_term *drift = draw_term(
        self, ROLE_MATRIX, draw_chance(self, 0.8) ? draw_constant(1) : draw_curve(self, 0.5, 1));
    draw_matrix(self, drift, kind, per_row, coupling);
    for (size_t i = 0; i < self->out->order && (self->is_complex || !is_linear); i++)
        drift->matrix[i][i] += (is_linear ? I : 1) * rate * draw_uniform(self, -1, 1);
    for (size_t k = draw_count(self, 1, 2); k > 0; k--) {
        specimen_term *term = draw_term(self, ROLE_MATRIX, draw_curve(self, 0, 1));
        /* A narrow pulse is made strong enough to matter. */
        const bool is_narrow = term->coefficient.shape == CURVE_PULSE;
        draw_matrix(self, term, kind, per_row,
                    is_narrow ? fmax(coupling, 1 / term->coefficient.width) : coupling);
    }
    if (is_linear) {
        curve slow = draw_curve(self, 0.3, 1);
        if (self->is_complex && slow.shape == CURVE_WAVE)
            slow.shape = CURVE_SPIN;
        draw_matrix(self, draw_term(self, ROLE_MATRIX, slow), GENERAL, per_row, 2);
    }
    /* A faint, fast ripple, which hides below the larger features. */
    if (draw_chance(self, 0.1)) {
        curve ripple = {.shape = CURVE_WAVE, .width = 1, .turn = draw_uniform(self, 100, 400)};
        ripple.size = draw_logarithmic(self, 1, 1e4) * self->out->rtol;
        ripple.size = fmin(ripple.size, 1);
        draw_matrix(self, draw_term(self, ROLE_MATRIX, ripple), kind, per_row, 1);
    }
}

static void draw_small_motion(drawing *self, size_t most, double fastest) {
    self->out->order = draw_count(self, 1, most);
    draw_motion(self, draw_count(self, 2, 5), draw_logarithmic(self, 0.5, fastest));
}

/* Rates that change the norm by about exp(exponent), unevenly among the rows. */
static void draw_trend(drawing *self, double exponent) {
    draw_small_motion(self, 10, 30);
    specimen_term *trend = draw_term(self, ROLE_MATRIX, draw_curve(self, 1, 0.9));
    const double spread = draw_chance(self, 0.5) ? 0.1 : 1.5;
    for (size_t i = 0; i < self->out->order; i++)
        trend->matrix[i][i] = exponent - fabs(exponent) * draw_uniform(self, 0, spread);
}

/* Strong one-way couplings: a hump of growth, then decay. */
static void draw_non_normal(drawing *self) {
    specimen *out = self->out;
    out->order = draw_count(self, 2, 10);
    const double decay = draw_logarithmic(self, 1, 15);
    const double coupling = decay * draw_logarithmic(self, 1, out->order < 4 ? 100 : 5);
    specimen_term *chain = draw_term(self, ROLE_MATRIX, draw_curve(self, 1, 0.5));
    for (size_t i = 0; i < out->order; i++) {
        chain->matrix[i][i] = -decay * (1 + 0.5 * draw_entry(self));
        for (size_t j = i + 1; j < out->order && j < i + 3; j++)
            chain->matrix[i][j] = coupling * draw_entry(self);
    }
    draw_matrix(self, draw_term(self, ROLE_MATRIX, draw_curve(self, 0, 1)), GENERAL, 3,
                draw_logarithmic(self, 0.01, 5));
}

static void draw_lindblad(drawing *self) {
    self->out->equation = STAR_EQUATION_LINDBLAD;
    self->out->order = draw_count(self, 2, 5);
    draw_motion(self, 3, draw_logarithmic(self, 1, 40));
    for (size_t k = draw_count(self, 1, 2); k > 0; k--) {
        const curve strength = draw_chance(self, 0.7) ? draw_constant(1) : draw_curve(self, 1, 0.5);
        draw_matrix(self, draw_term(self, ROLE_COLLAPSE, strength), GENERAL, 2,
                    draw_logarithmic(self, 0.2, 5));
    }
}

static void draw_scaled(drawing *self) {
    specimen *out = self->out;
    draw_small_motion(self, 10, 40);
    if (draw_chance(self, 0.3))
        draw_forcing(self, 3);
    const double level = draw_chance(self, 0.5) ? draw_uniform(self, -700, 700) : 0;
    const double spread = draw_chance(self, 0.8) ? draw_uniform(self, 3, 25) : 0;
    for (size_t i = 0; i < out->order; i++)
        out->exponents[i] = (int)(level + draw_uniform(self, -spread, spread));
}

static void draw_family(drawing *self) {
    specimen *out = self->out;
    switch (out->family) {
    case FAMILY_TINY:
        draw_small_motion(self, 4, 500);
        break;
    case FAMILY_SPARSE:
        out->is_product = draw_chance(self, 0.3);
        out->order = out->is_product ? draw_count(self, 3, 7) : draw_count(self, 8, MOST_ORDER);
        draw_motion(self, draw_count(self, 2, 4), draw_logarithmic(self, 1, 60));
        break;
    case FAMILY_DENSE:
        out->order = draw_count(self, 5, 24);
        draw_motion(self, out->order, draw_logarithmic(self, 1, 30));
        break;
    case FAMILY_UNITARY:
        out->equation = STAR_EQUATION_SCHRODINGER;
        out->is_product = draw_chance(self, 0.15);
        draw_small_motion(self, out->is_product ? 5 : 16, 200);
        break;
    case FAMILY_LINDBLAD:
        draw_lindblad(self);
        break;
    case FAMILY_NON_NORMAL:
        draw_non_normal(self);
        break;
    case FAMILY_GROWING:
        draw_trend(self, draw_logarithmic(self, 3, 100));
        break;
    case FAMILY_DECAYING:
        draw_trend(self, -draw_logarithmic(self, 3, 100));
        break;
    case FAMILY_SCALED:
        draw_scaled(self);
        break;
    case FAMILY_ROUGH:
        self->roughness = 0.9;
        draw_small_motion(self, 8, 30);
        if (draw_chance(self, 0.3))
            draw_forcing(self, 5);
        break;
    case FAMILY_FORCED:
        draw_trend(self, -draw_logarithmic(self, 0.1, 30));
        for (size_t k = draw_count(self, 1, 2); k > 0; k--)
            draw_forcing(self, draw_logarithmic(self, 0.01, 100));
        break;
    default:
        draw_stiff(self, out->family == FAMILY_TURNING_STIFF);
    }
}

static void draw_initial(drawing *self) {
    specimen *out = self->out;
    if (out->equation == STAR_EQUATION_LINDBLAD)
        out->columns = 1;
    if (out->is_product) {
        const size_t most = out->order <= 3 ? MOST_COLUMNS : out->order <= 6 ? 3 : 2;
        out->columns = draw_count(self, 2, most);
    }
    const bool is_basis = draw_chance(self, 0.25);
    const bool is_zero = out->family == FAMILY_FORCED && draw_chance(self, 0.3);
    for (size_t j = 0; j < out->columns && !is_zero; j++) {
        /* Short entries, whose products are exact. */
        for (size_t i = 0; i < out->order && !is_basis; i++) {
            const double complex entry = 64 * draw_entry(self);
            out->initial[i][j] = CMPLX(round(creal(entry)) / 64, round(cimag(entry)) / 64);
        }
        out->initial[draw_count(self, 0, out->order - 1)][j] = 1;
    }
    if (is_zero || (out->family == FAMILY_DECAYING && draw_chance(self, 0.2)))
        out->atol = out->rtol * draw_logarithmic(self, 1e-6, 1e-2);
}

/* Moves the problem from [0,1] to its interval. Run backward, A and B change sign, so that what
 * decayed still does. The length is a power of 4, which keeps the matrices exact. */
static void draw_interval(drawing *self) {
    specimen *out = self->out;
    const double range = out->family == FAMILY_SCALED ? 20 : 2.5;
    const double length = pow(4, round(draw_uniform(self, -range, range)));
    const double origin = draw_chance(self, 0.6) ? 0 : round(draw_uniform(self, -24, 24)) / 8;
    const bool is_backward = out->equation != STAR_EQUATION_LINDBLAD && draw_chance(self, 0.25);
    out->start = length * (origin + is_backward);
    out->end = length * (origin + !is_backward);
    for (specimen_term *term = out->terms; term < out->terms + out->term_count; term++) {
        const double factor =
            term->role == ROLE_COLLAPSE ? 1 / sqrt(length) : 1 / (out->end - out->start);
        for (size_t i = 0; i < out->order; i++)
            for (size_t j = 0; j < MOST_ORDER; j++)
                term->matrix[i][j] *= factor;
        curve *coefficient = &term->coefficient;
        coefficient->center = length * (origin + coefficient->center);
        coefficient->width *= length;
        for (size_t k = 0; k < coefficient->count; k++)
            coefficient->times[k] = length * (origin + coefficient->times[k]);
        if (coefficient->count)
            curve_fit_spline(coefficient);
        if (term->form == FORM_WHOLE && (out->is_product || coefficient->count))
            term->form = FORM_DENSE;
    }
}

static int compare(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* At random, and in a stiff problem often within the first transient. */
static void draw_times(drawing *self, size_t count, double *times) {
    const specimen *out = self->out;
    for (size_t k = 0; k < count; k++)
        times[k] = out->is_stiff && draw_chance(self, 0.2) ? draw_logarithmic(self, 1e-9, 1)
                                                           : draw_uniform(self, 0, 1);
    qsort(times, count, sizeof *times, compare);
    for (size_t k = 0; k < count; k++)
        times[k] = out->start + (out->end - out->start) * times[k];
}

static void draw_request(drawing *self) {
    specimen *out = self->out;
    const size_t most = out->is_stiff ? 40 : MOST_TIMES;
    out->time_count = draw_chance(self, 0.35) ? 1 : (size_t)draw_logarithmic(self, 2, (double)most);
    draw_times(self, out->time_count, out->times);
    if (draw_chance(self, 0.9))
        out->times[out->time_count - 1] = out->end;
    out->probe_count = draw_chance(self, 0.15) ? MOST_PROBES : 0;
    draw_times(self, out->probe_count, out->probes);

    static const char *const methods[] = {"shifted", "sweeps", "lanes"};
    static const char *const sets[] = {"baseline", "avx2", "avx512"};
    const size_t rows = specimen_rows(out);
    const bool is_tiny = (out->equation == STAR_EQUATION_LINDBLAD ? rows * rows : rows) <= 4;
    const size_t method = draw_count(self, 0, out->is_stiff ? 0 : is_tiny ? 2 : 1);
    out->method = draw_chance(self, 0.65) ? "auto" : methods[method];
    out->isa = draw_chance(self, 0.7) ? "auto" : sets[draw_count(self, 0, 2)];
}

void specimen_draw(uint64_t seed, specimen *self) {
    memset(self, 0, offsetof(specimen, terms));
    drawing state = {.out = self, .random = seed * 0x2545f4914f6cdd1dU, .roughness = 0.1};
    self->family = (family)(seed % FAMILY_COUNT);
    self->variety = "";
    self->rtol = pow(10, -(double)draw_count(&state, 3, 13));
    self->columns = draw_chance(&state, 0.15) ? draw_count(&state, 2, MOST_COLUMNS) : 1;
    state.is_complex = draw_chance(&state, 0.5);
    draw_family(&state);
    draw_initial(&state);
    draw_interval(&state);
    draw_request(&state);
}

size_t specimen_rows(const specimen *self) {
    size_t rows = self->order;
    for (size_t k = 1; self->is_product && k < self->columns; k++)
        rows *= self->order;
    return rows;
}

size_t specimen_columns(const specimen *self) {
    return self->equation == STAR_EQUATION_LINDBLAD ? self->order
           : self->is_product                       ? 1
                                                    : self->columns;
}
