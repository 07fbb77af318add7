/* cmd/clients/large_argument.h: receives one large argument of a request into a block of its own,
 * so that SET can take the block over instead of copying it. The client's input holds an empty
 * argument in its place. All zeros is the state without one. */
#pragma once

#include "io/resp/request.h"

struct large_argument {
    char *block;
    size_t size; /* When it has all arrived. */
    size_t received;
    size_t capacity;
    int64_t from_end; /* 1 for the last argument of the request. */
};

/* If the incomplete request that ends `input` stops inside a large argument, moves what has arrived
 * of it out of `input`. `request_size` is the size of the request so far, and is updated. */
void large_argument_begin(struct large_argument *argument, struct buf *input, size_t *request_size,
                          struct request_progress *progress);

static inline bool large_argument_is_arriving(const struct large_argument *argument)
{
    return argument->received < argument->size;
}

/* Where the next bytes go, and how many fit. */
size_t large_argument_room(struct large_argument *argument, struct mem_account *account,
                           char **where);
/* Takes the bytes that belong to it, which may be in place already, and returns the rest. */
struct slice large_argument_receive(struct large_argument *argument, struct mem_account *account,
                                    struct slice bytes);
void large_argument_release(struct large_argument *argument, struct mem_account *account);
