#include "cmd/server/server.h"

#include "cmd/admin/admin.h"
#include "cmd/clients/pipeline.h"
#include "cmd/config/commands.h"
#include "cmd/data/all_commands.h"
#include "cmd/engine/replay.h"
#include "cmd/persistence/persistence.h"
#include "cmd/replication/replication.h"
#include "cmd/script/script.h"
#include "cmd/server/listeners.h"
#include "cmd/server/log_gate.h"
#include "cmd/server/process.h"
#include "cmd/server/shutdown.h"
#include "cmd/server/upkeep.h"
#include "io/clock.h"
#include "io/file/loop_fs.h"
#include "io/logger.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum { LAST_REPLIES_TURNS = 3, SHUTDOWN_POLL_US = 10 * 1000 };

struct server {
    struct config *config;
    const struct server_events *events;
    struct loop *loop;
    struct engine *engine;
    struct persist *persist;
    struct admin *admin;
    struct scripting *scripting;
    struct replication *replication;
    struct replay *replay; /* During recovery. */
    struct loop_fs fs;
    struct clients clients;
    struct listeners listeners;
    struct log_gate log_gate;
    struct upkeep upkeep;
    struct shutdown shutdown;
    struct config_editor config_editor;
    struct process process;
    struct watch *signal_watch;
    int signal_fd;
    int64_t tick_us;      /* Steady time of the next tick, */
    int64_t wake_us;      /* and of the next thing to do. */
    struct error failure; /* What ends the server, if its code is not 0. */
    struct pipeline pipeline;
};

static void wake_by_ms(struct server *server, int64_t steady_ms)
{
    if (steady_ms < server->wake_us / 1000)
        server->wake_us = steady_ms * 1000;
}

/* The part of a turn that may also run in the middle of a script or a load. */
static void serve_clients(struct server *server, int64_t timeout_us)
{
    struct engine *engine = server->engine;
    loop_poll(server->loop, timeout_us);
    engine_read_clock(engine);
    if (server->clients.pause_end_ms != 0 && engine->steady_ms >= server->clients.pause_end_ms)
        clients_unpause(&server->clients);
    log_gate_follow(&server->log_gate);
    pipeline_run(&server->pipeline);
}

static void lend_turn(void *context)
{
    struct server *server = context;
    clients_settle(&server->clients); /* The turn that is interrupted still borrows input. */
    serve_clients(server, 0);
    waiting_time_out(server->engine, server->engine->steady_ms);
    clients_settle(&server->clients);
}

static void tick(struct server *server, int64_t now_us)
{
    server->tick_us = now_us + 1000000 / server->config->hz;
    clients_tick(&server->clients);
    upkeep_tick(&server->upkeep);
    admin_tick(server->admin);
    persist_tick(server->persist);
}

static void take_turn(struct server *server)
{
    struct engine *engine = server->engine;
    bool has_work = server->clients.lengths[QUEUE_READY] > 0;
    int64_t timeout_us = has_work ? 0 : server->wake_us - clock_steady_us();
    serve_clients(server, MAX(timeout_us, 0));

    int64_t now_us = clock_steady_us();
    if (now_us >= server->tick_us)
        tick(server, now_us);
    int64_t upkeep_us = upkeep_run(&server->upkeep, now_us);
    server->wake_us = MIN(server->tick_us, upkeep_us);
    wake_by_ms(server, replication_run(server->replication));
    wake_by_ms(server, waiting_time_out(engine, engine->steady_ms));
    persist_flush(server->persist);
    if (UNLIKELY(server->shutdown.requested)) {
        shutdown_advance(&server->shutdown);
        server->wake_us = MIN(server->wake_us, now_us + SHUTDOWN_POLL_US);
    }
    if (server->clients.pause_end_ms != 0)
        wake_by_ms(server, server->clients.pause_end_ms);
    clients_settle(&server->clients);
    log_gate_follow(&server->log_gate);
    if (server->clients.lengths[QUEUE_TOUCHED] > 0)
        server->wake_us = now_us;
    process_count_turn(&server->process);
}

static void reopen_files(struct server *server)
{
    struct error err;
    if (logger_open(server->config->logfile, &err) < 0)
        logger_write(LEVEL_WARNING, "Keeping the old log file: %s", err.message);
    if (server->listeners.tls != NULL &&
        tls_reload(server->listeners.tls, &server->config->tls, &err) < 0)
        logger_write(LEVEL_WARNING, "Keeping the old certificates: %s", err.message);
}

static void read_signal(void *context)
{
    struct server *server = context;
    struct signalfd_siginfo signal;
    while (read(server->signal_fd, &signal, sizeof signal) == sizeof signal) {
        if (signal.ssi_signo == SIGHUP) {
            reopen_files(server);
            logger_write(LEVEL_NOTICE, "Received SIGHUP: reopened the log file");
            continue;
        }
        logger_write(LEVEL_NOTICE, "Received SIG%s: shutting down",
                     sigabbrev_np((int)signal.ssi_signo));
        shutdown_request(&server->shutdown, SHUTDOWN_DEFAULT, server->shutdown.requested, false);
    }
}

static int watch_signals(struct server *server, struct error *err)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    server->signal_fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    if (server->signal_fd < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "signalfd", errno);
    server->signal_watch = loop_watch(server->loop, server->signal_fd, read_signal, server);
    return 0;
}

static void run_later(void *context, void (*job)(void *argument), void *argument)
{
    const struct server *server = context;
    loop_run_job(server->loop, LANE_MEMORY, job, NULL, argument);
}

static int apply_settings(void *context, struct error *err)
{
    struct server *server = context;
    if (process_allow_clients(server->config->maxclients) < server->config->maxclients)
        return error_set(err, ERR_INVALID,
                         "The operating system is not able to handle the "
                         "specified number of clients");
    logger_set_level((enum log_level)server->config->loglevel);
    engine_settings_changed(server->engine);
    replication_settings_changed(server->replication);
    server->tick_us = 0;
    struct client *client;
    TAILQ_FOREACH (client, &server->clients.queues[QUEUE_ALL], links[QUEUE_ALL])
        client_enqueue(client, QUEUE_TOUCHED); /* Their limits may have changed. */
    return 0;
}

static void leave(void *context)
{
    struct server *server = context;
    server->events->stopping(server->events->context);
    listeners_close(&server->listeners);
}

/* Makes the parts and their commands. With no loop, they are good for nothing but a check. */
static struct server *assemble(struct config *config, struct loop *loop)
{
    struct server *server = mem_zalloc(NULL, sizeof *server);
    server->config = config;
    server->loop = loop;
    server->signal_fd = -1;
    struct engine *engine = server->engine = engine_create(config, process_random_seed());
    engine->hooks = (struct engine_hooks){server, lend_turn, run_later};
    engine_settings_changed(engine);
    clients_init(&server->clients, engine, loop);
    server->pipeline.clients = server->log_gate.clients = server->shutdown.clients =
        &server->clients;
    server->config_editor = (struct config_editor){config, {apply_settings, server}};

    process_init(&server->process, engine, loop);
    server->admin = admin_create(&server->clients);
    upkeep_init(&server->upkeep, engine, loop);
    data_commands_add(engine);
    server->scripting = scripting_create(engine);
    server->replication = replication_create(&server->clients, config);
    server->shutdown.replicas_caught_up = replication_has_caught_up;
    server->shutdown.replicas_context = server->replication;
    server->shutdown.leave = leave;
    server->shutdown.leave_context = server;
    engine_add_commands(engine, &config_commands, &server->config_editor);
    engine_add_commands(engine, &shutdown_commands, &server->shutdown);
    return server;
}

static void disassemble(struct server *server)
{
    listeners_close(&server->listeners);
    clients_release(&server->clients);
    replication_destroy(server->replication);
    upkeep_stop(&server->upkeep);
    if (server->persist != NULL)
        persist_close(server->persist);
    if (server->signal_watch != NULL)
        loop_unwatch(server->signal_watch);
    if (server->loop != NULL)
        loop_close(server->loop);
    if (server->listeners.tls != NULL)
        tls_close(server->listeners.tls);
    if (server->signal_fd >= 0)
        close(server->signal_fd);
    pipeline_release(&server->pipeline);
    scripting_destroy(server->scripting);
    admin_destroy(server->admin);
    engine_destroy(server->engine);
    free(server);
}

static int replay_frame(void *context, struct slice commands, struct error *err)
{
    const struct server *server = context;
    return replay_commands(server->replay, commands, err);
}

static bool answer_while_loading(void *context)
{
    struct server *server = context;
    engine_take_turn(server->engine);
    return !server->shutdown.requested;
}

static int load_data(struct server *server, struct error *err)
{
    struct engine *engine = server->engine;
    engine->gates.loading = true;
    engine_read_clock(engine);
    engine->store->expiry_mode = EXPIRY_IGNORE;
    server->replay = replay_create(engine);
    struct persist_replay replay = {server, replay_frame, answer_while_loading};
    int result = persist_recover(server->persist, &replay, err);
    replay_destroy(server->replay);
    server->replay = NULL;
    engine->gates.loading = false;
    engine_settings_changed(engine);
    return result;
}

static bool is_stopping(void *context)
{
    const struct server *server = context;
    return server->shutdown.requested;
}

static bool load_data_again(void *context)
{
    struct server *server = context;
    if (load_data(server, &server->failure) == 0)
        return true;
    server->shutdown.done = server->shutdown.unsaved = true;
    return false;
}

static void log_durability(const struct server *server)
{
    static const char *const modes[] = {"always", "everysec", "no"};
    const struct persist_settings *settings = &server->config->persist;
    if (settings->appendonly)
        logger_write(LEVEL_NOTICE, "Durability: every write is logged in %s, with appendfsync %s",
                     settings->dir, modes[settings->appendfsync]);
    else
        logger_write(LEVEL_NOTICE, "Durability: the log is off; only snapshots reach %s",
                     settings->dir);
}

static int start(struct server *server, struct error *err)
{
    struct engine *engine = server->engine;
    struct persist_options options = {.settings = &server->config->persist,
                                      .store = engine->store,
                                      .changes = &engine->changes,
                                      .fs = loop_fs_init(&server->fs, server->loop)};
    if (watch_signals(server, err) < 0 || persist_open(&options, &server->persist, err) < 0)
        return err->code;
    server->shutdown.persist = server->persist;
    server->log_gate.state = persist_gate(server->persist);
    persistence_register(engine, server->persist);
    if (config_rename_commands(server->config, &engine->commands, err) < 0 ||
        listeners_open(&server->listeners, &server->clients, err) < 0 || load_data(server, err) < 0)
        return err->code;
    struct replication_host host = {server->persist, options.fs,  server->listeners.tls,
                                    server,          is_stopping, load_data_again};
    replication_start(server->replication, &host);
    log_durability(server);
    logger_write(LEVEL_NOTICE, "Ready to accept connections");
    return 0;
}

/* The log has made the last writes durable, so their replies may still leave. */
static void send_last_replies(struct server *server)
{
    for (int i = 0; i < LAST_REPLIES_TURNS && !server->shutdown.unsaved; i++) {
        loop_poll(server->loop, 0);
        clients_settle(&server->clients);
    }
}

int server_run(struct config *config, const struct server_events *events, struct error *err)
{
    struct loop *loop;
    if (process_fit_clients(config, err) < 0 ||
        loop_open((enum io_backend)config->io_backend, &loop, err) < 0)
        return err->code;
    const char *reason = loop_fallback_reason(loop);
    logger_write(LEVEL_NOTICE, "I/O back end: %s%s%s", loop_backend_name(loop),
                 reason != NULL ? ", because " : "", reason != NULL ? reason : "");
    struct server *server = assemble(config, loop);
    server->events = events;
    int result = start(server, err);
    if (result == 0) {
        events->ready(events->context);
        while (!server->shutdown.done)
            take_turn(server);
        leave(server);
        send_last_replies(server);
        *err = server->failure;
        result = err->code;
    }
    disassemble(server);
    return result == ERR_STOPPED ? 0 : result;
}

int server_check(struct config *config, struct error *err)
{
    struct server *server = assemble(config, NULL);
    persistence_register(server->engine, NULL);
    int result = config_rename_commands(config, &server->engine->commands, err);
    if (result == 0 && (config->tls_port != 0 || config->tls_replication))
        result = tls_open(&config->tls, &server->listeners.tls, err);
    disassemble(server);
    return result;
}
