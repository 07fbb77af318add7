/* tools/bench/generator/channel.h: one connection to a server on loopback, in the clear or with
 * TLS. Opening blocks until the server has answered a PING, so that no set-up cost falls into the
 * timed part. After that a transport moves the bytes, and TLS only converts them. */
#pragma once

#include "core/base/buf.h"
#include "core/base/error.h"

#include <openssl/ssl.h>

/* How long a server may keep silent before a run fails. */
enum { CHANNEL_PATIENCE_S = 60 };

struct channel {
    int fd;
    SSL *tls; /* Or NULL. */
};

/* `tls` may be NULL. The certificate is not verified: the server is the benchmark's own. */
int channel_open(struct channel *channel, int port, SSL_CTX *tls, struct error *err);
void channel_close(struct channel *channel);

/* Replaces the contents of `bytes` with what must go on the wire. */
int channel_encrypt(struct channel *channel, struct buf *bytes, struct error *err);
/* Appends to `plain` as much as `wire` completes. */
int channel_decrypt(struct channel *channel, struct slice wire, struct buf *plain,
                    struct error *err);
