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

/* The processor's own counter, for timing each command: it costs less to read than a clock. */
static inline uint64_t clock_cycles(void)
{
#if defined(__x86_64__)
    return __builtin_ia32_rdtsc();
#elif defined(__aarch64__)
    uint64_t count;
    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(count));
    return count;
#else
    return (uint64_t)clock_steady_us();
#endif
}

/* Measured at the first call, which takes half a millisecond. */
double clock_us_per_cycle(void);
