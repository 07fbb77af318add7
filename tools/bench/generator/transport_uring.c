/* Multishot receives into a ring of provided buffers, and one system call for each turn. */
#include "core/base/mem.h"
#include "tools/bench/generator/transport.h"

#include <errno.h>
#include <liburing.h>
#include <sys/mman.h>

enum { BUFFER_COUNT = 256, BUFFER_BYTES = 64 * 1024 + 64, BUFFER_GROUP = 0 };
enum { RING_BYTES = BUFFER_COUNT * sizeof(struct io_uring_buf), QUEUE_DEPTH = 1024 };

static const uint64_t SEND_TAG = UINT64_MAX;

struct uring_transport {
    struct transport base;
    struct io_uring ring;
    struct io_uring_buf_ring *free_buffers;
    char *buffers;
};

static struct uring_transport *self_of(struct transport *transport)
{
    return CONTAINER_OF(transport, struct uring_transport, base);
}

static struct io_uring_sqe *next_sqe(struct uring_transport *self)
{
    struct io_uring_sqe *sqe;
    while ((sqe = io_uring_get_sqe(&self->ring)) == NULL)
        io_uring_submit(&self->ring);
    return sqe;
}

static char *buffer_at(const struct uring_transport *self, unsigned id)
{
    return self->buffers + (size_t)id * BUFFER_BYTES;
}

static void offer_buffer(struct uring_transport *self, unsigned id)
{
    io_uring_buf_ring_add(self->free_buffers, buffer_at(self, id), BUFFER_BYTES, (unsigned short)id,
                          BUFFER_COUNT - 1, 0);
    io_uring_buf_ring_advance(self->free_buffers, 1);
}

static void start_receiving(struct uring_transport *self, size_t index)
{
    struct io_uring_sqe *sqe = next_sqe(self);
    io_uring_prep_recv_multishot(sqe, self->base.fds[index], NULL, 0, 0);
    sqe->flags |= IOSQE_BUFFER_SELECT;
    sqe->buf_group = BUFFER_GROUP;
    sqe->user_data = index;
}

static int uring_send(struct transport *transport, size_t index, struct slice bytes,
                      struct error *err)
{
    (void)err;
    struct io_uring_sqe *sqe = next_sqe(self_of(transport));
    io_uring_prep_send(sqe, transport->fds[index], bytes.data, bytes.size,
                       MSG_WAITALL | MSG_NOSIGNAL);
    sqe->flags |= IOSQE_CQE_SKIP_SUCCESS;
    sqe->user_data = SEND_TAG;
    return 0;
}

static int complete(struct uring_transport *self, const struct io_uring_cqe *cqe, struct error *err)
{
    if (cqe->user_data == SEND_TAG) /* Only a failed or short send completes. */
        return transport_failure(MIN(cqe->res, 0), err);
    if (cqe->res <= 0 && cqe->res != -ENOBUFS)
        return transport_failure(cqe->res, err);
    if (!(cqe->flags & IORING_CQE_F_MORE))
        start_receiving(self, cqe->user_data);
    if (cqe->res == -ENOBUFS)
        return 0;

    unsigned id = cqe->flags >> IORING_CQE_BUFFER_SHIFT;
    struct slice bytes = slice_of(buffer_at(self, id), (size_t)cqe->res);
    int result = self->base.sink.received(self->base.sink.context, cqe->user_data, bytes, err);
    offer_buffer(self, id);
    return result;
}

static int uring_wait(struct transport *transport, int64_t timeout_us, struct error *err)
{
    struct uring_transport *self = self_of(transport);
    struct __kernel_timespec timeout = {timeout_us / 1000000, timeout_us % 1000000 * 1000};
    struct io_uring_cqe *cqe;
    int result = io_uring_submit_and_wait_timeout(&self->ring, &cqe, 1, &timeout, NULL);
    if (result < 0 && result != -ETIME && result != -EINTR)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "io_uring_enter", -result);

    for (unsigned ready = io_uring_cq_ready(&self->ring); ready > 0; ready--) {
        if (io_uring_peek_cqe(&self->ring, &cqe) < 0)
            break;
        if (complete(self, cqe, err) < 0)
            return err->code;
        io_uring_cqe_seen(&self->ring, cqe);
    }
    return 0;
}

static void uring_close(struct transport *transport)
{
    struct uring_transport *self = self_of(transport);
    io_uring_queue_exit(&self->ring);
    if (self->free_buffers != MAP_FAILED)
        munmap(self->free_buffers, RING_BYTES);
    mem_free(NULL, self->buffers, 0);
    mem_free(NULL, self, 0);
}

static bool provide_buffers(struct uring_transport *self)
{
    self->free_buffers =
        mmap(NULL, RING_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct io_uring_buf_reg registration = {.ring_addr = (uintptr_t)self->free_buffers,
                                            .ring_entries = BUFFER_COUNT,
                                            .bgid = BUFFER_GROUP};
    if (self->free_buffers == MAP_FAILED ||
        io_uring_register_buf_ring(&self->ring, &registration, 0) < 0)
        return false;
    self->buffers = mem_alloc(NULL, (size_t)BUFFER_COUNT * BUFFER_BYTES);
    for (unsigned id = 0; id < BUFFER_COUNT; id++)
        offer_buffer(self, id);
    return true;
}

struct transport *transport_open_uring(const int *fds, size_t count, struct transport_sink sink)
{
    struct uring_transport *self = mem_zalloc(NULL, sizeof *self);
    self->base = (struct transport){"io_uring", uring_send, uring_wait, uring_close, fds, sink};

    /* A kernel that takes these flags (6.1) also has everything else that is used here. */
    unsigned flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN;
    if (io_uring_queue_init(QUEUE_DEPTH, &self->ring, flags) < 0) {
        mem_free(NULL, self, 0);
        return NULL;
    }
    if (!provide_buffers(self)) {
        uring_close(&self->base);
        return NULL;
    }
    for (size_t index = 0; index < count; index++)
        start_receiving(self, index);
    return &self->base;
}
