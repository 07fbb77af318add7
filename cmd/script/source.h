/* cmd/script/source.h: what is read from a script's text before Lua sees it. */
#pragma once

#include "core/base/buf.h"
#include "core/base/error.h"

enum script_flags {
    SCRIPT_DECLARED = 1 << 0, /* It has a shebang, so it is refused at its start or not at all. */
    SCRIPT_NO_WRITES = 1 << 1,
    SCRIPT_ALLOW_OOM = 1 << 2,
    SCRIPT_ALLOW_STALE = 1 << 3,
};

enum { SHA_CHARS = 40 };

/* The SHA-1 digest in lower-case hex, terminated. */
void source_sha(struct slice text, char out[SHA_CHARS + 1]);
/* Reads a first line such as "#!lua flags=no-writes". The error's message is Redis's. */
int source_read_flags(struct slice text, unsigned *flags, struct error *err);
/* Appends the code to compile, which has the same meaning and line numbers. */
void source_prepare(struct slice text, struct buf *code);
