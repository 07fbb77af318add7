/* cmd/replication/payload.h: the data of a full sync, on its way from a forked child to any number
 * of replicas. The child frames it as the wire wants it, so the server only relays bytes, and holds
 * a window of them: the slowest reader sets the child's pace. The owner polls `state`. */
#pragma once

#include "persist/backlog.h"
#include "persist/persist.h"

/* Whoever can read one form can read those before it. */
enum payload_form {
    PAYLOAD_SIZED_RDB,  /* "$<size>\r\n" and a plain RDB file. */
    PAYLOAD_MARKED_RDB, /* "$EOF:<mark>\r\n", a plain RDB file and the mark again. */
    PAYLOAD_SNAPSHOT,   /* The same around our snapshot's zstd frames. */
};

enum { PAYLOAD_MARK_SIZE = 40 };

enum payload_state {
    PAYLOAD_IDLE,
    PAYLOAD_REQUESTED, /* It waits for its turn to fork. */
    PAYLOAD_FLOWING,
    PAYLOAD_COMPLETE, /* The last of it is in `bytes`. */
    PAYLOAD_FAILED,
};

/* Set the first four fields and the account of `bytes`, and zero the rest. */
struct payload {
    struct loop *loop;
    struct persist *persist;
    struct store *store;
    struct changes *changes;

    enum payload_state state;
    enum payload_form form;
    struct stream_position position; /* Of the data, once it flows. */
    struct backlog bytes;            /* From offset 0. */
    struct error failure;
    bool has_readers; /* The owner's; cleared with the rest. */

    /* Private. */
    struct persist_stream stream;
    struct watch *watch;
    uint64_t window;
    int fd;
    bool pipe_open;
    bool child_running;
};

/* While it is idle or requested; the latest form counts. */
void payload_request(struct payload *payload, enum payload_form form);
/* No reader needs the bytes before `offset` any more; `window` more may be held. */
void payload_consumed(struct payload *payload, uint64_t offset, uint64_t window);
/* Makes it idle, whatever its state. */
void payload_end(struct payload *payload);
