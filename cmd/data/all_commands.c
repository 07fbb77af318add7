#include "cmd/data/all_commands.h"

#include "cmd/data/hash/commands.h"
#include "cmd/data/key/commands.h"
#include "cmd/data/key/database.h"
#include "cmd/data/list/commands.h"
#include "cmd/data/set/commands.h"
#include "cmd/data/string/commands.h"
#include "cmd/data/transaction_commands.h"
#include "cmd/data/zset/commands.h"
#include "cmd/engine/engine.h"

static const struct command_group *const groups[] = {
    &string_commands,   &string_set_commands,    &string_lcs_commands,  &bit_commands,
    &bitfield_commands, &key_commands,           &key_list_commands,    &key_object_commands,
    &expire_commands,   &dump_commands,          &db_commands,          &sort_commands,
    &hash_commands,     &hash_deadline_commands, &list_commands,        &list_pop_commands,
    &set_commands,      &set_algebra_commands,   &zset_commands,        &zset_range_commands,
    &zset_pop_commands, &zset_algebra_commands,  &transaction_commands,
};

void data_commands_add(struct engine *engine)
{
    for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
        engine_add_commands(engine, groups[i], NULL);
}
