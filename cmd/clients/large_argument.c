#include "cmd/clients/large_argument.h"

enum {
    LARGE_SIZE_MIN = 64 * 1024,
    /* Room, which is not touched yet, is made for this many times what has arrived, */
    FAST_GROWTH = 256,
    FAST_GROWTH_END = 4 << 20, /* and beyond this size for twice as much. */
    ARRIVED_MIN = 1024,
};

void large_argument_begin(struct large_argument *argument, struct buf *input, size_t *request_size,
                          struct request_progress *progress)
{
    if (argument->size > 0 || progress->arguments_left == 0 ||
        progress->needed < progress->checked + LARGE_SIZE_MIN ||
        *request_size < progress->checked + ARRIVED_MIN || *request_size + 2 >= progress->needed)
        return;
    const char *request = input->data + input->size - *request_size;
    const char *line_end = memchr(request + progress->checked, '\r', ARRIVED_MIN);
    if (line_end == NULL)
        return;
    size_t start = (size_t)(line_end + 2 - request);
    *argument = (struct large_argument){.size = progress->needed - 2 - start,
                                        .from_end = progress->arguments_left};
    large_argument_receive(argument, input->account,
                           slice_of(request + start, *request_size - start));

    input->size -= *request_size - progress->checked;
    buf_append_slice(input, SLICE("$0\r\n"));
    *request_size = progress->checked + SLICE("$0\r\n").size;
    *progress = (struct request_progress){0};
}

static void make_room(struct large_argument *argument, struct mem_account *account, size_t needed)
{
    if (needed <= argument->capacity)
        return;
    size_t capacity = MIN(FAST_GROWTH * needed, FAST_GROWTH_END);
    capacity = MIN(MAX(capacity, 2 * needed), argument->size);
    argument->block = mem_resize(account, argument->block, argument->capacity, capacity);
    argument->capacity = capacity;
}

size_t large_argument_room(struct large_argument *argument, struct mem_account *account,
                           char **where)
{
    make_room(argument, account, argument->received + 1);
    *where = argument->block + argument->received;
    return argument->capacity - argument->received;
}

struct slice large_argument_receive(struct large_argument *argument, struct mem_account *account,
                                    struct slice bytes)
{
    size_t taken = MIN(bytes.size, argument->size - argument->received);
    make_room(argument, account, argument->received + taken);
    if (bytes.data != argument->block + argument->received)
        memcpy(argument->block + argument->received, bytes.data, taken);
    argument->received += taken;
    return slice_after(bytes, taken);
}

void large_argument_release(struct large_argument *argument, struct mem_account *account)
{
    mem_free(account, argument->block, argument->capacity);
    *argument = (struct large_argument){0};
}
