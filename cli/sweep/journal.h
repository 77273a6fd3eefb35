/* The records of a sweep on disk, in the members' order. With a name it is the checkpoint. Without
 * one it holds the rows until all are known, since any member can make a column complex. */
#ifndef CLI_SWEEP_JOURNAL_H
#define CLI_SWEEP_JOURNAL_H

#include "record.h"

#include <stdio.h>

/* Start from {0}. */
typedef struct journal {
    FILE *file; /* NULL until it is open */
    const char *name;
    bool is_checkpoint, unsaved;
    uint64_t position, end; /* of reading */
    double next_flush, next_sync;
    batch last_read;
} journal;

/* Both leave it ready to be read. Close the journal, also on failure. */
star_status journal_open_checkpoint(journal *log, const char *path, uint64_t fingerprint,
                                    star_error *error);
star_status journal_open_nameless(journal *log, star_error *error);

/* Sets *entry, which lasts until the next call, or NULL after the last sound record. What follows
 * that one was torn by a kill and is cut off, and new records can then be appended. */
star_status journal_read(journal *log, const record **entry, star_error *error);
star_status journal_append(journal *log, const record *entry, star_error *error);

/* Gets a checkpoint's records out of the process, and now and then onto the disk. Call it often. */
star_status journal_keep_up(journal *log, star_error *error);

star_status journal_rewind(journal *log, star_error *error);
void journal_close(journal *log);

#endif
