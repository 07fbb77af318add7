/* persist/backlog.h: the recent part of a stream of bytes, kept once for any number of readers.
 * A reader is just an offset; the owner trims what none of them needs any more.
 * All zeros, with an account, is an empty backlog at offset 0. */
#pragma once

#include "core/base/buf.h"

/* Also the most that one read gives, so it should fill a socket's buffer. */
enum { BACKLOG_BLOCK_SIZE = 512 << 10 };

struct backlog {
    uint64_t start; /* The offset of the first byte held, */
    uint64_t end;   /* and of the next one to come. */
    struct mem_account *account;

    /* Private. Block n holds the offsets from n * BACKLOG_BLOCK_SIZE on. */
    char **ring; /* Indexed by block number, modulo ring_size. */
    size_t ring_size;
    size_t block_count;
    char *spare;
};

/* Frees all of it, and goes on at `offset`. */
void backlog_reset(struct backlog *backlog, uint64_t offset);
void backlog_append(struct backlog *backlog, struct slice bytes);
/* Room for at least one byte. The caller fills some of it and adds that to `end`. */
char *backlog_room(struct backlog *backlog, size_t *size);
/* Forgets what comes before `offset`, which may be anywhere up to `end`. */
void backlog_trim(struct backlog *backlog, uint64_t offset);

static inline bool backlog_reaches(const struct backlog *backlog, uint64_t offset)
{
    return offset >= backlog->start && offset <= backlog->end;
}

/* Some of the bytes from an offset that it reaches; none only at the end. They last until they are
 * trimmed. */
struct slice backlog_read(const struct backlog *backlog, uint64_t offset);
