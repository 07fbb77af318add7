#include "io/net/poller.h"

#include "io/clock.h"

enum { REST_US = 100 * 1000 };

void poller_init(struct poller *poller, const struct poller_backend *backend, int wake_fd)
{
    *poller = (struct poller){.backend = backend, .wake_fd = wake_fd};
    TAILQ_INIT(&poller->changes);
    TAILQ_INIT(&poller->alarms);
}

void poller_close(struct poller *poller)
{
    /* With their sources gone, this only releases what the events hold. */
    while (poller_dispatch(poller))
        continue;
    mem_free(NULL, poller->sources, 0);
    buf_release(&poller->events);
    buf_release(&poller->finished_files);
    poller->backend->close(poller);
}

static void make_room_for(struct poller *poller, int fd)
{
    size_t old_capacity = poller->source_capacity;
    if ((size_t)fd < old_capacity)
        return;
    size_t slot = sizeof(struct source *);
    size_t capacity = MAX((size_t)fd * 2, 128);
    poller->sources = mem_resize(NULL, poller->sources, old_capacity * slot, capacity * slot);
    memset(poller->sources + old_capacity, 0, (capacity - old_capacity) * slot);
    poller->source_capacity = capacity;
}

void poller_add(struct poller *poller, struct source *source, int fd,
                void (*notify)(struct source *source, const struct event *event))
{
    make_room_for(poller, fd);
    *source = (struct source){.notify = notify, .fd = fd, .serial = ++poller->last_serial};
    poller->sources[fd] = source;
}

static void clear_alarm(struct poller *poller, struct source *source)
{
    if (source->alarm_us != 0)
        TAILQ_REMOVE(&poller->alarms, source, alarm_link);
    source->alarm_us = 0;
}

static void apply_change(struct poller *poller, struct source *source)
{
    if (source->is_changed)
        TAILQ_REMOVE(&poller->changes, source, change_link);
    source->is_changed = false;
    poller->backend->arm(poller, source);
}

void poller_remove(struct poller *poller, struct source *source)
{
    clear_alarm(poller, source);
    source->wanted = 0;
    apply_change(poller, source);
    poller->sources[source->fd] = NULL;
}

void poller_mark_changed(struct poller *poller, struct source *source)
{
    if (!source->is_changed)
        TAILQ_INSERT_TAIL(&poller->changes, source, change_link);
    source->is_changed = true;
}

void poller_want(struct poller *poller, struct source *source, unsigned wanted)
{
    if (source->wanted == wanted)
        return;
    source->wanted = (uint8_t)wanted;
    poller_mark_changed(poller, source);
}

void poller_set_alarm(struct poller *poller, struct source *source, int64_t delay_us)
{
    clear_alarm(poller, source);
    source->alarm_us = clock_steady_us() + delay_us;
    struct source *before = TAILQ_LAST(&poller->alarms, alarm_list);
    while (before != NULL && before->alarm_us > source->alarm_us)
        before = TAILQ_PREV(before, alarm_list, alarm_link);
    if (before == NULL)
        TAILQ_INSERT_HEAD(&poller->alarms, source, alarm_link);
    else
        TAILQ_INSERT_AFTER(&poller->alarms, before, source, alarm_link);
}

void poller_rest(struct poller *poller, struct source *source)
{
    poller_want(poller, source, 0);
    poller_set_alarm(poller, source, REST_US);
}

bool poller_submit_file(struct poller *poller, struct file_op *op)
{
    if (poller->backend->submit_file == NULL)
        return false;
    poller->files_pending++;
    poller->backend->submit_file(poller, op);
    return true;
}

void poller_finish_files(struct poller *poller)
{
    while (poller->finished_files.size > 0) {
        struct finished_file file;
        memcpy(&file, poller->finished_files.data, sizeof file);
        buf_drop_front(&poller->finished_files, sizeof file);
        poller->files_pending--;
        file.op->done(file.op, file.result);
    }
}

void poller_begin_turn(struct poller *poller)
{
    if (poller_has_events(poller))
        buf_drop_front(&poller->events, poller->events_taken);
    else
        poller->events.size = 0;
    poller->events_taken = 0;
    if (poller->backend->begin_turn != NULL)
        poller->backend->begin_turn(poller);
}

/* Queues the alarms that are due, and returns the timeout cut to the next one. */
static int64_t ring_alarms(struct poller *poller, int64_t timeout_us)
{
    int64_t now_us = clock_steady_us();
    struct source *source;
    while ((source = TAILQ_FIRST(&poller->alarms)) != NULL && source->alarm_us <= now_us) {
        clear_alarm(poller, source);
        poller_queue(poller, (struct event){
                                 .fd = source->fd, .serial = source->serial, .kind = EVENT_ALARM});
    }
    return source != NULL ? MIN(timeout_us, source->alarm_us - now_us) : timeout_us;
}

void poller_wait(struct poller *poller, int64_t timeout_us, bool files_only)
{
    if (!files_only) {
        /* Requests are made only here, so none can name a descriptor closed before it is sent. */
        while (!TAILQ_EMPTY(&poller->changes))
            apply_change(poller, TAILQ_FIRST(&poller->changes));
        if (!TAILQ_EMPTY(&poller->alarms))
            timeout_us = ring_alarms(poller, timeout_us);
        if (poller_has_events(poller))
            timeout_us = 0;
    }
    if (timeout_us < 0 || poller->is_woken || poller->finished_files.size > 0)
        timeout_us = 0;
    poller->backend->wait(poller, timeout_us, files_only);
}

bool poller_dispatch(struct poller *poller)
{
    if (!poller_has_events(poller))
        return false;
    struct event event;
    memcpy(&event, poller->events.data + poller->events_taken, sizeof event);
    poller->events_taken += sizeof event;

    struct source *source = poller->sources[event.fd];
    if (source != NULL && source->serial != event.serial)
        source = NULL;
    if (poller->backend->take != NULL && !poller->backend->take(poller, source, &event))
        return true;
    if (source != NULL)
        source->notify(source, &event);
    return true;
}
