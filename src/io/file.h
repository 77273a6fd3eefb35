/* The bytes of a file, and their decoding as text. Every text format goes through here. */
#ifndef IO_FILE_H
#define IO_FILE_H

#include "base/error.h"

#include <stdbool.h>

/* `bytes` is released with free(), and has a zero after its `size` bytes. */
typedef struct contents {
    char *bytes;
    size_t size;
} contents;

/* A pipe or a device is read only if `any_kind`, as it may never end. Messages here and below
 * begin with `name`. On failure there is nothing to release. */
star_status contents_read(const char *path, const char *name, size_t limit, bool any_kind,
                          contents *file, star_error *error);
star_status contents_read_open(int descriptor, const char *name, size_t limit, contents *file,
                               star_error *error);
star_status contents_copy(const void *bytes, size_t size, contents *file, star_error *error);

/* Turns UTF-8, UTF-16, UTF-32 or Windows-1252 into UTF-8 without a byte-order mark, with "\n" line
 * ends, and with plain spaces and minus signs for typographic ones. Text has no zero bytes. */
star_status contents_decode(contents *file, const char *name, star_error *error);

/* Replaces JSON's escapes of surrogate pairs, such as \ud835\udf14, by their characters. */
void contents_join_surrogates(contents *text);

/* The length of the valid UTF-8 sequence at the start of zero-terminated text, or 0. */
size_t utf8_sequence(const char *text, uint32_t *code);

/* Whether the path ends in the extension, such as ".csv", in any letter case. */
bool path_has_extension(const char *path, const char *extension);

/* A run of characters inside a larger text. */
typedef struct span {
    const char *begin, *end;
} span;

static inline size_t span_length(span text) {
    return (size_t)(text.end - text.begin);
}

/* Start from {.rest = the text}. */
typedef struct line_reader {
    span rest;
    size_t number; /* of the last line that was returned, from 1 */
} line_reader;

/* The next line, without its end; false if there is none. */
bool line_reader_next(line_reader *reader, span *line);

#endif
