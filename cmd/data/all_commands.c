#include "cmd/data/all_commands.h"

#include "cmd/data/bit.h"
#include "cmd/data/bitfield.h"
#include "cmd/data/db.h"
#include "cmd/data/dump.h"
#include "cmd/data/expire.h"
#include "cmd/data/hash_commands.h"
#include "cmd/data/key.h"
#include "cmd/data/key_list.h"
#include "cmd/data/key_object.h"
#include "cmd/data/list_commands.h"
#include "cmd/data/set_commands.h"
#include "cmd/data/sort_commands.h"
#include "cmd/data/string.h"
#include "cmd/data/string_lcs.h"
#include "cmd/data/string_set.h"
#include "cmd/data/transaction_commands.h"
#include "cmd/data/zset_commands.h"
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
