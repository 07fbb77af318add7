#include "tools/kvdump/tally/prefix_tree.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    PREFIXES_MAX = 100000,
    SAMPLE_SIZE = 255,   /* To find their median size. */
    PART_SIZE_MAX = 128, /* A longer part is taken for an id. */
    HEX_ID_SIZE_MIN = 8,
    TOKEN_SIZE_MIN = 16,
    TOKEN_DIGITS_MIN = 3,
};

void prefix_tree_init(struct prefix_tree *tree, const struct prefix_rules *rules)
{
    *tree = (struct prefix_tree){.root = {.part = SLICE(""), .is_exact = true}, .rules = *rules};
    for (const char *separator = rules->separators; *separator != '\0'; separator++)
        tree->is_separator[(uint8_t)*separator] = true;
}

void prefix_tree_release(struct prefix_tree *tree)
{
    map_clear(&tree->prefixes, free);
}

/* A number, a hex string or UUID, or a long token with digits in it; perhaps as a {hash tag}. */
static bool looks_like_id(struct slice part)
{
    if (part.size > 2 && part.data[0] == '{' && part.data[part.size - 1] == '}')
        part = slice_of(part.data + 1, part.size - 2);
    size_t digits = 0;
    size_t hex = 0;
    for (size_t i = 0; i < part.size; i++) {
        digits += isdigit((uint8_t)part.data[i]) != 0;
        hex += isxdigit((uint8_t)part.data[i]) || part.data[i] == '-';
    }
    return (digits > 0 && digits == part.size) || (hex == part.size && hex >= HEX_ID_SIZE_MIN) ||
           (digits >= TOKEN_DIGITS_MIN && part.size >= TOKEN_SIZE_MIN);
}

static bool is_merged(const struct prefix_tree *tree, struct slice name)
{
    return name.size > PART_SIZE_MAX || (!tree->rules.keep_ids && looks_like_id(name));
}

/* Counts a key in the child of this name and separator, and returns the child. */
static struct prefix *descend(struct prefix_tree *tree, struct prefix *parent, struct slice name,
                              struct slice separator, uint64_t memory)
{
    uintptr_t address = (uintptr_t)parent;
    char key[sizeof address + PART_SIZE_MAX + 1];
    char *end = mempcpy(key, &address, sizeof address);
    end = mempcpy(mempcpy(end, name.data, name.size), separator.data, separator.size);
    struct map_entry *slot = map_insert(&tree->prefixes, slice_of(key, (size_t)(end - key)));
    if (slot->value == NULL) {
        struct prefix *child = mem_alloc(NULL, sizeof *child);
        *child = (struct prefix){
            .part = slice_after(map_key(slot), sizeof address),
            .is_exact = parent->is_exact && !parent->has_forgotten,
            .parent = parent,
        };
        slot->value = child;
    }
    struct prefix *prefix = slot->value;
    total_add(&prefix->total, memory);
    return prefix;
}

static const struct prefix *prefix_at(const void *slot)
{
    return (*(struct map_entry *const *)slot)->value;
}

static int compare_smallest_first(const void *left, const void *right)
{
    const struct prefix *a = prefix_at(left);
    const struct prefix *b = prefix_at(right);
    if (a->total.memory != b->total.memory)
        return a->total.memory < b->total.memory ? -1 : 1;
    return slice_compare(b->part, a->part);
}

/* Sorts the first `count` slots in the map's order, which is random. Release them with free(). */
static struct map_entry **sorted_slots(const struct map *map, size_t count)
{
    struct map_entry **slots = mem_alloc(NULL, (count + 1) * sizeof(void *));
    for (size_t i = 0; i < count; i++)
        slots[i] = map_next(map, i > 0 ? slots[i - 1] : NULL);
    qsort(slots, count, sizeof(void *), compare_smallest_first);
    return slots;
}

/* No child is larger than its parent, so a prefix goes together with all that is under it. */
static void forget_smaller_half(struct prefix_tree *tree)
{
    struct map *map = &tree->prefixes;
    struct map_entry **sample = sorted_slots(map, SAMPLE_SIZE);
    uint64_t median = prefix_at(&sample[SAMPLE_SIZE / 2])->total.memory;
    free(sample);
    struct prefix *forgotten = NULL; /* Freed last, since their children still refer to them. */
    for (struct map_entry *slot = map_next(map, NULL), *next; slot != NULL; slot = next) {
        struct prefix *prefix = slot->value;
        next = map_next(map, slot);
        if (prefix->total.memory > median)
            continue;
        prefix->parent->has_forgotten = true;
        prefix->next = forgotten;
        forgotten = prefix;
        map_remove(map, slot);
    }
    for (struct prefix *next; forgotten != NULL; forgotten = next) {
        next = forgotten->next;
        free(forgotten);
    }
}

void prefix_tree_add(struct prefix_tree *tree, struct slice key, uint64_t memory)
{
    if (tree->prefixes.count >= PREFIXES_MAX)
        forget_smaller_half(tree);
    struct prefix *prefix = &tree->root;
    total_add(&prefix->total, memory);
    int depth = 0;
    size_t start = 0;
    bool after_id = false;
    for (size_t at = 0; at < key.size && depth < tree->rules.depth; at++) {
        if (!tree->is_separator[(uint8_t)key.data[at]])
            continue;
        struct slice name = slice_of(key.data + start, at - start);
        after_id = is_merged(tree, name);
        prefix =
            descend(tree, prefix, after_id ? SLICE("*") : name, slice_of(key.data + at, 1), memory);
        start = at + 1;
        depth++;
    }
    struct slice last = slice_after(key, start);
    if (after_id && depth < tree->rules.depth && last.size > 0 && !is_merged(tree, last))
        descend(tree, prefix, last, SLICE(""), memory);
}

void prefix_tree_sort(struct prefix_tree *tree)
{
    struct map_entry **slots = sorted_slots(&tree->prefixes, tree->prefixes.count);
    for (size_t i = 0; i < tree->prefixes.count; i++) {
        struct prefix *prefix = slots[i]->value;
        prefix->next = prefix->parent->first_child;
        prefix->parent->first_child = prefix;
    }
    free(slots);
}

void prefix_spell(const struct prefix *prefix, struct buf *out)
{
    if (prefix->parent != NULL)
        prefix_spell(prefix->parent, out);
    buf_append_slice(out, prefix->part);
}

struct total prefix_rest(const struct prefix *prefix, size_t shown)
{
    struct total rest = prefix->total;
    for (const struct prefix *child = prefix->first_child; child != NULL && shown-- > 0;
         child = child->next) {
        rest.keys -= child->total.keys;
        rest.memory -= child->total.memory;
    }
    return rest;
}
