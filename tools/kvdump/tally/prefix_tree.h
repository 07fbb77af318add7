/* tools/kvdump/tally/prefix_tree.h: totals by key prefix, in bounded memory.
 * A prefix ends with a separator. Parts that look like ids become "*", and a key's last part counts
 * too if it follows one, so that "user:7:cart" and "user:8:cart" are both "user:*:cart".
 * When there are too many prefixes, the smaller half is forgotten: their keys still count in their
 * parents, and a prefix that turns up there later is not exact. */
#pragma once

#include "core/base/map.h"
#include "tools/kvdump/tally/summary.h"

enum { PREFIX_DEPTH_MAX = 16 };

struct prefix_rules {
    const char *separators; /* Each byte is one. */
    int depth;
    bool keep_ids;
};

struct prefix {
    struct slice part; /* With its separator; empty for the root. */
    struct total total;
    bool is_exact; /* If not, the total is a lower bound. */
    bool has_forgotten;
    struct prefix *parent;
    struct prefix *first_child; /* These two are set by prefix_tree_sort(): the largest first. */
    struct prefix *next;
};

struct prefix_tree {
    struct prefix root;
    struct prefix_rules rules;
    bool is_separator[256];
    struct map prefixes; /* From the parent's address and the part. */
};

void prefix_tree_init(struct prefix_tree *tree, const struct prefix_rules *rules);
void prefix_tree_release(struct prefix_tree *tree);
void prefix_tree_add(struct prefix_tree *tree, struct slice key, uint64_t memory);
/* Once, after the last key. */
void prefix_tree_sort(struct prefix_tree *tree);

/* Appends the whole prefix, as bytes. */
void prefix_spell(const struct prefix *prefix, struct buf *out);
/* The keys that are in none of its first `shown` children. */
struct total prefix_rest(const struct prefix *prefix, size_t shown);
