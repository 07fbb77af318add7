#include "io/clock.h"

#include <time.h>

enum { CALIBRATION_US = 500, CALIBRATION_TRIES = 100 };

static int64_t read_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t clock_wall_us(void)
{
    return read_us(CLOCK_REALTIME);
}

int64_t clock_steady_us(void)
{
    return read_us(CLOCK_MONOTONIC);
}

/* The counter at the moment when the clock steps to `*time_us` or later, which it then holds. A
 * reading that was interrupted is taken again. */
static uint64_t cycles_at(int64_t *time_us)
{
    for (int tries = 0;;) {
        int64_t before_us = clock_steady_us();
        uint64_t cycles = clock_cycles();
        int64_t after_us = clock_steady_us();
        if (before_us >= *time_us && (after_us - before_us <= 1 || ++tries == CALIBRATION_TRIES)) {
            *time_us = after_us;
            return cycles;
        }
    }
}

double clock_us_per_cycle(void)
{
    static double us_per_cycle;
    if (us_per_cycle == 0) {
        int64_t start_us = clock_steady_us() + 1;
        uint64_t start = cycles_at(&start_us);
        int64_t end_us = start_us + CALIBRATION_US;
        uint64_t end = cycles_at(&end_us);
        us_per_cycle = (double)(end_us - start_us) / (double)(end - start);
    }
    return us_per_cycle;
}
