/* Finding where the numbers of a table begin, and how they are written. */
#ifndef IO_LAYOUT_H
#define IO_LAYOUT_H

#include "io/cells.h"

typedef struct table_layout {
    line_reader rows; /* about to give the first row of numbers */
    char separator;
    size_t margin;  /* empty cells before the numbers */
    size_t labels;  /* 1 if a column of row labels comes next, as pandas and R write one */
    size_t columns; /* of numbers */
    span header;    /* NULL if there is none */
} table_layout;

/* False if the text has no row. */
bool table_layout_find(span text, table_layout *layout);

/* The line without its comment; empty if it has nothing but separators. */
span table_line_content(span line);

#endif
