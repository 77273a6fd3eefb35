#include "io/message.h"

#include <string.h>

enum { LONGEST_EXCERPT = 60 };

phrase phrase_excerpt(span text) {
    phrase result;
    size_t length = span_length(text);
    const bool cut = length > LONGEST_EXCERPT;
    if (cut)
        for (length = LONGEST_EXCERPT; length && (text.begin[length] & 0xC0) == 0x80;)
            length--;
    text_format(result.text, sizeof result.text, "%.*s%s", (int)length, text.begin,
                cut ? "..." : "");
    make_printable(result.text);
    return result;
}

phrase phrase_of(const char *text) {
    return phrase_excerpt((span){text, text + strnlen(text, LONGEST_EXCERPT + 1)});
}

phrase phrase_suggestion(const spelling *search) {
    phrase result = {""};
    if (search->best)
        text_format(result.text, sizeof result.text, "; did you mean '%s'?", search->best);
    return result;
}

void make_printable(char *text) {
    while (*text) {
        uint32_t code;
        const size_t length = utf8_sequence(text, &code);
        if (length == 1 && (code == '\n' || code == '\t'))
            *text = ' ';
        else if (!length || code < ' ' || (code >= 0x7F && code < 0xA0))
            memset(text, '?', length ? length : 1);
        text += length ? length : 1;
    }
}
