#include "core/types/list/list.h"

#include "core/types/encoding/strip_pack.h"

enum {
    SMALLEST_SIZE_LIMIT = 4096, /* What a setting of -1 means; each step down to -5 doubles it. */
    SIZE_LIMIT_STEPS = 5,
    SIZE_LIMIT_BY_COUNT = 8192, /* Applies when the setting is a count. */
    LISTPACK_FRAME_SIZE = 7,
};

struct large_list {
    struct object object;
    struct deque deque;
};

static struct deque *deque_of(const struct record *record)
{
    return &CONTAINER_OF(record_object(record), struct large_list, object)->deque;
}

static bool is_large(const struct record *record)
{
    return record_kind(record) == KIND_LIST_OBJECT;
}

/* Whether a list is within 1/divisor of the packing limit. The limit is on the size of Redis's
 * listpack, which has a frame and one more byte per item, so that encodings change at about the
 * same lengths. That also keeps the count below PACK_COUNT_MAX. */
static bool fits(const struct store_settings *settings, size_t count, size_t item_bytes,
                 size_t divisor)
{
    int64_t setting = settings->list_max_listpack_size;
    size_t size = LISTPACK_FRAME_SIZE + item_bytes + count;
    if (setting >= 0)
        return count * divisor <= (size_t)MAX(setting, 1) && size * divisor <= SIZE_LIMIT_BY_COUNT;
    return size * divisor <= (size_t)SMALLEST_SIZE_LIMIT << (-MAX(setting, -SIZE_LIMIT_STEPS) - 1);
}

static void destroy_large(struct object *object)
{
    struct large_list *list = CONTAINER_OF(object, struct large_list, object);
    deque_clear(&list->deque);
    mem_free(NULL, list, sizeof *list);
}

static struct object *create_large(void)
{
    struct large_list *list = object_create(sizeof *list, destroy_large);
    list->deque.account = &list->object.account;
    return &list->object;
}

static void unpack(struct db *db, struct record **record)
{
    struct object *object = create_large();
    struct deque *deque = &CONTAINER_OF(object, struct large_list, object)->deque;
    struct strip_place place = strip_start(strip_pack_items(*record));
    for (size_t i = 0, count = strip_pack_count(*record); i < count; i++) {
        struct strip_item item = strip_read(&place);
        deque_insert(deque, i, &item);
    }
    *record = db_set_object(db, *record, KIND_LIST_OBJECT, object);
}

static void pack_if_small(struct db *db, struct record **record)
{
    const struct deque *deque = deque_of(*record);
    if (!fits(db->store->settings, deque->count, deque->item_bytes, 2))
        return;
    size_t size = STRIP_PACK_EMPTY_SIZE + deque->item_bytes;
    char *pack = mem_alloc(NULL, size);
    pack_set_count(pack, deque->count);
    deque_flatten(deque, pack + PACK_HEADER_SIZE);
    *record = db_replace(db, *record, KIND_LIST_PACKED, size, record_deadline_ms(*record));
    memcpy(record_blob_data(*record), pack, size);
    mem_free(NULL, pack, size);
}

/* Puts `item`, unless it is NULL, in place of `removed` items. False if the list is large, or had
 * to become so, and the change is still to be made. */
static bool edit_packed(struct db *db, struct record **record, size_t index, size_t removed,
                        const struct strip_item *item)
{
    if (is_large(*record))
        return false;
    struct slice strip = strip_pack_items(*record);
    size_t count = strip_pack_count(*record);
    struct strip_edit edit = strip_plan_at(strip, count, index, removed, item);
    size_t item_bytes = strip_size_after(strip.size, &edit) - STRIP_EMPTY_SIZE;
    if (item != NULL && !fits(db->store->settings, count + 1 - removed, item_bytes, 1)) {
        unpack(db, record);
        return false;
    }
    *record = strip_pack_edit(db, *record, &edit, (item != NULL) - (int)removed);
    return true;
}

size_t list_length(const struct record *record)
{
    return is_large(record) ? deque_of(record)->count : strip_pack_count(record);
}

void list_insert(struct db *db, struct record **record, size_t index, struct slice item)
{
    struct strip_item encoded = strip_item_of_text(item);
    if (!edit_packed(db, record, index, 0, &encoded))
        deque_insert(deque_of(*record), index, &encoded);
}

void list_push(struct db *db, struct record **record, enum list_end end, struct slice item)
{
    list_insert(db, record, end == LIST_LEFT ? 0 : list_length(*record), item);
}

void list_set(struct db *db, struct record **record, size_t index, struct slice item)
{
    struct strip_item encoded = strip_item_of_text(item);
    if (edit_packed(db, record, index, 1, &encoded))
        return;
    deque_replace(deque_of(*record), index, &encoded);
    pack_if_small(db, record);
}

void list_remove(struct db *db, struct record **record, size_t index, size_t count)
{
    if (count == 0 || edit_packed(db, record, index, count, NULL))
        return;
    deque_remove(deque_of(*record), index, count);
    pack_if_small(db, record);
}

size_t list_remove_equal(struct db *db, struct record **record, struct slice item, size_t most,
                         enum list_end from)
{
    struct strip_item encoded = strip_item_of_text(item);
    if (is_large(*record)) {
        size_t removed = deque_remove_equal(deque_of(*record), &encoded, most, from == LIST_RIGHT);
        if (removed > 0)
            pack_if_small(db, record);
        return removed;
    }
    char *pack = record_blob_data(*record);
    size_t size = record_blob(*record).size;
    size_t removed = strip_remove_equal(pack + PACK_HEADER_SIZE, size - PACK_HEADER_SIZE, &encoded,
                                        most, from == LIST_RIGHT);
    if (removed > 0) {
        pack_set_count(pack, pack_count(pack) - removed);
        *record = db_resize(db, *record, size - removed * strip_item_size(&encoded));
    }
    return removed;
}

static struct strip_place strip_edge(struct slice strip, bool at_start)
{
    return at_start ? strip_start(strip) : strip_end(strip);
}

void list_walk(struct list_cursor *cursor, const struct record *record, enum list_end from,
               size_t skip)
{
    size_t length = list_length(record);
    *cursor = (struct list_cursor){.remaining = length - skip, .from = from};
    if (cursor->remaining == 0)
        return;
    size_t index = from == LIST_LEFT ? skip : length - skip;
    if (!is_large(record)) {
        cursor->at.place = strip_seek(strip_pack_items(record), length, index);
        return;
    }
    cursor->deque = deque_of(record);
    cursor->at = deque_seek(cursor->deque, index);
    struct slice strip = deque_strip(cursor->deque, cursor->at.chunk);
    cursor->last_joint = strip_edge(strip, from == LIST_RIGHT).joint;
}

static void enter_next_strip(struct list_cursor *cursor)
{
    bool forward = cursor->from == LIST_LEFT;
    struct slice strip =
        deque_strip(cursor->deque, forward ? ++cursor->at.chunk : --cursor->at.chunk);
    cursor->at.place = strip_edge(strip, forward);
    cursor->last_joint = strip_edge(strip, !forward).joint;
}

static inline struct strip_item step(struct list_cursor *cursor)
{
    if (UNLIKELY(cursor->at.place.joint == cursor->last_joint))
        enter_next_strip(cursor);
    cursor->remaining--;
    return cursor->from == LIST_LEFT ? strip_read(&cursor->at.place)
                                     : strip_read_back(&cursor->at.place);
}

struct slice list_next(struct list_cursor *cursor)
{
    struct strip_item item = step(cursor);
    return strip_item_text(&item, cursor->digits);
}

bool list_find(struct list_cursor *cursor, struct slice item)
{
    struct strip_item wanted = strip_item_of_text(item);
    while (cursor->remaining > 0) {
        struct strip_item other = step(cursor);
        if (strip_item_equal(&other, &wanted))
            return true;
    }
    return false;
}

static struct record *create(struct db *db, struct slice key, int64_t deadline_ms)
{
    return strip_pack_create(db, key, KIND_LIST_PACKED, deadline_ms);
}

static int each(const struct record *record, element_visitor *visit, void *context)
{
    struct list_cursor cursor;
    int result = 0;
    for (list_walk(&cursor, record, LIST_LEFT, 0); result == 0 && cursor.remaining > 0;) {
        struct element element = {.member = list_next(&cursor), .deadline_ms = NO_DEADLINE};
        result = visit(context, &element);
    }
    return result;
}

static bool add(struct db *db, struct record **record, const struct element *element,
                bool surely_new)
{
    (void)surely_new;
    list_push(db, record, LIST_RIGHT, element->member);
    return true;
}

static size_t large_memory(size_t count, size_t item_bytes)
{
    return mem_block_size(sizeof(struct large_list)) + deque_memory(count, item_bytes);
}

static size_t object_usage(const struct object *object)
{
    const struct deque *deque = &CONTAINER_OF(object, struct large_list, object)->deque;
    return large_memory(deque->count, deque->item_bytes);
}

static void tally_add(struct tally *tally, const struct store_settings *settings,
                      const struct element *element)
{
    (void)settings;
    struct strip_item item = strip_item_of_text(element->member);
    tally->count++;
    tally->packed_size += strip_item_size(&item);
}

static struct footprint tally_end(const struct tally *tally, const struct store_settings *settings)
{
    if (fits(settings, tally->count, tally->packed_size, 1))
        return (struct footprint){false, STRIP_PACK_EMPTY_SIZE + tally->packed_size};
    return (struct footprint){true, large_memory(tally->count, tally->packed_size)};
}

const struct collection_type list_type = {
    .create = create,
    .create_object = create_large,
    .length = list_length,
    .each = each,
    .add = add,
    .object_usage = object_usage,
    .tally_add = tally_add,
    .tally_end = tally_end,
};
