#include "function/formula/token.h"

#include "base/text.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
    LONGEST_NUMBER = 1100, /* more than the digits of any double */
    EXACT_DIGITS = 15,     /* so many digits, and such a power of ten, are exact in a double */
    EXACT_POWER = 22,
};

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

/* The code point at the text and its length in bytes, which is 0 if it is not UTF-8. */
static uint32_t decode(const char *text, int *length) {
    const unsigned char *bytes = (const unsigned char *)text;
    *length = bytes[0] < 0x80                      ? 1
              : bytes[0] < 0xc2 || bytes[0] > 0xf4 ? 0
                                                   : 2 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    if (*length < 2)
        return bytes[0];
    uint32_t code = bytes[0] & (0x7fU >> *length);
    for (int k = 1; k < *length; k++) {
        if ((bytes[k] & 0xc0) != 0x80) {
            *length = 0;
            return 0;
        }
        code = code << 6 | (bytes[k] & 0x3fU);
    }
    if ((code >= 0xd800 && code < 0xe000) || code > 0x10ffff ||
        (*length > 2 && code < (*length == 3 ? 0x800U : 0x10000U)))
        *length = 0;
    return code;
}

static bool is_space(uint32_t code) {
    return code == ' ' || (code >= '\t' && code <= '\r') || code == 0xa0 ||
           (code >= 0x2000 && code <= 0x200b) || code == 0x202f || code == 0xfeff;
}

/* Beyond ASCII: all but the blocks of punctuation, raised digits and mathematical operators. */
static bool is_letter(uint32_t code) {
    if (code < 0x80)
        return code == '_' || ((code | 32) >= 'a' && (code | 32) <= 'z');
    if (code < 0x2000)
        return code == 0xb5 || (code >= 0xc0 && code != 0xd7 && code != 0xf7);
    return (code >= 0x2080 && code < 0x20a0) || (code >= 0x2100 && code < 0x2150) ||
           (code > 0x3040 && code < 0xfe00) || code >= 0x10000;
}

static int name_length(const char *text) {
    int length = 0;
    for (int step;; length += step) {
        const uint32_t code = decode(text + length, &step);
        if (!step || !(is_letter(code) || is_digit(text[length])))
            return length;
    }
}

static const char typographic_minus[] = "\u2212";

/* The length of an exponent such as e-3 or Fortran's D-3, or 0. */
static int read_exponent(const char *text, int *exponent) {
    if ((text[0] | 32) != 'e' && (text[0] | 32) != 'd')
        return 0;
    const bool typographic = strncmp(text + 1, typographic_minus, 3) == 0;
    int length = typographic ? 4 : text[1] == '-' || text[1] == '+' ? 2 : 1, size = 0;
    if (!is_digit(text[length]))
        return 0;
    for (; is_digit(text[length]); length++)
        size = size < 100000 ? 10 * size + text[length] - '0' : size;
    *exponent = typographic || text[1] == '-' ? -size : size;
    return length;
}

static double slow_number(const char *text, int length, int exponent) {
    char copy[LONGEST_NUMBER + 16];
    if (length > LONGEST_NUMBER)
        return NAN;
    text_format(copy, sizeof copy, "%.*se%d", length, text, exponent);
    return text_to_double(copy, NULL);
}

static token read_number(const char *text) {
    int length = 0, digits = 0, decimals = 0, exponent = 0;
    double whole = 0;
    for (bool point = false; is_digit(text[length]) || (text[length] == '.' && !point); length++) {
        if (text[length] == '.') {
            point = true;
            continue;
        }
        whole = 10 * whole + (text[length] - '0');
        digits += whole != 0;
        decimals += point;
    }
    token result = {TOKEN_NUMBER, text, length + read_exponent(text + length, &exponent), 0};
    const int power = exponent - decimals;
    if (digits <= EXACT_DIGITS && power >= -EXACT_POWER && power <= EXACT_POWER) {
        double scale = 1;
        for (int k = power < 0 ? -power : power; k > 0; k--)
            scale *= 10;
        result.number = power < 0 ? whole / scale : whole * scale;
    } else {
        result.number = slow_number(text, length, exponent);
    }
    const char *suffix = text + result.length;
    if ((*suffix == 'i' || (*suffix | 32) == 'j') && name_length(suffix) == 1) {
        result.kind = TOKEN_IMAGINARY;
        result.length++;
    }
    return result;
}

static token read_symbol(const char *text) {
    /* Longer spellings stand before their beginnings. */
    static const struct {
        char text[4];
        token_kind kind;
    } symbols[] = {
        {"**", TOKEN_POWER},        {"*", TOKEN_TIMES},        {"(", TOKEN_OPEN},
        {")", TOKEN_CLOSE},         {"+", TOKEN_PLUS},         {"-", TOKEN_MINUS},
        {"/", TOKEN_OVER},          {"^", TOKEN_POWER},        {",", TOKEN_COMMA},
        {"<=", TOKEN_AT_MOST},      {"<", TOKEN_LESS},         {">=", TOKEN_AT_LEAST},
        {">", TOKEN_GREATER},       {"==", TOKEN_EQUAL},       {"!=", TOKEN_UNEQUAL},
        {"\u2212", TOKEN_MINUS},    {"\u2013", TOKEN_MINUS},   {"\u00d7", TOKEN_TIMES},
        {"\u00b7", TOKEN_TIMES},    {"\u22c5", TOKEN_TIMES},   {"\u2264", TOKEN_AT_MOST},
        {"\u2265", TOKEN_AT_LEAST}, {"\u2260", TOKEN_UNEQUAL},
    };
    for (size_t k = 0; k < sizeof symbols / sizeof *symbols; k++) {
        if (symbols[k].text[0] != text[0])
            continue;
        const size_t length = strlen(symbols[k].text);
        if (strncmp(text, symbols[k].text, length) == 0)
            return (token){symbols[k].kind, text, (int)length, 0};
    }
    int length;
    const uint32_t code = decode(text, &length);
    if (length == 2 && (code == 0xb2 || code == 0xb3))
        return (token){TOKEN_SUPERSCRIPT, text, length, code - 0xb0};
    return (token){length ? TOKEN_STRAY : TOKEN_NOT_UTF8, text, length, code};
}

token token_read(const char *text) {
    int length;
    uint32_t code = decode(text, &length);
    while (length && is_space(code)) {
        text += length;
        code = decode(text, &length);
    }
    if (!*text)
        return (token){.kind = TOKEN_END, .text = text};
    if (is_digit(*text) || (*text == '.' && is_digit(text[1])))
        return read_number(text);
    if (length && is_letter(code))
        return (token){TOKEN_NAME, text, name_length(text), 0};
    return read_symbol(text);
}
