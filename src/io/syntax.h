/* libyaml's complaints, put so that a person can act on them. */
#ifndef IO_SYNTAX_H
#define IO_SYNTAX_H

#include "io/file.h"

#include <yaml.h>

/* Records why the parser of this file has failed. */
star_status fail_yaml_syntax(const yaml_parser_t *parser, const contents *file, const char *name,
                             star_error *error);

#endif
