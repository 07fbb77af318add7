#include "tools/bench/generator/driver.h"

#include "io/clock.h"
#include "tools/bench/generator/channel.h"
#include "tools/bench/generator/transport.h"

#include <time.h>
#include <unistd.h>

enum { LATENCY_SLOTS = 1 << 17, LONGEST_WAIT_US = 100 * 1000, SHOWN_BYTES = 100 };

struct awaited {
    struct step *step;
    struct draw draw;
};

struct client {
    struct channel channel;
    struct buf out;
    struct buf in;           /* The start of a reply that has not all arrived. */
    struct awaited *awaited; /* The batch in flight. */
    size_t sent;
    size_t answered;
    struct draw *missed; /* Keys to fill with the next batch. */
    size_t missed_count;
    int64_t sent_at_us;
};

struct driver {
    struct plan *plan;
    struct outcome *outcome;
    struct transport *transport;
    SSL_CTX *tls;
    struct client *clients;
    int *fds;
    size_t open_count;
    size_t *idle; /* A ring of the clients with nothing in flight, longest idle first. */
    size_t idle_first;
    size_t idle_count;
    uint64_t *latencies; /* Batches by microsecond; the last slot takes all slower ones. */
    uint64_t batches;
    int64_t heard_at_us;
};

static void mark_idle(struct driver *driver, size_t index)
{
    driver->idle[(driver->idle_first + driver->idle_count++) % driver->open_count] = index;
}

static size_t take_idle(struct driver *driver)
{
    size_t index = driver->idle[driver->idle_first];
    driver->idle_first = (driver->idle_first + 1) % driver->open_count;
    driver->idle_count--;
    return index;
}

static void add_request(struct plan *plan, struct client *client, size_t step, struct draw draw)
{
    buf_append_slice(&client->out, pattern_render(&plan->steps[step].request, &plan->keys, draw));
    client->awaited[client->sent++] = (struct awaited){&plan->steps[step], draw};
}

static int send_batch(struct driver *driver, size_t index, int64_t now_us, struct error *err)
{
    struct plan *plan = driver->plan;
    struct client *client = &driver->clients[index];
    size_t steps = plan->step_count - plan->read_through;
    uint64_t operations = MIN(plan->depth, plan->operations - driver->outcome->operations);

    client->out.size = client->sent = client->answered = 0;
    for (size_t i = 0; i < client->missed_count; i++)
        add_request(plan, client, steps, client->missed[i]);
    client->missed_count = 0;
    for (uint64_t i = 0; i < operations; i++) {
        struct draw draw = keys_draw(&plan->keys);
        for (size_t step = 0; step < steps; step++)
            add_request(plan, client, step, draw);
    }
    driver->outcome->operations += operations;
    driver->outcome->requests += client->sent;
    client->sent_at_us = now_us;

    if (plan->tls && channel_encrypt(&client->channel, &client->out, err) < 0)
        return err->code;
    return driver->transport->send(driver->transport, index, buf_slice(&client->out), err);
}

static void append_excerpt(struct buf *text, const char *label, struct slice bytes)
{
    buf_append_string(text, label);
    buf_append_quoted(text, slice_of(bytes.data, MIN(bytes.size, SHOWN_BYTES)));
}

/* `awaited` is NULL for bytes that answer no request. */
static int wrong_reply(struct plan *plan, const struct awaited *awaited, struct slice input,
                       struct error *err)
{
    struct buf text = {0};
    append_excerpt(&text, "wrong reply: got ", input);
    if (awaited != NULL) {
        struct step *step = awaited->step;
        append_excerpt(&text, " instead of ",
                       pattern_render(&step->reply, &plan->keys, awaited->draw));
        append_excerpt(&text, " for ", pattern_render(&step->request, &plan->keys, awaited->draw));
    } else {
        buf_append_string(&text, " for no request");
    }
    error_set(err, ERR_CORRUPT, "%s", buf_string(&text));
    buf_release(&text);
    return ERR_CORRUPT;
}

static ptrdiff_t match_miss(struct driver *driver, struct client *client, struct slice input)
{
    struct slice nil = SLICE("$-1\r\n");
    if (memcmp(input.data, nil.data, MIN(input.size, nil.size)) != 0)
        return MATCH_WRONG;
    if (input.size < nil.size)
        return MATCH_INCOMPLETE;
    client->missed[client->missed_count++] = client->awaited[client->answered].draw;
    driver->outcome->misses++;
    return (ptrdiff_t)nil.size;
}

/* Takes the complete replies off the front of `input`. */
static int check_replies(struct driver *driver, struct client *client, struct slice *input,
                         struct error *err)
{
    struct plan *plan = driver->plan;
    while (input->size > 0) {
        if (client->answered == client->sent)
            return wrong_reply(plan, NULL, *input, err);
        const struct awaited *awaited = &client->awaited[client->answered];
        ptrdiff_t size = pattern_match(&awaited->step->reply, &plan->keys, awaited->draw, *input);
        if (size == MATCH_WRONG && plan->read_through && awaited->step == &plan->steps[0])
            size = match_miss(driver, client, *input);
        if (size == MATCH_WRONG)
            return wrong_reply(plan, awaited, *input, err);
        if (size == MATCH_INCOMPLETE)
            break;
        *input = slice_after(*input, (size_t)size);
        client->answered++;
    }
    return 0;
}

static void finish_batch(struct driver *driver, size_t index)
{
    driver->heard_at_us = clock_steady_us();
    int64_t latency_us = driver->heard_at_us - driver->clients[index].sent_at_us;
    driver->latencies[MIN(latency_us, LATENCY_SLOTS - 1)]++;
    driver->batches++;
    driver->outcome->worst_us = MAX(driver->outcome->worst_us, latency_us);
    mark_idle(driver, index);
}

static int on_received(void *context, size_t index, struct slice bytes, struct error *err)
{
    struct driver *driver = context;
    struct client *client = &driver->clients[index];
    bool was_waiting = client->answered < client->sent;
    bool buffered = driver->plan->tls || client->in.size > 0;

    if (driver->plan->tls) {
        if (channel_decrypt(&client->channel, bytes, &client->in, err) < 0)
            return err->code;
    } else if (buffered) {
        buf_append_slice(&client->in, bytes);
    }
    struct slice input = buffered ? buf_slice(&client->in) : bytes;
    if (check_replies(driver, client, &input, err) < 0)
        return err->code;
    if (!buffered)
        buf_append_slice(&client->in, input);
    else if (input.size < client->in.size)
        buf_drop_front(&client->in, client->in.size - input.size);

    if (was_waiting && client->answered == client->sent)
        finish_batch(driver, index);
    return 0;
}

static bool wants_more(const struct driver *driver, int64_t elapsed_us)
{
    const struct plan *plan = driver->plan;
    return driver->outcome->operations < plan->operations && elapsed_us < plan->duration_us &&
           !*plan->stop;
}

/* How long the rate holds back the next batch; not positive once it is due. */
static int64_t delay_us(const struct driver *driver, int64_t elapsed_us)
{
    if (driver->plan->rate == 0)
        return 0;
    return (int64_t)((double)driver->outcome->operations * 1e6 / driver->plan->rate) - elapsed_us;
}

static int exchange(struct driver *driver, struct error *err)
{
    int64_t start_us = driver->heard_at_us = clock_steady_us();
    for (;;) {
        int64_t now_us = clock_steady_us();
        int64_t elapsed_us = now_us - start_us;
        int64_t timeout_us = LONGEST_WAIT_US;

        if (driver->idle_count == driver->open_count) {
            driver->heard_at_us = now_us;
            driver->outcome->seconds = (double)elapsed_us / 1e6;
            if (!wants_more(driver, elapsed_us))
                return 0;
        } else if (now_us - driver->heard_at_us > (int64_t)CHANNEL_PATIENCE_S * 1000000) {
            return error_set(err, ERR_IO, "no complete reply for %d s", CHANNEL_PATIENCE_S);
        }
        while (driver->idle_count > 0 && wants_more(driver, elapsed_us)) {
            int64_t delay = delay_us(driver, elapsed_us);
            if (delay > 0) {
                timeout_us = MIN(timeout_us, delay);
                break;
            }
            if (send_batch(driver, take_idle(driver), now_us, err) < 0)
                return err->code;
        }
        if (driver->transport->wait(driver->transport, timeout_us, err) < 0)
            return err->code;
    }
}

/* Adds the CPU time of every thread of a process, ended ones too, times `sign`. */
static int add_cpu_seconds(double *total, int sign, pid_t pid, struct error *err)
{
    clockid_t clock;
    struct timespec used;
    if (clock_getcpuclockid(pid, &clock) != 0 || clock_gettime(clock, &used) != 0)
        return error_set(err, ERR_IO, "cannot read the CPU time of process %d", (int)pid);
    *total += sign * ((double)used.tv_sec + (double)used.tv_nsec / 1e9);
    return 0;
}

static int read_cpu_clocks(struct driver *driver, int sign, struct error *err)
{
    if (add_cpu_seconds(&driver->outcome->cpu_seconds, sign, getpid(), err) < 0)
        return err->code;
    if (driver->plan->server_pid == 0)
        return 0;
    /* The clock of another process lags by up to a tick while it runs, so let it fall asleep. */
    usleep(2000);
    return add_cpu_seconds(&driver->outcome->server_cpu_seconds, sign, driver->plan->server_pid,
                           err);
}

static int64_t median_latency_us(const struct driver *driver)
{
    int64_t slot = 0;
    for (uint64_t seen = driver->latencies[0]; seen * 2 < driver->batches;)
        seen += driver->latencies[++slot];
    return slot;
}

static int open_clients(struct driver *driver, struct error *err)
{
    struct plan *plan = driver->plan;
    if (plan->tls && (driver->tls = SSL_CTX_new(TLS_client_method())) == NULL)
        return error_set(err, ERR_IO, "cannot set up TLS");
    while (driver->open_count < plan->connections) {
        struct client *client = &driver->clients[driver->open_count];
        if (channel_open(&client->channel, plan->port, driver->tls, err) < 0)
            return err->code;
        client->awaited = mem_alloc(NULL, plan->depth * plan->step_count * sizeof(struct awaited));
        client->missed = mem_alloc(NULL, plan->depth * sizeof(struct draw));
        driver->fds[driver->open_count++] = client->channel.fd;
    }
    for (size_t index = 0; index < driver->open_count; index++)
        mark_idle(driver, index);

    struct transport_sink sink = {on_received, driver};
    if (!plan->epoll)
        driver->transport = transport_open_uring(driver->fds, driver->open_count, sink);
    if (driver->transport == NULL)
        driver->transport = transport_open_epoll(driver->fds, driver->open_count, sink, err);
    return driver->transport != NULL ? 0 : err->code;
}

static void release_driver(struct driver *driver)
{
    if (driver->transport != NULL)
        driver->transport->close(driver->transport);
    for (size_t index = 0; index < driver->open_count; index++) {
        struct client *client = &driver->clients[index];
        channel_close(&client->channel);
        buf_release(&client->out);
        buf_release(&client->in);
        mem_free(NULL, client->awaited, 0);
        mem_free(NULL, client->missed, 0);
    }
    SSL_CTX_free(driver->tls);
    mem_free(NULL, driver->clients, 0);
    mem_free(NULL, driver->fds, 0);
    mem_free(NULL, driver->idle, 0);
    mem_free(NULL, driver->latencies, 0);
}

static int measure(struct driver *driver, struct error *err)
{
    if (open_clients(driver, err) < 0 || read_cpu_clocks(driver, -1, err) < 0)
        return err->code;
    driver->plan->started();
    if (exchange(driver, err) < 0 || read_cpu_clocks(driver, +1, err) < 0)
        return err->code;
    driver->outcome->transport = driver->transport->name;
    driver->outcome->median_us = median_latency_us(driver);
    return 0;
}

int driver_run(struct plan *plan, struct outcome *outcome, struct error *err)
{
    struct driver driver = {
        .plan = plan,
        .outcome = outcome,
        .clients = mem_zalloc(NULL, plan->connections * sizeof(struct client)),
        .fds = mem_alloc(NULL, plan->connections * sizeof(int)),
        .idle = mem_alloc(NULL, plan->connections * sizeof(size_t)),
        .latencies = mem_zalloc(NULL, LATENCY_SLOTS * sizeof(uint64_t)),
    };
    *outcome = (struct outcome){0};
    int result = measure(&driver, err);
    release_driver(&driver);
    return result;
}
