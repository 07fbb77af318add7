/* The io_uring back end (Linux 6.1). One system call sends every short reply of a turn, waits,
 * and receives through standing multishot requests into a ring of provided buffers.
 *
 * Sends carry MSG_DONTWAIT, so they finish inside that call, and MSG_WAITALL with
 * IOSQE_CQE_SKIP_SUCCESS, so only a short or failed one posts a completion and ends the wait. */
#include "io/logger.h"
#include "io/net/poller.h"

#include <errno.h>
#include <liburing.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Linux 6.15; older headers lack them. */
#ifndef IORING_FEAT_NO_IOWAIT
#define IORING_FEAT_NO_IOWAIT (1U << 17)
#define IORING_ENTER_NO_IOWAIT (1U << 7)
#endif

enum {
    SUBMIT_ENTRIES = 256,
    COMPLETE_ENTRIES = 2048,
    BUFFER_COUNT = 256,
    BUFFER_GROUP = 0,
    ROUNDS_MAX = 4,
    STAGE_SIZE = 128 * 1024,
};

/* The low bits of user_data. Tags up to EVENT_HANGUP are a source's requests, with its descriptor
 * and serial number above them. */
enum { TAG_SEND = EVENT_HANGUP + 1, TAG_FILE, TAG_OTHER, TAG_BITS = 3, TAG_MASK = 7 };
enum { NAME_CANCEL = TAG_OTHER, NAME_WAKE = 1 << TAG_BITS | TAG_OTHER };

/* Mapped on its own: the ring must start a page, and untouched buffers cost nothing. */
struct shared_memory {
    struct io_uring_buf ring[BUFFER_COUNT];
    char buffers[BUFFER_COUNT][POLLER_RECEIVE_MAX];
    char stage[STAGE_SIZE];
};

struct staged_send {
    struct source *source;
    struct slice bytes;
};

struct uring {
    struct poller base;
    struct io_uring ring;
    unsigned enter_flags;
    bool is_wake_armed;
    struct shared_memory *memory;
    int buffers_lent; /* Already back in the ring, but beyond the tail that the kernel sees. */
    size_t stage_used;
    size_t send_count;
    struct staged_send sends[SUBMIT_ENTRIES];
};

static struct uring *uring_of(struct poller *poller)
{
    return CONTAINER_OF(poller, struct uring, base);
}

static struct io_uring_buf_ring *buffer_ring(struct uring *uring)
{
    return (struct io_uring_buf_ring *)(void *)uring->memory;
}

static void give_back(struct uring *uring, size_t id)
{
    io_uring_buf_ring_add(buffer_ring(uring), uring->memory->buffers[id], POLLER_RECEIVE_MAX,
                          (unsigned short)id, BUFFER_COUNT - 1, uring->buffers_lent++);
}

static void uring_begin_turn(struct poller *poller)
{
    struct uring *uring = uring_of(poller);
    io_uring_buf_ring_advance(buffer_ring(uring), uring->buffers_lent);
    uring->buffers_lent = 0;
}

/* liburing's own calls cannot pass IORING_ENTER_NO_IOWAIT in the versions that we support. */
static int enter(struct uring *uring, int64_t timeout_us)
{
    struct io_uring_sq *queue = &uring->ring.sq;
    queue->sqe_head = queue->sqe_tail;
    io_uring_smp_store_release(queue->ktail, queue->sqe_tail);
    struct __kernel_timespec timeout = {timeout_us / 1000000, timeout_us % 1000000 * 1000};
    struct io_uring_getevents_arg argument = {.ts = timeout_us > 0 ? (uintptr_t)&timeout : 0};
    long result =
        syscall(SYS_io_uring_enter, uring->ring.enter_ring_fd, io_uring_sq_ready(&uring->ring),
                timeout_us > 0, uring->enter_flags, &argument, sizeof argument);
    return result < 0 ? -errno : 0;
}

static void report_unsent(const struct staged_send *send, int result)
{
    struct event event = {.kind = EVENT_UNSENT, .result = result};
    if (result >= 0 || result == -EAGAIN) {
        struct slice rest = slice_after(send->bytes, (size_t)MAX(result, 0));
        event.bytes = rest.data;
        event.result = (int)rest.size;
    }
    send->source->notify(send->source, &event);
}

static void complete(struct uring *uring, const struct io_uring_cqe *cqe)
{
    unsigned tag = cqe->user_data & TAG_MASK;
    if (LIKELY(tag <= EVENT_HANGUP)) {
        struct event event = {.fd = (int)((uint32_t)cqe->user_data >> TAG_BITS),
                              .serial = (uint32_t)(cqe->user_data >> 32),
                              .kind = (uint8_t)tag,
                              .is_last = !(cqe->flags & IORING_CQE_F_MORE),
                              .result = cqe->res};
        if (cqe->flags & IORING_CQE_F_BUFFER)
            event.bytes = uring->memory->buffers[cqe->flags >> IORING_CQE_BUFFER_SHIFT];
        poller_queue(&uring->base, event);
    } else if (tag == TAG_SEND) {
        report_unsent(&uring->sends[cqe->user_data >> TAG_BITS], cqe->res);
    } else if (tag == TAG_FILE) {
        struct finished_file file = {(struct file_op *)(uintptr_t)(cqe->user_data - TAG_FILE),
                                     cqe->res};
        buf_append(&uring->base.finished_files, &file, sizeof file);
    } else if (cqe->user_data == NAME_WAKE) {
        uring->is_wake_armed = false;
        uring->base.is_woken = true;
    }
}

/* Submits everything and collects every completion, after which the stage is free again. */
static int exchange(struct uring *uring, int64_t timeout_us)
{
    do {
        int result = enter(uring, timeout_us);
        bool is_passing = result == -ETIME || result == -EINTR || result == -EAGAIN ||
                          result == -EBUSY || result == -ENOMEM || result == -EBADR;
        if (result < 0 && !is_passing)
            return result;
        unsigned head;
        unsigned count = 0;
        struct io_uring_cqe *cqe;
        io_uring_for_each_cqe(&uring->ring, head, cqe)
        {
            complete(uring, cqe);
            count++;
        }
        io_uring_cq_advance(&uring->ring, count);
        timeout_us = 0;
    } while (io_uring_sq_ready(&uring->ring) > 0 || io_uring_cq_has_overflow(&uring->ring));
    uring->stage_used = 0;
    uring->send_count = 0;
    return 0;
}

/* The same call worked in the probe. If it stops working, no client can be served any more. */
static void exchange_or_die(struct uring *uring, int64_t timeout_us)
{
    int result = exchange(uring, timeout_us);
    if (UNLIKELY(result < 0)) {
        logger_write(LEVEL_WARNING, "io_uring_enter: %s", strerror(-result));
        abort();
    }
}

static struct io_uring_sqe *next_request(struct uring *uring)
{
    struct io_uring_sqe *sqe;
    while ((sqe = io_uring_get_sqe(&uring->ring)) == NULL)
        exchange_or_die(uring, 0);
    return sqe;
}

static uint64_t request_name(const struct source *source, enum event_kind kind)
{
    return (uint64_t)source->serial << 32 | (uint64_t)source->fd << TAG_BITS | kind;
}

static void start_request(struct uring *uring, struct source *source, enum event_kind kind)
{
    struct io_uring_sqe *sqe = next_request(uring);
    if (kind == EVENT_BYTES) {
        io_uring_prep_recv_multishot(sqe, source->fd, NULL, 0, 0);
        sqe->ioprio |= IORING_RECVSEND_POLL_FIRST;
        sqe->flags = IOSQE_BUFFER_SELECT;
        sqe->buf_group = BUFFER_GROUP;
    } else if (kind == EVENT_PEER) {
        io_uring_prep_multishot_accept(sqe, source->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    } else if (kind == EVENT_HANGUP) {
        io_uring_prep_poll_add(sqe, source->fd, POLLRDHUP);
    } else {
        io_uring_prep_poll_add(sqe, source->fd, kind == EVENT_READABLE ? POLLIN : POLLOUT);
    }
    sqe->user_data = request_name(source, kind);
    source->armed |= 1U << kind;
}

static void cancel_request(struct uring *uring, struct source *source, enum event_kind kind)
{
    struct io_uring_sqe *sqe = next_request(uring);
    io_uring_prep_cancel64(sqe, request_name(source, kind), 0);
    sqe->flags = IOSQE_CQE_SKIP_SUCCESS;
    sqe->user_data = NAME_CANCEL;
    source->cancelling |= 1U << kind;
}

/* A multishot receive that empties the socket does not look again, so it misses a reset or an end
 * that came together with the last bytes. A standing poll, which input does not wake, sees those;
 * from then on the source reads for itself. */
static unsigned requests_for(const struct source *source)
{
    if (!(source->wanted & WANT_BYTES))
        return source->wanted;
    if (source->has_hung_up)
        return (source->wanted & ~(unsigned)WANT_BYTES) | WANT_READ;
    return source->wanted | 1U << EVENT_HANGUP;
}

static void uring_arm(struct poller *poller, struct source *source)
{
    unsigned wanted = requests_for(source);
    for (enum event_kind kind = EVENT_READABLE; kind <= EVENT_HANGUP; kind++) {
        unsigned bit = 1U << kind;
        /* Input keeps its order only if one request has ended before the next starts. */
        unsigned rivals = bit & WANT_ANY_INPUT ? WANT_ANY_INPUT : bit;
        if (wanted & bit) {
            if (!(source->armed & rivals))
                start_request(uring_of(poller), source, kind);
        } else if (source->armed & ~source->cancelling & bit) {
            cancel_request(uring_of(poller), source, kind);
        }
    }
}

static bool uring_take(struct poller *poller, struct source *source, struct event *event)
{
    struct uring *uring = uring_of(poller);
    if (event->bytes != NULL)
        give_back(uring, (size_t)(event->bytes - uring->memory->buffers[0]) / POLLER_RECEIVE_MAX);
    if (UNLIKELY(source == NULL)) {
        if (event->kind == EVENT_PEER && event->result >= 0)
            close(event->result);
        return false;
    }
    if (event->is_last) {
        source->armed &= ~(1U << event->kind);
        source->cancelling &= ~(1U << event->kind);
        poller_mark_changed(poller, source);
    }
    if (UNLIKELY(event->kind == EVENT_HANGUP)) {
        source->has_hung_up |= event->result != -ECANCELED;
        return false;
    }
    if (LIKELY(event->result >= 0))
        return true;
    if (event->result == -ECANCELED)
        return false;
    /* Out of buffers or descriptors: the source's own system call copes with either. */
    if (event->kind == EVENT_PEER || event->result == -ENOBUFS || event->result == -EAGAIN)
        event->kind = EVENT_READABLE;
    else if (event->kind != EVENT_BYTES)
        event->kind = EVENT_FAILED;
    return true;
}

static void uring_send(struct poller *poller, struct source *source, struct slice bytes)
{
    struct uring *uring = uring_of(poller);
    if (UNLIKELY(uring->stage_used + bytes.size > STAGE_SIZE))
        exchange_or_die(uring, 0);
    struct io_uring_sqe *sqe = next_request(uring);
    char *copy = memcpy(uring->memory->stage + uring->stage_used, bytes.data, bytes.size);
    uring->stage_used += bytes.size;
    io_uring_prep_send(sqe, source->fd, copy, bytes.size,
                       MSG_DONTWAIT | MSG_WAITALL | MSG_NOSIGNAL);
    sqe->flags = IOSQE_CQE_SKIP_SUCCESS;
    sqe->user_data = uring->send_count << TAG_BITS | TAG_SEND;
    uring->sends[uring->send_count++] = (struct staged_send){source, slice_of(copy, bytes.size)};
}

static void uring_submit_file(struct poller *poller, struct file_op *op)
{
    struct io_uring_sqe *sqe = next_request(uring_of(poller));
    if (op->kind == FILE_OP_SYNC)
        io_uring_prep_fsync(sqe, op->fd, IORING_FSYNC_DATASYNC);
    else
        io_uring_prep_writev2(sqe, op->fd, op->parts, (unsigned)op->part_count, op->offset,
                              op->write_flags);
    sqe->user_data = (uintptr_t)op + TAG_FILE;
}

/* Since Linux 6.13 one call receives for some twenty sockets only. Larger batches share a turn's
 * costs, and above all a write to the log, more widely. */
static bool can_grow_batch(const struct uring *uring)
{
    return (IO_URING_READ_ONCE(*uring->ring.sq.kflags) & IORING_SQ_TASKRUN) &&
           uring->base.events.size < BUFFER_COUNT / 2 * sizeof(struct event);
}

static void uring_wait(struct poller *poller, int64_t timeout_us, bool files_only)
{
    struct uring *uring = uring_of(poller);
    if (!uring->is_wake_armed && !poller->is_woken) {
        struct io_uring_sqe *sqe = next_request(uring);
        io_uring_prep_poll_add(sqe, poller->wake_fd, POLLIN);
        sqe->user_data = NAME_WAKE;
        uring->is_wake_armed = true;
    }
    bool has_news = poller->is_woken || poller->finished_files.size > 0 ||
                    (!files_only && poller_has_events(poller));
    exchange_or_die(uring, has_news ? 0 : timeout_us);
    for (int round = 1; round < ROUNDS_MAX && can_grow_batch(uring); round++)
        exchange_or_die(uring, 0);
}

static void uring_close(struct poller *poller)
{
    struct uring *uring = uring_of(poller);
    if (uring->memory != MAP_FAILED) {
        /* The kernel tears a ring down late; this lets go of closed sockets now. */
        exchange(uring, 0);
        io_uring_unregister_buf_ring(&uring->ring, BUFFER_GROUP);
        munmap(uring->memory, sizeof *uring->memory);
    }
    io_uring_queue_exit(&uring->ring);
    buf_release(&poller->events);
    mem_free(NULL, uring, 0);
}

static const struct poller_backend uring_backend = {
    .name = "io_uring",
    .close = uring_close,
    .arm = uring_arm,
    .wait = uring_wait,
    .begin_turn = uring_begin_turn,
    .take = uring_take,
    .send = uring_send,
    .submit_file = uring_submit_file,
};

static int provide_buffers(struct uring *uring, struct error *err)
{
    uring->memory = mmap(NULL, sizeof *uring->memory, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (uring->memory == MAP_FAILED)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "mmap", errno);
    /* Otherwise every buffer would be copied on its first use after each snapshot's fork. */
    madvise(uring->memory, sizeof *uring->memory, MADV_DONTFORK);
    struct io_uring_buf_reg request = {
        .ring_addr = (uintptr_t)uring->memory, .ring_entries = BUFFER_COUNT, .bgid = BUFFER_GROUP};
    int result = io_uring_register_buf_ring(&uring->ring, &request, 0);
    if (result < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "io_uring_register", -result);
    for (size_t id = 0; id < BUFFER_COUNT; id++)
        give_back(uring, id);
    uring_begin_turn(&uring->base);
    return 0;
}

struct probe {
    struct source source;
    int unsent;
};

static void probe_notify(struct source *source, const struct event *event)
{
    CONTAINER_OF(source, struct probe, source)->unsent = event->result;
}

/* Overfills a socket, to see that the ring may be entered and that a short send says how short. */
static int probe_sends(struct uring *uring, struct error *err)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, pair) < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "socketpair", errno);
    setsockopt(pair[0], SOL_SOCKET, SO_SNDBUF, &(int){1}, sizeof(int));
    struct probe probe = {.source = {.notify = probe_notify, .fd = pair[0]}};
    char bytes[POLLER_SEND_MAX] = {0};
    uring_send(&uring->base, &probe.source, slice_of(bytes, sizeof bytes));
    int result = exchange(uring, 0);
    ssize_t arrived = recv(pair[1], bytes, sizeof bytes, 0);
    close(pair[0]);
    close(pair[1]);
    if (result < 0)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "io_uring_enter", -result);
    if (arrived <= 0 || arrived + probe.unsent != sizeof bytes)
        return error_set(err, ERR_UNSUPPORTED, "this kernel's io_uring misreports short sends");
    return 0;
}

int poller_open_uring(int wake_fd, struct poller **out, struct error *err)
{
    struct uring *uring = mem_zalloc(NULL, sizeof *uring);
    poller_init(&uring->base, &uring_backend, wake_fd);
    /* DEFER_TASKRUN is the newest thing that we need, so a kernel that has it has the rest. */
    struct io_uring_params params = {
        .flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_SUBMIT_ALL |
                 IORING_SETUP_CQSIZE | IORING_SETUP_TASKRUN_FLAG,
        .cq_entries = COMPLETE_ENTRIES,
    };
    int result = io_uring_queue_init_params(SUBMIT_ENTRIES, &uring->ring, &params);
    if (result < 0) {
        mem_free(NULL, uring, 0);
        if (result == -EINVAL)
            return error_set(err, ERR_UNSUPPORTED, "io_uring needs Linux 6.1 or later");
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "io_uring_setup", -result);
    }
    uring->enter_flags = IORING_ENTER_GETEVENTS | IORING_ENTER_EXT_ARG;
    if (params.features & IORING_FEAT_NO_IOWAIT)
        uring->enter_flags |= IORING_ENTER_NO_IOWAIT;
    if (io_uring_register_ring_fd(&uring->ring) == 1)
        uring->enter_flags |= IORING_ENTER_REGISTERED_RING;
    if (provide_buffers(uring, err) < 0 || probe_sends(uring, err) < 0) {
        uring_close(&uring->base);
        return err->code;
    }
    *out = &uring->base;
    return 0;
}
