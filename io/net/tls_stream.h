/* io/net/tls_stream.h: one TLS session, from bytes to bytes. Private to io/net.
 * It never touches a socket: records come in as slices and are appended to the buffer `out`, so it
 * works the same on both back ends. It may outlive its struct tls. */
#pragma once

#include "core/base/buf.h"
#include "io/net/tls.h"

enum tls_status { TLS_OPEN, TLS_ENDED, TLS_FAILED };

struct tls_stream;

struct tls_stream *tls_stream_accept(struct tls *tls);
struct tls_stream *tls_stream_connect(struct tls *tls, const char *host);
void tls_stream_close(struct tls_stream *stream);

/* Starts the handshake of a connection that we made. */
enum tls_status tls_stream_greet(struct tls_stream *stream, struct buf *out, struct error *err);
/* Whether the handshake is over. */
bool tls_stream_is_ready(const struct tls_stream *stream);
/* Consumes all of `records`. *size is the room at `plain`, which must exceed records.size by a
 * whole record (16 KiB), and becomes the number of bytes put there. */
enum tls_status tls_stream_read(struct tls_stream *stream, struct slice records, char *plain,
                                size_t *size, struct buf *out, struct error *err);
bool tls_stream_write(struct tls_stream *stream, struct slice plain, struct buf *out);
void tls_stream_say_goodbye(struct tls_stream *stream, struct buf *out);
