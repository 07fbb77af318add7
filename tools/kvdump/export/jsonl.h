/* tools/kvdump/export/jsonl.h: an entry as one line of JSON. */
#pragma once

#include "tools/kvdump/job.h"

/* Opens an object with the members that every command gives an entry: db, key, type, deadline_ms.
 */
void jsonl_open_entry(struct json *json, const struct entry *entry);
/* The whole line, with the value. An entry_visitor whose context is the job. */
int jsonl_write(void *context, struct entry *entry, struct error *err);
