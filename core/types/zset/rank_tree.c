/* Every node starts with an array of entries, so that one search serves all levels. A leaf's are
 * the tree's own. A branch has, for each child, a copy of the least entry below it and an edge.
 * All nodes but the root and the two outermost leaves hold at least MIN_FILL entries. */
#include "core/types/zset/rank_tree.h"

#include "core/base/macros.h"

#include <assert.h>

enum {
    FANOUT = 63, /* A leaf then fills a block of 1 KiB, and a branch one of 2 KiB. */
    MIN_FILL = FANOUT / 3,
    FIRST_CAPACITY = 3,
    HEIGHT_MAX = 16,
};

struct rank_node {
    uint16_t count;
    uint16_t capacity; /* FANOUT, except in a root leaf that is still growing. */
    bool is_branch;
    struct rank_entry entries[];
};

struct edge {
    struct rank_node *child;
    size_t weight; /* The number of entries in the leaves below. */
};

/* The way from the root (step 0) to a place in a leaf (step `leaf`). */
struct path {
    struct step {
        struct rank_node *node;
        unsigned at;
    } steps[HEIGHT_MAX];
    unsigned leaf;
};

struct probe {
    const struct rank_tree *tree;
    struct rank_entry entry;
};

static struct edge *edges_of(const struct rank_node *branch)
{
    return (struct edge *)(void *)(branch->entries + FANOUT);
}

static size_t node_size(unsigned capacity, bool is_branch)
{
    size_t slot_size = sizeof(struct rank_entry) + (is_branch ? sizeof(struct edge) : 0);
    return sizeof(struct rank_node) + capacity * slot_size;
}

static struct rank_node *node_create(struct rank_tree *tree, unsigned capacity, bool is_branch)
{
    struct rank_node *node = mem_alloc(tree->account, node_size(capacity, is_branch));
    *node = (struct rank_node){.capacity = (uint16_t)capacity, .is_branch = is_branch};
    return node;
}

static void node_free(struct rank_tree *tree, struct rank_node *node)
{
    mem_free(tree->account, node, node_size(node->capacity, node->is_branch));
}

/* The entries below the node's first `slots` slots. */
static size_t weight_of(const struct rank_node *node, unsigned slots)
{
    if (!node->is_branch)
        return slots;
    size_t weight = 0;
    for (unsigned i = 0; i < slots; i++)
        weight += edges_of(node)[i].weight;
    return weight;
}

static void copy_slots(struct rank_node *to, unsigned to_at, const struct rank_node *from,
                       unsigned from_at, unsigned count)
{
    memmove(to->entries + to_at, from->entries + from_at, count * sizeof(struct rank_entry));
    if (to->is_branch)
        memmove(edges_of(to) + to_at, edges_of(from) + from_at, count * sizeof(struct edge));
}

static void open_slots(struct rank_node *node, unsigned at, unsigned count)
{
    copy_slots(node, at + count, node, at, node->count - at);
    node->count += count;
}

static void close_slots(struct rank_node *node, unsigned at, unsigned count)
{
    node->count -= count;
    copy_slots(node, at, node, at + count, node->count - at);
}

/* Moves slots between two neighbours until the left one has `left_count`. */
static void redistribute(struct rank_node *left, struct rank_node *right, unsigned left_count)
{
    if (left_count < left->count) {
        open_slots(right, 0, left->count - left_count);
        copy_slots(right, 0, left, left_count, left->count - left_count);
    } else {
        copy_slots(left, left->count, right, 0, left_count - left->count);
        close_slots(right, 0, left_count - left->count);
    }
    left->count = (uint16_t)left_count;
}

static void link_child(struct rank_node *branch, unsigned at, struct rank_node *child)
{
    branch->entries[at] = child->entries[0];
    edges_of(branch)[at] = (struct edge){child, weight_of(child, child->count)};
}

/* Inlined, so that a constant `precedes` costs no call. */
static inline __attribute__((always_inline)) void
descend(const struct rank_tree *tree, rank_precedes *precedes, const void *point, struct path *path)
{
    struct rank_node *node = tree->root;
    for (unsigned depth = 0;; depth++) {
        /* A binary search would otherwise wait for one cache line after another. */
        for (unsigned i = 4; i < node->count; i += 4)
            prefetch(&node->entries[i]);
        unsigned low = 0;
        for (unsigned high = node->count; low < high;) {
            unsigned middle = (low + high) / 2;
            if (precedes(point, &node->entries[middle]))
                low = middle + 1;
            else
                high = middle;
        }
        if (!node->is_branch) {
            path->steps[depth] = (struct step){node, low};
            path->leaf = depth;
            return;
        }
        path->steps[depth] = (struct step){node, low > 0 ? low - 1 : 0};
        node = edges_of(node)[path->steps[depth].at].child;
    }
}

static inline bool is_at_most(const void *point, const struct rank_entry *entry)
{
    const struct probe *probe = point;
    if (entry->score != probe->entry.score)
        return entry->score < probe->entry.score;
    return entry->item == probe->entry.item ||
           slice_compare(probe->tree->name(entry->item), probe->tree->name(probe->entry.item)) < 0;
}

/* Leads to the place just after the entry, or to where it belongs if it is not in the tree. */
static void descend_past(const struct rank_tree *tree, struct rank_entry entry, struct path *path)
{
    descend(tree, is_at_most, &(struct probe){tree, entry}, path);
}

static void descend_to_rank(const struct rank_tree *tree, size_t rank, struct path *path)
{
    assert(rank < tree->count);
    struct rank_node *node = tree->root;
    for (path->leaf = 0; node->is_branch; path->leaf++) {
        unsigned at = 0;
        for (; rank >= edges_of(node)[at].weight; at++)
            rank -= edges_of(node)[at].weight;
        path->steps[path->leaf] = (struct step){node, at};
        node = edges_of(node)[at].child;
    }
    path->steps[path->leaf] = (struct step){node, (unsigned)rank};
}

static size_t path_rank(const struct path *path)
{
    size_t rank = 0;
    for (unsigned depth = 0; depth <= path->leaf; depth++)
        rank += weight_of(path->steps[depth].node, path->steps[depth].at);
    return rank;
}

static void make_room_in_root(struct rank_tree *tree)
{
    struct rank_node *root = tree->root;
    if (root == NULL) {
        tree->root = node_create(tree, FIRST_CAPACITY, false);
    } else if (root->count == root->capacity && root->capacity < FANOUT) {
        unsigned capacity = root->capacity * 2U + 1;
        tree->root = mem_resize(tree->account, root, node_size(root->capacity, false),
                                node_size(capacity, false));
        tree->root->capacity = (uint16_t)capacity;
    }
}

/* Opens a slot at the step, and moves the step to it. A full node is first split so that it keeps
 * `keep` slots; the new right-hand node is then returned. */
static struct rank_node *open_or_split(struct rank_tree *tree, struct step *step, unsigned keep)
{
    struct rank_node *right = NULL;
    if (step->node->count == FANOUT) {
        right = node_create(tree, FANOUT, step->node->is_branch);
        redistribute(step->node, right, keep);
        if (step->at > keep || keep == FANOUT)
            *step = (struct step){right, step->at - keep};
    }
    open_slots(step->node, step->at, 1);
    return right;
}

/* Entries that arrive in either order, as times and snapshots do, leave full leaves behind. */
static unsigned leaf_split_point(const struct rank_tree *tree, const struct path *path)
{
    size_t rank = path_rank(path);
    if (rank == tree->count)
        return FANOUT;
    return rank == 0 ? 0 : FANOUT / 2;
}

void rank_tree_insert(struct rank_tree *tree, struct rank_entry entry)
{
    make_room_in_root(tree);
    struct path path;
    descend_past(tree, entry, &path);
    struct step place = path.steps[path.leaf];
    unsigned keep = place.node->count == FANOUT ? leaf_split_point(tree, &path) : 0;
    struct rank_node *split = open_or_split(tree, &place, keep);
    place.node->entries[place.at] = entry;
    tree->count++;

    for (unsigned depth = path.leaf; depth-- > 0;) {
        place = path.steps[depth];
        struct rank_node *child = path.steps[depth + 1].node;
        if (split == NULL) {
            place.node->entries[place.at] = child->entries[0];
            edges_of(place.node)[place.at].weight++;
            continue;
        }
        link_child(place.node, place.at++, child);
        child = split;
        split = open_or_split(tree, &place, FANOUT / 2);
        link_child(place.node, place.at, child);
    }
    if (split != NULL) {
        struct rank_node *root = node_create(tree, FANOUT, true);
        root->count = 2;
        link_child(root, 0, tree->root);
        link_child(root, 1, split);
        tree->root = root;
    }
}

/* Merges a sparse child with a neighbour, or evens the two out. */
static void refill_child(struct rank_tree *tree, struct rank_node *branch, unsigned at)
{
    unsigned left_at = at > 0 ? at - 1 : 0;
    struct rank_node *left = edges_of(branch)[left_at].child;
    struct rank_node *right = edges_of(branch)[left_at + 1].child;
    unsigned total = left->count + right->count;
    if (total <= FANOUT) {
        redistribute(left, right, total);
        node_free(tree, right);
        close_slots(branch, left_at + 1, 1);
    } else {
        redistribute(left, right, total / 2);
        link_child(branch, left_at + 1, right);
    }
    link_child(branch, left_at, left);
}

static void remove_at_path(struct rank_tree *tree, const struct path *path, unsigned count)
{
    const struct step *place = &path->steps[path->leaf];
    assert(place->at + count <= place->node->count);
    close_slots(place->node, place->at, count);
    tree->count -= count;

    for (unsigned depth = path->leaf; depth-- > 0;) {
        place = &path->steps[depth];
        const struct rank_node *child = path->steps[depth + 1].node;
        if (child->count < MIN_FILL) {
            refill_child(tree, place->node, place->at);
        } else {
            place->node->entries[place->at] = child->entries[0];
            edges_of(place->node)[place->at].weight -= count;
        }
    }
    struct rank_node *root = tree->root;
    if (root->count == (root->is_branch ? 1 : 0)) {
        tree->root = root->is_branch ? edges_of(root)[0].child : NULL;
        node_free(tree, root);
    }
}

void rank_tree_remove(struct rank_tree *tree, struct rank_entry entry)
{
    struct path path;
    descend_past(tree, entry, &path);
    struct step *place = &path.steps[path.leaf];
    assert(place->at > 0 && place->node->entries[place->at - 1].item == entry.item);
    place->at--;
    remove_at_path(tree, &path, 1);
}

void rank_tree_remove_run(struct rank_tree *tree, size_t rank, size_t count)
{
    struct path path;
    descend_to_rank(tree, rank, &path);
    remove_at_path(tree, &path, (unsigned)count);
}

size_t rank_tree_rank(const struct rank_tree *tree, struct rank_entry entry)
{
    struct path path;
    descend_past(tree, entry, &path);
    return path_rank(&path) - 1;
}

size_t rank_tree_count_before(const struct rank_tree *tree, rank_precedes *precedes,
                              const void *point)
{
    if (tree->root == NULL)
        return 0;
    struct path path;
    descend(tree, precedes, point, &path);
    return path_rank(&path);
}

struct rank_run rank_tree_run(const struct rank_tree *tree, size_t rank)
{
    struct path path;
    descend_to_rank(tree, rank, &path);
    const struct step *place = &path.steps[path.leaf];
    return (struct rank_run){place->node->entries, place->node->count, rank - place->at};
}

static void free_subtree(struct rank_tree *tree, struct rank_node *node)
{
    for (unsigned i = 0; node->is_branch && i < node->count; i++)
        free_subtree(tree, edges_of(node)[i].child);
    node_free(tree, node);
}

void rank_tree_clear(struct rank_tree *tree)
{
    if (tree->root != NULL)
        free_subtree(tree, tree->root);
    tree->root = NULL;
    tree->count = 0;
}

size_t rank_tree_memory(size_t count)
{
    unsigned capacity = FIRST_CAPACITY;
    while (capacity < MIN(count, FANOUT))
        capacity = capacity * 2 + 1;
    size_t nodes = howmany(count, FANOUT);
    size_t bytes = nodes * mem_block_size(node_size(capacity, false));
    while (nodes > 1) {
        /* Each split leaves FANOUT / 2 children behind. */
        nodes = nodes <= FANOUT ? 1 : 1 + howmany(nodes - FANOUT, FANOUT / 2);
        bytes += nodes * mem_block_size(node_size(FANOUT, true));
    }
    return bytes;
}
