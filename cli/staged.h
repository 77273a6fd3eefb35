/* A file that takes the place of its path whole, or not at all. Until it is committed it has no
 * name where the system allows, so that not even a kill leaves anything behind. */
#ifndef CLI_STAGED_H
#define CLI_STAGED_H

#include "base/error.h"

#include <stdbool.h>

/* Start from {0}; sealing, committing and closing one that was never opened do nothing. */
typedef struct staged_file {
    const char *name; /* for messages; NULL until it is open */
    int descriptor;
    char *target;    /* NULL if writes go straight to standard output, a pipe or a device */
    char *temporary; /* the name that it has or will have before it is renamed */
    bool is_named;
} staged_file;

/* NULL and "-" stand for standard output. A path that cannot be written is bad input. */
star_status staged_open(staged_file *file, const char *path, star_error *error);
star_status staged_write(staged_file *file, const void *bytes, size_t size, star_error *error);

/* Gets the bytes onto the disk. Seal all files before committing any, as this is what can fail. */
star_status staged_seal(staged_file *file, star_error *error);
star_status staged_commit(staged_file *file, star_error *error);

/* Discards a file that was not committed. */
void staged_close(staged_file *file);

#endif
