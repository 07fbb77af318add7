/* tools/kvdump/report/html.h: the pieces that the parts of the report share. */
#pragma once

#include "core/base/buf.h"

/* Stored bytes, shortened if long, as text for an element or an attribute. */
void html_name(struct buf *out, struct slice bytes);
/* The same in a <code> element. */
void html_code(struct buf *out, struct slice bytes);
/* A table cell with a bar. */
void html_gauge(struct buf *out, const char *class_name, uint64_t part, uint64_t whole);
