#include "persist/rdb/reader.h"

#include "persist/rdb/aux_fields.h"
#include "persist/rdb/values.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

enum { MODULE_NAME_SIZE = 9 };

/* What may be reserved for a source that does not know its size. */
#define UNSIZED_KEY_ALLOWANCE (UINT64_C(1) << 20)

struct rdb_reader {
    struct input in;
    struct rdb_info info;
    bool started;
    bool ended;
    bool resumed;
    bool visitor_stopped;
    int db;

    const struct value_layout *unread; /* The current value's, until it has been read. */
    unsigned code;
    uint64_t module_id;
    char module_name[MODULE_NAME_SIZE + 1];

    void (*size_hint)(void *context, int db, size_t keys);
    void *size_hint_context;
    uint64_t key_allowance;
    struct byte_source *source;
};

static bool starts_with(struct slice text, struct slice start)
{
    return text.size >= start.size && memcmp(text.data, start.data, start.size) == 0;
}

bool rdb_has_magic(struct slice start)
{
    return starts_with(start, SLICE("REDIS")) || starts_with(start, SLICE("VALKEY"));
}

struct rdb_reader *rdb_reader_create(struct byte_source *source)
{
    struct rdb_reader *reader = mem_zalloc(NULL, sizeof *reader);
    input_init(&reader->in, source);
    reader->info.position.db = -1;
    reader->source = source;
    return reader;
}

void rdb_reader_destroy(struct rdb_reader *reader)
{
    if (reader == NULL)
        return;
    input_release(&reader->in);
    mem_free(NULL, reader, sizeof *reader);
}

static void read_magic(struct rdb_reader *reader)
{
    struct input *in = &reader->in;
    reader->started = true;
    input_bytes(in, PLACE_VALUE, RDB_MAGIC_SIZE);
    if (in->status != 0)
        return;
    struct slice magic = in->strings[PLACE_VALUE];
    bool valkey = magic.data[0] == 'V';
    bool valid = rdb_has_magic(magic);
    int version = 0;
    for (size_t i = valkey ? strlen("VALKEY") : strlen("REDIS"); valid && i < magic.size; i++) {
        valid = magic.data[i] >= '0' && magic.data[i] <= '9';
        version = version * 10 + magic.data[i] - '0';
    }
    if (!valid || version == 0) {
        error_set(in->err, ERR_CORRUPT, "it does not start as an RDB file does");
        input_stop(in, error_add_place(in->err, NULL, 0));
        return;
    }
    reader->info.version = version;
    reader->info.valkey = valkey;
}

static void read_end(struct rdb_reader *reader)
{
    struct input *in = &reader->in;
    reader->ended = true;
    if (reader->info.version < RDB_FIRST_CHECKSUM_VERSION)
        return;
    uint64_t actual = input_checksum(in);
    uint64_t stated = input_fixed(in, sizeof stated);
    if (stated == 0 || reader->resumed)
        return;
    reader->info.checksummed = stated == actual;
    if (stated != actual)
        input_fail(in, ERR_CORRUPT, "the checksum is wrong: some byte before here has changed");
}

static void read_select(struct rdb_reader *reader)
{
    uint64_t db = input_length(&reader->in);
    if (db > INT_MAX)
        input_fail(&reader->in, ERR_CORRUPT, "%" PRIu64 " is not a database's number", db);
    else
        reader->db = (int)db;
}

static void read_db_size(struct rdb_reader *reader)
{
    uint64_t keys = input_length(&reader->in);
    input_length(&reader->in);
    keys = MIN(keys, reader->key_allowance);
    reader->key_allowance -= keys;
    if (reader->size_hint != NULL && reader->in.status == 0)
        reader->size_hint(reader->size_hint_context, reader->db, keys);
}

static void skip_slot_import(struct input *in)
{
    input_string(in, PLACE_VALUE);
    for (uint64_t ranges = input_length(in); ranges > 0 && in->status == 0; ranges--) {
        input_length(in);
        input_length(in);
    }
}

/* A time before 1970 is as overdue as 1970 is. */
static int64_t key_deadline(int64_t stored_ms)
{
    return stored_ms < NO_DEADLINE ? 0 : stored_ms;
}

/* Reads a record that is not an item, or returns false. */
static bool read_opcode(struct rdb_reader *reader, unsigned code, struct rdb_item *item)
{
    struct input *in = &reader->in;
    switch (code) {
    case OP_DEADLINE_MS:
        item->deadline_ms = key_deadline((int64_t)input_fixed(in, 8));
        return true;
    case OP_DEADLINE_S:
        item->deadline_ms = key_deadline(rdb_signed(input_fixed(in, 4), 32) * 1000);
        return true;
    case OP_IDLE: {
        uint64_t idle_s = input_length(in);
        item->idle_s = (int64_t)MIN(idle_s, (uint64_t)INT32_MAX);
        return true;
    }
    case OP_FREQUENCY:
        item->frequency = (int)input_byte(in);
        return true;
    case OP_SELECT:
        read_select(reader);
        break;
    case OP_DB_SIZE:
        read_db_size(reader);
        break;
    case OP_AUX:
        input_string(in, PLACE_MEMBER);
        input_string(in, PLACE_VALUE);
        if (in->status == 0)
            aux_read(&reader->info, in->strings[PLACE_MEMBER], in->strings[PLACE_VALUE]);
        break;
    case OP_SLOT_INFO:
        for (int i = 0; i < 3; i++)
            input_length(in);
        break;
    case OP_SLOT_IMPORT:
        if (!reader->info.valkey)
            return false;
        skip_slot_import(in);
        break;
    case OP_END:
        read_end(reader);
        break;
    default:
        return false;
    }
    item->offset = input_offset(in);
    return true;
}

struct slice rdb_library_name(struct slice code)
{
    const char *line_end = memchr(code.data, '\n', code.size);
    size_t line_size = line_end != NULL ? (size_t)(line_end - code.data) : code.size;
    const char *found = memmem(code.data, line_size, "name=", strlen("name="));
    if (found == NULL)
        return SLICE("");
    size_t start = (size_t)(found - code.data) + strlen("name=");
    size_t end = start;
    while (end < line_size && code.data[end] > ' ')
        end++;
    return slice_of(code.data + start, end - start);
}

static void read_library(struct input *in, struct rdb_item *item)
{
    input_string(in, PLACE_VALUE);
    item->type = RDB_FUNCTION;
    item->db = RDB_NO_DB;
    item->string = in->strings[PLACE_VALUE];
    item->key = rdb_library_name(item->string);
    item->encoding = "source";
}

/* The id is nine letters of 6 bits, and a version of 10 bits. */
static void read_module_id(struct rdb_reader *reader)
{
    static const char letters[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    reader->module_id = input_length(&reader->in);
    for (int i = 0; i < MODULE_NAME_SIZE; i++)
        reader->module_name[i] = letters[(reader->module_id >> (58 - 6 * i)) & 63];
}

static void refuse_code(struct rdb_reader *reader, unsigned code)
{
    const struct rdb_info *info = &reader->info;
    if (code == OP_FUNCTION_EARLY && info->version == 10) {
        input_fail(&reader->in, ERR_UNSUPPORTED,
                   "a function is in the format of a release candidate of Redis 7.0");
    } else if (info->version > (info->valkey ? RDB_VALKEY_VERSION : RDB_LAST_KNOWN_VERSION)) {
        input_fail(&reader->in, ERR_UNSUPPORTED,
                   "record type %u of %s RDB version %d is newer than this program", code,
                   info->valkey ? "Valkey's" : "Redis's", info->version);
    } else {
        input_fail(&reader->in, ERR_CORRUPT, "there is no record type %u in RDB version %d", code,
                   info->version);
    }
}

static inline void read_item(struct rdb_reader *reader, unsigned code, bool has_key,
                             struct rdb_item *item)
{
    struct input *in = &reader->in;
    const struct value_layout *layout = value_layout_of(code, reader->info.valkey);
    if (UNLIKELY(layout == NULL)) {
        refuse_code(reader, code);
        return;
    }
    if (has_key)
        input_string(in, PLACE_KEY);
    item->type = layout->type;
    item->db = has_key ? reader->db : RDB_NO_DB;
    item->encoding = layout->encoding;
    if (LIKELY(layout->type == RDB_STRING)) {
        input_string(in, PLACE_VALUE);
        item->string = in->strings[PLACE_VALUE];
    } else {
        input_keep(in, PLACE_KEY); /* The value may be read from later runs. */
        reader->unread = layout;
        reader->code = code;
    }
    if (layout->type == RDB_MODULE) {
        read_module_id(reader);
        item->encoding = reader->module_name;
    }
    item->key = has_key ? in->strings[PLACE_KEY] : slice_from_string(reader->module_name);
}

static int walk_value(struct rdb_reader *reader, element_visitor *visit, void *context,
                      uint64_t *length, struct error *err)
{
    struct value_walk walk = {&reader->in, reader->unread, visit, context, 0, false};
    reader->in.err = err;
    reader->unread = NULL;
    if (walk.layout != NULL)
        walk.layout->walk(&walk);
    reader->visitor_stopped = walk.stopped;
    if (length != NULL)
        *length = walk.length;
    return reader->in.status;
}

static void start_item(struct rdb_reader *reader, struct rdb_item *item)
{
    *item = (struct rdb_item){
        .key = SLICE(""),
        .string = SLICE(""),
        .deadline_ms = NO_DEADLINE,
        .idle_s = RDB_UNKNOWN,
        .frequency = RDB_UNKNOWN,
        .offset = input_offset(&reader->in),
    };
}

int rdb_next(struct rdb_reader *reader, struct rdb_item *item, struct error *err)
{
    struct input *in = &reader->in;
    in->err = err;
    if (UNLIKELY(!reader->started))
        read_magic(reader);
    if (reader->unread != NULL)
        walk_value(reader, NULL, NULL, NULL, err);
    start_item(reader, item);
    while (in->status == 0 && !reader->ended) {
        unsigned code = input_byte(in);
        if (code >= OP_SLOT_IMPORT && read_opcode(reader, code, item))
            continue;
        if (UNLIKELY(code == OP_FUNCTION))
            read_library(in, item);
        else
            read_item(reader, code, code != OP_MODULE_AUX, item);
        return in->status == 0 ? 1 : in->status;
    }
    return in->status;
}

int rdb_read_lone_value(struct rdb_reader *reader, int version, struct rdb_item *item,
                        struct error *err)
{
    reader->in.err = err;
    reader->info.version = version;
    reader->info.valkey = version >= RDB_VALKEY_VERSION;
    start_item(reader, item);
    read_item(reader, input_byte(&reader->in), false, item);
    return reader->in.status;
}

int rdb_each_element(struct rdb_reader *reader, element_visitor *visit, void *context,
                     struct error *err)
{
    return walk_value(reader, visit, context, NULL, err);
}

int rdb_skip_value(struct rdb_reader *reader, uint64_t *length, struct error *err)
{
    return walk_value(reader, NULL, NULL, length, err);
}

int rdb_read_opaque(struct rdb_reader *reader, struct rdb_opaque *opaque, struct error *err)
{
    opaque->code = (uint8_t)reader->code;
    opaque->version = reader->unread->version;
    opaque->bytes.size = 0;
    if (reader->unread->type == RDB_MODULE) {
        uint64_t id = __builtin_bswap64(reader->module_id);
        buf_append_byte(&opaque->bytes, LENGTH_64_BITS);
        buf_append(&opaque->bytes, &id, sizeof id);
    }
    input_capture(&reader->in, &opaque->bytes);
    int status = rdb_skip_value(reader, &opaque->length, err);
    input_capture(&reader->in, NULL);
    return status;
}

const struct rdb_info *rdb_reader_info(const struct rdb_reader *reader)
{
    return &reader->info;
}

bool rdb_reader_has_failed(const struct rdb_reader *reader)
{
    return reader->in.status != 0 && !reader->visitor_stopped;
}

uint64_t rdb_reader_offset(const struct rdb_reader *reader)
{
    return input_offset(&reader->in);
}

struct slice rdb_reader_rest(const struct rdb_reader *reader)
{
    return slice_of(reader->in.at, (size_t)(reader->in.end - reader->in.at));
}

void rdb_reader_on_db_size(struct rdb_reader *reader,
                           void (*hint)(void *context, int db, size_t keys), void *context)
{
    reader->size_hint = hint;
    reader->size_hint_context = context;
    /* Even compressed, a distinct key takes about a byte. */
    reader->key_allowance = reader->source->size > 0 ? reader->source->size : UNSIZED_KEY_ALLOWANCE;
}

void rdb_reader_resume(struct rdb_reader *reader, uint64_t offset)
{
    input_restart(&reader->in, offset);
    reader->started = offset > 0;
    reader->ended = false;
    reader->resumed = true;
    reader->unread = NULL;
    if (reader->info.version == 0)
        reader->info.version = RDB_LAST_KNOWN_VERSION;
}
