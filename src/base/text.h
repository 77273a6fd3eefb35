/* Text helpers that ignore the host's locale. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

/* snprintf and strtod in the "C" locale. Formatting returns the length that was stored. */
size_t text_format(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
size_t text_format_list(char *buffer, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));
double text_to_double(const char *text, char **end);

/* Equality that ignores the case of ASCII letters. */
bool text_equal_folded(const char *a, const char *b);

/* Finds the likeliest intended spelling of `word`: offer each candidate, then read `best`, which
 * stays NULL if none is close. Start from {.word = word}. */
typedef struct spelling {
    const char *word;
    const char *best;
    size_t distance;
} spelling;

void spelling_offer(spelling *search, const char *candidate);

#endif
