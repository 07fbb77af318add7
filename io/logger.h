/* io/logger.h: the server's messages to its operator, one line each, in Redis's layout.
 * The destination is process-wide and starts as standard output. Control characters in a message
 * are escaped. Any thread and a forked child may write: a line is one write(), under no lock. */
#pragma once

#include "core/base/error.h"

enum log_level { LEVEL_DEBUG, LEVEL_VERBOSE, LEVEL_NOTICE, LEVEL_WARNING, LEVEL_NOTHING };

/* Appends to `path` from now on, or to standard output if it is empty. Call again to reopen. */
int logger_open(const char *path, struct error *err);
void logger_set_level(enum log_level level);
/* The letter after the pid: 'M' for a primary, 'S' for a replica, 'C' for a child. */
void logger_set_role(char role);
int logger_fd(void);
void logger_write(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);
