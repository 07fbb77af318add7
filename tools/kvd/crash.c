#include "tools/kvd/crash.h"

#include "core/base/macros.h"
#include "io/logger.h"

#include <execinfo.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { FRAMES_MAX = 64, STACK_SIZE = 128 * 1024 };

static void put(const char *text)
{
    if (write(logger_fd(), text, strlen(text)) < 0)
        return; /* There is nowhere left to complain. */
}

static void report(int number)
{
    put("kvd " PACKAGE_VERSION " crashed with SIG");
    put(sigabbrev_np(number));
    put(". Backtrace:\n");
    void *frames[FRAMES_MAX];
    backtrace_symbols_fd(frames, backtrace(frames, FRAMES_MAX), logger_fd());
    raise(number); /* Delivered, with the default action, when the handler returns. */
}

void crash_report_install(void)
{
    void *frame;
    backtrace(&frame, 1); /* The first call loads a library, which a handler must not do. */

    static char stack[STACK_SIZE]; /* So that a stack overflow is reported too. */
    stack_t present = {0};
    if (sigaltstack(NULL, &present) == 0 && (present.ss_flags & SS_DISABLE))
        sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    static const int fatal[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};
    struct sigaction action = {.sa_handler = report, .sa_flags = SA_ONSTACK | (int)SA_RESETHAND};
    for (size_t i = 0; i < ARRAY_SIZE(fatal); i++)
        sigaction(fatal[i], &action, NULL);
}
