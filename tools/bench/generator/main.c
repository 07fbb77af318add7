/* kvd-load: the benchmark's load generator. */
#include "core/base/number.h"
#include "tools/bench/generator/driver.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>

enum { EXIT_FAILED = 1, EXIT_USAGE = 2 };

static const char usage[] =
    "Usage: kvd-load --port N [OPTION...] REQUEST REPLY [REQUEST REPLY...]\n"
    "Sends the requests to 127.0.0.1 for key after key, and checks every reply. Prints "
    "\"started\"\n"
    "once connected, and a line of JSON at the end. SIGTERM ends the run early.\n"
    "\n"
    "  --connections N  (default 50)\n"
    "  --depth N        keys in flight on each connection (default 1)\n"
    "  --seconds S      stop after this long (default 600)\n"
    "  --count N        stop after this many keys\n"
    "  --rate N         at most this many keys a second\n"
    "  --keys N         how many keys there are (default 1)\n"
    "  --first N        the number of the first key (default 0)\n"
    "  --sequential     take keys in order instead of uniformly\n"
    "  --zipf EXPONENT  favour the first keys\n"
    "  --seed N         (default 0)\n"
    "  --read-through   the first request may get nil; the last is sent only when it did\n"
    "  --pid N          report the CPU time that this process used meanwhile\n"
    "  --tls            connect with TLS\n"
    "  --epoll          do not use io_uring\n"
    "\n"
    "Words may hold {id:N} (the key's number), {hex:N} (digits that follow from it), {fill:N}\n"
    "(fixed letters), {any:N} (any bytes of a reply) and {next} (go on with another key).\n"
    "In a reply, $word is a bulk string, :* any integer, and :id the key's number. Example:\n"
    "  kvd-load --port 6379 --keys 1000 --seconds 1 'SET k{id:3} {hex:32}' +OK \\\n"
    "      'GET k{id:3}' '${hex:32}'\n";

enum number_option {
    PORT,
    CONNECTIONS,
    DEPTH,
    SECONDS,
    COUNT,
    RATE,
    KEYS,
    FIRST,
    ZIPF,
    SEED,
    PID,
    NUMBER_OPTIONS
};
enum flag_option { SEQUENTIAL, READ_THROUGH, TLS, EPOLL, HELP, FLAG_OPTIONS };

static const struct {
    const char *name;
    double initial, least, most;
} number_options[NUMBER_OPTIONS] = {
    [PORT] = {"port", 0, 1, 65535},     [CONNECTIONS] = {"connections", 50, 1, 10000},
    [DEPTH] = {"depth", 1, 1, 10000},   [SECONDS] = {"seconds", 600, 0, 86400},
    [COUNT] = {"count", 1e15, 1, 1e15}, [RATE] = {"rate", 0, 1, 1e9},
    [KEYS] = {"keys", 1, 1, 1e11},      [FIRST] = {"first", 0, 0, 1e11},
    [ZIPF] = {"zipf", 0, 0, 10},        [SEED] = {"seed", 0, 0, 1e15},
    [PID] = {"pid", 0, 1, INT32_MAX},
};
static const char *const flag_names[FLAG_OPTIONS] = {"sequential", "read-through", "tls", "epoll",
                                                     "help"};
static const double MAX_ZIPF_KEYS = 1e8;

struct options {
    double numbers[NUMBER_OPTIONS];
    int flags[FLAG_OPTIONS];
};

static volatile sig_atomic_t stop_requested;

static void request_stop(int signal_number)
{
    (void)signal_number;
    stop_requested = 1;
}

static void announce_start(void)
{
    puts("started");
    fflush(stdout);
}

static int parse_options(struct options *options, int argc, char **argv, struct error *err)
{
    struct option table[NUMBER_OPTIONS + FLAG_OPTIONS + 1] = {0};
    for (int i = 0; i < NUMBER_OPTIONS; i++) {
        table[i] = (struct option){number_options[i].name, required_argument, NULL, i + 1};
        options->numbers[i] = number_options[i].initial;
    }
    for (int i = 0; i < FLAG_OPTIONS; i++)
        table[NUMBER_OPTIONS + i] = (struct option){flag_names[i], 0, &options->flags[i], 1};

    for (int found; (found = getopt_long(argc, argv, "+", table, NULL)) != -1;) {
        if (found == '?')
            return error_set(err, ERR_INVALID, "try --help");
        if (found == 0)
            continue;
        int i = found - 1;
        double *value = &options->numbers[i];
        if (!number_parse_double(slice_from_string(optarg), value) ||
            *value < number_options[i].least || *value > number_options[i].most)
            return error_set(err, ERR_INVALID, "--%s takes a number from %g to %g",
                             number_options[i].name, number_options[i].least,
                             number_options[i].most);
    }
    return 0;
}

static int parse_steps(struct plan *plan, int count, char **texts, struct error *err)
{
    if (count == 0 || count % 2 != 0 || count > 2 * PLAN_MAX_STEPS)
        return error_set(err, ERR_INVALID, "give 1 to %d requests, each with its reply",
                         PLAN_MAX_STEPS);
    if (plan->read_through && count < 4)
        return error_set(err, ERR_INVALID, "--read-through needs a read and a write");
    for (int i = 0; i < count; i += 2) {
        struct step *step = &plan->steps[plan->step_count++];
        if (pattern_parse_request(&step->request, texts[i], err) < 0 ||
            pattern_parse_reply(&step->reply, texts[i + 1], err) < 0)
            return err->code;
    }
    return 0;
}

static int make_plan(struct plan *plan, const struct options *options, struct error *err)
{
    const double *numbers = options->numbers;
    *plan = (struct plan){
        .port = (int)numbers[PORT],
        .tls = options->flags[TLS],
        .epoll = options->flags[EPOLL],
        .server_pid = (pid_t)numbers[PID],
        .connections = (size_t)numbers[CONNECTIONS],
        .depth = (size_t)numbers[DEPTH],
        .operations = (uint64_t)numbers[COUNT],
        .duration_us = (int64_t)(numbers[SECONDS] * 1e6),
        .rate = numbers[RATE],
        .keys = {.order = options->flags[SEQUENTIAL] ? ORDER_SEQUENTIAL : ORDER_UNIFORM,
                 .first = (uint64_t)numbers[FIRST],
                 .count = (uint64_t)numbers[KEYS],
                 .random = {(uint64_t)numbers[SEED]}},
        .read_through = options->flags[READ_THROUGH],
        .started = announce_start,
        .stop = &stop_requested,
    };
    if (plan->port == 0)
        return error_set(err, ERR_INVALID, "--port is missing; try --help");
    if (numbers[ZIPF] > 0 && numbers[KEYS] > MAX_ZIPF_KEYS)
        return error_set(err, ERR_INVALID, "--zipf takes at most %g keys", MAX_ZIPF_KEYS);
    if (numbers[ZIPF] > 0)
        keys_use_zipf(&plan->keys, numbers[ZIPF]);
    return 0;
}

static void release_plan(struct plan *plan)
{
    keys_release(&plan->keys);
    for (size_t i = 0; i < plan->step_count; i++) {
        pattern_release(&plan->steps[i].request);
        pattern_release(&plan->steps[i].reply);
    }
}

static void print_outcome(const struct outcome *outcome)
{
    printf("{\"transport\": \"%s\", \"operations\": %" PRIu64 ", \"requests\": %" PRIu64
           ", \"misses\": %" PRIu64 ", \"seconds\": %.6f, \"cpu_seconds\": %.6f"
           ", \"server_cpu_seconds\": %.6f, \"median_us\": %" PRId64 ", \"worst_us\": %" PRId64
           "}\n",
           outcome->transport, outcome->operations, outcome->requests, outcome->misses,
           outcome->seconds, outcome->cpu_seconds, outcome->server_cpu_seconds, outcome->median_us,
           outcome->worst_us);
}

int main(int argc, char **argv)
{
    struct options options = {0};
    struct plan plan = {0};
    struct outcome outcome;
    struct error err;
    int status = 0;

    sigaction(SIGTERM, &(struct sigaction){.sa_handler = request_stop}, NULL);
    signal(SIGPIPE, SIG_IGN);
    int parsed = parse_options(&options, argc, argv, &err);
    if (options.flags[HELP])
        fputs(usage, stdout);
    else if (parsed < 0 || make_plan(&plan, &options, &err) < 0 ||
             parse_steps(&plan, argc - optind, argv + optind, &err) < 0)
        status = EXIT_USAGE;
    else if (driver_run(&plan, &outcome, &err) < 0)
        status = EXIT_FAILED;
    else
        print_outcome(&outcome);

    if (status != 0)
        fprintf(stderr, "kvd-load: %s\n", err.message);
    release_plan(&plan);
    return status;
}
