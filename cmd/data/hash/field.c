#include "cmd/data/hash/field.h"

#include "cmd/data/common/effect.h"

bool hash_field_reply(struct call *call, const struct record *record, struct slice field)
{
    struct hash_value value;
    bool found = hash_field_find(call, record, field, &value);
    if (found)
        reply_bulk(call->reply, value.text);
    else
        reply_null(call->reply);
    return found;
}

size_t hash_field_store(struct call *call, struct record **record, const struct slice *pairs,
                        size_t count, int64_t deadline_ms)
{
    if (*record == NULL) {
        *record = hash_create(call->db, call->argv[1], pairs, count);
        return hash_type.length(*record);
    }
    size_t added = 0;
    bool any_overdue = hash_field_any_overdue(call, *record);
    for (; count > 0; count--, pairs += 2) {
        struct hash_value value;
        if (any_overdue && !hash_field_find(call, *record, pairs[0], &value))
            hash_remove(call->db, record, pairs[0]);
        added += hash_set(call->db, record, pairs[0], pairs[1], deadline_ms);
    }
    return added;
}

void hash_field_log(struct call *call, const struct record *record, const struct slice *pairs,
                    size_t count)
{
    if (!call_log_wanted(call))
        return;
    size_t argc = 2 + 2 * count;
    struct slice *argv = mem_alloc(NULL, argc * sizeof *argv);
    argv[0] = SLICE("HSET");
    argv[1] = call->argv[1];
    memcpy(argv + 2, pairs, 2 * count * sizeof *argv);
    call_log(call, argc, argv);
    mem_free(NULL, argv, 0);

    for (size_t i = 0; i < count && record_has_timed_fields(record); i++) {
        struct hash_value value;
        if (!hash_get(record, pairs[2 * i], &value) || value.deadline_ms == NO_DEADLINE)
            continue;
        struct effect effect;
        effect_begin_deadline(&effect, call, call->argv[1], value.deadline_ms);
        effect_add(&effect, pairs[2 * i]);
        effect_end(&effect);
    }
}

void hash_field_removed(struct call *call, struct record *record)
{
    call_changed(call, call->argv[1], EVENT_HASH, "hdel");
    if (hash_type.length(record) == 0)
        call_delete(call, call->argv[1], record);
}
