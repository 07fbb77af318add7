/* tools/kvd/crash.h: on a fatal signal, logs the version and a backtrace, and never any keys,
 * values or registers. The process then dies of the same signal. */
#pragma once

void crash_report_install(void);
