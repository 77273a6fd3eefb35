#include "collector.h"

#include "io/message.h"

#include <math.h>
#include <string.h>

/* Every failure is reported, but only so many members that merely missed the tolerance. */
enum { MOST_WARNINGS = 20 };

static void report(collector *sink, const record *entry) {
    star_error note;
    error_set(&note, (star_status)entry->status, "%s", record_message(entry));
    members_blame(sink->all, entry->index, &note);
    make_printable(note.message);
    progress_clear(&sink->files->shown);
    fprintf(stderr, "%s\n", note.message);
}

/* Adds the names in a list such as "lanes+shifted" that are new. */
static void note_methods(collector *sink, const char *list) {
    for (size_t length; strcmp(list, sink->methods) != 0 && *list;
         list += length + !!list[length]) {
        char name[sizeof(record){0}.method] = "";
        length = strcspn(list, "+");
        memcpy(name, list, length);
        const size_t used = strlen(sink->methods);
        if (!strstr(sink->methods, name))
            text_format(sink->methods + used, sizeof sink->methods - used, "%s%s", used ? "+" : "",
                        name);
    }
}

static star_status add_to_average(collector *sink, const record *entry) {
    const solved_rows rows = record_rows(entry);
    double weight;
    if (members_weight(sink->all, entry->index, &weight, sink->error) == STAR_OK &&
        average_add_rows(sink->average, &rows, weight, sink->error) == STAR_OK)
        return STAR_OK;
    members_blame(sink->all, entry->index, sink->error);
    return sink->error->status;
}

static star_status count_in(collector *sink, const record *entry) {
    const bool failed = entry->status > STAR_INACCURATE;
    if (entry->index != sink->next || sink->next == sink->all->count ||
        (!failed && entry->row_size != star_problem_row_size(sink->all->job->problem)))
        return FAIL(sink->error, STAR_INVALID, "%s:1: the record of member %zu is not this sweep's",
                    sink->log.name ? sink->log.name : sink->all->job->path, sink->next);
    sink->next++;
    sink->failed += failed;
    sink->inaccurate += entry->status == STAR_INACCURATE;
    if (failed || (entry->status == STAR_INACCURATE && sink->inaccurate <= MOST_WARNINGS))
        report(sink, entry);
    if (failed)
        return STAR_OK;
    sink->rows += entry->time_count;
    sink->panels += entry->panels;
    sink->error_estimate = fmax(sink->error_estimate, entry->error_estimate);
    note_methods(sink, entry->method);
    if (entry->columns > sink->columns) {
        sink->columns = entry->columns;
        sink->widest = entry->index;
    }
    return sink->average ? add_to_average(sink, entry) : STAR_OK;
}

star_status collector_open(collector *sink, const members *all, outputs *files,
                           const char *checkpoint, bool averages, star_error *error) {
    *sink = (collector){.all = all, .files = files, .error = error};
    if (averages && !(sink->average = star_average_new(error)))
        return STAR_NO_MEMORY;
    if (!checkpoint)
        return averages ? STAR_OK : journal_open_nameless(&sink->log, error);
    uint64_t fingerprint;
    TRY(members_fingerprint(all, &fingerprint, error));
    TRY(journal_open_checkpoint(&sink->log, checkpoint, fingerprint, error));
    for (const record *entry;; sink->resumed++) {
        TRY(journal_read(&sink->log, &entry, error));
        if (!entry)
            return STAR_OK;
        TRY(count_in(sink, entry));
    }
}

void collector_close(collector *sink) {
    journal_close(&sink->log);
    star_average_free(sink->average);
}

star_status collector_take(collector *sink, const batch *records) {
    for (size_t offset = 0; offset < records->size;) {
        const record *entry = (const record *)(records->bytes + offset);
        /* Another run may have the memory, so this is not kept as the member's outcome. */
        if (entry->status == STAR_NO_MEMORY) {
            error_set(sink->error, STAR_NO_MEMORY, "%s", record_message(entry));
            members_blame(sink->all, entry->index, sink->error);
            return STAR_NO_MEMORY;
        }
        if (sink->log.file)
            TRY(journal_append(&sink->log, entry, sink->error));
        TRY(count_in(sink, entry));
        offset += entry->size;
    }
    return STAR_OK;
}

star_status collector_keep_up(collector *sink, double done) {
    const double resumed = (double)sink->resumed, left = (double)sink->all->count - resumed;
    TRY(journal_keep_up(&sink->log, sink->error));
    if (progress_update(&sink->files->shown, left > 0 ? (done - resumed) / left : 1))
        return FAIL(sink->error, STAR_CANCELLED, "starode: interrupted");
    return STAR_OK;
}
