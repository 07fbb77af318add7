/* core/base/error.h: errors that say which file, where and why.
 * A function that fails fills the caller's struct error and returns its negative code. Callers
 * add the place as it rises; whoever decides what happens next logs `message`, once. */
#pragma once

#include "core/base/macros.h"

#include <stdint.h>

enum error_code {
    ERR_IO = -1,          /* A system call failed; see sys_errno. */
    ERR_CORRUPT = -2,     /* Stored bytes are damaged, missing or foreign. */
    ERR_UNSUPPORTED = -3, /* Valid, but beyond this program: a newer format, a stream key. */
    ERR_INVALID = -4,     /* A bad setting, argument or request. */
    ERR_BUSY = -5,        /* Held by someone else, or already under way. */
    ERR_STOPPED = -6,     /* A callback asked to stop. */
};

#define ERROR_NO_OFFSET UINT64_MAX

struct error {
    int code;
    int sys_errno;     /* Or 0. */
    uint64_t offset;   /* The innermost offset given, or ERROR_NO_OFFSET. */
    char message[768]; /* One line: "log-000007.aof: offset 8192: read: Input/output error". */
};

/* Each of these returns the error's code. */
int error_set(struct error *err, int code, const char *format, ...) PRINTF_LIKE(3, 4);
/* `path` may be NULL and `offset` ERROR_NO_OFFSET. */
int error_from_errno(struct error *err, const char *path, uint64_t offset, const char *operation,
                     int sys_errno);
int error_add_place(struct error *err, const char *path, uint64_t offset);
/* Puts "context: " in front of the message. */
int error_add_context(struct error *err, const char *format, ...) PRINTF_LIKE(2, 3);
