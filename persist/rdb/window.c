#include "persist/rdb/window.h"

enum { STEP_SIZE = 128 * 1024 };

int window_show(struct window *window, size_t size, struct error *err)
{
    if (window->bytes.size >= size)
        return 1;
    struct buf *space = &window->space;
    buf_drop_front(space, space->size - window->bytes.size);
    int status = 1;
    while (status > 0 && space->size < size) {
        if (window->unseen.size == 0) {
            struct slice run = SLICE("");
            status = window->source->next(window->source, &run, err) < 0 ? err->code : run.size > 0;
            window->unseen = status > 0 ? run : SLICE("");
        }
        size_t piece = MIN(window->unseen.size, STEP_SIZE);
        buf_append(space, window->unseen.data, piece);
        window->unseen = slice_after(window->unseen, piece);
    }
    window->bytes = buf_slice(space);
    return status;
}

void window_release(struct window *window)
{
    buf_release(&window->space);
}
