/* persist/rdb/aux_fields.h: the named text fields in which an RDB file describes itself. */
#pragma once

#include "persist/rdb/item.h"

/* Fields that we do not know, or that make no sense, are ignored as Redis ignores them. */
void aux_read(struct rdb_info *info, struct slice name, struct slice value);
/* Gives the fields that describe a file of ours. */
void aux_each(const struct rdb_info *info,
              void (*visit)(void *context, struct slice name, struct slice value), void *context);
