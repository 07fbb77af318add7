#include "core/types/set/set.h"

#include "core/types/set/integers.h"
#include "core/types/set/set_table.h"

enum { TALLY_WIDTH, TALLY_HAS_TEXT, TALLY_IS_TABLE }; /* Its uses of tally.other. */

static struct set_table *table_of(const struct record *record)
{
    return CONTAINER_OF(record_object(record), struct set_table, object);
}

static bool holds_integers(const struct record *record)
{
    return record_kind(record) == KIND_SET_INTEGERS;
}

static bool fits_integers(const struct store_settings *settings, size_t count)
{
    return pack_can_hold(count, 0, settings->set_max_intset_entries);
}

static bool fits_pack(const struct store_settings *settings, const struct tally *tally)
{
    return pack_can_hold(tally->count, PACK_HEADER_SIZE + tally->packed_size,
                         settings->set_max_listpack_entries) &&
           (int64_t)tally->longest <= settings->set_max_listpack_value;
}

static size_t length(const struct record *record)
{
    return record_is_object(record) ? table_of(record)->members.count
                                    : pack_count(record_blob(record).data);
}

static size_t next_item(struct slice pack, size_t at)
{
    return (size_t)(item_end(pack.data + at) - pack.data);
}

static size_t find_item(struct slice pack, const struct item *item)
{
    size_t at = PACK_HEADER_SIZE;
    while (at < pack.size && !item_equal(pack.data + at, item))
        at = next_item(pack, at);
    return at;
}

/* In a small set, a position is an index among integers or an offset among items. */
static bool find_position(const struct record *record, struct slice member, size_t *at)
{
    if (holds_integers(record)) {
        int64_t value;
        return number_parse_int(member, &value) && integers_find(integers_of(record), value, at);
    }
    struct item item = item_of(member);
    *at = find_item(record_blob(record), &item);
    return *at < record_blob(record).size;
}

static size_t random_position(const struct record *record, struct random *random)
{
    size_t index = random_below(random, length(record));
    if (holds_integers(record))
        return index;
    struct slice pack = record_blob(record);
    size_t at = PACK_HEADER_SIZE;
    for (; index > 0; index--)
        at = next_item(pack, at);
    return at;
}

static int visit_item(const char *item, element_visitor *visit, void *context)
{
    struct item_digits digits;
    struct element element = {.member = item_text(item, &digits), .deadline_ms = NO_DEADLINE};
    return visit(context, &element);
}

static int visit_position(const struct record *record, size_t at, element_visitor *visit,
                          void *context)
{
    if (holds_integers(record))
        return integers_visit(integers_get(integers_of(record), at), visit, context);
    return visit_item(record_blob(record).data + at, visit, context);
}

static struct record *remove_position(struct db *db, struct record *record, size_t at)
{
    if (holds_integers(record))
        return integers_remove(db, record, at);
    size_t size = next_item(record_blob(record), at) - at;
    return pack_splice_record(db, record, (struct pack_edit){at, size, 0, -1});
}

static int each(const struct record *record, element_visitor *visit, void *context)
{
    int result = 0;
    if (record_is_object(record)) {
        struct element_walk walk = {visit, context};
        result = table_each(&table_of(record)->members, set_table_visit, &walk);
    } else if (holds_integers(record)) {
        struct integers set = integers_of(record);
        for (size_t i = 0; i < set.count && result == 0; i++)
            result = integers_visit(integers_get(set, i), visit, context);
    } else {
        struct slice pack = record_blob(record);
        for (size_t at = PACK_HEADER_SIZE; at < pack.size && result == 0; at = next_item(pack, at))
            result = visit_item(pack.data + at, visit, context);
    }
    return result;
}

static int pick(const struct record *record, struct random *random, element_visitor *visit,
                void *context)
{
    if (!record_is_object(record))
        return visit_position(record, random_position(record, random), visit, context);
    return set_table_visit(&(struct element_walk){visit, context},
                           table_random(&table_of(record)->members, random, NULL));
}

bool set_contains(const struct record *record, struct slice member)
{
    size_t at;
    return record_is_object(record) ? set_table_contains(table_of(record), member)
                                    : find_position(record, member, &at);
}

static struct record *become_table(struct db *db, struct record *record, struct slice new_member)
{
    struct set_table *table = set_table_create();
    each(record, set_table_add_element, table);
    set_table_add(table, new_member);
    return db_set_object(db, record, KIND_SET_OBJECT, &table->object);
}

static int tally_packed(void *context, const struct element *element)
{
    struct tally *tally = context;
    struct item item = item_of(element->member);
    tally->count++;
    tally->longest = MAX(tally->longest, element->member.size);
    tally->packed_size += item_size(&item);
    return 0;
}

static int write_item(void *context, const struct element *element)
{
    char **end = context;
    struct item item = item_of(element->member);
    *end = item_write(*end, &item);
    return 0;
}

/* Adds the first member that is not an integer. */
static struct record *leave_integers(struct db *db, struct record *record,
                                     const struct element *element)
{
    struct tally tally = {0};
    each(record, tally_packed, &tally);
    tally_packed(&tally, element);
    if (!fits_pack(db->store->settings, &tally))
        return become_table(db, record, element->member);

    char *items = mem_alloc(NULL, tally.packed_size);
    char *end = items;
    each(record, write_item, &end);
    write_item(&end, element);
    struct pack_edit edit = {PACK_HEADER_SIZE, record_blob(record).size - PACK_HEADER_SIZE,
                             tally.packed_size, 1};
    record = db_set_kind(db, pack_splice_record(db, record, edit), KIND_SET_PACKED);
    memcpy(record_blob_data(record) + PACK_HEADER_SIZE, items, tally.packed_size);
    mem_free(NULL, items, tally.packed_size);
    return record;
}

static bool add_to_integers(struct db *db, struct record **record, const struct element *element)
{
    struct integers set = integers_of(*record);
    int64_t value;
    size_t index;
    if (!number_parse_int(element->member, &value))
        *record = leave_integers(db, *record, element);
    else if (integers_find(set, value, &index))
        return false;
    else if (fits_integers(db->store->settings, set.count + 1))
        *record = integers_insert(db, *record, index, value);
    else
        *record = become_table(db, *record, element->member);
    return true;
}

static bool add(struct db *db, struct record **record, const struct element *element,
                bool surely_new)
{
    if (record_is_object(*record))
        return set_table_add(table_of(*record), element->member) != NULL;
    if (holds_integers(*record))
        return add_to_integers(db, record, element);

    struct slice pack = record_blob(*record);
    struct item item = item_of(element->member);
    if (!surely_new && find_item(pack, &item) < pack.size)
        return false;
    struct tally grown = {.count = pack_count(pack.data) + 1,
                          .longest = element->member.size,
                          .packed_size = pack.size - PACK_HEADER_SIZE + item_size(&item)};
    if (fits_pack(db->store->settings, &grown)) {
        struct pack_edit edit = {pack.size, 0, item_size(&item), 1};
        *record = pack_splice_record(db, *record, edit);
        item_write(record_blob_data(*record) + edit.at, &item);
    } else {
        *record = become_table(db, *record, element->member);
    }
    return true;
}

bool set_add(struct db *db, struct record **record, struct slice member)
{
    return add(db, record, &(struct element){.member = member}, false);
}

bool set_remove(struct db *db, struct record **record, struct slice member)
{
    if (record_is_object(*record)) {
        struct table_place place;
        char *entry = table_find(&table_of(*record)->members, member, &place);
        if (entry != NULL)
            set_table_remove(table_of(*record), &place, entry);
        return entry != NULL;
    }
    size_t at;
    bool found = find_position(*record, member, &at);
    if (found)
        *record = remove_position(db, *record, at);
    return found;
}

void set_pop(struct db *db, struct record **record, element_visitor *visit, void *context)
{
    if (record_is_object(*record)) {
        struct table_place place;
        char *entry = table_random(&table_of(*record)->members, &db->store->random, &place);
        set_table_visit(&(struct element_walk){visit, context}, entry);
        set_table_remove(table_of(*record), &place, entry);
    } else {
        size_t at = random_position(*record, &db->store->random);
        visit_position(*record, at, visit, context);
        *record = remove_position(db, *record, at);
    }
}

uint64_t set_scan(const struct record *record, uint64_t cursor, element_visitor *visit,
                  void *context)
{
    if (record_is_object(record)) {
        struct element_walk walk = {visit, context};
        return table_scan(&table_of(record)->members, cursor, set_table_visit, &walk);
    }
    each(record, visit, context);
    return 0;
}

static struct record *create(struct db *db, struct slice key, int64_t deadline_ms)
{
    return pack_create(db, key, KIND_SET_INTEGERS, deadline_ms);
}

static struct object *create_object(void)
{
    return &set_table_create()->object;
}

static size_t object_usage(const struct object *object)
{
    const struct set_table *table = CONTAINER_OF(object, struct set_table, object);
    return set_table_usage(table->members.count, table->member_bytes);
}

static void tally_add(struct tally *tally, const struct store_settings *settings,
                      const struct element *element)
{
    int64_t value;
    tally_packed(tally, element);
    tally->object_bytes += set_table_member_memory(element->member);
    if (number_parse_int(element->member, &value))
        tally->other[TALLY_WIDTH] = MAX(tally->other[TALLY_WIDTH], integers_width_for(value));
    else
        tally->other[TALLY_HAS_TEXT] = true;
    if (tally->other[TALLY_HAS_TEXT] ? !fits_pack(settings, tally)
                                     : !fits_integers(settings, tally->count))
        tally->other[TALLY_IS_TABLE] = true;
}

static struct footprint tally_end(const struct tally *tally, const struct store_settings *settings)
{
    (void)settings;
    if (tally->other[TALLY_IS_TABLE])
        return (struct footprint){true, set_table_usage(tally->count, tally->object_bytes)};
    size_t size = tally->other[TALLY_HAS_TEXT] ? tally->packed_size
                                               : tally->count * tally->other[TALLY_WIDTH];
    return (struct footprint){false, PACK_HEADER_SIZE + size};
}

const struct collection_type set_type = {
    .create = create,
    .create_object = create_object,
    .length = length,
    .each = each,
    .pick = pick,
    .add = add,
    .object_usage = object_usage,
    .tally_add = tally_add,
    .tally_end = tally_end,
};
