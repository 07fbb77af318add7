#include "tests/support/contents.h"

#include "core/base/digest.h"
#include "core/types/value.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct store *contents_new_store(void)
{
    struct store *store = store_create(&store_default_settings, 1);
    store->now_ms = CONTENTS_NOW_MS;
    return store;
}

void contents_put_string(struct db *db, struct slice key, struct slice value, int64_t deadline_ms)
{
    struct record *record = db_put(db, key, KIND_STRING, value.size, deadline_ms);
    memcpy(record_blob_data(record), value.data, value.size);
}

static struct slice random_text(struct random *random, struct buf *space)
{
    space->size = 0;
    if (random_below(random, 3) == 0) {
        int64_t number = (int64_t)random_next(random);
        buf_printf(space, "%" PRId64, number >> random_below(random, 64));
    } else {
        size_t size = random_below(random, random_below(random, 50) == 0 ? 2000 : 20);
        while (space->size < size)
            buf_append_byte(space, (int)(random_next(random) & 0xff));
    }
    return buf_slice(space);
}

static int64_t random_deadline(struct random *random)
{
    if (random_below(random, 2) == 0)
        return NO_DEADLINE;
    return CONTENTS_NOW_MS - 1000 + (int64_t)random_below(random, UINT64_C(1) << 34);
}

static void fill_collection(struct value_builder *builder, bool timed, struct random *random)
{
    static const double scores[] = {0, -1.5, 0.1, 1e300, 5e-324, INFINITY, -INFINITY};
    struct buf member = {0};
    struct buf value = {0};
    for (size_t left = 1 + random_below(random, random_below(random, 20) ? 5 : 300); left--;) {
        struct element element = {.member = random_text(random, &member)};
        element.value = random_text(random, &value);
        element.score = scores[random_below(random, ARRAY_SIZE(scores))];
        element.deadline_ms = timed ? random_deadline(random) : NO_DEADLINE;
        value_build_add(builder, &element);
    }
    buf_release(&member);
    buf_release(&value);
}

void contents_fill(struct store *store, size_t keys, bool field_deadlines, uint64_t seed)
{
    struct random random = {seed};
    struct buf key = {0};
    struct buf value = {0};
    for (size_t i = 0; i < keys; i++) {
        struct db *db = &store->dbs[random_below(&random, 3) * 7];
        enum value_type type = (enum value_type)(i % TYPE_ANY);
        int64_t deadline_ms = random_deadline(&random);
        random_text(&random, &key);
        buf_printf(&key, ":%zu", i);
        if (type == TYPE_STRING) {
            contents_put_string(db, buf_slice(&key), random_text(&random, &value), deadline_ms);
        } else {
            struct value_builder builder;
            value_build(&builder, db, buf_slice(&key), type, deadline_ms);
            fill_collection(&builder, field_deadlines && type == TYPE_HASH, &random);
        }
    }
    buf_release(&key);
    buf_release(&value);
}

struct value_digest {
    enum value_type type;
    uint64_t sum;
};

static uint64_t chain(uint64_t digest, uint64_t next)
{
    return random_next(&(struct random){digest}) ^ next;
}

static int add_element(void *context, const struct element *element)
{
    struct value_digest *value = context;
    uint64_t digest = digest_of(element->member);
    if (value->type == TYPE_HASH)
        digest = chain(chain(digest, digest_of(element->value)), (uint64_t)element->deadline_ms);
    if (value->type == TYPE_ZSET)
        digest = chain(digest, digest_of(slice_of(&element->score, sizeof element->score)));
    value->sum =
        value->type == TYPE_LIST ? chain(value->sum, digest) : value->sum + chain(digest, 0);
    return 0;
}

uint64_t contents_record_digest(const struct db *db, const struct record *record)
{
    struct value_digest value = {.type = record_type(record)};
    if (value.type == TYPE_STRING)
        value.sum = digest_of(record_blob(record));
    else
        value_each(record, add_element, &value);
    uint64_t digest = chain(digest_of(record_key(record)), (uint64_t)db->number);
    digest = chain(chain(digest, value.type), (uint64_t)record_deadline_ms(record));
    return chain(chain(digest, value.sum), 0);
}

static int add_record(void *context, const struct db *db, const struct record *record)
{
    *(uint64_t *)context += contents_record_digest(db, record);
    return 0;
}

uint64_t contents_digest(struct store *store)
{
    uint64_t sum = 0;
    store_walk(store, false, add_record, &sum);
    return sum;
}

static int next_step(struct byte_source *source, struct slice *bytes, struct error *err)
{
    (void)err;
    struct stepped_source *stepped = CONTAINER_OF(source, struct stepped_source, source);
    size_t size = MIN(stepped->step, stepped->rest.size);
    char *run = mem_string(slice_of(stepped->rest.data, size));
    stepped_source_release(stepped);
    stepped->run = run;
    stepped->rest = slice_after(stepped->rest, size);
    *bytes = slice_of(run, size);
    return 0;
}

struct byte_source *stepped_source_init(struct stepped_source *stepped, struct slice bytes,
                                        size_t step)
{
    *stepped = (struct stepped_source){{next_step, bytes.size}, bytes, step, NULL};
    return &stepped->source;
}

void stepped_source_release(struct stepped_source *stepped)
{
    free(stepped->run);
    stepped->run = NULL;
}

bool contents_read_file(const char *path, struct buf *out)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        return false;
    for (size_t got; (got = fread(buf_reserve(out, BUFSIZ), 1, BUFSIZ, file)) > 0;)
        out->size += got;
    return fclose(file) == 0;
}
