/* tools/kvdump/report/style.h: the report's style sheet. */
#pragma once

#include "core/base/buf.h"

/* The classes c0, c1 and so on set the colour of a tile or a bar. */
enum { STYLE_COLOURS = 8 };

void style_append(struct buf *out);
