#include "core/store/expiry.h"

#include "core/base/digest.h"
#include "core/store/db.h"
#include "core/store/keyspace.h"

enum { SPANS_PER_STEP = 2, FIELDS_PER_SPAN = 256, FIELDS_PER_LOOKUP = 512 };

static void expire_key(struct db *db, struct record *record)
{
    const struct store_observer *observer = &db->store->observer;
    if (observer->removing != NULL)
        observer->removing(observer->context, db, record_key(record), REMOVED_EXPIRED);
    db->stats.expired++;
    db_delete(db, record, db->store->settings->lazyfree_lazy_expire);
}

static struct record *expire_fields(struct db *db, struct record *record, size_t *most)
{
    const struct store_observer *observer = &db->store->observer;
    if (observer->expire_fields == NULL)
        return record;
    size_t before = *most;
    int64_t next_ms = NEVER_MS;
    record = observer->expire_fields(observer->context, db, record, most, &next_ms);
    db->stats.expired_fields += before - *most;
    if (record != NULL && record_has_timed_fields(record))
        db_schedule_fields(db, record, next_ms);
    return record;
}

struct record *expiry_apply(struct db *db, struct record *record)
{
    bool may_delete = db->store->expiry_mode == EXPIRY_DELETE;
    if (store_is_overdue(db->store, record_deadline_ms(record))) {
        if (may_delete)
            expire_key(db, record);
        return NULL;
    }
    size_t most = FIELDS_PER_LOOKUP; /* Hash commands hide the overdue fields that remain. */
    return may_delete && record_has_timed_fields(record) ? expire_fields(db, record, &most)
                                                         : record;
}

/* Lists first and deletes afterwards: the last deletion may free the page. */
static void sweep_span(struct db *db, uint32_t number, unsigned span)
{
    struct pages *pages = &db->keys->pages;
    const struct page *page = pages_page(pages, number);
    struct record *listed[SPAN_SIZE / SLOT_SIZE_MIN];
    size_t count = 0;
    int64_t bound_ms = NEVER_MS;
    size_t start = (size_t)span * SPAN_SIZE;
    size_t end = MIN(page->end, start + SPAN_SIZE);
    for (size_t at = roundup(start, page->slot_size); at < end; at += page->slot_size) {
        struct record *record = page_slot(pages->pool, number, at);
        if (record_kind(record) == KIND_FREE)
            continue;
        int64_t deadline_ms = record_deadline_ms(record);
        bool overdue = store_is_overdue(db->store, deadline_ms);
        if (overdue)
            db_prefetch_bucket(db, digest_of(record_key(record)));
        else if (deadline_ms != NO_DEADLINE)
            bound_ms = MIN(bound_ms, deadline_ms);
        if (overdue || record_has_timed_fields(record))
            listed[count++] = record;
    }
    pages_set_bound(pages, number, span, bound_ms);

    size_t most_fields = FIELDS_PER_SPAN;
    for (size_t i = 0; i < count; i++) {
        if (store_is_overdue(db->store, record_deadline_ms(listed[i])))
            expire_key(db, listed[i]);
        else if (most_fields > 0)
            expire_fields(db, listed[i], &most_fields);
        else
            db_schedule_fields(db, listed[i], db->store->now_ms - 1);
    }
}

static bool sweep_earliest_span(struct db *db)
{
    const struct page_heap_item *earliest = pages_earliest(&db->keys->pages);
    if (earliest == NULL || !store_is_overdue(db->store, earliest->due_ms))
        return false;
    const struct page *page = pages_page(&db->keys->pages, earliest->page);
    unsigned span = 0;
    while (page->due_ms[span] != earliest->due_ms)
        span++;
    sweep_span(db, earliest->page, span);
    return true;
}

bool expiry_step(struct store *store)
{
    for (int i = 0; i < store->db_count; i++) {
        store->expiry_db = (store->expiry_db + 1) % store->db_count;
        int swept = 0;
        while (swept < SPANS_PER_STEP && sweep_earliest_span(&store->dbs[store->expiry_db]))
            swept++;
        if (swept > 0)
            return true;
    }
    return false;
}

int64_t expiry_next_due_ms(const struct store *store)
{
    int64_t next_ms = NEVER_MS;
    for (int i = 0; i < store->db_count; i++) {
        const struct page_heap_item *earliest = pages_earliest(&store->dbs[i].keys->pages);
        if (earliest != NULL)
            next_ms = MIN(next_ms, earliest->due_ms);
    }
    return next_ms;
}
