/* core/types/zset/ranking.h: a large sorted set, apart from any key.
 * Each member is one block with its score. A table finds it by name, and a tree by order.
 * Invariant: the two hold the same members, except between ranking_add_unordered() and
 * ranking_order(). Scores are never NaN. */
#pragma once

#include "core/store/record.h"
#include "core/types/encoding/item.h"
#include "core/types/encoding/table.h"
#include "core/types/zset/rank_tree.h"

struct ranked {
    double score;
    char name[]; /* An item that is never an integer. */
};

struct ranking {
    struct object object;
    struct table table;
    struct rank_tree tree;
    size_t member_bytes; /* The sum of ranking_member_memory(). */
};

struct ranking *ranking_create(void);
void ranking_destroy(struct ranking *ranking);

static inline struct slice ranked_name(const void *ranked)
{
    return item_bytes(((const struct ranked *)ranked)->name);
}

/* `place` is where table_find() did not find the name. */
void ranking_add(struct ranking *ranking, const struct table_place *place, struct slice name,
                 double score);
/* For a name that is not there. */
void ranking_add_new(struct ranking *ranking, struct slice name, double score);
void ranking_set_score(struct ranking *ranking, struct ranked *ranked, double score);
size_t ranking_rank(const struct ranking *ranking, struct ranked *ranked);
/* False if the name is not there. */
bool ranking_remove(struct ranking *ranking, struct slice name);
void ranking_remove_range(struct ranking *ranking, size_t rank, size_t count);

/* Fills an empty ranking while its scores are still changing, which they may do in place. */
void ranking_add_unordered(struct ranking *ranking, const struct table_place *place,
                           struct slice name, double score);
void ranking_order(struct ranking *ranking);

size_t ranking_member_memory(struct slice name);
/* What a ranking typically takes after it has been loaded in order. */
size_t ranking_memory(size_t count, size_t member_bytes);
