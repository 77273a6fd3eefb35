#include "io/number.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

typedef unsigned __int128 uint128;

enum {
    MOST_WORD_DIGITS = 19,  /* that fit 64 bits */
    MOST_WORD_POWER = 27,   /* of five that fits 63 bits */
    MOST_EXACT_POWER = 22,  /* of ten that a double holds */
    MOST_DIGITS = 780,      /* later ones matter only in being zero or not */
    HUGE_EXPONENT = 1 << 30 /* past the length of any file, so that zeros cannot make up for it */
};

static bool is_digit(char letter) {
    return letter >= '0' && letter <= '9';
}

static uint64_t power_of_five(int exponent) {
    uint64_t power = 1;
    for (uint64_t square = 5; exponent; exponent >>= 1, square *= square)
        if (exponent & 1)
            power *= square;
    return power;
}

static double power_of_two(int exponent) {
    const uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* digits * 10^exponent with one rounding, for digits > 0 and |exponent| <= MOST_WORD_POWER. */
static double scale_exactly(uint64_t digits, int exponent) {
    static const double tens[MOST_EXACT_POWER + 1] = {
        1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    if (digits >> 53 == 0 && exponent >= -MOST_EXACT_POWER && exponent <= MOST_EXACT_POWER)
        return exponent < 0 ? (double)digits / tens[-exponent] : (double)digits * tens[exponent];
    if (exponent >= 0)
        return (double)((uint128)digits * power_of_five(exponent)) * power_of_two(exponent);
    /* A quotient of 62 or 63 bits, whose last bit records a remainder, rounds as the true one. */
    const uint64_t divisor = power_of_five(-exponent);
    const int shift = 62 + __builtin_clzll(digits) - __builtin_clzll(divisor);
    const uint128 dividend = (uint128)digits << shift;
    const uint64_t quotient = (uint64_t)(dividend / divisor);
    const bool inexact = (uint128)quotient * divisor != dividend;
    return (double)(int64_t)(quotient | inexact) * power_of_two(exponent - shift);
}

/* The digits in the text, as a whole number, times 10^exponent. */
static double scale_generally(span text, int64_t exponent) {
    char plain[MOST_DIGITS + 32];
    size_t length = 0;
    bool dropped = false;
    for (const char *at = text.begin; at < text.end; at++) {
        if (!is_digit(*at) || (!length && *at == '0'))
            continue;
        if (length < MOST_DIGITS) {
            plain[length++] = *at;
        } else {
            dropped |= *at != '0';
            exponent++;
        }
    }
    text_format(plain + length, sizeof plain - length, "%de%lld", dropped, (long long)exponent - 1);
    return text_to_double(plain, NULL);
}

/* Moves past a sign. An en dash is what a word processor makes of a minus. */
static bool read_sign(span *text) {
    if (span_length(*text) >= 3 && memcmp(text->begin, "\xE2\x80\x93", 3) == 0) {
        text->begin += 3;
        return true;
    }
    if (text->begin == text->end || (*text->begin != '-' && *text->begin != '+'))
        return false;
    return *text->begin++ == '-';
}

static int64_t read_exponent(span *text) {
    if (text->begin == text->end || ((*text->begin | 0x20) != 'e' && (*text->begin | 0x20) != 'd'))
        return 0;
    span rest = {text->begin + 1, text->end};
    const bool negative = read_sign(&rest);
    int64_t exponent = 0;
    for (; rest.begin < rest.end && is_digit(*rest.begin); text->begin = ++rest.begin)
        if (exponent < HUGE_EXPONENT)
            exponent = 10 * exponent + (*rest.begin - '0');
    return negative ? -exponent : exponent;
}

typedef struct mantissa {
    uint64_t value;     /* wraps around past MOST_WORD_DIGITS */
    size_t significant; /* digits from the first that is not zero */
} mantissa;

static size_t read_digits(span *text, mantissa *digits) {
    const char *first = text->begin, *at = first, *end = text->end;
    while (!digits->significant && at < end && *at == '0')
        at++;
    const char *leading = at;
    uint64_t value = digits->value;
    for (; at < end && is_digit(*at); at++)
        value = 10 * value + (uint64_t)(*at - '0');
    *digits = (mantissa){value, digits->significant + (size_t)(at - leading)};
    text->begin = at;
    return (size_t)(at - first);
}

const char *numeral_read_real(span text, bool comma, numeral *number) {
    *number = (numeral){0};
    const bool negative = read_sign(&text);
    const char *first = text.begin;
    mantissa digits = {0};
    const size_t whole = read_digits(&text, &digits);
    size_t decimals = 0;
    if (text.begin < text.end) {
        number->has_point = *text.begin == '.';
        number->has_comma =
            comma && *text.begin == ',' && span_length(text) > 1 && is_digit(text.begin[1]);
    }
    if (number->has_point || number->has_comma) {
        text.begin++;
        decimals = read_digits(&text, &digits);
    }
    if (whole + decimals == 0)
        return NULL;
    const span written = {first, text.begin};
    const int64_t exponent = read_exponent(&text) - (int64_t)decimals;
    double size = 0;
    if (digits.significant > MOST_WORD_DIGITS ||
        (digits.significant && (exponent < -MOST_WORD_POWER || exponent > MOST_WORD_POWER)))
        size = scale_generally(written, exponent);
    else if (digits.significant)
        size = scale_exactly(digits.value, (int)exponent);
    number->real = negative ? -size : size;
    return text.begin;
}

static void skip_spaces(span *text) {
    while (text->begin < text->end && *text->begin == ' ')
        text->begin++;
}

/* Whether all that is left is the imaginary unit. */
static bool is_unit(span text) {
    skip_spaces(&text);
    if (text.begin < text.end && *text.begin == '*')
        text.begin++;
    if (span_length(text) == 2)
        return memcmp(text.begin, "im", 2) == 0;
    return span_length(text) == 1 && ((*text.begin | 0x20) == 'i' || (*text.begin | 0x20) == 'j');
}

/* What follows a real part: "+ 2i", "+-2j" as old NumPy wrote it, or ", 2" inside brackets. */
static bool read_imaginary(span text, bool comma, bool bracketed, numeral *number) {
    skip_spaces(&text);
    const bool pair = bracketed && text.begin < text.end && *text.begin == ',';
    const char *before = text.begin;
    text.begin += pair;
    const bool negative = !pair && read_sign(&text);
    if (text.begin == before)
        return false;
    skip_spaces(&text);
    numeral part;
    text.begin = numeral_read_real(text, comma, &part);
    if (!text.begin)
        return false;
    number->imaginary = negative ? -part.real : part.real;
    number->has_point |= part.has_point;
    number->has_comma |= part.has_comma;
    return pair ? text.begin == text.end : is_unit(text);
}

bool numeral_read(span text, bool comma, numeral *number) {
    const bool bracketed = span_length(text) > 2 && *text.begin == '(' && text.end[-1] == ')';
    if (bracketed) {
        text = (span){text.begin + 1, text.end - 1};
        skip_spaces(&text);
        while (text.begin < text.end && text.end[-1] == ' ')
            text.end--;
        /* Without a unit, the comma of "(1,5)" parts the pair. */
        comma = comma && text.begin < text.end && is_unit((span){text.end - 1, text.end});
    }
    text.begin = numeral_read_real(text, comma, number);
    if (!text.begin)
        return false;
    /* To an accountant "(1.5)" is negative, so it is not a number. */
    if (text.begin == text.end)
        return !bracketed;
    if (!is_unit(text))
        return read_imaginary(text, comma, bracketed, number);
    number->imaginary = number->real;
    number->real = 0;
    return true;
}
