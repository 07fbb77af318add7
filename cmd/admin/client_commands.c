#include "cmd/admin/client_commands.h"

#include "cmd/admin/client_line.h"
#include "cmd/engine/waiting.h"
#include "core/base/number.h"

#include <stdlib.h>

enum { CLASS_PRIMARY = CLASS_COUNT, CLASS_ANY };

/* No row here can be reached from a script or a replay, so there always is a client. */
static struct client *caller(const struct call *call)
{
    return client_of(call->session);
}

static bool is_label(struct slice text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < '!' || text.data[i] > '~')
            return false;
    }
    return true;
}

bool client_check_name(struct call *call, struct slice name)
{
    if (!is_label(name))
        reply_error(call->reply,
                    "ERR Client names cannot contain spaces, newlines or special characters.");
    return is_label(name);
}

void client_set_label(char **label, struct slice text)
{
    free(*label);
    *label = text.size > 0 ? mem_string(text) : NULL;
}

static void cmd_id(struct call *call)
{
    reply_integer(call->reply, (int64_t)caller(call)->id);
}

static void cmd_setname(struct call *call)
{
    if (!client_check_name(call, call->argv[2]))
        return;
    client_set_label(&call->session->name, call->argv[2]);
    reply_ok(call->reply);
}

static void cmd_getname(struct call *call)
{
    if (call->session->name != NULL)
        reply_bulk_string(call->reply, call->session->name);
    else
        reply_null(call->reply);
}

static void cmd_setinfo(struct call *call)
{
    struct slice what = call->argv[2];
    bool is_name = slice_is(what, "lib-name");
    if (!is_name && !slice_is(what, "lib-ver")) {
        reply_errorf(call->reply, "ERR Unrecognized option '%.*s'", SLICE_PRINT(what, 128));
    } else if (!is_label(call->argv[3])) {
        reply_errorf(call->reply, "ERR %.*s cannot contain spaces, newlines or special characters.",
                     SLICE_PRINT(what, 128));
    } else {
        struct client *client = caller(call);
        client_set_label(is_name ? &client->library_name : &client->library_version, call->argv[3]);
        reply_ok(call->reply);
    }
}

static void cmd_info(struct call *call)
{
    struct buf line = {0};
    if (caller(call)->conn != NULL)
        client_append_line(caller(call), &line);
    reply_verbatim(call->reply, buf_slice(&line));
    buf_release(&line);
}

static bool parse_class(struct call *call, struct slice word, int *class)
{
    static const struct {
        const char *name;
        int class;
    } classes[] = {{"normal", CLASS_NORMAL},
                   {"replica", CLASS_REPLICA},
                   {"slave", CLASS_REPLICA},
                   {"pubsub", CLASS_PUBSUB},
                   {"master", CLASS_PRIMARY}};
    for (size_t i = 0; i < ARRAY_SIZE(classes); i++) {
        *class = classes[i].class;
        if (slice_is(word, classes[i].name))
            return true;
    }
    reply_errorf(call->reply, "ERR Unknown client type '%.*s'", SLICE_PRINT(word, 128));
    return false;
}

static struct client *find_by_id(const struct clients *clients, int64_t id)
{
    struct client *client;
    TAILQ_FOREACH (client, &clients->queues[QUEUE_ALL], links[QUEUE_ALL]) {
        if (client->id == (uint64_t)id)
            break;
    }
    return client;
}

static int compare_ids(const void *a, const void *b)
{
    uint64_t first = (*(const struct client *const *)a)->id;
    uint64_t second = (*(const struct client *const *)b)->id;
    return (first > second) - (first < second);
}

static void list_class(const struct clients *clients, int class, struct buf *out)
{
    const void **listed = mem_alloc(NULL, clients->lengths[QUEUE_ALL] * sizeof *listed);
    size_t count = 0;
    const struct client *client;
    TAILQ_FOREACH (client, &clients->queues[QUEUE_ALL], links[QUEUE_ALL]) {
        if (class == CLASS_ANY || (int)client_class_of(client) == class)
            listed[count++] = client;
    }
    qsort(listed, count, sizeof *listed, compare_ids);
    for (size_t i = 0; i < count; i++)
        client_append_line(listed[i], out);
    free(listed);
}

static bool list_ids(struct call *call, struct buf *out)
{
    for (int i = 3; i < call->argc; i++) {
        int64_t id;
        if (!call_parse_int(call, call->argv[i], "Invalid client ID", &id))
            return false;
        const struct client *client = find_by_id(call->context, id);
        if (client != NULL)
            client_append_line(client, out);
    }
    return true;
}

static void cmd_list(struct call *call)
{
    struct buf lines = {0};
    int class = CLASS_ANY;
    bool valid = false;
    if (call->argc > 3 && slice_is(call->argv[2], "id"))
        valid = list_ids(call, &lines);
    else if (call->argc != 2 && !(call->argc == 4 && slice_is(call->argv[2], "type")))
        reply_syntax_error(call->reply);
    else if ((valid = call->argc == 2 || parse_class(call, call->argv[3], &class)))
        list_class(call->context, class, &lines);
    if (valid)
        reply_verbatim(call->reply, buf_slice(&lines));
    buf_release(&lines);
}

struct kill_filter {
    int64_t id; /* 0 for any. */
    int class;
    const struct slice *addresses[2]; /* The peer's and ours; NULL for any. */
    int64_t older_than_s;
    bool spare_caller;
};

static bool parse_kill_option(struct call *call, const struct slice *option,
                              struct kill_filter *filter)
{
    struct slice value = option[1];
    if (slice_is(*option, "id"))
        return call_parse_range(call, value, 1, INT64_MAX, "client-id should be greater than 0",
                                &filter->id);
    if (slice_is(*option, "maxage"))
        return call_parse_range(call, value, 1, INT64_MAX, "maxage should be greater than 0",
                                &filter->older_than_s);
    if (slice_is(*option, "type"))
        return parse_class(call, value, &filter->class);
    if (slice_is(*option, "addr") || slice_is(*option, "laddr")) {
        filter->addresses[slice_is(*option, "laddr")] = &option[1];
    } else if (slice_is(*option, "skipme") && (slice_is(value, "yes") || slice_is(value, "no"))) {
        filter->spare_caller = slice_is(value, "yes");
    } else if (!slice_is(*option, "user")) {
        reply_syntax_error(call->reply);
        return false;
    } else if (!slice_equal(value, SLICE("default"))) {
        reply_errorf(call->reply, "ERR No such user '%.*s'", SLICE_PRINT(value, 128));
        return false;
    }
    return true;
}

static bool matches(const struct kill_filter *filter, const struct client *client)
{
    bool same =
        (filter->id == 0 || client->id == (uint64_t)filter->id) &&
        (filter->class == CLASS_ANY || (int)client_class_of(client) == filter->class) &&
        (client->session.engine->steady_ms - client->created_ms) / 1000 >= filter->older_than_s;
    for (int local = 0; same && local < 2; local++) {
        if (filter->addresses[local] == NULL)
            continue;
        struct buf address = {0};
        client_append_address(client, local, &address);
        same = slice_equal(buf_slice(&address), *filter->addresses[local]);
        buf_release(&address);
    }
    return same;
}

static int64_t kill_matching(struct call *call, const struct kill_filter *filter)
{
    struct clients *clients = call->context;
    int64_t killed = 0;
    if (filter->class == CLASS_PRIMARY)
        return clients->kill_primary_link != NULL &&
               clients->kill_primary_link(clients->primary_link_context);
    for (struct client *client = TAILQ_FIRST(&clients->queues[QUEUE_ALL]), *next; client != NULL;
         client = next) {
        next = TAILQ_NEXT(client, links[QUEUE_ALL]);
        if (!matches(filter, client) || (client == caller(call) && filter->spare_caller))
            continue;
        if (client == caller(call))
            client_quit(client);
        else
            client_close(client);
        killed++;
    }
    return killed;
}

static void cmd_kill(struct call *call)
{
    struct kill_filter filter = {.class = CLASS_ANY, .spare_caller = call->argc > 3};
    if (call->argc == 3) {
        filter.addresses[0] = &call->argv[2];
        if (kill_matching(call, &filter) > 0)
            reply_ok(call->reply);
        else
            reply_error(call->reply, "ERR No such client");
        return;
    }
    for (int i = 2; i + 1 < call->argc; i += 2) {
        if (!parse_kill_option(call, &call->argv[i], &filter))
            return;
    }
    if (call->argc % 2 != 0)
        reply_syntax_error(call->reply);
    else
        reply_integer(call->reply, kill_matching(call, &filter));
}

static void cmd_pause(struct call *call)
{
    bool only_writes = call->argc == 4 && slice_is(call->argv[3], "write");
    int64_t duration_ms;
    if (call->argc > 4) {
        call_reply_subcommand_error(call);
    } else if (call->argc == 4 && !only_writes && !slice_is(call->argv[3], "all")) {
        reply_error(call->reply, "ERR CLIENT PAUSE mode must be WRITE or ALL");
    } else if (!number_parse_int(call->argv[2], &duration_ms)) {
        reply_error(call->reply, "ERR timeout is not an integer or out of range");
    } else if (duration_ms < 0) {
        reply_error(call->reply, "ERR timeout is negative");
    } else {
        clients_pause(call->context, only_writes ? PAUSE_WRITES : PAUSE_ALL, duration_ms);
        reply_ok(call->reply);
    }
}

static void cmd_unpause(struct call *call)
{
    clients_unpause(call->context);
    reply_ok(call->reply);
}

static void cmd_unblock(struct call *call)
{
    bool with_error = call->argc == 4 && slice_is(call->argv[3], "error");
    int64_t id;
    if (call->argc > 4) {
        call_reply_subcommand_error(call);
    } else if (call->argc == 4 && !with_error && !slice_is(call->argv[3], "timeout")) {
        reply_error(call->reply, "ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
    } else if (call_parse_int(call, call->argv[2], NULL, &id)) {
        struct client *client = find_by_id(call->context, id);
        bool blocked = client != NULL && client->session.waiter != NULL;
        if (blocked)
            waiting_interrupt(&client->session,
                              with_error ? "UNBLOCKED client unblocked via CLIENT UNBLOCK" : NULL);
        reply_integer(call->reply, blocked);
    }
}

static void cmd_reply(struct call *call)
{
    unsigned *flags = &call->session->flags;
    if (slice_is(call->argv[2], "on")) {
        *flags &= ~(unsigned)(SESSION_MUTED | SESSION_SKIP_THIS);
        reply_ok(call->reply);
    } else if (slice_is(call->argv[2], "off")) {
        *flags |= SESSION_MUTED;
    } else if (slice_is(call->argv[2], "skip")) {
        *flags |= *flags & SESSION_MUTED ? 0 : SESSION_SKIP_NEXT;
    } else {
        reply_syntax_error(call->reply);
    }
}

static bool parse_switch(struct call *call, bool *on)
{
    *on = slice_is(call->argv[2], "on");
    bool valid = *on || slice_is(call->argv[2], "off");
    if (valid)
        reply_ok(call->reply);
    else
        reply_syntax_error(call->reply);
    return valid;
}

static void cmd_no_evict(struct call *call)
{
    bool on;
    if (parse_switch(call, &on))
        caller(call)->no_evict = on;
}

static void cmd_no_touch(struct call *call)
{
    bool on;
    unsigned *flags = &call->session->flags;
    if (parse_switch(call, &on))
        *flags = on ? *flags | SESSION_NO_TOUCH : *flags & ~(unsigned)SESSION_NO_TOUCH;
}

enum { OWN = CMD_NO_SCRIPT | CMD_OK_LOADING | CMD_OK_STALE, OTHERS = OWN | CMD_ADMIN };

static const struct command rows[] = {
    {"client|id", cmd_id, 2, OWN, .summary = "Gives this connection's number."},
    {"client|setname", cmd_setname, 3, OWN, .syntax = "name", .summary = "Names this connection."},
    {"client|getname", cmd_getname, 2, OWN, .summary = "Gives this connection's name."},
    {"client|setinfo", cmd_setinfo, 4, OWN, .syntax = "LIB-NAME|LIB-VER value",
     .summary = "Says which library this connection belongs to."},
    {"client|info", cmd_info, 2, OWN, .summary = "Describes this connection in one line."},
    {"client|list", cmd_list, -2, OTHERS, .syntax = "[TYPE type | ID id [id ...]]",
     .summary = "Describes the connections, a line each."},
    {"client|kill", cmd_kill, -3, OTHERS,
     .syntax = "ip:port | [ID id] [TYPE type] [USER name] [ADDR ip:port] [LADDR ip:port] "
               "[MAXAGE seconds] [SKIPME YES|NO]",
     .summary = "Closes the connections that match."},
    {"client|pause", cmd_pause, -3, OTHERS, .syntax = "milliseconds [WRITE|ALL]",
     .summary = "Makes writes or all commands wait, and stops expiry and eviction meanwhile."},
    {"client|unpause", cmd_unpause, 2, OTHERS, .summary = "Ends a pause early."},
    {"client|unblock", cmd_unblock, -3, OTHERS, .syntax = "id [TIMEOUT|ERROR]",
     .summary = "Ends a connection's wait in a blocking command."},
    {"client|reply", cmd_reply, 3, OWN, .syntax = "ON|OFF|SKIP",
     .summary = "Turns this connection's replies on or off, or drops the next one."},
    {"client|no-evict", cmd_no_evict, 3, OTHERS, .syntax = "ON|OFF",
     .summary = "Exempts this connection from maxmemory-clients."},
    {"client|no-touch", cmd_no_touch, 3, OWN, .syntax = "ON|OFF",
     .summary = "Keeps this connection's commands from counting as uses of keys."},
};

const struct command_group client_commands = COMMAND_GROUP("connection", rows);
