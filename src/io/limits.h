/* Limits on input, well above real use. Each is checked before the work or memory that it guards.
 * docs/problem-files.md lists them. */
#ifndef IO_LIMITS_H
#define IO_LIMITS_H

enum {
    MOST_PROBLEM_BYTES = 32 << 20,
    MOST_DATA_BYTES = 1 << 30,
    MOST_DATA_FILES = 10000,
    MOST_NESTING = 32,
    MOST_NODES = 2500000,  /* values in a problem file, with its aliases expanded */
    MOST_NAMES = 5000,     /* keys of one mapping, and anchors of one file */
    MOST_FORMULAS = 50000, /* that use t, s or a parameter */
    MOST_TERMS = 20000,
    MOST_DIMENSION = 1 << 24,
    MOST_ENTRIES = 1 << 26,    /* of one data file, and of the state */
    MOST_TOTAL_ROWS = 1 << 27, /* of all sparse matrices, as even an empty row takes memory */
    MOST_TIMES = 100000000,
    MOST_OUTPUT_ENTRIES = 2000000000,
};

#endif
