#include "cmd/admin/monitor.h"

#include "cmd/engine/call.h"
#include "io/clock.h"

static void **members(const struct monitors *monitors)
{
    return (void *)monitors->clients.data;
}

static size_t member_count(const struct monitors *monitors)
{
    return monitors->clients.size / sizeof(void *);
}

static void append_origin(const struct session *session, struct buf *line)
{
    if (session->flags & SESSION_SCRIPT)
        buf_append_string(line, "lua");
    else if (session->owner != NULL)
        session->owner->describe(session, line);
}

static void show(void *context, const struct call *call, int64_t duration_us)
{
    (void)duration_us;
    const struct monitors *monitors = context;
    struct engine *engine = call->engine;
    if ((call->command->flags & CMD_ADMIN) || (engine->trusted && engine->gates.loading))
        return;
    int64_t now_us = clock_wall_us();
    struct buf line = {0};
    buf_printf(&line, "+%lld.%06d [%d ", (long long)(now_us / 1000000), (int)(now_us % 1000000),
               call->session->db->number);
    append_origin(call->session, &line);
    buf_append_byte(&line, ']');
    for (int i = 0; i < call->argc; i++) {
        buf_append_byte(&line, ' ');
        buf_append_quoted(&line, call_shown_argument(call, i));
    }
    buf_append_string(&line, "\r\n");
    for (size_t i = 0; i < member_count(monitors); i++) {
        struct client *client = members(monitors)[i];
        session_deliver(&client->session, buf_slice(&line), 0);
    }
    buf_release(&line);
}

void monitors_remove(struct monitors *monitors, struct client *client)
{
    if (!(client->session.flags & SESSION_MONITOR))
        return;
    client->session.flags &= ~(unsigned)SESSION_MONITOR;
    size_t at = 0;
    while (members(monitors)[at] != client)
        at++;
    members(monitors)[at] = members(monitors)[member_count(monitors) - 1];
    monitors->clients.size -= sizeof(void *);
    if (member_count(monitors) == 0) {
        buf_release(&monitors->clients);
        monitors->engine->monitor.see = NULL;
    }
}

static void client_closing(void *context, struct client *client)
{
    monitors_remove(context, client);
}

static void cmd_monitor(struct call *call)
{
    struct monitors *monitors = call->context;
    void *client = client_of(call->session);
    if (client == NULL || call->engine->depth > 1) {
        reply_error(call->reply, "ERR MONITOR isn't allowed for DENY BLOCKING client");
        return;
    }
    if (call->session->flags & (SESSION_MONITOR | SESSION_REPLICA))
        return;
    call->session->flags |= SESSION_MONITOR;
    buf_append(&monitors->clients, &client, sizeof client);
    call->engine->monitor = (struct call_tap){show, monitors};
    reply_ok(call->reply);
}

static const struct command rows[] = {
    {"monitor", cmd_monitor, 1, CMD_ADMIN | CMD_NO_SCRIPT | CMD_OK_LOADING | CMD_OK_STALE,
     .summary = "Streams every command that runs, without passwords."},
};

void monitors_init(struct monitors *monitors, struct clients *clients)
{
    *monitors = (struct monitors){.engine = clients->engine};
    clients->monitor_hook = (struct client_close_hook){client_closing, monitors};
    engine_add_commands(clients->engine, &(struct command_group)COMMAND_GROUP("server", rows),
                        monitors);
}
