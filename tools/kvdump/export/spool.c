#include "tools/kvdump/export/spool.h"

#include "core/store/record.h"
#include "persist/rdb/window.h"
#include "tools/kvdump/input/descriptor.h"

#include <errno.h>
#include <unistd.h>

enum { HELD_MAX = 1024 * 1024 };

/* The member and the value follow it. */
struct spooled {
    uint32_t member_size;
    uint32_t value_size;
    double score;
    int64_t deadline_ms;
};

void spool_init(struct spool *spool, struct error *err)
{
    *spool = (struct spool){.first_deadline_ms = NO_DEADLINE, .fd = -1, .err = err};
}

static void forget(struct spool *spool)
{
    if (spool->fd >= 0)
        close(spool->fd);
    spool->fd = -1;
    spool->count = spool->held.size = 0;
    spool->first_deadline_ms = NO_DEADLINE;
}

void spool_release(struct spool *spool)
{
    forget(spool);
    buf_release(&spool->held);
}

static int spill(struct spool *spool)
{
    if (spool->fd < 0 && (spool->fd = temporary_file_open(spool->err)) < 0)
        return spool->fd;
    int status = temporary_file_write(spool->fd, buf_slice(&spool->held), spool->err);
    spool->held.size = 0;
    return status;
}

int spool_add(void *context, const struct element *element)
{
    struct spool *spool = context;
    struct spooled header = {(uint32_t)element->member.size, (uint32_t)element->value.size,
                             element->score, element->deadline_ms};
    buf_append(&spool->held, &header, sizeof header);
    buf_append_slice(&spool->held, element->member);
    buf_append_slice(&spool->held, element->value);
    spool->count++;
    if ((uint64_t)element->deadline_ms < (uint64_t)spool->first_deadline_ms)
        spool->first_deadline_ms = element->deadline_ms; /* Unsigned, NO_DEADLINE is the latest. */
    return spool->held.size < HELD_MAX ? 0 : spill(spool);
}

/* Visits the whole elements at the start of `*bytes` and takes them off. */
static int visit_whole(struct slice *bytes, element_visitor *visit, void *context)
{
    struct spooled header;
    int status = 0;
    while (status == 0 && bytes->size >= sizeof header) {
        memcpy(&header, bytes->data, sizeof header);
        size_t size = sizeof header + header.member_size + header.value_size;
        if (size > bytes->size)
            break;
        const char *member = bytes->data + sizeof header;
        status = visit(context,
                       &(struct element){slice_of(member, header.member_size),
                                         slice_of(member + header.member_size, header.value_size),
                                         header.score, header.deadline_ms});
        *bytes = slice_after(*bytes, size);
    }
    return status;
}

static int visit_file(struct spool *spool, element_visitor *visit, void *context)
{
    if (lseek(spool->fd, 0, SEEK_SET) < 0)
        return error_from_errno(spool->err, "a temporary file", 0, "seek", errno);
    struct descriptor_source file;
    struct window window = {.source = descriptor_source_init(&file, spool->fd)};
    int status;
    while ((status = window_show(&window, window.bytes.size + 1, spool->err)) > 0 &&
           (status = visit_whole(&window.bytes, visit, context)) == 0)
        continue;
    window_release(&window);
    descriptor_source_release(&file);
    return status;
}

int spool_drain(struct spool *spool, element_visitor *visit, void *context)
{
    struct slice held = buf_slice(&spool->held);
    int status = spool->fd >= 0 ? visit_file(spool, visit, context) : 0;
    if (status == 0)
        status = visit_whole(&held, visit, context);
    forget(spool);
    return status;
}
