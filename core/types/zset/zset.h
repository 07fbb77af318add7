/* core/types/zset/zset.h: sorted sets.
 * A small one is a strip of members and scores, in order, packed in its record. It becomes a
 * ranking for good once it passes the zset-max-listpack-* settings.
 * Moves: a function that takes `struct record **` may move the record and updates the pointer. No
 * argument may point into the set. An emptied set is left for the caller to delete.
 * Ranks count from 0 at the lowest score, and are in range. Scores are never NaN. */
#pragma once

#include "core/types/collection.h"
#include "core/types/encoding/strip.h"
#include "core/types/zset/ranking.h"

extern const struct collection_type zset_type;

size_t zset_length(const struct record *record);

/* The outcome of a search. It lasts until the set changes. */
struct zset_place {
    bool found;
    double score; /* If found. */

    /* Private. */
    size_t rank;
    struct strip_place in_strip;
    struct ranked *ranked;
    struct table_place in_table;
};

bool zset_find(const struct record *record, struct slice member, struct zset_place *place);
/* Of a member that was found. */
size_t zset_rank(const struct record *record, const struct zset_place *place);
/* Adds the member that was searched for, or changes its score. As in Redis, a packed set turns a
 * score of -0 into 0. */
void zset_put(struct db *db, struct record **record, const struct zset_place *place,
              struct slice member, double score);
bool zset_remove(struct db *db, struct record **record, struct slice member);
void zset_remove_range(struct db *db, struct record **record, size_t rank, size_t count);
/* Makes or replaces the key, without a deadline, and takes over the ranking. */
void zset_store(struct db *db, struct slice key, struct ranking *ranking);

/* A cut through the order. One by name makes sense only if all scores are equal. */
struct zset_cut {
    enum { CUT_AT_SCORE, CUT_AT_NAME, CUT_BEFORE_ALL, CUT_AFTER_ALL } kind;
    bool after_equal; /* Whether members at exactly this score or name are before the cut. */
    double score;
    struct slice name;
};

size_t zset_count_before(const struct record *record, const struct zset_cut *cut);

/* Walks up or down the ranks. It dies when the set changes. All of it is private. */
struct zset_cursor {
    const struct rank_tree *tree;
    struct rank_run run;
    size_t rank;
    struct strip_place place;
    bool descending;
    char digits[NUMBER_INT_CHARS];
};

/* Starts after `skip` members, counted from the highest if `descending`. */
void zset_walk(struct zset_cursor *cursor, const struct record *record, bool descending,
               size_t skip);
void zset_walk_ranking(struct zset_cursor *cursor, const struct ranking *ranking, bool descending,
                       size_t skip);
/* The next member, which must exist. It lasts until the cursor moves again. */
struct element zset_next(struct zset_cursor *cursor);
/* The next `count` members, with the scores that zset_put() would give them in a new set, which
 * starts out packed unless its length is `foreseen` to be too great. */
struct ranking *zset_collect(const struct store_settings *settings, struct zset_cursor *cursor,
                             size_t count, bool foreseen);

/* As table_scan(). A packed set is visited whole. */
uint64_t zset_scan(const struct record *record, uint64_t cursor, element_visitor *visit,
                   void *context);
