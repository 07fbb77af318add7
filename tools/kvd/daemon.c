#include "tools/kvd/daemon.h"

#include "io/logger.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

int daemon_start(struct daemon *daemon, const struct config *config, struct error *err)
{
    *daemon = (struct daemon){.config = config, .starter_fd = -1};
    if (!config->daemonize)
        return 0;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "pipe", errno);
    pid_t child = fork();
    if (child < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "fork", errno);
    if (child > 0) {
        char ready;
        close(ends[1]);
        _exit(read(ends[0], &ready, 1) == 1 ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    close(ends[0]);
    daemon->starter_fd = ends[1];
    setsid();
    return 0;
}

/* The protocol is one datagram, which does not justify a dependency on libsystemd. */
static void notify_systemd(const char *state)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (path == NULL || (path[0] != '/' && path[0] != '@') ||
        strlen(path) >= sizeof address.sun_path)
        return;
    memcpy(address.sun_path, path, strlen(path));
    if (path[0] == '@')
        address.sun_path[0] = '\0';
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path));
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || sendto(fd, state, strlen(state), 0, (struct sockaddr *)&address, size) < 0)
        logger_write(LEVEL_WARNING, "Cannot notify systemd at %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
}

/* Only a server that holds the data folder writes it, so a refused second one cannot clobber it. */
static void write_pidfile(struct daemon *daemon)
{
    const char *path = daemon->config->pidfile;
    if (path[0] == '\0')
        return;
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644);
    daemon->wrote_pidfile = fd >= 0;
    if (fd < 0 || dprintf(fd, "%d\n", (int)getpid()) < 0)
        logger_write(LEVEL_WARNING, "Cannot write the pid file %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
}

static void release_starter(struct daemon *daemon)
{
    int null = open("/dev/null", O_RDWR);
    for (int fd = STDIN_FILENO; null >= 0 && fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    if (null > STDERR_FILENO)
        close(null);
    if (write(daemon->starter_fd, "", 1) < 0)
        logger_write(LEVEL_VERBOSE, "The process that started the server has gone already");
    close(daemon->starter_fd);
    daemon->starter_fd = -1;
}

void daemon_ready(void *context)
{
    struct daemon *daemon = context;
    write_pidfile(daemon);
    notify_systemd("READY=1");
    if (daemon->starter_fd >= 0)
        release_starter(daemon);
}

void daemon_stopping(void *context)
{
    const struct daemon *daemon = context;
    notify_systemd("STOPPING=1");
    if (daemon->wrote_pidfile)
        unlink(daemon->config->pidfile);
}
