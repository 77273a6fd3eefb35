#include "accuracy/curve.h"

#include "base/text.h"

#include <complex.h>
#include <math.h>

static const long double pi = 3.14159265358979323846264338327950288L;

/* Beyond these |x| a pulse and a switch are constant to 1e-21. Within the last a root is taken as
 * 0, which changes its integral by less than that. */
static const long double pulse_range = 7, switch_range = 25, root_range = 1e-17L;

void curve_fit_spline(curve *self) {
    const size_t n = self->count;
    long double rows[CURVE_MOST_SAMPLES][CURVE_MOST_SAMPLES + 1] = {{0}};
    for (size_t i = 1; i + 1 < n; i++) {
        const long double left = (long double)self->times[i] - self->times[i - 1];
        const long double right = (long double)self->times[i + 1] - self->times[i];
        rows[i][i - 1] = left;
        rows[i][i] = 2 * (left + right);
        rows[i][i + 1] = right;
        rows[i][n] = 6 * (((long double)self->values[i + 1] - self->values[i]) / right -
                          ((long double)self->values[i] - self->values[i - 1]) / left);
        if (i == 1 || i == n - 2) {
            long double *end = rows[i == 1 ? 0 : n - 1] + i - 1;
            end[0] = right;
            end[1] = -left - right;
            end[2] = left;
        }
    }
    for (size_t k = 0; k < n; k++)
        for (size_t i = 0; i < n; i++) {
            const long double factor = i == k ? 0 : rows[i][k] / rows[k][k];
            for (size_t j = k; j <= n && factor != 0; j++)
                rows[i][j] -= factor * rows[k][j];
        }
    for (size_t k = 0; k < n; k++)
        self->curvatures[k] = rows[k][n] / rows[k][k];
}

static void sample_series(const curve *self, long double t, long double inside, size_t count,
                          long double *series) {
    size_t k = 0;
    while (k + 1 < self->count && self->times[k + 1] <= inside)
        k++;
    series[0] = self->values[k];
    if (inside < self->times[0] || k + 1 == self->count || self->interpolation == STAR_PREVIOUS)
        return;
    const long double gap = (long double)self->times[k + 1] - self->times[k];
    const long double s = t - self->times[k], cubic = self->interpolation == STAR_CUBIC;
    const long double second = cubic * self->curvatures[k] / 2;
    const long double third = cubic * (self->curvatures[k + 1] - self->curvatures[k]) / (6 * gap);
    const long double first =
        ((long double)self->values[k + 1] - self->values[k]) / gap - gap * (second + gap * third);
    const long double moved[] = {series[0] + s * (first + s * (second + s * third)),
                                 first + s * (2 * second + 3 * s * third), second + 3 * s * third,
                                 third};
    for (size_t j = 0; j < count && j < 4; j++)
        series[j] = moved[j];
}

/* Of exp(a x + b x^2). */
static void exponential_series(long double complex a, long double complex b, long double x,
                               size_t count, long double *real, long double *imaginary) {
    long double complex before = 0, current = cexpl((a + b * x) * x);
    for (size_t k = 0; k < count; k++) {
        real[k] = creall(current);
        imaginary[k] = cimagl(current);
        const long double complex next = ((a + 2 * b * x) * current + 2 * b * before) / (k + 1.0L);
        before = current;
        current = next;
    }
}

static void switch_series(long double x, size_t count, long double *series) {
    series[0] = tanhl(x);
    for (size_t k = 0; k + 1 < count; k++) {
        long double square = 0;
        for (size_t j = 0; j <= k; j++)
            square += series[j] * series[k - j];
        series[k + 1] = k ? -square / (k + 1) : powl(coshl(x), -2);
    }
}

/* In x, into zeroed arrays. `within` is the x of a point inside the piece. */
static void shape_series(const curve *self, long double x, long double within, size_t count,
                         long double *real, long double *imaginary) {
    long double unused[CURVE_MOST_ORDER];
    switch (self->shape) {
    case CURVE_WAVE:
    case CURVE_SPIN:
        exponential_series(I * self->turn, I * self->bend, x, count, real,
                           self->shape == CURVE_SPIN ? imaginary : unused);
        break;
    case CURVE_PULSE:
        if (fabsl(within) < pulse_range)
            exponential_series(I * self->turn, -1, x, count, real, unused);
        break;
    case CURVE_BUMP:
        for (size_t k = 0; k < count; k++)
            real[k] = (k ? -2 * x * real[k - 1] - (k > 1 ? real[k - 2] : 0) : 1) / (1 + x * x);
        break;
    case CURVE_SWITCH:
        real[0] = copysignl(1, within);
        if (fabsl(within) < switch_range)
            switch_series(x, count, real);
        break;
    case CURVE_JUMP:
        real[0] = within >= 0;
        break;
    case CURVE_SQUARE:
        real[0] = copysignl(1, sinl(within));
        break;
    case CURVE_KINK:
        exponential_series(I * copysignl(1, sinl(within)), 0, x, count, unused, real);
        break;
    case CURVE_ROOT:
        for (size_t k = 0; k < count && fabsl(within) > root_range; k++)
            real[k] =
                k ? real[k - 1] * (self->bend + 1.0L - k) / (k * x) : powl(fabsl(x), self->bend);
        break;
    default:
        break;
    }
}

void curve_series(const curve *self, long double t, long double inside, size_t count,
                  long double *real, long double *imaginary) {
    for (size_t k = 0; k < count; k++)
        real[k] = imaginary[k] = 0;
    if (self->shape == CURVE_SAMPLES) {
        sample_series(self, t, inside, count, real);
        return;
    }
    if (self->shape != CURVE_CONSTANT)
        shape_series(self, (t - self->center) / self->width, (inside - self->center) / self->width,
                     count, real, imaginary);
    long double scale = self->size;
    for (size_t k = 0; k < count; k++) {
        real[k] *= scale;
        imaginary[k] *= scale;
        scale /= self->width;
    }
    real[0] += self->offset;
}

/* The limit, if it lies between t and the end. */
static long double clip(long double t, long double end, long double limit) {
    return (limit > t && limit < end) || (limit < t && limit > end) ? limit : end;
}

/* Stops at |x| = range, and within it goes at most `stride` in x. */
static long double clip_to_range(const curve *self, long double t, long double end,
                                 long double range, long double stride) {
    const long double lower = self->center - range * self->width;
    const long double upper = self->center + range * self->width;
    end = clip(t, clip(t, end, lower), upper);
    const long double middle = (t + end) / 2;
    return middle > lower && middle < upper
               ? clip(t, end, t + copysignl(stride * self->width, end - t))
               : end;
}

long double curve_reach(const curve *self, long double t, long double end) {
    if (self->shape == CURVE_CONSTANT)
        return end;
    const long double x = (t - self->center) / self->width;
    const long double unit = copysignl(self->width, end - t);
    switch (self->shape) {
    case CURVE_PULSE:
        return clip_to_range(self, t, end, pulse_range, 1);
    case CURVE_SWITCH:
        return clip_to_range(self, t, end, switch_range, 1 + fabsl(x) / 4);
    case CURVE_BUMP:
        return clip(t, end, t + unit * (1 + fabsl(x)) / 2);
    case CURVE_JUMP:
        return clip(t, end, self->center);
    case CURVE_SQUARE:
    case CURVE_KINK:
        for (int k = -1; k <= 1; k++)
            end = clip(t, end, self->center + self->width * pi * (roundl(x / pi) + k));
        return end;
    case CURVE_ROOT: {
        /* Long double may not resolve the range at this center. */
        const long double range = fmaxl(root_range, 2e-18L * fabs(self->center) / self->width);
        end = clip_to_range(self, t, end, range, INFINITY);
        return fabsl((t + end) / 2 - self->center) < range * self->width
                   ? end
                   : clip(t, end, t + unit * fabsl(x) / 2);
    }
    case CURVE_SAMPLES:
        for (size_t k = 0; k < self->count; k++)
            end = clip(t, end, self->times[k]);
        return end;
    default:
        return clip(t, end, t + 6 * unit / (fabs(self->turn) + fabsl(2 * self->bend * x)));
    }
}

void curve_text(const curve *self, char *text, size_t size) {
    char x[80], phase[256], shape[400];
    text_format(x, sizeof x, "((t - %.17g)/%.17g)", self->center, self->width);
    if (self->bend != 0)
        text_format(phase, sizeof phase, "%.17g*%s + %.17g*%s^2", self->turn, x, self->bend, x);
    else
        text_format(phase, sizeof phase, "%.17g*%s", self->turn, x);
    switch (self->shape) {
    case CURVE_CONSTANT:
        text_format(text, size, "%.17g", self->offset);
        return;
    case CURVE_SAMPLES:
        text_format(text, size, "%zu samples from t = %g to %g, interpolation %d", self->count,
                    self->times[0], self->times[self->count - 1], (int)self->interpolation);
        return;
    case CURVE_WAVE:
        text_format(shape, sizeof shape, "cos(%s)", phase);
        break;
    case CURVE_SPIN:
        text_format(shape, sizeof shape, "exp(i*(%s))", phase);
        break;
    case CURVE_PULSE:
        text_format(shape, sizeof shape, "exp(-%s^2)*cos(%.17g*%s)", x, self->turn, x);
        break;
    case CURVE_BUMP:
        text_format(shape, sizeof shape, "1/(1 + %s^2)", x);
        break;
    case CURVE_ROOT:
        text_format(shape, sizeof shape, "abs%s^%.17g", x, self->bend);
        break;
    default:
        text_format(shape, sizeof shape, "%s(%s%s)",
                    self->shape == CURVE_SWITCH   ? "tanh"
                    : self->shape == CURVE_JUMP   ? "step"
                    : self->shape == CURVE_SQUARE ? "sign"
                                                  : "abs",
                    self->shape >= CURVE_SQUARE ? "sin" : "", x);
    }
    text_format(text, size, "%.17g + %.17g*%s", self->offset, self->size, shape);
}
