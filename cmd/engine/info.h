/* cmd/engine/info.h: who writes which part of INFO, and whose counters CONFIG RESETSTAT clears. */
#pragma once

#include "core/base/buf.h"

struct info_source {
    const char *section; /* Lower case. Several sources may add to one section. */
    /* Appends "name:value\r\n" lines. */
    void (*write)(void *context, struct buf *out);
    void (*reset)(void *context); /* Or NULL. */
    void *context;
};

struct info {
    struct buf sources;
};

void info_add(struct info *info, struct info_source source);
/* The sections that INFO's arguments ask for. */
void info_write(const struct info *info, int count, const struct slice *wanted, struct buf *out);
void info_reset(const struct info *info);
void info_release(struct info *info);

void info_number(struct buf *out, const char *name, int64_t value);
void info_ratio(struct buf *out, const char *name, double value);
void info_text(struct buf *out, const char *name, const char *value);
/* Two lines: the bytes, and `name`_human. */
void info_bytes(struct buf *out, const char *name, uint64_t bytes);
