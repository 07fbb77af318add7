/* core/types/zset/rank_tree.h: the order of a large sorted set, as a B+tree that counts its
 * subtrees. Finding a rank, finding by rank, inserting and removing all take logarithmic time.
 * Order: by score, then by the bytes that `name` gives for an item. No two entries are equal.
 * Ownership: items are borrowed. Nodes are charged to the account, which must not move.
 * Reads write nothing to the tree. */
#pragma once

#include "core/base/mem.h"

struct rank_entry {
    double score;
    void *item;
};

struct rank_node;

struct rank_tree {
    struct rank_node *root; /* NULL while it is empty. */
    size_t count;
    struct slice (*name)(const void *item);
    struct mem_account *account;
};

/* A point in the order: true for every entry before it, and false for the others. */
typedef bool rank_precedes(const void *point, const struct rank_entry *entry);

/* Neighbouring entries, valid until the tree changes. */
struct rank_run {
    const struct rank_entry *entries;
    size_t count;
    size_t first_rank;
};

void rank_tree_insert(struct rank_tree *tree, struct rank_entry entry);
/* The next two take an entry that is in the tree. */
void rank_tree_remove(struct rank_tree *tree, struct rank_entry entry);
size_t rank_tree_rank(const struct rank_tree *tree, struct rank_entry entry);

size_t rank_tree_count_before(const struct rank_tree *tree, rank_precedes *precedes,
                              const void *point);
/* The run that holds `rank`, which must exist. */
struct rank_run rank_tree_run(const struct rank_tree *tree, size_t rank);
/* Removes `count` entries of one run, from `rank` on. Their items may have been freed already. */
void rank_tree_remove_run(struct rank_tree *tree, size_t rank, size_t count);
/* Frees the nodes and leaves the tree empty. */
void rank_tree_clear(struct rank_tree *tree);

/* What the nodes take when `count` entries are inserted in order. */
size_t rank_tree_memory(size_t count);
