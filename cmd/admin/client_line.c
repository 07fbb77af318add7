#include "cmd/admin/client_line.h"

#include "cmd/engine/transaction.h"

#include <inttypes.h>

static void append_flags(const struct client *client, struct buf *out)
{
    const struct session *session = &client->session;
    struct address peer;
    conn_peer_address(client->conn, &peer);
    const struct {
        char letter;
        bool set;
    } flags[] = {
        {'O', session->flags & SESSION_MONITOR},
        {'S', session->flags & SESSION_REPLICA},
        {'P', session->subscription_count > 0},
        {'x', session->transaction != NULL},
        {'b', session->waiter != NULL || client_is_in(client, QUEUE_POSTPONED)},
        {'d', session->flags & SESSION_WATCH_BROKEN},
        {'c', session->flags & SESSION_QUITTING},
        {'U', peer.is_unix},
        {'e', client->no_evict},
        {'T', session->flags & SESSION_NO_TOUCH},
    };
    size_t before = out->size;
    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        if (flags[i].set)
            buf_append_byte(out, flags[i].letter);
    }
    if (out->size == before)
        buf_append_byte(out, 'N');
}

static const char *or_empty(const char *text)
{
    return text != NULL ? text : "";
}

void client_append_line(const struct client *client, struct buf *out)
{
    const struct session *session = &client->session;
    int64_t now_ms = session->engine->steady_ms;
    size_t unsent =
        session_unsent(session) + (client->feed != NULL ? client->feed->unsent(client) : 0);

    buf_printf(out, "id=%" PRIu64 " addr=", client->id);
    client_append_address(client, false, out);
    buf_append_string(out, " laddr=");
    client_append_address(client, true, out);
    buf_printf(out, " fd=%d name=%s age=%" PRId64 " idle=%" PRId64 " flags=", conn_fd(client->conn),
               or_empty(session->name), (now_ms - client->created_ms) / 1000,
               (now_ms - client->active_ms) / 1000);
    append_flags(client, out);
    buf_printf(out, " db=%d sub=%zu psub=%zu ssub=%zu multi=%zd", session->db->number,
               session->subscriptions[SUBSCRIBE_CHANNEL].count,
               session->subscriptions[SUBSCRIBE_PATTERN].count,
               session->subscriptions[SUBSCRIBE_SHARD].count,
               session->transaction != NULL ? (ssize_t)transaction_length(session->transaction)
                                            : -1);
    /* Arguments are slices of the input and output is one buffer, so argv-mem, obl and oll are 0.
     */
    buf_printf(
        out, " qbuf=%zu qbuf-free=%zu argv-mem=0 multi-mem=%zu obl=0 oll=0 omem=%zu tot-mem=%zu",
        client->input.size + client->large.received, client->stash.capacity - client->stash.size,
        session_queued_bytes(session), unsent, client_memory_size(client));
    buf_printf(out, " events=%s cmd=%s user=default redir=-1 resp=%d lib-name=%s lib-ver=%s\n",
               unsent > 0 ? "rw" : "r",
               session->last_command != NULL ? session->last_command->row.name : "NULL",
               session->reply.protocol, or_empty(client->library_name),
               or_empty(client->library_version));
}
