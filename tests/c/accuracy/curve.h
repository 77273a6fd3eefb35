/* Coefficients of random problems: known in long double with all their derivatives, and given to
 * the library as formulas, samples or callbacks. */
#ifndef ACCURACY_CURVE_H
#define ACCURACY_CURVE_H

#include <starode/starode.h>
#include <stdbool.h>

/* With x = (t - center) / width. */
typedef enum curve_shape {
    CURVE_CONSTANT, /* 0 */
    CURVE_WAVE,     /* cos(turn x + bend x^2) */
    CURVE_SPIN,     /* exp(i (turn x + bend x^2)); the only complex one */
    CURVE_PULSE,    /* exp(-x^2) cos(turn x) */
    CURVE_BUMP,     /* 1 / (1 + x^2) */
    CURVE_SWITCH,   /* tanh(x) */
    CURVE_JUMP,     /* step(x) */
    CURVE_SQUARE,   /* sign(sin(x)) */
    CURVE_KINK,     /* abs(sin(x)) */
    CURVE_ROOT,     /* abs(x)^bend */
    CURVE_SAMPLES,
} curve_shape;

enum { CURVE_MOST_SAMPLES = 40, CURVE_MOST_ORDER = 25 };

/* offset + size * shape; samples stand for themselves. */
typedef struct curve {
    curve_shape shape;
    double offset, size, center, width, turn, bend;
    bool is_callback;
    star_interpolation interpolation;
    size_t count;
    double times[CURVE_MOST_SAMPLES], values[CURVE_MOST_SAMPLES];
    long double curvatures[CURVE_MOST_SAMPLES];
} curve;

/* Finds the curvatures of the not-a-knot spline through at least five samples. */
void curve_fit_spline(curve *self);

/* The first `count` Taylor coefficients at t of the smooth piece that holds the time `inside`. */
void curve_series(const curve *self, long double t, long double inside, size_t count,
                  long double *real, long double *imaginary);

/* How far one step from t towards `end` may go without passing a break or missing a feature. */
long double curve_reach(const curve *self, long double t, long double end);

/* The formula, or a description of samples. */
void curve_text(const curve *self, char *text, size_t size);

#endif
