#include "io/net/tls_stream.h"

#include "io/net/tls_context.h"

#include <arpa/inet.h>
#include <openssl/err.h>
#include <pthread.h>

struct tls_stream {
    SSL *session;
    struct slice records; /* What OpenSSL has yet to read; borrowed for one call. */
    struct buf *out;      /* Where OpenSSL writes; borrowed for one call. */
    bool is_ready;
    bool has_failed;
};

static int read_records(BIO *bio, char *to, size_t capacity, size_t *size)
{
    struct tls_stream *stream = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    *size = MIN(capacity, stream->records.size);
    if (*size == 0) {
        BIO_set_retry_read(bio);
        return 0;
    }
    memcpy(to, stream->records.data, *size);
    stream->records = slice_after(stream->records, *size);
    return 1;
}

static int write_records(BIO *bio, const char *from, size_t size, size_t *written)
{
    struct tls_stream *stream = BIO_get_data(bio);
    buf_append(stream->out, from, size);
    *written = size;
    return 1;
}

static long control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio, (void)number, (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static BIO_METHOD *transport;

static void define_transport(void)
{
    transport = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "kvd");
    if (transport == NULL)
        mem_exhausted(0);
    BIO_meth_set_read_ex(transport, read_records);
    BIO_meth_set_write_ex(transport, write_records);
    BIO_meth_set_ctrl(transport, control);
}

static struct tls_stream *open_stream(SSL_CTX *context)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, define_transport);
    struct tls_stream *stream = mem_zalloc(NULL, sizeof *stream);
    BIO *bio = BIO_new(transport);
    stream->session = SSL_new(context);
    if (bio == NULL || stream->session == NULL)
        mem_exhausted(sizeof *stream);
    BIO_set_data(bio, stream);
    BIO_set_init(bio, 1);
    SSL_set_bio(stream->session, bio, bio);
    return stream;
}

struct tls_stream *tls_stream_accept(struct tls *tls)
{
    struct tls_stream *stream = open_stream(tls->accepting);
    SSL_set_accept_state(stream->session);
    return stream;
}

struct tls_stream *tls_stream_connect(struct tls *tls, const char *host)
{
    struct tls_stream *stream = open_stream(tls->connecting);
    SSL_set_connect_state(stream->session);
    struct in_addr numeric;
    if (strchr(host, ':') == NULL && inet_pton(AF_INET, host, &numeric) != 1 &&
        SSL_set_tlsext_host_name(stream->session, host) != 1)
        ERR_clear_error();
    return stream;
}

void tls_stream_close(struct tls_stream *stream)
{
    SSL_free(stream->session);
    mem_free(NULL, stream, 0);
}

bool tls_stream_is_ready(const struct tls_stream *stream)
{
    return stream->is_ready;
}

/* SSL_get_error() needs an empty error queue, so every failure here leaves it empty. */
static enum tls_status explain(struct tls_stream *stream, int result, struct error *err)
{
    int kind = SSL_get_error(stream->session, result);
    if (kind == SSL_ERROR_NONE || kind == SSL_ERROR_WANT_READ)
        return TLS_OPEN;
    if (kind == SSL_ERROR_ZERO_RETURN && stream->is_ready)
        return TLS_ENDED;
    stream->has_failed = true;
    long verdict = SSL_get_verify_result(stream->session);
    if (verdict != X509_V_OK)
        error_set(err, ERR_IO, "TLS: %s: %s", tls_take_cause(),
                  X509_verify_cert_error_string(verdict));
    else
        error_set(err, ERR_IO, "TLS: %s", tls_take_cause());
    return TLS_FAILED;
}

enum tls_status tls_stream_greet(struct tls_stream *stream, struct buf *out, struct error *err)
{
    stream->out = out;
    ERR_clear_error();
    int result = SSL_do_handshake(stream->session);
    stream->is_ready = result == 1;
    return explain(stream, result, err);
}

enum tls_status tls_stream_read(struct tls_stream *stream, struct slice records, char *plain,
                                size_t *size, struct buf *out, struct error *err)
{
    size_t capacity = *size;
    *size = 0;
    stream->records = records;
    stream->out = out;
    enum tls_status status = stream->is_ready ? TLS_OPEN : tls_stream_greet(stream, out, err);
    /* Without read-ahead, OpenSSL holds no whole record back once it has taken all input. */
    while (stream->is_ready && status == TLS_OPEN && stream->records.size > 0) {
        size_t got;
        if (SSL_read_ex(stream->session, plain + *size, capacity - *size, &got) == 1)
            *size += got;
        else
            status = explain(stream, 0, err);
    }
    stream->records = SLICE("");
    return status;
}

bool tls_stream_write(struct tls_stream *stream, struct slice plain, struct buf *out)
{
    size_t written;
    stream->out = out;
    if (SSL_write_ex(stream->session, plain.data, plain.size, &written) == 1)
        return true;
    stream->has_failed = true;
    ERR_clear_error();
    return false;
}

void tls_stream_say_goodbye(struct tls_stream *stream, struct buf *out)
{
    stream->out = out;
    if (stream->is_ready && !stream->has_failed && SSL_shutdown(stream->session) < 0)
        ERR_clear_error();
}
