#include "cmd/replication/handshake.h"

#include "cmd/replication/history.h"
#include "core/base/number.h"
#include "io/resp/request.h"

enum { LINE_SIZE_MAX = 4096, QUOTED_MAX = 300 };

/* Leaves room for the offset to grow, and to be printed as a signed number. */
#define OFFSET_MAX (INT64_MAX / 2)

static void send_auth(const struct config *config, struct buf *out)
{
    struct slice argv[3] = {SLICE("AUTH")};
    size_t argc = 1;
    if (config->masteruser[0] != '\0')
        argv[argc++] = slice_from_string(config->masteruser);
    argv[argc++] = slice_from_string(config->masterauth);
    request_encode(out, argc, argv);
}

static void send_replconf(struct handshake *handshake, const char *option, struct slice value,
                          struct buf *out)
{
    struct slice argv[] = {SLICE("REPLCONF"), slice_from_string(option), value};
    request_encode(out, ARRAY_SIZE(argv), argv);
    handshake->replconf_count++;
}

static int64_t announced_port(const struct config *config)
{
    if (config->replica_announce_port != 0)
        return config->replica_announce_port;
    return config->tls_replication && config->tls_port != 0 ? config->tls_port : config->port;
}

void handshake_begin(struct handshake *handshake, const struct config *config,
                     const struct stream_position *from, struct buf *out)
{
    *handshake = (struct handshake){.step = AWAIT_REPLCONF};
    if (from != NULL) {
        memcpy(handshake->id, from->id, sizeof handshake->id);
        handshake->offset = from->offset;
    }
    if (config->masterauth[0] != '\0') {
        handshake->step = AWAIT_AUTH;
        send_auth(config, out);
    }
    char port[NUMBER_INT_CHARS];
    send_replconf(handshake, "listening-port",
                  slice_of(port, number_format_int(port, announced_port(config))), out);
    if (config->replica_announce_ip[0] != '\0')
        send_replconf(handshake, "ip-address", slice_from_string(config->replica_announce_ip), out);
    send_replconf(handshake, "capa", SLICE("eof"), out);
    send_replconf(handshake, "capa", SLICE("psync2"), out);
    send_replconf(handshake, "capa", SLICE(CAPABILITY_SNAPSHOT), out);
}

/* The protocol counts from 1, so it names the first byte that is wanted. */
static void send_psync(const struct handshake *handshake, struct buf *out)
{
    char digits[NUMBER_INT_CHARS];
    struct slice argv[] = {SLICE("PSYNC"), SLICE("?"), SLICE("-1")};
    if (handshake->id[0] != '\0') {
        argv[1] = slice_from_string(handshake->id);
        argv[2] = slice_of(digits, number_format_uint(digits, handshake->offset + 1));
    }
    request_encode(out, ARRAY_SIZE(argv), argv);
}

static bool take_prefix(struct slice *text, const char *prefix)
{
    size_t size = strlen(prefix);
    if (text->size < size || memcmp(text->data, prefix, size) != 0)
        return false;
    *text = slice_after(*text, size);
    return true;
}

static int unexpected(const char *what, struct slice line, struct error *err)
{
    struct buf quoted = {0};
    buf_append_quoted(&quoted, slice_of(line.data, MIN(line.size, QUOTED_MAX)));
    error_set(err, ERR_INVALID, "%s: %s", what, buf_string(&quoted));
    buf_release(&quoted);
    return err->code;
}

static bool take_id(struct handshake *handshake, struct slice *text)
{
    if (!take_prefix(text, " ") ||
        !history_is_id(slice_of(text->data, MIN(text->size, STREAM_ID_SIZE))))
        return false;
    memcpy(handshake->id, text->data, STREAM_ID_SIZE);
    *text = slice_after(*text, STREAM_ID_SIZE);
    return true;
}

static int read_psync_reply(struct handshake *handshake, struct slice line, struct error *err)
{
    struct slice rest = line;
    int64_t offset;
    if (handshake->id[0] != '\0' && take_prefix(&rest, "+CONTINUE")) {
        if (rest.size == 0 || (take_id(handshake, &rest) && rest.size == 0))
            return HANDSHAKE_CONTINUE;
    } else if (take_prefix(&rest, "+FULLRESYNC") && take_id(handshake, &rest) &&
               take_prefix(&rest, " ") && number_parse_int(rest, &offset) && offset >= 0 &&
               offset <= OFFSET_MAX) {
        handshake->offset = (uint64_t)offset;
        handshake->step = AWAIT_DATA;
        return HANDSHAKE_PENDING;
    }
    return unexpected("PSYNC was answered with", line, err);
}

static int read_data_header(struct handshake *handshake, struct slice line, struct error *err)
{
    struct slice rest = line;
    if (take_prefix(&rest, "$EOF:") && rest.size == PAYLOAD_MARK_SIZE) {
        memcpy(handshake->mark, rest.data, PAYLOAD_MARK_SIZE);
        handshake->size = -1;
        return HANDSHAKE_FULL_SYNC;
    }
    if (line.data[0] == '$' && number_parse_int(slice_after(line, 1), &handshake->size) &&
        handshake->size >= 0)
        return HANDSHAKE_FULL_SYNC;
    return unexpected("instead of the data came", line, err);
}

/* A primary need not know every option. If it has a graver objection, PSYNC meets it too. */
static int read_replconf_reply(struct handshake *handshake, struct slice line, struct buf *out,
                               struct error *err)
{
    struct slice rest = line;
    if (take_prefix(&rest, "-NOAUTH"))
        return error_set(err, ERR_INVALID, "the primary wants a password; set 'masterauth'");
    if (line.data[0] != '+' && !take_prefix(&rest, "-ERR"))
        return unexpected("REPLCONF was answered with", line, err);
    if (--handshake->replconf_count == 0) {
        send_psync(handshake, out); /* Only now: Redis refuses it while replies are unsent. */
        handshake->step = AWAIT_PSYNC;
    }
    return HANDSHAKE_PENDING;
}

static int read_line(struct handshake *handshake, struct slice line, struct buf *out,
                     struct error *err)
{
    switch (handshake->step) {
    case AWAIT_AUTH:
        handshake->step = AWAIT_REPLCONF;
        return line.data[0] == '+' ? HANDSHAKE_PENDING
                                   : unexpected("'masterauth' was refused", line, err);
    case AWAIT_REPLCONF:
        return read_replconf_reply(handshake, line, out, err);
    case AWAIT_PSYNC:
        return read_psync_reply(handshake, line, err);
    default:
        return read_data_header(handshake, line, err);
    }
}

int handshake_read(struct handshake *handshake, struct slice *input, struct buf *out,
                   struct error *err)
{
    int result = HANDSHAKE_PENDING;
    while (result == HANDSHAKE_PENDING) {
        const char *end = memchr(input->data, '\n', MIN(input->size, LINE_SIZE_MAX));
        if (end == NULL)
            return input->size < LINE_SIZE_MAX ? HANDSHAKE_PENDING
                                               : unexpected("a reply is too long", *input, err);
        struct slice line = slice_of(input->data, (size_t)(end - input->data));
        *input = slice_after(*input, line.size + 1);
        line.size -= line.size > 0 && end[-1] == '\r';
        if (line.size > 0) /* An empty line only says that the primary is alive. */
            result = read_line(handshake, line, out, err);
    }
    return result;
}
