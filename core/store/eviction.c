#include "core/store/eviction.h"

#include "core/base/digest.h"
#include "core/store/access.h"
#include "core/store/keyspace.h"

enum { POOL_SIZE = 16, SAMPLES_MAX = 64, SAMPLE_TRIES = 8, KEYS_PER_STEP = 32 };

/* Scores of different rankings cannot be compared, so each has a pool of its own. */
enum ranking { RANK_IDLE, RANK_FREQUENCY, RANK_DEADLINE, RANK_RANDOM };

/* A candidate is only an address. Whatever record is there when its turn comes is scored again. */
struct candidates {
    struct candidate {
        struct record *record;
        uint64_t score; /* The highest goes first. */
    } items[POOL_SIZE]; /* By rising score. */
    size_t count;
};

struct eviction {
    size_t ceiling; /* The use that writes may not push the domain beyond, if above its limit. */
    struct candidates pools[RANK_RANDOM];
};

/* The databases of a domain are those in its range for which shares_domain() holds. */
struct domain {
    struct store *store;
    struct db *first;
    struct db *end;
    struct eviction *state;
    const size_t *used;
    size_t limit;
};

struct eviction *eviction_create(void)
{
    return mem_zalloc(NULL, sizeof(struct eviction));
}

static struct domain shared_domain(struct store *store)
{
    return (struct domain){store,
                           store->dbs,
                           store->dbs + store->db_count,
                           store->eviction,
                           &store->shared_memory.bytes,
                           store->shared_limit};
}

static struct domain domain_of(const struct db *db)
{
    if (db->budget == 0)
        return shared_domain(db->store);
    struct db *own = &db->store->dbs[db->number];
    return (struct domain){db->store, own, own + 1, db->eviction, &db->keys->memory.bytes,
                           db->budget};
}

static bool shares_domain(const struct domain *domain, const struct db *db)
{
    return (db->budget > 0 ? db->eviction : db->store->eviction) == domain->state;
}

static bool needs_deadline(const struct db *db)
{
    return db->policy <= POLICY_VOLATILE_TTL;
}

static enum ranking ranking_of(const struct db *db)
{
    if (db->policy == POLICY_VOLATILE_LRU || db->policy == POLICY_ALLKEYS_LRU)
        return RANK_IDLE;
    if (db->policy == POLICY_VOLATILE_TTL)
        return RANK_DEADLINE;
    return access_counts_frequency(db) ? RANK_FREQUENCY : RANK_RANDOM;
}

/* The pages whose keys the database's policy may evict. */
static size_t eligible_pages(const struct domain *domain, const struct db *db)
{
    if (db->keys->index.count == 0 || db->policy == POLICY_NOEVICTION || !shares_domain(domain, db))
        return 0;
    const struct page_heap *heaps = db->keys->pages.heaps;
    if (needs_deadline(db))
        return heaps[GROUP_DEADLINE].count;
    return (size_t)heaps[GROUP_PLAIN].count + heaps[GROUP_DEADLINE].count +
           heaps[GROUP_TIMED_FIELDS].count;
}

static size_t all_eligible_pages(const struct domain *domain)
{
    size_t total = 0;
    for (const struct db *db = domain->first; db < domain->end; db++)
        total += eligible_pages(domain, db);
    return total;
}

static uint32_t random_page(const struct domain *domain, size_t total)
{
    size_t n = random_below(&domain->store->random, total);
    const struct db *db = domain->first;
    for (; n >= eligible_pages(domain, db); db++)
        n -= eligible_pages(domain, db);
    const struct page_heap *heap = &db->keys->pages.heaps[needs_deadline(db) ? GROUP_DEADLINE : 0];
    for (; n >= heap->count; heap++)
        n -= heap->count;
    return heap->items[n].page;
}

/* A slot that may be free, usually in page `number`. Neighbours are of an age, so each sample has
 * its own page; and a nearly empty page is passed over as often as its slots are unused. */
static struct record *random_slot(const struct domain *domain, size_t total, uint32_t number)
{
    const struct pool *pool = domain->store->record_pool;
    struct random *random = &domain->store->random;
    for (int tries = 1;; tries++, number = random_page(domain, total)) {
        const struct page *page = pool_note(pool, number);
        uint32_t at =
            (uint32_t)random_below(random, tries < SAMPLE_TRIES ? POOL_PAGE_SIZE : page->end);
        if (at < page->end)
            return page_slot(pool, number, at - at % page->slot_size);
    }
}

/* The record in the slot or, if that is free, in the next one of its page that is not. */
static struct record *occupied_from(const struct pool *pool, struct record *slot)
{
    uint32_t number = pool_page_of(pool, slot);
    const struct page *page = pool_note(pool, number);
    for (size_t at = (uintptr_t)slot % POOL_PAGE_SIZE; record_kind(slot) == KIND_FREE;) {
        at = at + page->slot_size < page->end ? at + page->slot_size : 0;
        slot = page_slot(pool, number, at);
    }
    return slot;
}

/* The database of the record at this address, or NULL if there is none there now. */
static struct db *db_at(const struct store *store, const struct record *record)
{
    const struct page *page =
        pool_note(store->record_pool, pool_page_of(store->record_pool, record));
    uint32_t at = (uintptr_t)record % POOL_PAGE_SIZE;
    if (at >= page->end || at % page->slot_size != 0 || record_kind(record) == KIND_FREE)
        return NULL;
    return keyspace_of_page(page)->db;
}

static uint64_t score_of(const struct db *db, const struct record *record)
{
    if (ranking_of(db) == RANK_DEADLINE)
        return (uint64_t)(NEVER_MS - record_deadline_ms(record));
    uint64_t idle_ms = (uint64_t)access_idle_ms(db, record);
    if (ranking_of(db) == RANK_IDLE)
        return idle_ms;
    return (uint64_t)(UINT8_MAX - access_frequency(db, record)) << 40 | idle_ms;
}

static void offer(struct candidates *pool, struct record *record, uint64_t score)
{
    size_t at = pool->count;
    if (pool->count < POOL_SIZE) {
        for (pool->count++; at > 0 && pool->items[at - 1].score > score; at--)
            pool->items[at] = pool->items[at - 1];
    } else {
        if (score <= pool->items[0].score)
            return;
        for (at = 0; at + 1 < POOL_SIZE && pool->items[at + 1].score < score; at++)
            pool->items[at] = pool->items[at + 1];
    }
    pool->items[at] = (struct candidate){record, score};
}

static struct record *take_best(const struct domain *domain, enum ranking ranking)
{
    struct candidates *pool = &domain->state->pools[ranking];
    while (pool->count > 0) {
        struct candidate best = pool->items[--pool->count];
        const struct db *db = db_at(domain->store, best.record);
        if (db != NULL && eligible_pages(domain, db) > 0 && ranking_of(db) == ranking &&
            (!needs_deadline(db) || record_deadline_ms(best.record) != NO_DEADLINE) &&
            score_of(db, best.record) >= best.score)
            return best.record;
    }
    return NULL;
}

/* The best candidate usually stays the best, and its removal will need its bucket. */
static void prefetch_likely_victim(const struct store *store, const struct candidates *pool)
{
    const struct record *record = pool->count > 0 ? pool->items[pool->count - 1].record : NULL;
    const struct db *db = record != NULL ? db_at(store, record) : NULL;
    if (db != NULL)
        db_prefetch_bucket(db, digest_of(record_key(record)));
}

/* The first sample's database decides the ranking. NULL if all candidates turned out stale. */
static struct record *choose_victim(const struct domain *domain, size_t total)
{
    struct store *store = domain->store;
    uint32_t numbers[SAMPLES_MAX];
    numbers[0] = random_page(domain, total);
    enum ranking ranking =
        ranking_of(keyspace_of_page(pool_note(store->record_pool, numbers[0]))->db);
    if (ranking == RANK_RANDOM) {
        struct record *record =
            occupied_from(store->record_pool, random_slot(domain, total, numbers[0]));
        return ranking_of(db_at(store, record)) == RANK_RANDOM ? record : NULL;
    }

    /* In stages, so that the cache misses of each overlap. */
    size_t count = (size_t)MIN(store->settings->maxmemory_samples, SAMPLES_MAX);
    struct record *samples[SAMPLES_MAX];
    for (size_t i = 1; i < count; i++)
        numbers[i] = random_page(domain, total);
    for (size_t i = 1; i < count; i++)
        prefetch(pool_note(store->record_pool, numbers[i]));
    for (size_t i = 0; i < count; i++)
        samples[i] = random_slot(domain, total, numbers[i]);
    prefetch_likely_victim(store, &domain->state->pools[ranking]);
    for (size_t i = 0; i < count; i++)
        prefetch(samples[i]);
    for (size_t i = 0; i < count; i++) {
        struct record *record = occupied_from(store->record_pool, samples[i]);
        const struct db *db = db_at(store, record);
        if (ranking_of(db) != RANK_RANDOM)
            offer(&domain->state->pools[ranking_of(db)], record, score_of(db, record));
    }
    return take_best(domain, ranking);
}

static bool evict_one(const struct domain *domain)
{
    size_t total = all_eligible_pages(domain);
    if (total == 0)
        return false;
    struct record *victim;
    do
        victim = choose_victim(domain, total);
    while (victim == NULL);

    struct store *store = domain->store;
    struct db *db = db_at(store, victim);
    if (store->observer.removing != NULL)
        store->observer.removing(store->observer.context, db, record_key(victim), REMOVED_EVICTED);
    db->stats.evicted++;
    db_delete(db, victim, store->settings->lazyfree_lazy_eviction);
    return true;
}

void eviction_rebase(struct store *store)
{
    store->eviction->ceiling = store->shared_memory.bytes;
    for (int i = 0; i < store->db_count; i++) {
        if (store->dbs[i].budget > 0)
            store->dbs[i].eviction->ceiling = db_memory(&store->dbs[i]);
    }
}

bool eviction_is_stuck(const struct db *db)
{
    struct domain domain = domain_of(db);
    return eviction_is_over_limit(db) && (domain.limit == 0 || all_eligible_pages(&domain) == 0);
}

bool eviction_make_room(struct db *db)
{
    struct domain domain = domain_of(db);
    size_t *ceiling = &domain.state->ceiling;
    if (domain.limit == 0)
        return false;
    /* At least one key goes, so that every write makes headway towards the limit. */
    while (*domain.used > domain.limit && *domain.used >= *ceiling) {
        if (!evict_one(&domain))
            return false;
    }
    *ceiling = MIN(*ceiling, *domain.used);
    return !eviction_is_stuck(db);
}

static bool work_down(struct domain domain)
{
    int evicted = 0;
    while (evicted<KEYS_PER_STEP && * domain.used> domain.limit && evict_one(&domain))
        evicted++;
    domain.state->ceiling = MIN(domain.state->ceiling, *domain.used);
    return evicted > 0;
}

bool eviction_step(struct store *store)
{
    bool evicted = work_down(shared_domain(store));
    for (int i = 0; store->settings->db_maxmemory.count > 0 && i < store->db_count; i++) {
        if (store->dbs[i].budget > 0)
            evicted |= work_down(domain_of(&store->dbs[i]));
    }
    return evicted;
}
