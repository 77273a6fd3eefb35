/* A YAML document as a tree, read within the limits. Every scalar stays text. */
#ifndef IO_DOCUMENT_H
#define IO_DOCUMENT_H

#include "io/file.h"

typedef enum yaml_kind { YAML_EMPTY, YAML_TEXT, YAML_LIST, YAML_MAP } yaml_kind;

/* An alias is a copy of its anchor's item, and shares that one's children. */
typedef struct item {
    yaml_kind kind;
    uint32_t line;
    uint32_t count;  /* of children; a map's are key, value, key, ..., with distinct text keys */
    uint32_t first;  /* the index of its first child, or the offset of its text */
    uint32_t next;   /* the index of its next sibling, or 0 */
    uint32_t weight; /* the items that it stands for, aliases expanded */
} item;

typedef struct document {
    item *items; /* the root comes first */
    char *text;
} document;

/* The file is decoded text. Messages begin with `name`. On failure there is nothing to release. */
star_status document_parse(const contents *file, const char *name, document *tree,
                           star_error *error);
void document_release(document *tree);

static inline const item *item_first(const document *tree, const item *parent) {
    return parent->count ? &tree->items[parent->first] : NULL;
}

static inline const item *item_next(const document *tree, const item *child) {
    return child->next ? &tree->items[child->next] : NULL;
}

/* "" unless it is YAML_TEXT. */
static inline const char *item_text(const document *tree, const item *scalar) {
    return scalar->kind == YAML_TEXT ? tree->text + scalar->first : "";
}

#endif
