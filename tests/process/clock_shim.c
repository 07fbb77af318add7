/* Preloaded into a server, this moves its wall clock by the seconds that the symbolic link named by
 * $CLOCK_OFFSET_LINK points to. libfaketime would do, but it deadlocks with jemalloc at start-up.
 */
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    int result = (int)syscall(SYS_clock_gettime, clock_id, tp);
    const char *link = getenv("CLOCK_OFFSET_LINK");
    char offset[32] = "";
    if (clock_id == CLOCK_REALTIME && link != NULL && readlink(link, offset, sizeof offset - 1) > 0)
        tp->tv_sec += strtol(offset, NULL, 10);
    return result;
}
