/* The words of a formula. */
#ifndef FUNCTION_FORMULA_TOKEN_H
#define FUNCTION_FORMULA_TOKEN_H

#include <stddef.h>

typedef enum token_kind {
    TOKEN_END,
    TOKEN_NUMBER,
    TOKEN_IMAGINARY, /* a number followed by i or j */
    TOKEN_NAME,
    TOKEN_OPEN,
    TOKEN_CLOSE,
    TOKEN_COMMA,
    TOKEN_PLUS,
    TOKEN_MINUS,
    TOKEN_TIMES,
    TOKEN_OVER,
    TOKEN_POWER,
    TOKEN_SUPERSCRIPT, /* a raised 2 or 3 */
    TOKEN_LESS,        /* the first comparison */
    TOKEN_AT_MOST,
    TOKEN_GREATER,
    TOKEN_AT_LEAST,
    TOKEN_EQUAL,
    TOKEN_UNEQUAL, /* the last comparison */
    TOKEN_STRAY,   /* a character that has no meaning */
    TOKEN_NOT_UTF8,
} token_kind;

typedef struct token {
    token_kind kind;
    const char *text;
    int length;
    double number;
} token;

/* The first token of the text, after any spaces. */
token token_read(const char *text);

#endif
