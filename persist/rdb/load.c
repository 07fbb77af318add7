#include "persist/rdb/load.h"

#include "core/base/digest.h"
#include "core/store/access.h"
#include "core/types/value.h"

enum {
    /* Small strings wait in a queue so that their buckets can be prefetched together. */
    QUEUE_SIZE = 48,
    QUEUED_BYTES_MAX = 1024,
    /* A key or an element is one unit of work, and so are this many bytes. */
    BYTES_PER_WORK = 512,
    WORK_PER_REPORT = 4096,
};

struct queued_string {
    uint64_t digest;
    struct rdb_item item;
    char bytes[QUEUED_BYTES_MAX];
};

struct loader {
    struct rdb_reader *reader;
    struct store *store;
    const struct load_options *options;
    struct error *err;
    uint64_t keys;
    size_t work;

    const struct rdb_item *item;
    struct value_builder builder;

    struct queued_string *queue;
    size_t queued;
};

static int count_work(struct loader *loader, size_t bytes)
{
    loader->work += 1 + bytes / BYTES_PER_WORK;
    if (LIKELY(loader->work < WORK_PER_REPORT))
        return 0;
    loader->work = 0;
    const struct load_options *options = loader->options;
    struct load_progress progress = {loader->keys, rdb_reader_offset(loader->reader), 0};
    if (options->progress != NULL && !options->progress(options->context, &progress))
        return error_set(loader->err, ERR_STOPPED, "loading was stopped");
    return 0;
}

static int add_element(void *context, const struct element *element)
{
    struct loader *loader = context;
    if (!value_build_add(&loader->builder, element)) {
        error_set(loader->err, ERR_CORRUPT, "it has a member twice");
        return rdb_item_add_context(loader->item, loader->err);
    }
    return count_work(loader, element->member.size + element->value.size);
}

static struct record *put_string(struct db *db, const struct rdb_item *item)
{
    struct record *record =
        db_put(db, item->key, KIND_STRING, item->string.size, item->deadline_ms);
    memcpy(record_blob_data(record), item->string.data, item->string.size);
    return record;
}

static int put_value(struct loader *loader, const struct rdb_item *item, struct db *db,
                     struct record **record)
{
    if (item->type == RDB_STRING) {
        *record = put_string(db, item);
        return 0;
    }
    loader->item = item;
    value_build(&loader->builder, db, item->key, (enum value_type)item->type, item->deadline_ms);
    int status = rdb_each_element(loader->reader, add_element, loader, loader->err);
    *record = loader->builder.record;
    if (status < 0 || value_length(*record) == 0) {
        db_delete(db, *record, false);
        *record = NULL;
    }
    return status;
}

int rdb_load_value(struct rdb_reader *reader, const struct rdb_item *item, struct db *db,
                   struct record **record, struct error *err)
{
    struct loader loader = {.reader = reader, .options = &(struct load_options){0}, .err = err};
    return put_value(&loader, item, db, record);
}

static int load_key(struct loader *loader, const struct rdb_item *item)
{
    struct db *db = &loader->store->dbs[item->db];
    size_t keys_before = db_key_count(db);
    struct record *record;
    int status = put_value(loader, item, db, &record);
    if (status < 0 || record == NULL)
        return status;
    if (UNLIKELY(db_key_count(db) == keys_before)) {
        error_set(loader->err, ERR_CORRUPT, "it is in the file twice");
        return rdb_item_add_context(item, loader->err);
    }
    if (item->idle_s > 0)
        access_set_idle_ms(db, record, item->idle_s * 1000);
    if (item->frequency != RDB_UNKNOWN)
        access_set_frequency(db, record, (unsigned)item->frequency);
    loader->keys++;
    return 0;
}

static int drain_queue(struct loader *loader)
{
    size_t count = loader->queued;
    loader->queued = 0;
    for (size_t i = 0; i < count; i++)
        db_prefetch_insert(&loader->store->dbs[loader->queue[i].item.db], loader->queue[i].digest);
    int status = 0;
    for (size_t i = 0; status == 0 && i < count; i++)
        status = load_key(loader, &loader->queue[i].item);
    return status;
}

static int queue_string(struct loader *loader, const struct rdb_item *item)
{
    struct queued_string *queued = &loader->queue[loader->queued++];
    queued->digest = digest_of(item->key);
    queued->item = *item;
    queued->item.key.data = memcpy(queued->bytes, item->key.data, item->key.size);
    queued->item.string.data =
        memcpy(queued->bytes + item->key.size, item->string.data, item->string.size);
    return loader->queued == QUEUE_SIZE ? drain_queue(loader) : 0;
}

static int load_foreign(const struct loader *loader, const struct rdb_item *item)
{
    const struct load_options *options = loader->options;
    if (options->foreign != NULL)
        return options->foreign(options->context, loader->reader, item, loader->err);
    error_set(loader->err, ERR_UNSUPPORTED, "kvd cannot hold the type %s",
              rdb_type_name(item->type));
    return rdb_item_add_context(item, loader->err);
}

static int load_item(struct loader *loader, const struct rdb_item *item)
{
    if (UNLIKELY(item->db >= loader->store->db_count)) {
        error_set(loader->err, ERR_INVALID, "there are only %d databases; raise 'databases'",
                  loader->store->db_count);
        return rdb_item_add_context(item, loader->err);
    }
    if (UNLIKELY(!rdb_type_is_held(item->type)))
        return load_foreign(loader, item);
    if (item->type == RDB_STRING && item->key.size + item->string.size <= QUEUED_BYTES_MAX)
        return queue_string(loader, item);
    return load_key(loader, item);
}

static void reserve_db(void *context, int number, size_t keys)
{
    struct store *store = context;
    if (number < store->db_count && db_key_count(&store->dbs[number]) == 0)
        db_reserve(&store->dbs[number], keys);
}

int rdb_load(struct rdb_reader *reader, struct store *store, const struct load_options *options,
             struct error *err)
{
    struct queued_string queue[QUEUE_SIZE];
    struct loader loader = {
        .reader = reader, .store = store, .options = options, .err = err, .queue = queue};
    rdb_reader_on_db_size(reader, reserve_db, store);
    struct rdb_item item;
    int status;
    while ((status = rdb_next(reader, &item, err)) > 0) {
        status = load_item(&loader, &item);
        if (status < 0 || (status = count_work(&loader, item.string.size)) < 0)
            break;
    }
    int drained = drain_queue(&loader);
    return drained < 0 ? drained : status;
}
