/* cmd/engine/table.h: the one command table: every row that was registered, found by name in any
 * letter case, with its statistics. */
#pragma once

#include "cmd/engine/command.h"
#include "core/base/error.h"

struct command_stats {
    uint64_t calls;
    uint64_t cycles;   /* Of io/clock.h. */
    uint64_t rejected; /* Refused before it ran. */
    uint64_t failed;   /* Ran and replied with an error. */
};

enum { COMMAND_NAME_MAX = 64 };

struct table_entry {
    struct command row; /* A container that was given no row has a NULL `run`. */
    void *context;
    struct command_stats stats;
    const char *group;
    struct table_entry *parent;      /* Of a subcommand. */
    struct table_entry *subcommands; /* The first, or NULL. */
    struct table_entry *next;        /* The next command, or the next subcommand of the parent. */

    /* Private. */
    struct table_entry *next_in_slot;
    const struct table_entry *original; /* Of an alias made by command_table_rename(). */
    bool hidden;
    size_t word_size;
    char word[COMMAND_NAME_MAX + 1]; /* The name, or what follows its '|'. */
};

enum { COMMAND_TABLE_SLOTS = 1024 };

struct command_table {
    struct table_entry *first; /* In alphabetical order. */
    size_t count;
    struct table_entry *slots[COMMAND_TABLE_SLOTS];
};

void command_table_add(struct command_table *table, const struct command_group *group,
                       void *context);
void command_table_release(struct command_table *table);

/* Gives clients the command under a new name only, or under none if that is empty. */
int command_table_rename(struct command_table *table, const char *name, const char *new_name,
                         struct error *err);

/* The entry that a request means: the subcommand's, if it names one that exists. NULL for an
 * unknown command. With `trusted`, as for the log and a primary, renamed commands keep their
 * original names too. */
struct table_entry *command_table_find(const struct command_table *table, int argc,
                                       const struct slice *argv, bool trusted);
/* By full name, as in "get" or "config|get". */
struct table_entry *command_table_find_name(const struct command_table *table, struct slice name);

static inline bool command_accepts_count(const struct command *row, int argc)
{
    return row->arity >= 0 ? argc == row->arity : argc >= -row->arity;
}

/* Visits the position of each key in a request whose arity is right. Returns false if its count of
 * keys is not valid. */
bool command_each_key(const struct command *row, int argc, const struct slice *argv,
                      void (*visit)(void *context, int position), void *context);
