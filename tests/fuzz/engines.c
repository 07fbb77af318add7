#include "tests/fuzz/engines.h"

#include "cmd/data/all_commands.h"
#include "core/store/compaction.h"
#include "core/store/db.h"
#include "tests/fuzz/target.h"
#include "tests/support/contents.h"

struct engine *fuzz_engine_start(struct fuzz_engine *fuzz)
{
    if (fuzz->engine == NULL) {
        config_init(&fuzz->config);
        fuzz->config.store.databases = FUZZ_DATABASES;
        fuzz->config.proto_max_bulk_len = FUZZ_BULK_MAX;
        fuzz->config.script_max_memory = 8 << 20;
        fuzz->engine = engine_create(&fuzz->config, 1);
        fuzz->engine->us_per_cycle = 0; /* Or a slow command would make it read the real clock. */
        data_commands_add(fuzz->engine);
    }
    fuzz->config.store = store_default_settings;
    fuzz->config.store.databases = FUZZ_DATABASES;
    engine_settings_changed(fuzz->engine);
    fuzz->engine->store->now_ms = CONTENTS_NOW_MS;
    fuzz->engine->store->random.state = 1;
    fuzz->engine->steady_ms = 0;
    return fuzz->engine;
}

void fuzz_store_empty(struct store *store)
{
    for (int i = 0; i < store->db_count; i++) {
        struct db *db = &store->dbs[i];
        if (db_key_count(db) > 0 || db_memory(db) > 0)
            db_flush(db, false);
    }
    while (compaction_step(store))
        continue;
    FUZZ_REQUIRE(store->memory.bytes == 0 && store->shared_memory.bytes == 0);
    FUZZ_REQUIRE(store->flushed_memory.bytes == 0);
}

void fuzz_set_packing(struct store_settings *settings, int64_t elements, int64_t element_size)
{
    settings->hash_max_listpack_entries = settings->set_max_listpack_entries =
        settings->zset_max_listpack_entries = settings->list_max_listpack_size = elements;
    settings->set_max_intset_entries = elements + 1;
    settings->hash_max_listpack_value = settings->set_max_listpack_value =
        settings->zset_max_listpack_value = element_size;
}

struct store *fuzz_store(bool packs_little)
{
    static struct store_settings settings[2];
    static struct store *stores[2];
    if (stores[packs_little] == NULL) {
        settings[packs_little] = store_default_settings;
        if (packs_little)
            fuzz_set_packing(&settings[packs_little], 3, 8);
        stores[packs_little] = store_create(&settings[packs_little], 1);
        stores[packs_little]->now_ms = CONTENTS_NOW_MS;
    }
    fuzz_store_empty(stores[packs_little]);
    return stores[packs_little];
}
