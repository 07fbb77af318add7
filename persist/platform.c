#include "persist/platform.h"

#include "io/clock.h"
#include "io/logger.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

static int64_t steady_us(struct platform *platform)
{
    (void)platform;
    return clock_steady_us();
}

static int64_t wall_ms(struct platform *platform)
{
    (void)platform;
    return clock_wall_ms();
}

static uint64_t random_word(struct platform *platform)
{
    (void)platform;
    uint64_t word;
    if (TEMP_FAILURE_RETRY(getrandom(&word, sizeof word, 0)) != sizeof word)
        word = (uint64_t)clock_wall_us() * 0x9e3779b97f4a7c15 + (uint64_t)getpid();
    return word;
}

/* Empty if the file cannot be read. It avoids stdio, whose locks a child may find taken. */
static void read_text(const char *path, char *text, size_t capacity)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = fd >= 0 ? read(fd, text, capacity - 1) : 0;
    text[MAX(size, 0)] = '\0';
    if (fd >= 0)
        close(fd);
}

static void close_between(int first, int last)
{
    if (first > last || syscall(SYS_close_range, first, last, 0) == 0)
        return;
    long limit = MIN(sysconf(_SC_OPEN_MAX) - 1, last);
    for (int fd = first; fd <= limit; fd++)
        close(fd);
}

/* A child that kept the sockets, the ring or the folder's lock would hold them open. */
static void close_inherited(int keep_fd)
{
    int kept[] = {MIN(keep_fd, logger_fd()), MAX(keep_fd, logger_fd())};
    int first = STDERR_FILENO + 1;
    for (size_t i = 0; i < ARRAY_SIZE(kept); i++) {
        close_between(first, kept[i] - 1);
        first = MAX(first, kept[i] + 1);
    }
    close_between(first, INT_MAX);
}

/* If copied pages exhaust the memory, losing the child costs less than losing the server. */
static void volunteer_for_oom_killer(void)
{
    int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    ssize_t ignored = write(fd, "1000", 4);
    (void)ignored;
    close(fd);
}

static void become_child(pid_t parent, int keep_fd)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent)
        _exit(EXIT_FAILURE);
    close_inherited(keep_fd);
    prctl(PR_SET_NAME, "kvd-snapshot");
    logger_set_role('C');
    volunteer_for_oom_killer();

    signal(SIGTERM, SIG_DFL);
    signal(SIGINT, SIG_DFL);
    signal(SIGHUP, SIG_IGN);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static int spawn(struct platform *platform, void (*run)(void *argument), void *argument,
                 int keep_fd)
{
    (void)platform;
    pid_t parent = getpid();
    pid_t pid = fork();
    if (pid != 0)
        return pid < 0 ? -errno : pid;
    become_child(parent, keep_fd);
    run(argument);
    _exit(EXIT_SUCCESS);
}

static bool reap(struct platform *platform, int id, int *status)
{
    (void)platform;
    *status = 0; /* If SIGCHLD was inherited as ignored, the child is simply gone. */
    return waitpid(id, status, WNOHANG) != 0;
}

static void kill_child(struct platform *platform, int id)
{
    (void)platform;
    kill(id, SIGKILL);
}

static uint64_t private_bytes(struct platform *platform)
{
    (void)platform;
    static const char field[] = "Private_Dirty:";
    char text[2048];
    read_text("/proc/self/smaps_rollup", text, sizeof text);
    const char *found = strstr(text, field);
    return found != NULL ? strtoull(found + sizeof field - 1, NULL, 10) * 1024 : 0;
}

struct platform *platform_real(void)
{
    static struct platform real = {
        .steady_us = steady_us,
        .wall_ms = wall_ms,
        .random = random_word,
        .spawn = spawn,
        .reap = reap,
        .kill = kill_child,
        .private_bytes = private_bytes,
        .child_has_copy = true,
    };
    return &real;
}

void platform_warn_of_overcommit(void)
{
    char mode[8];
    read_text("/proc/sys/vm/overcommit_memory", mode, sizeof mode);
    /* Since Linux 5.2, mode 0 refuses only a mapping that is larger than all memory and swap. */
    struct utsname system;
    bool counts_free_memory = uname(&system) == 0 && strverscmp(system.release, "5.2") < 0;
    if (mode[0] == '2' || (mode[0] == '0' && counts_free_memory))
        logger_write(LEVEL_WARNING,
                     "vm.overcommit_memory is %c, so the fork for a checkpoint may fail once the "
                     "data takes half of the memory; `sysctl vm.overcommit_memory=1` prevents that",
                     mode[0]);
}
