/* core/types/encoding/table.h: finds the entries of a large hash, set or sorted set by their
 * member. It is linear hashing over segments of a few hundred entries, each a small open-addressed
 * array sized to fit. A change resizes, splits or merges only a segment, so nothing pauses for the
 * whole table, and an entry costs about 11 bytes at any size. Ownership: entries are the caller's,
 * and never move. The table's memory is charged to `account`. Functions that take a const table
 * write to none of its memory. */
#pragma once

#include "core/base/mem.h"
#include "core/base/random.h"

typedef struct slice table_member_of(const void *entry);
/* It must not change the table. */
typedef int table_visitor(void *context, void *entry);

struct table {
    size_t count;

    /* Private. */
    struct table_segment *segments;
    uint32_t segment_count;
    uint32_t widest; /* No segment has more slots. */
    uint64_t salt;
    table_member_of *member_of;
    struct mem_account *account;
};

/* Where a member is or would go. It lasts until the table next changes. */
struct table_place {
    struct table_segment *segment;
    uint32_t slot;
    uint16_t tag;
};

void table_init(struct table *table, table_member_of *member_of, struct mem_account *account);
/* Frees the table's own memory, and never looks at an entry. */
void table_release(struct table *table);
/* The same, and frees every entry. Nothing is refunded for those: the account must be ending. */
void table_release_with_entries(struct table *table);

/* The member's entry, or NULL. `place` may be NULL. */
void *table_find(const struct table *table, struct slice member, struct table_place *place);
/* Adds an entry where table_find() found none. */
void table_insert(struct table *table, const struct table_place *place, void *entry);
/* Swaps the entry that was found for another with the same member. */
void table_replace(const struct table_place *place, void *entry);
/* Takes out the entry that was found, which may have been freed already. */
void table_remove(struct table *table, const struct table_place *place);

/* Every entry is equally likely. The table must not be empty. `place` may be NULL. */
void *table_random(const struct table *table, struct random *random, struct table_place *place);
/* A nonzero result from `visit` ends the walk and is returned. `visit` may free its entry if the
 * table is released next. */
int table_each(const struct table *table, table_visitor *visit, void *context);
/* Visits a few entries and returns the next cursor; 0 starts and ends a scan. An entry that is
 * there throughout is visited at least once. Results of `visit` are ignored. */
uint64_t table_scan(const struct table *table, uint64_t cursor, table_visitor *visit,
                    void *context);

/* What a table of `count` entries typically allocates. The real figure, which is what the account
 * holds, also depends on the digests and on past removals; MEMORY USAGE must not. */
size_t table_typical_memory(size_t count);
