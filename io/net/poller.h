/* io/net/poller.h: descriptors and what happens to them, over either back end. Private to io/net.
 * Interest is level-triggered. Events wait in a queue and name their source by descriptor and
 * serial number, so a source may be removed and freed at any time. */
#pragma once

#include "core/base/buf.h"
#include "io/net/loop.h"

#include <sys/queue.h>

enum event_kind {
    EVENT_READABLE,
    EVENT_WRITABLE,
    EVENT_BYTES,  /* `result` bytes were received (0: the end), or it is a negative errno. */
    EVENT_PEER,   /* `result` is an accepted descriptor. */
    EVENT_HANGUP, /* Never leaves the back end. */
    EVENT_UNSENT, /* `result` bytes of a poller_send() are left, or it is a negative errno. */
    EVENT_ALARM,
    EVENT_FAILED, /* The descriptor cannot be watched; `result` is a negative errno. */
};

/* A source wants at most one kind of input. A back end that cannot receive or accept on the
 * source's behalf just now answers WANT_BYTES and WANT_PEERS with EVENT_READABLE. */
enum {
    WANT_READ = 1 << EVENT_READABLE,
    WANT_WRITE = 1 << EVENT_WRITABLE,
    WANT_BYTES = 1 << EVENT_BYTES,
    WANT_PEERS = 1 << EVENT_PEER,
    WANT_ANY_INPUT = WANT_READ | WANT_BYTES | WANT_PEERS,
};

enum {
    /* The most in one EVENT_BYTES: a 4 KiB value with its command. As an odd number of cache
     * lines, it also spreads the starts of consecutive buffers over all cache sets. */
    POLLER_RECEIVE_MAX = 69 * 64,
    POLLER_SEND_MAX = 8192,
};

struct event {
    int fd;
    uint32_t serial;
    uint8_t kind;
    bool is_last; /* The back end's request has ended with this event. */
    int result;
    const char *bytes; /* Of EVENT_BYTES, valid until the next turn; of EVENT_UNSENT, briefly. */
};

struct source {
    void (*notify)(struct source *source, const struct event *event);
    int fd;
    uint32_t serial;
    uint8_t wanted;
    uint8_t armed;      /* The back end's: what the kernel has been asked for. */
    uint8_t cancelling; /* The back end's. */
    bool has_hung_up;   /* The back end's. */
    bool is_changed;
    int64_t alarm_us; /* Or 0. */
    TAILQ_ENTRY(source) change_link;
    TAILQ_ENTRY(source) alarm_link;
};

struct poller;

struct poller_backend {
    const char *name;
    void (*close)(struct poller *poller);
    /* Brings the kernel in line with source->wanted. */
    void (*arm)(struct poller *poller, struct source *source);
    /* Queues events, and sets is_woken if wake_fd is readable. */
    void (*wait)(struct poller *poller, int64_t timeout_us, bool files_only);
    /* The rest are NULL under epoll. */
    void (*begin_turn)(struct poller *poller);
    /* The event leaves the queue; `source` is NULL if it has been removed. False drops it. */
    bool (*take)(struct poller *poller, struct source *source, struct event *event);
    void (*send)(struct poller *poller, struct source *source, struct slice bytes);
    void (*submit_file)(struct poller *poller, struct file_op *op);
};

struct finished_file {
    struct file_op *op;
    int64_t result;
};

/* A back end embeds this. */
struct poller {
    const struct poller_backend *backend;
    struct source **sources; /* By descriptor. */
    size_t source_capacity;
    uint32_t last_serial;
    TAILQ_HEAD(, source) changes;
    TAILQ_HEAD(alarm_list, source) alarms; /* The earliest first. */
    struct buf events;                     /* Of struct event. */
    size_t events_taken;                   /* In bytes. */
    struct buf finished_files;             /* Of struct finished_file. */
    size_t files_pending;
    int wake_fd;
    bool is_woken;
};

/* `wake_fd` is borrowed. Whoever sees is_woken clears it and drains the descriptor. */
int poller_open_uring(int wake_fd, struct poller **out, struct error *err);
int poller_open_epoll(int wake_fd, struct poller **out, struct error *err);
void poller_close(struct poller *poller);

/* The source starts out wanting nothing. Remove it before its descriptor is closed. */
void poller_add(struct poller *poller, struct source *source, int fd,
                void (*notify)(struct source *source, const struct event *event));
void poller_remove(struct poller *poller, struct source *source);
void poller_want(struct poller *poller, struct source *source, unsigned wanted);
/* One EVENT_ALARM follows; it replaces any that was set. */
void poller_set_alarm(struct poller *poller, struct source *source, int64_t delay_us);
/* For a source that cannot go on just now: it wants nothing, and gets an alarm a little later. */
void poller_rest(struct poller *poller, struct source *source);

/* Copies a short output, to be sent with all others by the next poller_wait(); false if the caller
 * must send it itself. Until that wait the source stays, and sends nothing more. Only a failure is
 * reported, by an EVENT_UNSENT that skips the queue and must not run an owner's callback. */
static inline bool poller_send(struct poller *poller, struct source *source, struct slice bytes)
{
    if (bytes.size > POLLER_SEND_MAX || poller->backend->send == NULL)
        return false;
    poller->backend->send(poller, source, bytes);
    return true;
}

/* False if the back end has no file operations. */
bool poller_submit_file(struct poller *poller, struct file_op *op);
/* Runs the callbacks of finished file operations. */
void poller_finish_files(struct poller *poller);

/* Takes back the bytes that were lent in the last turn. */
void poller_begin_turn(struct poller *poller);
void poller_wait(struct poller *poller, int64_t timeout_us, bool files_only);
/* Delivers the oldest event; false if there is none. */
bool poller_dispatch(struct poller *poller);

/* For back ends. */
void poller_init(struct poller *poller, const struct poller_backend *backend, int wake_fd);
/* Has `arm` called for the source before the next wait. */
void poller_mark_changed(struct poller *poller, struct source *source);

static inline void poller_queue(struct poller *poller, struct event event)
{
    buf_append(&poller->events, &event, sizeof event);
}

static inline bool poller_has_events(const struct poller *poller)
{
    return poller->events_taken < poller->events.size;
}
