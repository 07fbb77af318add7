#include "cmd/server/listeners.h"

#include "io/logger.h"

#include <errno.h>

static int open_one(struct listeners *listeners, struct clients *clients,
                    struct listener_options options, struct error *err)
{
    options.backlog = (int)clients->engine->config->tcp_backlog;
    options.accepted = clients_accept;
    options.context = clients;
    struct listener *listener;
    if (listener_open(clients->loop, &options, &listener, err) < 0)
        return err->code;
    void *pointer = listener;
    buf_append(&listeners->open, &pointer, sizeof pointer);
    if (options.host == NULL)
        logger_write(LEVEL_NOTICE, "Listening on the Unix socket %s", options.unix_path);
    else
        logger_write(LEVEL_NOTICE, "Listening on %s port %d%s", options.host, options.port,
                     options.tls != NULL ? " with TLS" : "");
    return 0;
}

static bool is_unavailable(const struct error *err)
{
    return err->sys_errno == EADDRNOTAVAIL || err->sys_errno == EAFNOSUPPORT ||
           err->sys_errno == EPROTONOSUPPORT || err->sys_errno == ENOPROTOOPT;
}

static int open_port(struct listeners *listeners, struct clients *clients, int64_t port,
                     struct tls *tls, struct error *err)
{
    const struct string_list *bind = &clients->engine->config->bind;
    for (size_t i = 0; port != 0 && i < bind->count; i++) {
        bool optional = bind->items[i][0] == '-';
        struct listener_options options = {
            .host = bind->items[i] + optional, .port = (int)port, .tls = tls};
        if (open_one(listeners, clients, options, err) < 0 && !(optional && is_unavailable(err)))
            return err->code;
    }
    return 0;
}

int listeners_open(struct listeners *listeners, struct clients *clients, struct error *err)
{
    const struct config *config = clients->engine->config;
    if ((config->tls_port != 0 || config->tls_replication) &&
        tls_open(&config->tls, &listeners->tls, err) < 0)
        return err->code;
    if (open_port(listeners, clients, config->port, NULL, err) < 0 ||
        open_port(listeners, clients, config->tls_port, listeners->tls, err) < 0)
        return err->code;
    struct listener_options local = {.unix_path = config->unixsocket,
                                     .unix_mode = (unsigned)config->unixsocketperm};
    if (config->unixsocket[0] != '\0' && open_one(listeners, clients, local, err) < 0)
        return err->code;
    if (listeners->open.size == 0)
        return error_set(err, ERR_INVALID,
                         "nowhere to listen: set 'port' with an available 'bind' "
                         "address, or 'tls-port' or 'unixsocket'");
    return 0;
}

void listeners_close(struct listeners *listeners)
{
    void **open = (void *)listeners->open.data;
    for (size_t i = 0; i < listeners->open.size / sizeof *open; i++)
        listener_close(open[i]);
    buf_release(&listeners->open);
}
