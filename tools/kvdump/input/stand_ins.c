#include "tools/kvdump/input/stand_ins.h"

#include "core/base/digest.h"

#include <stdio.h>
#include <stdlib.h>

/* A library's code or the opaque bytes follow it, if they are known. */
struct stand_in {
    uint64_t tag[2];
    uint64_t size;
    int64_t length;
    enum rdb_type type;
    int version; /* 0 if the bytes are not known. */
    uint8_t code;
    char encoding[15];
};

void stand_ins_init(struct stand_ins *stand_ins, struct store *store)
{
    /* The digest's secret is random, so no stored string starts with these. */
    *stand_ins = (struct stand_ins){
        .store = store,
        .tag = {digest_of(SLICE("stand")), digest_of(SLICE("in"))},
    };
}

static void free_keyless(void *value)
{
    buf_release(value);
    free(value);
}

void stand_ins_release(struct stand_ins *stand_ins)
{
    map_clear(&stand_ins->keyless, free_keyless);
    buf_release(&stand_ins->opaque.bytes);
}

static struct stand_in new_stand_in(const struct stand_ins *stand_ins, enum rdb_type type,
                                    const char *encoding)
{
    struct stand_in header = {
        .tag = {stand_ins->tag[0], stand_ins->tag[1]}, .length = RDB_UNKNOWN, .type = type};
    snprintf(header.encoding, sizeof header.encoding, "%s", encoding);
    return header;
}

static bool read_header(const struct stand_ins *stand_ins, struct slice value,
                        struct stand_in *header)
{
    if (value.size < sizeof *header || memcmp(value.data, stand_ins->tag, sizeof header->tag) != 0)
        return false;
    memcpy(header, value.data, sizeof *header);
    return true;
}

/* A library replaces the one of its name; a module may have several pieces of data. */
static struct map_entry *keyless_slot(struct stand_ins *stand_ins, enum rdb_type type,
                                      struct slice name)
{
    struct buf key = {0};
    buf_append_byte(&key, type == RDB_FUNCTION ? 0 : 1 + (int)(stand_ins->keyless.count % 255));
    buf_append_slice(&key, name);
    struct map_entry *slot = map_insert(&stand_ins->keyless, buf_slice(&key));
    buf_release(&key);
    if (slot->value == NULL)
        slot->value = mem_zalloc(NULL, sizeof(struct buf));
    return slot;
}

static void keep(struct stand_ins *stand_ins, const struct rdb_item *item,
                 const struct stand_in *header, struct slice bytes)
{
    size_t size = sizeof *header + bytes.size;
    char *room;
    if (item->db == RDB_NO_DB) {
        struct buf *value = keyless_slot(stand_ins, header->type, item->key)->value;
        room = buf_reserve(value, size) - value->size;
        value->size = size;
    } else {
        struct db *db = &stand_ins->store->dbs[item->db];
        room = record_blob_data(db_put(db, item->key, KIND_STRING, size, item->deadline_ms));
    }
    memcpy(room, header, sizeof *header);
    memcpy(room + sizeof *header, bytes.data, bytes.size);
}

static void keep_library(struct stand_ins *stand_ins, struct slice code)
{
    struct stand_in header = new_stand_in(stand_ins, RDB_FUNCTION, "source");
    keep(stand_ins, &(struct rdb_item){.db = RDB_NO_DB, .key = rdb_library_name(code)}, &header,
         code);
}

int stand_ins_load(struct stand_ins *stand_ins, struct rdb_reader *reader,
                   const struct rdb_item *item, struct error *err)
{
    if (item->type == RDB_FUNCTION) {
        keep_library(stand_ins, item->string);
        return 0;
    }
    struct entry entry = {.item = *item, .reader = reader, .opaque = &stand_ins->opaque};
    const struct rdb_opaque *opaque;
    if (entry_read_opaque(&entry, &opaque, err) < 0)
        return err->code;
    struct stand_in header = new_stand_in(stand_ins, item->type, item->encoding);
    header.size = entry.memory;
    header.length = entry.length;
    header.code = opaque->code;
    header.version = opaque->bytes.size < INT32_MAX ? opaque->version : 0;
    keep(stand_ins, item, &header, header.version != 0 ? buf_slice(&opaque->bytes) : SLICE(""));
    return 0;
}

static void remove_keyless(struct stand_ins *stand_ins, struct map_entry *slot)
{
    free_keyless(slot->value);
    map_remove(&stand_ins->keyless, slot);
}

static bool apply_function_command(struct stand_ins *stand_ins, const struct aof_command *command)
{
    struct slice last = command->argv[command->argc - 1];
    if (slice_is(command->argv[1], "load")) {
        keep_library(stand_ins, last);
    } else if (slice_is(command->argv[1], "delete")) {
        remove_keyless(stand_ins, keyless_slot(stand_ins, RDB_FUNCTION, last));
    } else if (slice_is(command->argv[1], "flush")) {
        struct map_entry *next = map_next(&stand_ins->keyless, NULL);
        for (struct map_entry *slot; (slot = next) != NULL;) {
            next = map_next(&stand_ins->keyless, slot);
            if (slot->key[0] == 0)
                remove_keyless(stand_ins, slot);
        }
    } else {
        return false;
    }
    return true;
}

static bool apply_to_key(struct stand_ins *stand_ins, const struct aof_command *command,
                         enum rdb_type type, struct slice key)
{
    struct stand_in header = new_stand_in(stand_ins, type, rdb_type_name(type));
    struct rdb_item item = {.db = command->db, .key = key, .deadline_ms = NO_DEADLINE};
    const struct record *record = db_find(&stand_ins->store->dbs[command->db], key);
    if (record != NULL) {
        if (record_type(record) != TYPE_STRING ||
            !read_header(stand_ins, record_blob(record), &header))
            return false;
        item.deadline_ms = record_deadline_ms(record);
    }
    for (int i = 0; i < command->argc; i++)
        header.size += command->argv[i].size;
    header.length = RDB_UNKNOWN;
    header.version = 0;
    keep(stand_ins, &item, &header, SLICE(""));
    return true;
}

bool stand_ins_apply(struct stand_ins *stand_ins, const struct aof_command *command)
{
    struct slice name = command->argv[0];
    enum rdb_type type;
    if (command->argc < 2 || command->db >= stand_ins->store->db_count ||
        !aof_makes_foreign(name, &type))
        return false;
    if (type == RDB_FUNCTION)
        return apply_function_command(stand_ins, command);
    int key_at = slice_is(name, "xgroup") ? 2 : 1;
    return key_at < command->argc && apply_to_key(stand_ins, command, type, command->argv[key_at]);
}

static void describe(struct stand_ins *stand_ins, struct slice value, struct entry *entry)
{
    struct stand_in header;
    if (!read_header(stand_ins, value, &header))
        return;
    struct slice bytes = slice_after(value, sizeof header);
    memcpy(stand_ins->encoding, header.encoding, sizeof header.encoding);
    entry->record = NULL;
    entry->item.type = header.type;
    entry->item.encoding = stand_ins->encoding;
    entry->item.string = header.type == RDB_FUNCTION ? bytes : SLICE("");
    entry->length = header.length;
    entry->memory = header.size;
    entry->opaque = header.version != 0 ? &stand_ins->opaque : NULL;
    stand_ins->opaque.code = header.code;
    stand_ins->opaque.version = header.version;
    stand_ins->opaque.bytes.size = 0;
    buf_append_slice(&stand_ins->opaque.bytes, bytes);
}

void stand_ins_reveal(struct stand_ins *stand_ins, struct entry *entry)
{
    if (entry->item.type == RDB_STRING)
        describe(stand_ins, entry->item.string, entry);
}

void stand_ins_describe(struct stand_ins *stand_ins, const struct map_entry *keyless,
                        struct entry *entry)
{
    entry->item = (struct rdb_item){
        .db = RDB_NO_DB,
        .key = slice_after(map_key(keyless), 1),
        .deadline_ms = NO_DEADLINE,
        .idle_s = RDB_UNKNOWN,
        .frequency = RDB_UNKNOWN,
    };
    describe(stand_ins, buf_slice(keyless->value), entry);
}
