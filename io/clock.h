/* io/clock.h: the clocks. Deadlines follow the wall clock, which may jump; every interval and
 * time-out follows the steady one. */
#pragma once

#include <stdint.h>

int64_t clock_wall_us(void);
int64_t clock_steady_us(void);

static inline int64_t clock_wall_ms(void)
{
    return clock_wall_us() / 1000;
}

static inline int64_t clock_steady_ms(void)
{
    return clock_steady_us() / 1000;
}
