#include "tools/kvdump/input/rebuild.h"

#include "cmd/data/all_commands.h"
#include "cmd/script/script.h"
#include "core/base/number.h"

#include <inttypes.h>
#include <stdlib.h>

struct engine *offline_engine_create(const struct config *config)
{
    struct engine *engine = engine_create(config, 0);
    data_commands_add(engine);
    engine_read_clock(engine);
    return engine;
}

static int select_db(struct rebuild *rebuild, int db, struct error *err)
{
    if (db == rebuild->db)
        return 0;
    char digits[NUMBER_INT_CHARS];
    struct slice select[] = {SLICE("SELECT"), slice_of(digits, number_format_int(digits, db))};
    if (replay_command(rebuild->replay, ARRAY_SIZE(select), select, err) < 0)
        return err->code;
    rebuild->db = db;
    return 0;
}

/* The server accepts these in an AOF, but they change no data. */
static bool is_message(struct slice name)
{
    return slice_is(name, "publish") || slice_is(name, "spublish") || slice_is(name, "ping");
}

static int apply_command(void *context, const struct logged *logged, struct error *err)
{
    struct rebuild *rebuild = context;
    const struct aof_command *command = &logged->command;
    if (is_message(command->argv[0]) || stand_ins_apply(&rebuild->stand_ins, command))
        return 0;
    int status = select_db(rebuild, command->db, err);
    if (status == 0)
        status = replay_command(rebuild->replay, command->argc, command->argv, err);
    if (status == 0 || rebuild->failures == NULL)
        return status;
    remarks_add(rebuild->failures, "%s: offset %" PRIu64 ": passed over: %s", logged->path,
                command->offset, err->message);
    return 0;
}

static int load_foreign(void *context, struct rdb_reader *reader, const struct rdb_item *item,
                        struct error *err)
{
    return stand_ins_load(&((struct rebuild *)context)->stand_ins, reader, item, err);
}

struct rebuild *rebuild_create(const struct config *config)
{
    struct rebuild *rebuild = mem_zalloc(NULL, sizeof *rebuild);
    rebuild->engine = offline_engine_create(config);
    rebuild->scripting = scripting_create(rebuild->engine);
    rebuild->replay = replay_create(rebuild->engine);
    stand_ins_init(&rebuild->stand_ins, rebuild->engine->store);
    rebuild->history = (struct history){
        .store = rebuild->engine->store,
        .foreign = load_foreign,
        .visit = apply_command,
        .context = rebuild,
    };
    return rebuild;
}

void rebuild_destroy(struct rebuild *rebuild)
{
    if (rebuild == NULL)
        return;
    stand_ins_release(&rebuild->stand_ins);
    replay_destroy(rebuild->replay);
    scripting_destroy(rebuild->scripting);
    engine_destroy(rebuild->engine);
    free(rebuild);
}
