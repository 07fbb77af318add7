#include "core/base/error.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void keep_on_one_line(char *text)
{
    for (; *text != '\0'; text++) {
        if ((unsigned char)*text < ' ')
            *text = ' ';
    }
}

int error_set(struct error *err, int code, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(err->message, sizeof err->message, format, args);
    va_end(args);
    keep_on_one_line(err->message);
    err->code = code;
    err->sys_errno = 0;
    err->offset = ERROR_NO_OFFSET;
    return code;
}

int error_from_errno(struct error *err, const char *path, uint64_t offset, const char *operation,
                     int sys_errno)
{
    error_set(err, ERR_IO, "%s: %s", operation, strerror(sys_errno));
    err->sys_errno = sys_errno;
    return error_add_place(err, path, offset);
}

int error_add_place(struct error *err, const char *path, uint64_t offset)
{
    if (offset != ERROR_NO_OFFSET) {
        error_add_context(err, "offset %" PRIu64, offset);
        if (err->offset == ERROR_NO_OFFSET)
            err->offset = offset;
    }
    return path != NULL ? error_add_context(err, "%s", path) : err->code;
}

int error_add_context(struct error *err, const char *format, ...)
{
    char joined[2 * sizeof err->message];
    va_list args;
    va_start(args, format);
    vsnprintf(joined, sizeof err->message / 2, format, args);
    va_end(args);
    size_t used = strlen(joined);
    snprintf(joined + used, sizeof joined - used, ": %s", err->message);
    joined[sizeof err->message - 1] = '\0';
    keep_on_one_line(joined);
    memcpy(err->message, joined, strlen(joined) + 1);
    return err->code;
}
