/* cmd/config/types.h: the kinds of value that a setting can have, with the C type of the field. */
#pragma once

#include "cmd/config/setting.h"

/* One word, in word_types.c. */
extern const struct setting_type bool_type;          /* bool */
extern const struct setting_type integer_type;       /* int64_t from min to max */
extern const struct setting_type bytes_type;         /* int64_t from min to max, with units */
extern const struct setting_type mode_type;          /* int64_t, in octal */
extern const struct setting_type choice_type;        /* int, an index into choices */
extern const struct setting_type string_type;        /* char * */
extern const struct setting_type file_name_type;     /* char *, without a folder */
extern const struct setting_type host_type;          /* char * */
extern const struct setting_type events_type;        /* int, enum event_class bits */
extern const struct setting_type client_memory_type; /* int64_t, see maxmemory_clients */

/* Several words, in list_types.c. */
extern const struct setting_type addresses_type;    /* struct string_list */
extern const struct setting_type primary_type;      /* struct string_list */
extern const struct setting_type renames_type;      /* struct string_list */
extern const struct setting_type save_type;         /* struct save_points */
extern const struct setting_type output_limit_type; /* struct output_limit[CLASS_COUNT] */
extern const struct setting_type db_bytes_type;     /* struct db_values */
extern const struct setting_type db_policy_type;    /* struct db_values */

enum { DATABASES_MAX = 16384 };

/* What the two files share. Each leaves `out` alone on failure. */
int parse_bytes(const char *text, int64_t *out, struct error *err);
int parse_choice(const char *const *choices, const char *text, int64_t *out, struct error *err);
/* Whether the text could be a host name or an address. */
int check_host(const char *text, struct error *err);

/* Appends a size in the largest unit that divides it, as in "256mb". */
void format_bytes_with_unit(struct buf *out, int64_t bytes);
