#include "tools/bench/generator/channel.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <sys/socket.h>
#include <unistd.h>

enum { TLS_RECORD_BYTES = 16 * 1024 };

static int tls_failure(const char *operation, struct error *err)
{
    const char *reason = ERR_reason_error_string(ERR_get_error());
    return error_set(err, ERR_IO, "TLS %s: %s", operation,
                     reason != NULL ? reason : "the connection ended");
}

static int connect_socket(int fd, int port, struct error *err)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)port),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    struct timeval patience = {.tv_sec = CHANNEL_PATIENCE_S};
    int on = 1;
    if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) < 0 ||
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) < 0 ||
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) < 0 ||
        connect(fd, (struct sockaddr *)&address, sizeof address) < 0)
        return error_set(err, ERR_IO, "connect to 127.0.0.1:%d: %s", port, strerror(errno));
    return 0;
}

static int greet(struct channel *channel, struct error *err)
{
    static const char ping[] = "*1\r\n$4\r\nPING\r\n";
    char reply[256];
    size_t size = 0;
    SSL *tls = channel->tls;

    ssize_t moved = tls != NULL ? SSL_write(tls, ping, sizeof ping - 1)
                                : send(channel->fd, ping, sizeof ping - 1, MSG_NOSIGNAL);
    while (moved > 0 && size < sizeof reply && memchr(reply, '\n', size) == NULL) {
        moved = tls != NULL ? SSL_read(tls, reply + size, (int)(sizeof reply - size))
                            : recv(channel->fd, reply + size, sizeof reply - size, 0);
        size += (size_t)MAX(moved, 0);
    }
    if (slice_equal(slice_of(reply, size), SLICE("+PONG\r\n")))
        return 0;
    return error_set(err, ERR_IO, "the first PING got \"%.*s\"", (int)size, reply);
}

int channel_open(struct channel *channel, int port, SSL_CTX *tls, struct error *err)
{
    *channel = (struct channel){.fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
    if (connect_socket(channel->fd, port, err) < 0)
        goto fail;
    if (tls != NULL) {
        channel->tls = SSL_new(tls);
        if (channel->tls == NULL || SSL_set_fd(channel->tls, channel->fd) != 1 ||
            SSL_connect(channel->tls) != 1) {
            tls_failure("handshake", err);
            goto fail;
        }
    }
    if (greet(channel, err) < 0)
        goto fail;
    if (tls != NULL)
        SSL_set_bio(channel->tls, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    return 0;

fail:
    channel_close(channel);
    return err->code;
}

void channel_close(struct channel *channel)
{
    SSL_free(channel->tls);
    if (channel->fd >= 0)
        close(channel->fd);
}

int channel_encrypt(struct channel *channel, struct buf *bytes, struct error *err)
{
    size_t written;
    if (SSL_write_ex(channel->tls, bytes->data, bytes->size, &written) != 1)
        return tls_failure("write", err);
    BIO *wire = SSL_get_wbio(channel->tls);
    size_t size = BIO_ctrl_pending(wire);
    bytes->size = 0;
    if (BIO_read_ex(wire, buf_reserve(bytes, size), size, &bytes->size) != 1)
        return tls_failure("write", err);
    return 0;
}

int channel_decrypt(struct channel *channel, struct slice wire, struct buf *plain,
                    struct error *err)
{
    BIO *arrived = SSL_get_rbio(channel->tls);
    if (BIO_write(arrived, wire.data, (int)wire.size) <= 0)
        return tls_failure("read", err);
    while (BIO_ctrl_pending(arrived) > 0) {
        int got = SSL_read(channel->tls, buf_reserve(plain, TLS_RECORD_BYTES), TLS_RECORD_BYTES);
        if (got > 0)
            plain->size += (size_t)got;
        else if (SSL_get_error(channel->tls, got) != SSL_ERROR_WANT_READ)
            return tls_failure("read", err);
    }
    return 0;
}
