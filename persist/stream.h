/* persist/stream.h: the child and the pipe behind struct persist_stream. Private to persist/. */
#pragma once

#include "core/base/error.h"

struct persist;

/* A stream must be waiting, and no child alive. */
void stream_start(struct persist *persist);
/* Tells the stream's owner that its child has gone. `failure` may be NULL. */
void stream_end(struct persist *persist, const struct error *failure);
