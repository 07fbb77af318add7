/* cmd/engine/command.h: a command is a handler and a row. The dispatcher takes arity, flags and
 * key positions from the row, and COMMAND and the reference in docs/ are made from it. */
#pragma once

#include "core/base/macros.h"
#include "core/base/slice.h"

struct call;

enum command_flags {
    CMD_READ = 1 << 0,      /* Reads keys and changes none. */
    CMD_WRITE = 1 << 1,     /* May change keys. */
    CMD_GROWS = 1 << 2,     /* May use more memory, so it is refused when nothing can be evicted. */
    CMD_FAST = 1 << 3,      /* Constant or logarithmic time. */
    CMD_BLOCKING = 1 << 4,  /* May wait. */
    CMD_ANY_KEY = 1 << 5,   /* Its reply may show keys that it does not name (KEYS, SORT BY). */
    CMD_ADMIN = 1 << 6,     /* For operators; MONITOR does not show it. */
    CMD_PUBSUB = 1 << 7,    /* Belongs to pub/sub. */
    CMD_NO_SCRIPT = 1 << 8, /* Refused inside a script. */
    CMD_NO_MULTI = 1 << 9,  /* Refused inside a transaction. */
    CMD_UNQUEUED = 1 << 10, /* Runs at once inside a transaction. */
    CMD_OK_LOADING = 1 << 11,    /* Allowed while data is being loaded, */
    CMD_OK_STALE = 1 << 12,      /* on a replica that refuses to serve stale data, */
    CMD_OK_BUSY = 1 << 13,       /* beside a script that has run too long, */
    CMD_OK_NO_AUTH = 1 << 14,    /* before AUTH, */
    CMD_OK_SUBSCRIBED = 1 << 15, /* and for a RESP2 subscriber. */
    CMD_MAY_WRITE = 1 << 16,     /* Not a write itself, but may feed the change stream (EVAL). */
    CMD_RUNS_OTHERS = 1 << 17,   /* Runs other commands, and may let the server take turns. */
    CMD_SECRET = 1 << 18,        /* Its arguments never reach MONITOR or the slow log. */
};

/* A run of key arguments. A negative `last` counts from the end; 0 means the same as `first`. */
struct key_range {
    int first;
    int last;
    int step; /* 0 means 1. */
};

struct command {
    const char *name; /* Lower case; a subcommand is "config|get". */
    void (*run)(struct call *call);
    int arity; /* Counts the name (and the subcommand's); negative means "at least". */
    unsigned flags;
    int first_key; /* With the next two, as in struct key_range; 0 for no fixed keys. */
    int last_key;
    int key_step;
    int key_count_at; /* The argument that says how many keys follow it, or 0. */
    /* For keys that only the options reveal: returns the position of one more key, or 0. */
    int (*option_key)(int argc, const struct slice *argv);
    int variant;         /* Tells apart rows that share a handler. */
    const char *syntax;  /* The arguments, as in "key value [NX|XX]". */
    const char *summary; /* One sentence. */
};

/* The rows of one source file. A container such as CONFIG needs a row of its own only if it also
 * runs without a subcommand, and its HELP is made from the rows. */
struct command_group {
    const char *name; /* Redis's group: "string", "generic", "sorted-set", "server" and so on. */
    const struct command *rows;
    size_t count;
};

#define COMMAND_GROUP(group_name, row_array)                                                       \
    {                                                                                              \
        group_name, row_array, ARRAY_SIZE(row_array)                                               \
    }
