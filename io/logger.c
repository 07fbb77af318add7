#include "io/logger.h"

#include "io/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { MESSAGE_MAX = 1000, PREFIX_MAX = 64, ESCAPE_SIZE = 4, DAY_SECONDS = 86400 };

static atomic_int destination = STDOUT_FILENO;
static atomic_int least_level = LEVEL_NOTICE;
static atomic_char role_letter = 'M';
static atomic_int opening_thread;
static atomic_long zone_offset_seconds;
/* Reopening replaces the file under this descriptor, so no writer ever holds a closed one. */
static int file_fd = -1;

/* The C library's calendar takes a lock, which a forked child may find held for ever. So only the
 * thread that opened the log asks it, and the others use that thread's last answer. */
static long zone_offset(time_t now)
{
    struct tm local;
    if (gettid() == opening_thread && localtime_r(&now, &local) != NULL)
        zone_offset_seconds = local.tm_gmtoff;
    return zone_offset_seconds;
}

int logger_open(const char *path, struct error *err)
{
    opening_thread = gettid();
    zone_offset(time(NULL));
    if (path[0] == '\0') {
        destination = STDOUT_FILENO;
        return 0;
    }
    int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644);
    if (fd < 0)
        return error_from_errno(err, path, ERROR_NO_OFFSET, "open", errno);
    if (file_fd < 0) {
        file_fd = fd;
    } else {
        int failure = dup3(fd, file_fd, O_CLOEXEC) < 0 ? errno : 0;
        close(fd);
        if (failure != 0)
            return error_from_errno(err, path, ERROR_NO_OFFSET, "dup3", failure);
    }
    destination = file_fd;
    return 0;
}

void logger_set_level(enum log_level level)
{
    least_level = (int)level;
}

void logger_set_role(char role)
{
    role_letter = role;
}

int logger_fd(void)
{
    return destination;
}

static int days_in_month(int year, int month)
{
    static const int days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return days[month] + (month == 1 && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
}

static size_t format_prefix(char *out, enum log_level level)
{
    static const char months[][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                     "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    int64_t now_ms = clock_wall_ms();
    int64_t local = MAX(now_ms / 1000 + zone_offset(now_ms / 1000), 0);
    int second = (int)(local % DAY_SECONDS);
    int day = (int)(local / DAY_SECONDS);
    int month = 0;
    int year = 1970;
    while (day >= days_in_month(year, month)) {
        day -= days_in_month(year, month);
        month = (month + 1) % 12;
        year += month == 0;
    }
    int size = snprintf(out, PREFIX_MAX, "%d:%c %02d %s %d %02d:%02d:%02d.%03d %c ", getpid(),
                        role_letter, day + 1, months[month], year, second / 3600, second / 60 % 60,
                        second % 60, (int)(now_ms % 1000), ".-*#"[level]);
    return (size_t)MIN(size, PREFIX_MAX - 1);
}

void logger_write(enum log_level level, const char *format, ...)
{
    if ((int)level < least_level || level >= LEVEL_NOTHING)
        return;
    int saved_errno = errno;
    char message[MESSAGE_MAX];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);

    char line[PREFIX_MAX + MESSAGE_MAX * ESCAPE_SIZE];
    size_t size = format_prefix(line, level);
    for (const char *at = message; *at != '\0'; at++) {
        unsigned char byte = (unsigned char)*at;
        if (byte < ' ' || byte == 0x7f)
            size += (size_t)snprintf(line + size, ESCAPE_SIZE + 1, "\\x%02x", byte);
        else
            line[size++] = *at;
    }
    line[size++] = '\n';
    while (write(destination, line, size) < 0 && errno == EINTR)
        continue;
    errno = saved_errno;
}
