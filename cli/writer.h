/* A table of numbers on its way to a file, as CSV or as a two-dimensional .npy array. Give the
 * names of its columns, if it has any, and then its numbers, row by row. A failure to write is kept
 * in `status` and in the error, and makes later calls do nothing. */
#ifndef CLI_WRITER_H
#define CLI_WRITER_H

#include "io/decimal.h"
#include "staged.h"

enum { WRITER_BUFFER_BYTES = 1 << 16 };

typedef struct writer {
    staged_file file;
    bool is_npy, on_terminal;
    size_t columns, column, rows; /* in a row; given of this row; finished */
    size_t expected_rows;
    double flushed_at;
    star_status status;
    star_error *error;
    decimal_printer printer;
    size_t used;
    char buffer[WRITER_BUFFER_BYTES];
} writer;

/* A NULL path is standard output. Close the writer, also on failure. */
star_status writer_open(writer *table, const char *path, star_error *error);

/* Comes first. If the count of rows turns out different, an .npy header is mended at the end. */
void writer_shape(writer *table, size_t rows, size_t columns);

/* The name is the parts joined; the last is followed by NULL. One that a spreadsheet would take for
 * a formula gets an apostrophe before it. */
void writer_name(writer *table, const char *part, ...) __attribute__((sentinel));

star_status writer_numbers(writer *table, size_t count, const double *values);

/* Hands on the rows that have waited a moment, if they go to a pipe or a terminal. */
star_status writer_keep_up(writer *table);

/* Writes all that is left. The file is then ready to be sealed. */
star_status writer_finish(writer *table);
void writer_close(writer *table);

#endif
