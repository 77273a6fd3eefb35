/* Quoting a user's text in messages. */
#ifndef IO_MESSAGE_H
#define IO_MESSAGE_H

#include "base/text.h"
#include "io/file.h"

/* Returned by value, so that `.text` can be an argument of a format. */
typedef struct phrase {
    char text[96];
} phrase;

/* The text, or its start and "...". */
phrase phrase_excerpt(span text);
phrase phrase_of(const char *text);

/* "; did you mean 'best'?", or nothing. */
phrase phrase_suggestion(const spelling *search);

/* Replaces control characters and broken UTF-8, so that the text is one printable line. */
void make_printable(char *text);

#endif
