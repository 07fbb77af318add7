#include "tools/kvdump/export/jsonl.h"

#include "tools/kvdump/export/foreign.h"
#include "tools/kvdump/export/formats.h"

struct line {
    struct job *job;
    enum rdb_type type;
};

void jsonl_open_entry(struct json *json, const struct entry *entry)
{
    json_open(json, NULL, '{');
    json_optional(json, "db", entry->item.db);
    json_bytes(json, "key", entry->item.key);
    json_text(json, "type", rdb_type_name(entry->item.type));
    json_optional(json, "deadline_ms", entry->item.deadline_ms);
}

/* Fields are pairs and not an object's members, because they may be any bytes. */
static int write_element(void *context, const struct element *element)
{
    const struct line *line = context;
    struct json *json = &line->job->json;
    bool is_pair = line->type == RDB_ZSET || line->type == RDB_HASH;
    if (is_pair)
        json_open(json, NULL, '[');
    json_bytes(json, NULL, element->member);
    if (line->type == RDB_ZSET)
        json_score(json, NULL, element->score);
    if (line->type == RDB_HASH)
        json_bytes(json, NULL, element->value);
    if (line->type == RDB_HASH && element->deadline_ms != NO_DEADLINE)
        json_optional(json, NULL, element->deadline_ms);
    if (is_pair)
        json_close(json, ']');
    return job_drain(line->job);
}

static int write_foreign(struct json *json, struct entry *entry, struct error *err)
{
    struct buf payload = {0};
    int status = foreign_dump(entry, &payload, err);
    if (status == 0) {
        jsonl_open_entry(json, entry);
        json_base64(json, "dump", buf_slice(&payload));
    }
    buf_release(&payload);
    return status;
}

int jsonl_write(void *context, struct entry *entry, struct error *err)
{
    struct job *job = context;
    struct json *json = &job->json;
    enum rdb_type type = entry->item.type;
    if (type == RDB_STRING || type == RDB_FUNCTION) {
        jsonl_open_entry(json, entry);
        json_bytes(json, "value", entry->item.string);
    } else if (entry_is_collection(entry)) {
        jsonl_open_entry(json, entry);
        json_open(json, "value", '[');
        if (entry_each(entry, write_element, &(struct line){job, type}, err) < 0)
            return err->code;
        json_close(json, ']');
    } else if (write_foreign(json, entry, err) < 0) {
        return err->code;
    }
    json_close(json, '}');
    return job_drain(job);
}

int export_jsonl(struct job *job)
{
    return job_scan(job, jsonl_write, job);
}
