#include "base/text.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The C library hands out its built-in "C" locale without allocating. */
static locale_t enter_c_locale(void) {
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return plain ? uselocale(plain) : (locale_t)0;
}

static void leave_c_locale(locale_t previous) {
    if (previous)
        freelocale(uselocale(previous));
}

size_t text_format_list(char *buffer, size_t size, const char *format, va_list arguments) {
    const locale_t previous = enter_c_locale();
    // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): the caller starts the list
    const int length = vsnprintf(buffer, size, format, arguments);
    leave_c_locale(previous);
    if (length < 0 || size == 0)
        return 0;
    return (size_t)length < size ? (size_t)length : size - 1;
}

size_t text_format(char *buffer, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const size_t length = text_format_list(buffer, size, format, arguments);
    va_end(arguments);
    return length;
}

double text_to_double(const char *text, char **end) {
    const locale_t previous = enter_c_locale();
    const double value = strtod(text, end);
    leave_c_locale(previous);
    return value;
}

static int fold(char letter) {
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

bool text_equal_folded(const char *a, const char *b) {
    for (; *a && fold(*a) == fold(*b); a++)
        b++;
    return fold(*a) == fold(*b);
}

enum { LONGEST_SPELT_WORD = 40 };

/* Insertions, deletions, substitutions and swaps of neighbours, ignoring case. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t cost[LONGEST_SPELT_WORD + 1][LONGEST_SPELT_WORD + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++)
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i && j) {
                best = cost[i - 1][j - 1] + (fold(a[i - 1]) != fold(b[j - 1]));
                best = cost[i - 1][j] < best ? cost[i - 1][j] + 1 : best;
                best = cost[i][j - 1] < best ? cost[i][j - 1] + 1 : best;
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] &&
                cost[i - 2][j - 2] < best)
                best = cost[i - 2][j - 2] + 1;
            cost[i][j] = best;
        }
    return cost[a_length][b_length];
}

void spelling_offer(spelling *search, const char *candidate) {
    const size_t length = strlen(search->word), other = strlen(candidate);
    if (length > LONGEST_SPELT_WORD || other > LONGEST_SPELT_WORD)
        return;
    const size_t distance = edit_distance(search->word, length, candidate, other);
    if (3 * distance <= length + 1 && (!search->best || distance < search->distance)) {
        search->best = candidate;
        search->distance = distance;
    }
}
