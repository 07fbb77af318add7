#include "tools/kvdump/tally/fingerprints.h"

#include "core/base/digest.h"

#include <stdlib.h>

enum { FIRST_CAPACITY = 16 };

struct sums {
    enum rdb_type type;
    uint64_t value;
    uint64_t deadlines;
};

static uint64_t combine(uint64_t first, uint64_t second)
{
    uint64_t pair[] = {first, second};
    return digest_of(slice_of(pair, sizeof pair));
}

static int add_element(void *context, const struct element *element)
{
    struct sums *sums = context;
    uint64_t member = digest_of(element->member);
    double score = element->score + 0.0; /* Encodings differ in whether they keep -0. */
    if (sums->type == RDB_LIST)
        sums->value = combine(sums->value, member);
    else if (sums->type == RDB_SET)
        sums->value += member;
    else if (sums->type == RDB_ZSET)
        sums->value += combine(member, digest_of(slice_of(&score, sizeof score)));
    else
        sums->value += combine(member, digest_of(element->value));
    if (sums->type == RDB_HASH && element->deadline_ms != NO_DEADLINE)
        sums->deadlines += combine(member, (uint64_t)element->deadline_ms);
    return 0;
}

int fingerprint_take(struct fingerprint *print, struct entry *entry, struct error *err)
{
    const struct rdb_item *item = &entry->item;
    struct sums sums = {item->type, 0, combine(0, (uint64_t)item->deadline_ms)};
    const struct rdb_opaque *opaque;
    int status = 0;
    if (item->type == RDB_STRING || item->type == RDB_FUNCTION)
        sums.value = digest_of(item->string);
    else if (entry_is_collection(entry))
        status = entry_each(entry, add_element, &sums, err);
    else if ((status = entry_read_opaque(entry, &opaque, err)) == 0)
        sums.value = opaque != NULL ? digest_of(buf_slice(&opaque->bytes)) : entry->memory;

    /* A module's pieces of data share its name, so their contents tell them apart. */
    bool is_module_data = item->type == RDB_MODULE && !entry_is_key(entry);
    uint64_t name = combine(digest_of(item->key), is_module_data ? sums.value : (uint64_t)item->db);
    *print =
        (struct fingerprint){name + (name == 0), sums.value, sums.deadlines >> 8, item->type, 0};
    return status;
}

static size_t part_number(uint64_t name)
{
    return name >> 56;
}

static struct fingerprint *slot_for(const struct fingerprint_part *part, uint64_t name)
{
    struct fingerprint *end = part->slots + part->capacity;
    struct fingerprint *slot = &part->slots[name % part->capacity];
    while (slot->name != 0 && slot->name != name)
        slot = slot + 1 < end ? slot + 1 : part->slots;
    return slot;
}

static void grow(struct fingerprint_part *part)
{
    struct fingerprint_part old = *part;
    part->capacity = MAX(old.capacity + old.capacity / 2, FIRST_CAPACITY);
    part->slots = mem_zalloc(NULL, part->capacity * sizeof *part->slots);
    for (size_t i = 0; i < old.capacity; i++) {
        if (old.slots[i].name != 0)
            *slot_for(part, old.slots[i].name) = old.slots[i];
    }
    free(old.slots);
}

void fingerprints_add(struct fingerprints *table, const struct fingerprint *print)
{
    struct fingerprint_part *part = &table->parts[part_number(print->name)];
    if (4 * part->count >= 3 * part->capacity)
        grow(part);
    struct fingerprint *slot = slot_for(part, print->name);
    part->count += slot->name == 0;
    table->count += slot->name == 0;
    *slot = *print;
}

struct fingerprint *fingerprints_find(const struct fingerprints *table, uint64_t name)
{
    const struct fingerprint_part *part = &table->parts[part_number(name)];
    struct fingerprint *slot = part->capacity > 0 ? slot_for(part, name) : NULL;
    return slot != NULL && slot->name != 0 ? slot : NULL;
}

void fingerprints_release(struct fingerprints *table)
{
    for (size_t i = 0; i < ARRAY_SIZE(table->parts); i++)
        free(table->parts[i].slots);
}
