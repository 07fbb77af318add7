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

/* If the incomplete request stops inside a large argument, copies what has arrived of that and
 * returns true. */
bool large_argument_begin(struct large_argument *argument, struct mem_account *account,
                          struct slice request, const struct request_progress *progress);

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
/* The request has run. The block is kept for the next one, unless it is huge. */
void large_argument_finish(struct large_argument *argument, struct mem_account *account);
void large_argument_release(struct large_argument *argument, struct mem_account *account);
