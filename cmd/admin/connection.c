#include "cmd/admin/connection.h"

#include "cmd/admin/client_commands.h"
#include "cmd/admin/monitor.h"
#include "cmd/admin/version.h"
#include "cmd/engine/admission.h"
#include "io/clock.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

static void cmd_ping(struct call *call)
{
    if (call->argc > 2) {
        call_reply_wrong_arity(call);
    } else if (call->session->subscription_count > 0 && call->reply->protocol == 2) {
        reply_array(call->reply, 2);
        reply_bulk(call->reply, SLICE("pong"));
        reply_bulk(call->reply, call->argc == 2 ? call->argv[1] : SLICE(""));
    } else if (call->argc == 2) {
        reply_bulk(call->reply, call->argv[1]);
    } else {
        reply_raw(call->reply, SLICE("+PONG\r\n"));
    }
}

static void cmd_echo(struct call *call)
{
    reply_bulk(call->reply, call->argv[1]);
}

static void cmd_time(struct call *call)
{
    int64_t now_us = clock_wall_us();
    reply_array(call->reply, 2);
    reply_bulk_integer(call->reply, now_us / 1000000);
    reply_bulk_integer(call->reply, now_us % 1000000);
}

static void cmd_quit(struct call *call)
{
    call->session->flags |= SESSION_QUITTING;
    reply_ok(call->reply);
}

/* Comparing digests hides the password's length as well as its bytes. */
static bool is_password(const char *password, struct slice attempt)
{
    unsigned char expected[SHA256_DIGEST_LENGTH];
    unsigned char given[SHA256_DIGEST_LENGTH];
    return SHA256((const unsigned char *)password, strlen(password), expected) != NULL &&
           SHA256((const unsigned char *)attempt.data, attempt.size, given) != NULL &&
           CRYPTO_memcmp(expected, given, sizeof given) == 0;
}

static bool authenticate(struct call *call, struct slice user, struct slice attempt)
{
    const char *password = call->config->requirepass;
    bool accepted = password[0] == '\0' || is_password(password, attempt);
    if (!accepted || !slice_equal(user, SLICE("default"))) {
        reply_error(call->reply, "WRONGPASS invalid username-password pair or user is disabled.");
        return false;
    }
    call->session->flags |= SESSION_AUTHENTICATED;
    return true;
}

static void cmd_auth(struct call *call)
{
    if (call->argc > 3)
        reply_syntax_error(call->reply);
    else if (call->argc == 2 && call->config->requirepass[0] == '\0')
        reply_error(call->reply, "ERR AUTH <password> called without any password configured for "
                                 "the default user. Are you sure your configuration is correct?");
    else if (authenticate(call, call->argc == 3 ? call->argv[1] : SLICE("default"),
                          call->argv[call->argc - 1]))
        reply_ok(call->reply);
}

static void reply_hello(struct call *call)
{
    const struct client *client = client_of(call->session);
    struct reply *reply = call->reply;
    reply_map(reply, 7);
    reply_bulk_string(reply, "server");
    reply_bulk_string(reply, "redis");
    reply_bulk_string(reply, "version");
    reply_bulk_string(reply, REDIS_VERSION);
    reply_bulk_string(reply, "proto");
    reply_integer(reply, reply->protocol);
    reply_bulk_string(reply, "id");
    reply_integer(reply, client != NULL ? (int64_t)client->id : 0);
    reply_bulk_string(reply, "mode");
    reply_bulk_string(reply, "standalone");
    reply_bulk_string(reply, "role");
    reply_bulk_string(reply, call->engine->gates.replica ? "replica" : "master");
    reply_bulk_string(reply, "modules");
    reply_array(reply, 0);
}

static void cmd_hello(struct call *call)
{
    int64_t protocol = call->reply->protocol;
    if (call->argc > 1 &&
        !call_parse_int(call, call->argv[1], "Protocol version is not an integer or out of range",
                        &protocol))
        return;
    if (protocol != 2 && protocol != 3) {
        reply_error(call->reply, "NOPROTO unsupported protocol version");
        return;
    }
    const struct slice *login = NULL;
    const struct slice *name = NULL;
    for (int i = 2; i < call->argc; i += 2) {
        if (slice_is(call->argv[i], "auth") && i + 2 < call->argc) {
            login = &call->argv[++i];
        } else if (slice_is(call->argv[i], "setname") && i + 1 < call->argc) {
            name = &call->argv[i + 1];
        } else {
            reply_errorf(call->reply, "ERR Syntax error in HELLO option '%.*s'",
                         SLICE_PRINT(call->argv[i], 128));
            return;
        }
    }
    if ((name != NULL && !client_check_name(call, *name)) ||
        (login != NULL && !authenticate(call, login[0], login[1])))
        return;
    if (admission_needs_password(call->session)) {
        reply_error(
            call->reply,
            "NOAUTH HELLO must be called with the client already authenticated, otherwise "
            "the HELLO AUTH <user> <pass> option can be used to authenticate the client and "
            "select the RESP protocol version at the same time");
        return;
    }
    if (name != NULL)
        client_set_label(&call->session->name, *name);
    call->reply->protocol = (int)protocol;
    reply_hello(call);
}

static void cmd_reset(struct call *call)
{
    struct session *session = call->session;
    struct client *client = client_of(session);
    if (client == NULL || (session->flags & SESSION_REPLICA)) {
        reply_error(call->reply, "ERR can only reset normal client connections");
        return;
    }
    monitors_remove(call->context, client);
    engine_detach(session);
    call_select(call, &call->engine->store->dbs[0]);
    client_set_label(&session->name, SLICE(""));
    client->no_evict = false;
    session->reply.protocol = 2;
    session->flags &= ~(unsigned)(SESSION_AUTHENTICATED | SESSION_NO_TOUCH | SESSION_MUTED);
    if (call->config->requirepass[0] == '\0')
        session->flags |= SESSION_AUTHENTICATED;
    reply_status(call->reply, "RESET");
}

enum {
    ANY_TIME = CMD_FAST | CMD_OK_LOADING | CMD_OK_STALE,
    HANDSHAKE = ANY_TIME | CMD_NO_SCRIPT | CMD_OK_NO_AUTH | CMD_OK_BUSY,
    FAREWELL = HANDSHAKE | CMD_UNQUEUED | CMD_OK_SUBSCRIBED,
};

static const struct command rows[] = {
    {"ping", cmd_ping, -1, CMD_FAST | CMD_OK_SUBSCRIBED, .syntax = "[message]",
     .summary = "Answers PONG, or the message."},
    {"echo", cmd_echo, 2, ANY_TIME, .syntax = "message", .summary = "Answers with the message."},
    {"time", cmd_time, 1, ANY_TIME,
     .summary = "Gives the server's clock in seconds and microseconds."},
    {"auth", cmd_auth, -2, HANDSHAKE | CMD_SECRET, .syntax = "[username] password",
     .summary = "Logs in with requirepass; the only user is \"default\"."},
    {"hello", cmd_hello, -1, HANDSHAKE | CMD_SECRET,
     .syntax = "[protover [AUTH username password] [SETNAME clientname]]",
     .summary = "Chooses RESP2 or RESP3, and describes the server."},
    {"quit", cmd_quit, -1, FAREWELL, .summary = "Closes the connection after the replies."},
    {"reset", cmd_reset, 1, FAREWELL, .summary = "Makes the connection as good as new."},
};

const struct command_group connection_commands = COMMAND_GROUP("connection", rows);
