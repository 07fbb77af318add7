#include "tools/kvdump/input/entry.h"

struct relay {
    struct entry *entry;
    element_visitor *visit;
    void *context;
};

static int relay_element(void *context, const struct element *element)
{
    struct relay *relay = context;
    relay->entry->length++;
    relay->entry->tick(relay->entry->tick_context);
    return relay->visit(relay->context, element);
}

int entry_each(struct entry *entry, element_visitor *visit, void *context, struct error *err)
{
    struct relay relay = {entry, visit, context};
    entry->length = 0;
    if (entry->reader != NULL)
        return rdb_each_element(entry->reader, relay_element, &relay, err);
    return value_each(entry->record, relay_element, &relay);
}

static int add_to_sizer(void *context, const struct element *element)
{
    value_sizer_add(context, element);
    return 0;
}

static int measure_collection(struct entry *entry, struct error *err)
{
    const struct rdb_item *item = &entry->item;
    value_sizer_begin(entry->sizer, (enum value_type)item->type);
    int status = entry_each(entry, add_to_sizer, entry->sizer, err);
    entry->memory = value_sizer_end(entry->sizer, item->key.size, item->deadline_ms);
    return status;
}

static void measure_foreign(struct entry *entry, uint64_t length)
{
    bool is_stream = entry->item.type == RDB_STREAM && length <= INT64_MAX;
    entry->length = is_stream ? (int64_t)length : RDB_UNKNOWN;
    entry->memory = rdb_reader_offset(entry->reader) - entry->item.offset;
}

int entry_measure(struct entry *entry, struct error *err)
{
    const struct rdb_item *item = &entry->item;
    int status = 0;
    if (entry->record != NULL) {
        entry->length = (int64_t)value_length(entry->record);
        entry->memory = value_memory_usage(entry->record);
    } else if (item->type == RDB_STRING) {
        entry->length = (int64_t)item->string.size;
        entry->memory = db_key_memory(item->key.size, item->deadline_ms, false, item->string.size);
    } else if (item->type == RDB_FUNCTION) {
        entry->length = (int64_t)item->string.size;
        entry->memory = item->string.size;
    } else if (entry_is_collection(entry)) {
        status = measure_collection(entry, err);
    } else if (entry->reader != NULL) {
        uint64_t length;
        status = rdb_skip_value(entry->reader, &length, err);
        measure_foreign(entry, length);
    }
    return status;
}

int entry_read_opaque(struct entry *entry, const struct rdb_opaque **opaque, struct error *err)
{
    *opaque = entry->opaque;
    if (entry->reader == NULL)
        return 0;
    int status = rdb_read_opaque(entry->reader, entry->opaque, err);
    measure_foreign(entry, entry->opaque->length);
    return status;
}
