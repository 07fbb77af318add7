#include "cmd/replication/dataset.h"

#include "core/store/db.h"
#include "persist/snapshot/reader.h"

static void empty_store(struct engine *engine, bool lazy)
{
    for (int i = 0; i < engine->store->db_count; i++)
        db_flush(&engine->store->dbs[i], lazy);
}

static bool take_turn(void *context, const struct load_progress *progress)
{
    (void)progress;
    const struct dataset_load *load = context;
    engine_take_turn(load->engine);
    load->progressed(load->context);
    return !load->host->stopping(load->host->context);
}

/* Returns the database that the stream has selected. */
static int fill_store(struct dataset_load *load, struct snapshot_reader *reader, struct error *err)
{
    struct store *store = load->engine->store;
    struct load_options options = {.context = load, .progress = take_turn};
    if (snapshot_load(reader, store, &options, err) < 0)
        return err->code;
    int db = MAX(rdb_reader_info(snapshot_rdb(reader))->position.db, 0);
    if (db >= store->db_count)
        return error_set(err, ERR_INVALID, "the primary uses database %d; raise 'databases'", db);
    return db;
}

static int go_back(const struct dataset_load *load, struct error *err)
{
    if (err->code == ERR_STOPPED)
        return err->code;
    empty_store(load->engine, false);
    if (!load->host->recover(load->host->context))
        return error_set(err, ERR_STOPPED, "the old data was not recovered");
    history_resume(load->history, true);
    return err->code;
}

static int replace(struct dataset_load *load, struct snapshot_reader *reader, struct error *err)
{
    struct engine *engine = load->engine;
    persist_replace_begin(load->host->persist); /* While the position is still the old data's. */
    history_forget(load->history);
    engine_dataset_replaced(engine);
    engine->gates.loading = true;
    engine->store->expiry_mode = EXPIRY_IGNORE;
    empty_store(engine, engine->config->replica_lazy_flush);

    int db = fill_store(load, reader, err);
    engine_dataset_replaced(engine); /* WATCH is allowed during a load. */
    if (db < 0)
        return go_back(load, err);
    history_adopt(load->history, load->id, load->offset, db);
    persist_replace_commit(load->host->persist);
    engine->gates.loading = false;
    engine_settings_changed(engine);
    return 0;
}

int dataset_replace(struct dataset_load *load, struct byte_source *source, struct error *err)
{
    struct snapshot_reader *reader = snapshot_reader_create(source);
    int result = snapshot_open(reader, err);
    if (result == 0)
        result = replace(load, reader, err);
    snapshot_reader_destroy(reader);
    engine_read_clock(load->engine);
    return result;
}
