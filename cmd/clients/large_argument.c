#include "cmd/clients/large_argument.h"

enum {
    LARGE_SIZE_MIN = 64 * 1024,
    /* Room, which is not touched yet, is made for this many times what has arrived, */
    FAST_GROWTH = 256,
    FAST_GROWTH_END = 4 << 20, /* and beyond this size for twice as much. */
    KEPT_MAX = 4 << 20,
    ARRIVED_MIN = 1024,
};

bool large_argument_begin(struct large_argument *argument, struct mem_account *account,
                          struct slice request, const struct request_progress *progress)
{
    if (argument->size > 0 || progress->arguments_left == 0 ||
        progress->needed < progress->checked + LARGE_SIZE_MIN ||
        request.size < progress->checked + ARRIVED_MIN || request.size + 2 >= progress->needed)
        return false;
    const char *line_end = memchr(request.data + progress->checked, '\r', ARRIVED_MIN);
    if (line_end == NULL)
        return false;
    size_t start = (size_t)(line_end + 2 - request.data);
    argument->size = progress->needed - 2 - start;
    argument->from_end = progress->arguments_left;
    if (argument->capacity > argument->size) {
        argument->block = mem_resize(account, argument->block, argument->capacity, argument->size);
        argument->capacity = argument->size;
    }
    large_argument_receive(argument, account, slice_after(request, start));
    return true;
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

void large_argument_finish(struct large_argument *argument, struct mem_account *account)
{
    argument->size = argument->received = 0;
    if (argument->capacity > KEPT_MAX)
        large_argument_release(argument, account);
}
