/* tools/kvdump/export/resp.c: commands that make each key anew, for `redis-cli --pipe`. */
#include "core/base/number.h"
#include "io/resp/reply.h"
#include "io/resp/request.h"
#include "tools/kvdump/export/foreign.h"
#include "tools/kvdump/export/formats.h"
#include "tools/kvdump/text/units.h"

/* One command's share of a collection, so that no server stalls on it. */
enum { BATCH_ARGUMENTS = 1024, BATCH_BYTES = 1024 * 1024 };

struct script {
    struct job *job;
    int db;
    const struct rdb_item *item;
    struct reply batch; /* The encoded arguments of the next command that adds elements. */
    size_t batch_count;
    struct buf after_batch; /* Commands that need those elements to be there. */
};

#define COMMAND(out, ...)                                                                          \
    request_encode(out, ARRAY_SIZE(((const struct slice[]){__VA_ARGS__})),                         \
                   (const struct slice[]){__VA_ARGS__})

static struct slice digits_of(char *space, int64_t number)
{
    return slice_of(space, number_format_int(space, number));
}

static void add_argument(struct script *script, struct slice argument)
{
    reply_bulk(&script->batch, argument);
    script->batch_count++;
}

static int send_batch(struct script *script)
{
    struct buf *out = script->job->out;
    if (script->batch_count > 0)
        buf_printf(out, "*%zu\r\n", script->batch_count);
    buf_append_slice(out, buf_slice(&script->batch.buf));
    buf_append_slice(out, buf_slice(&script->after_batch));
    script->batch_count = script->batch.buf.size = script->after_batch.size = 0;
    return job_drain(script->job);
}

static int add_element(void *context, const struct element *element)
{
    static const char *const adders[] = {
        [RDB_LIST] = "RPUSH", [RDB_SET] = "SADD", [RDB_ZSET] = "ZADD", [RDB_HASH] = "HSET"};
    struct script *script = context;
    const struct rdb_item *item = script->item;
    if (script->batch_count == 0) {
        add_argument(script, slice_from_string(adders[item->type]));
        add_argument(script, item->key);
    }
    if (item->type == RDB_ZSET)
        add_argument(script, slice_from_string(show_score(element->score).text));
    add_argument(script, element->member);
    if (item->type == RDB_HASH)
        add_argument(script, element->value);
    if (item->type == RDB_HASH && element->deadline_ms != NO_DEADLINE) {
        char digits[NUMBER_INT_CHARS];
        COMMAND(&script->after_batch, SLICE("HPEXPIREAT"), item->key,
                digits_of(digits, element->deadline_ms), SLICE("FIELDS"), SLICE("1"),
                element->member);
    }
    bool is_full = script->batch_count >= BATCH_ARGUMENTS ||
                   script->batch.buf.size + script->after_batch.size >= BATCH_BYTES;
    return is_full ? send_batch(script) : 0;
}

static int write_restore(struct buf *out, struct entry *entry, struct error *err)
{
    if (!entry_is_key(entry))
        return foreign_refuse(entry, "no command restores it", err);
    struct buf payload = {0};
    int status = foreign_dump(entry, &payload, err);
    if (status == 0)
        COMMAND(out, SLICE("RESTORE"), entry->item.key, SLICE("0"), buf_slice(&payload),
                SLICE("REPLACE"));
    buf_release(&payload);
    return status;
}

static int write_value(struct script *script, struct entry *entry, struct error *err)
{
    struct buf *out = script->job->out;
    const struct rdb_item *item = script->item = &entry->item;
    if (item->type == RDB_STRING) {
        COMMAND(out, SLICE("SET"), item->key, item->string);
    } else if (item->type == RDB_FUNCTION) {
        COMMAND(out, SLICE("FUNCTION"), SLICE("LOAD"), SLICE("REPLACE"), item->string);
    } else if (entry_is_collection(entry)) {
        COMMAND(out, SLICE("DEL"), item->key);
        return entry_each(entry, add_element, script, err) < 0 ? err->code : send_batch(script);
    } else {
        return write_restore(out, entry, err);
    }
    return 0;
}

static int write_entry(void *context, struct entry *entry, struct error *err)
{
    struct script *script = context;
    struct buf *out = script->job->out;
    const struct rdb_item *item = &entry->item;
    char digits[NUMBER_INT_CHARS];
    if (entry_is_key(entry) && item->db != script->db) {
        script->db = item->db;
        COMMAND(out, SLICE("SELECT"), digits_of(digits, item->db));
    }
    if (write_value(script, entry, err) < 0)
        return err->code;
    if (item->deadline_ms != NO_DEADLINE)
        COMMAND(out, SLICE("PEXPIREAT"), item->key, digits_of(digits, item->deadline_ms));
    return job_drain(script->job);
}

int export_resp(struct job *job)
{
    struct script script = {.job = job, .db = RDB_NO_DB, .batch.protocol = 2};
    int status = job_scan(job, write_entry, &script);
    buf_release(&script.batch.buf);
    buf_release(&script.after_batch);
    return status;
}
