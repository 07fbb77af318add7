#include "cmd/config/commands.h"

#include "cmd/config/foreign.h"
#include "cmd/config/rewrite.h"
#include "cmd/config/setting.h"
#include "cmd/engine/call.h"
#include "cmd/engine/engine.h"
#include "core/base/glob.h"
#include "io/logger.h"

/* Writes the name if an argument asks for it: as it was typed, unless that was a pattern. */
static bool reply_name_if_wanted(struct call *call, const char *name)
{
    for (int i = 2; i < call->argc; i++) {
        bool exact = slice_is(call->argv[i], name);
        if (exact || glob_match_any_case(call->argv[i], slice_from_string(name))) {
            reply_bulk(call->reply, exact ? call->argv[i] : slice_from_string(name));
            return true;
        }
    }
    return false;
}

static size_t reply_setting(struct call *call, const struct setting *setting)
{
    size_t count = 0;
    const char *name;
    for (size_t n = 0; (name = setting_name(setting, n)) != NULL; n++) {
        if (!reply_name_if_wanted(call, name))
            continue;
        struct buf value = {0};
        setting_format(setting, call->config, &value);
        reply_bulk(call->reply, buf_slice(&value));
        buf_release(&value);
        count++;
    }
    return count;
}

static void cmd_config_get(struct call *call)
{
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (size_t i = 0; i < setting_count; i++) {
        if ((settings[i].flags & SETTING_UNLISTED) == 0)
            count += reply_setting(call, &settings[i]);
    }
    const struct string_list *inert = &call->config->inert;
    for (size_t i = 0; i < inert->count; i += 2) {
        if (reply_name_if_wanted(call, inert->items[i])) {
            reply_bulk_string(call->reply, inert->items[i + 1]);
            count++;
        }
    }
    reply_insert_header(call->reply, mark, reply_map, count);
}

static void cmd_config_set(struct call *call)
{
    struct config_editor *editor = call->context;
    struct error err;
    if (call->argc % 2 != 0) {
        reply_syntax_error(call->reply);
        return;
    }
    size_t count = (size_t)call->argc / 2 - 1;
    if (config_update(editor->config, &editor->listener, count, call->argv + 2, &err) < 0) {
        reply_errorf(call->reply, "ERR %s", err.message);
        return;
    }
    for (int i = 2; i < call->argc; i += 2) {
        const struct foreign_setting *inert = foreign_find(call->argv[i]);
        if (inert != NULL)
            logger_write(LEVEL_NOTICE, "CONFIG SET %s has no effect in kvd", inert->name);
    }
    reply_ok(call->reply);
}

static void cmd_config_rewrite(struct call *call)
{
    struct error err;
    if (call->config->file[0] == '\0') {
        reply_error(call->reply, "ERR The server is running without a config file");
    } else if (config_rewrite(call->config, &err) < 0) {
        logger_write(LEVEL_WARNING, "CONFIG REWRITE failed: %s", err.message);
        reply_errorf(call->reply, "ERR Rewriting config file: %s", err.message);
    } else {
        logger_write(LEVEL_NOTICE, "Rewrote %s", call->config->file);
        reply_ok(call->reply);
    }
}

static void cmd_config_resetstat(struct call *call)
{
    info_reset(&call->engine->info);
    reply_ok(call->reply);
}

enum { CONFIG_FLAGS = CMD_ADMIN | CMD_NO_SCRIPT | CMD_OK_LOADING | CMD_OK_STALE };

static const struct command rows[] = {
    {.name = "config|get",
     .run = cmd_config_get,
     .arity = -3,
     .flags = CONFIG_FLAGS,
     .syntax = "pattern [pattern ...]",
     .summary = "Shows the settings whose names match."},
    {.name = "config|set",
     .run = cmd_config_set,
     .arity = -4,
     .flags = CONFIG_FLAGS | CMD_SECRET,
     .syntax = "name value [name value ...]",
     .summary = "Changes settings, all of them or none."},
    {.name = "config|rewrite",
     .run = cmd_config_rewrite,
     .arity = 2,
     .flags = CONFIG_FLAGS,
     .syntax = "",
     .summary = "Writes the settings that are in force to the config file."},
    {.name = "config|resetstat",
     .run = cmd_config_resetstat,
     .arity = 2,
     .flags = CONFIG_FLAGS,
     .syntax = "",
     .summary = "Sets the counters in INFO back to zero."},
};

const struct command_group config_commands = COMMAND_GROUP("server", rows);

int config_rename_commands(const struct config *config, struct command_table *table,
                           struct error *err)
{
    char *const *names = config->rename_command.items;
    for (size_t i = 0; i < config->rename_places.count; i++) {
        if (command_table_rename(table, names[2 * i], names[2 * i + 1], err) < 0)
            return error_add_context(err, "%s: rename-command", config->rename_places.items[i]);
    }
    return 0;
}
