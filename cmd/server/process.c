#include "cmd/server/process.h"

#include "cmd/admin/version.h"
#include "io/clock.h"
#include "io/entropy.h"
#include "io/logger.h"

#include <inttypes.h>
#include <limits.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

/* For files, listeners, the loop, and closed connections that are still sending. */
enum { RESERVED_DESCRIPTORS = 160, RESERVED_DESCRIPTORS_MIN = 32 };

uint64_t process_random_seed(void)
{
    uint64_t seed;
    entropy_fill(&seed, sizeof seed);
    return seed;
}

int64_t process_allow_clients(int64_t count)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return count;
    /* All the way, because a multishot accept keeps the limit that it started with. */
    struct rlimit raised = {limit.rlim_max, limit.rlim_max};
    int64_t allowed = (int64_t)(setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised : limit).rlim_cur;
    return MIN(count,
               allowed - MAX(MIN(RESERVED_DESCRIPTORS, allowed / 4), RESERVED_DESCRIPTORS_MIN));
}

int process_fit_clients(struct config *config, struct error *err)
{
    int64_t allowed = process_allow_clients(config->maxclients);
    if (allowed < 1)
        return error_set(err, ERR_INVALID, "the limit on open files (ulimit -n) must be above %d",
                         RESERVED_DESCRIPTORS_MIN);
    if (allowed < config->maxclients)
        logger_write(LEVEL_WARNING,
                     "Lowered maxclients from %" PRId64 " to %" PRId64
                     ", which is what the limit on open files (ulimit -n) allows",
                     config->maxclients, allowed);
    config->maxclients = allowed;
    return 0;
}

static int64_t thread_cpu_us(void)
{
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (int64_t)used.tv_sec * 1000000 + used.tv_nsec / 1000;
}

void process_count_turn(struct process *process)
{
    process->turns++;
    int64_t start_us = process->turn_start_cpu_us;
    process->turn_start_cpu_us =
        process->engine->config->latency_monitor_threshold > 0 ? thread_cpu_us() : 0;
    if (start_us != 0)
        process->longest_turn_cpu_us =
            MAX(process->longest_turn_cpu_us, process->turn_start_cpu_us - start_us);
}

static void write_server(void *context, struct buf *out)
{
    const struct process *process = context;
    const struct config *config = process->engine->config;
    struct utsname system = {0};
    uname(&system);
    char executable[PATH_MAX] = "";
    if (readlink("/proc/self/exe", executable, sizeof executable - 1) < 0)
        executable[0] = '\0';
    int64_t uptime_s = (process->engine->steady_ms - process->started_ms) / 1000;

    info_text(out, "redis_version", REDIS_VERSION);
    info_text(out, "kvd_version", PACKAGE_VERSION);
    info_text(out, "redis_mode", "standalone");
    buf_printf(out, "os:%s %s %s\r\n", system.sysname, system.release, system.machine);
    info_number(out, "arch_bits", CHAR_BIT * sizeof(void *));
    info_text(out, "multiplexing_api", loop_backend_name(process->loop));
    info_text(out, "io_backend", loop_backend_name(process->loop));
    info_number(out, "process_id", getpid());
    info_text(out, "run_id", process->run_id);
    info_number(out, "tcp_port", config->port != 0 ? config->port : config->tls_port);
    info_number(out, "server_time_usec", clock_wall_us());
    info_number(out, "uptime_in_seconds", uptime_s);
    info_number(out, "uptime_in_days", uptime_s / 86400);
    info_number(out, "hz", config->hz);
    info_number(out, "configured_hz", config->hz);
    info_text(out, "executable", executable);
    info_text(out, "config_file", config->file);
}

static void write_usage(struct buf *out, int who, const char *suffix)
{
    struct rusage usage = {0};
    getrusage(who, &usage);
    buf_printf(out, "used_cpu_sys%s:%ld.%06ld\r\nused_cpu_user%s:%ld.%06ld\r\n", suffix,
               (long)usage.ru_stime.tv_sec, (long)usage.ru_stime.tv_usec, suffix,
               (long)usage.ru_utime.tv_sec, (long)usage.ru_utime.tv_usec);
}

static void write_cpu(void *context, struct buf *out)
{
    (void)context;
    write_usage(out, RUSAGE_SELF, "");
    write_usage(out, RUSAGE_CHILDREN, "_children");
    write_usage(out, RUSAGE_THREAD, "_main_thread");
}

static void write_cluster(void *context, struct buf *out)
{
    (void)context;
    info_number(out, "cluster_enabled", 0);
}

static void write_stats(void *context, struct buf *out)
{
    const struct process *process = context;
    info_number(out, "eventloop_cycles", (int64_t)process->turns);
    info_number(out, "eventloop_cpu_max_usec", process->longest_turn_cpu_us);
}

static void reset_stats(void *context)
{
    struct process *process = context;
    process->turns = 0;
    process->turn_start_cpu_us = 0;
    process->longest_turn_cpu_us = 0;
}

void process_init(struct process *process, struct engine *engine, struct loop *loop)
{
    *process = (struct process){.engine = engine, .loop = loop, .started_ms = engine->steady_ms};
    entropy_hex(process->run_id, STREAM_ID_SIZE);
    info_add(&engine->info, (struct info_source){"server", write_server, NULL, process});
    info_add(&engine->info, (struct info_source){"cpu", write_cpu, NULL, NULL});
    info_add(&engine->info, (struct info_source){"cluster", write_cluster, NULL, NULL});
    info_add(&engine->info, (struct info_source){"stats", write_stats, reset_stats, process});
}
