#include "cmd/engine/table.h"

#include "cmd/engine/help.h"
#include "core/base/mem.h"
#include "core/base/number.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

/* An entry that the table names itself: a container, or its HELP. */
struct made_entry {
    struct table_entry entry;
    char name[2 * COMMAND_NAME_MAX];
};

static char lower(char letter)
{
    return (char)((unsigned)(letter - 'A') < 26 ? letter | 0x20 : letter);
}

static size_t slot_of(struct slice word)
{
    size_t hash = word.size;
    for (size_t i = 0; i < word.size; i++)
        hash = hash * 33 + ((unsigned char)word.data[i] | 0x20);
    return hash % COMMAND_TABLE_SLOTS;
}

static bool has_word(const struct table_entry *entry, struct slice word)
{
    if (entry->word_size != word.size)
        return false;
    for (size_t i = 0; i < word.size; i++) {
        if (entry->word[i] != lower(word.data[i]))
            return false;
    }
    return true;
}

static struct table_entry *find_top(const struct command_table *table, struct slice word,
                                    bool trusted)
{
    if (word.size > COMMAND_NAME_MAX)
        return NULL;
    struct table_entry *renamed = NULL;
    for (struct table_entry *at = table->slots[slot_of(word)]; at != NULL; at = at->next_in_slot) {
        if (!has_word(at, word))
            continue;
        if (at->original != NULL)
            renamed = (struct table_entry *)at->original;
        else if (!at->hidden || trusted)
            return at;
    }
    return renamed;
}

static struct table_entry *find_subcommand(const struct table_entry *parent, struct slice word)
{
    struct table_entry *at = parent->subcommands;
    while (at != NULL && !has_word(at, word))
        at = at->next;
    return at;
}

static struct table_entry *new_entry(struct slice word, const char *group)
{
    assert(word.size <= COMMAND_NAME_MAX);
    struct table_entry *entry = mem_zalloc(NULL, sizeof(struct made_entry));
    entry->group = group;
    entry->word_size = word.size;
    for (size_t i = 0; i < word.size; i++)
        entry->word[i] = lower(word.data[i]);
    return entry;
}

static void add_to_slot(struct command_table *table, struct table_entry *entry)
{
    struct table_entry **slot = &table->slots[slot_of(slice_from_string(entry->word))];
    entry->next_in_slot = *slot;
    *slot = entry;
}

static void link_in_order(struct table_entry **link, struct table_entry *entry)
{
    while (*link != NULL && strcmp((*link)->word, entry->word) < 0)
        link = &(*link)->next;
    entry->next = *link;
    *link = entry;
}

static struct table_entry *top_entry(struct command_table *table, struct slice word,
                                     const char *group)
{
    struct table_entry *entry = find_top(table, word, true);
    if (entry != NULL)
        return entry;
    entry = new_entry(word, group);
    entry->row = (struct command){.name = entry->word,
                                  .arity = -2,
                                  .syntax = "subcommand [argument ...]",
                                  .summary = "Holds subcommands; see its HELP."};
    add_to_slot(table, entry);
    link_in_order(&table->first, entry);
    table->count++;
    return entry;
}

static struct table_entry *subcommand_entry(struct table_entry *parent, struct slice word,
                                            const char *group)
{
    struct table_entry *entry = new_entry(word, group);
    entry->parent = parent;
    link_in_order(&parent->subcommands, entry);
    return entry;
}

static void add_help(struct table_entry *parent)
{
    struct table_entry *entry = subcommand_entry(parent, SLICE("help"), parent->group);
    struct made_entry *made = CONTAINER_OF(entry, struct made_entry, entry);
    snprintf(made->name, sizeof made->name, "%s|help", parent->word);
    entry->row = help_row;
    entry->row.name = made->name;
    entry->context = parent;
}

void command_table_add(struct command_table *table, const struct command_group *group,
                       void *context)
{
    for (const struct command *row = group->rows; row < group->rows + group->count; row++) {
        const char *bar = strchrnul(row->name, '|');
        struct table_entry *entry =
            top_entry(table, slice_of(row->name, (size_t)(bar - row->name)), group->name);
        if (*bar == '|') {
            if (entry->subcommands == NULL)
                add_help(entry);
            entry = subcommand_entry(entry, slice_from_string(bar + 1), group->name);
        }
        assert(entry->row.run == NULL);
        entry->row = *row;
        entry->context = context;
    }
}

void command_table_release(struct command_table *table)
{
    for (size_t i = 0; i < COMMAND_TABLE_SLOTS; i++) {
        for (struct table_entry *entry = table->slots[i], *next; entry != NULL; entry = next) {
            for (struct table_entry *sub = entry->subcommands; sub != NULL; sub = next) {
                next = sub->next;
                free(sub);
            }
            next = entry->next_in_slot;
            free(entry);
        }
    }
}

int command_table_rename(struct command_table *table, const char *name, const char *new_name,
                         struct error *err)
{
    struct slice word = slice_from_string(new_name);
    struct table_entry *entry = find_top(table, slice_from_string(name), false);
    if (entry == NULL)
        return error_set(err, ERR_INVALID, "there is no command '%s' to rename", name);
    if (word.size > COMMAND_NAME_MAX)
        return error_set(err, ERR_INVALID, "the new name of '%s' is longer than %d bytes", name,
                         COMMAND_NAME_MAX);
    if (word.size > 0 && find_top(table, word, false) != NULL)
        return error_set(err, ERR_INVALID, "the new name of '%s' is taken already", name);

    entry->hidden = true;
    struct table_entry *older = table->slots[slot_of(slice_from_string(name))];
    for (; older != NULL; older = older->next_in_slot) {
        if (older->original == entry)
            older->word_size = SIZE_MAX; /* Renamed twice: the first new name goes too. */
    }
    if (word.size > 0) {
        struct table_entry *alias = new_entry(word, entry->group);
        alias->original = entry;
        add_to_slot(table, alias);
    }
    return 0;
}

struct table_entry *command_table_find(const struct command_table *table, int argc,
                                       const struct slice *argv, bool trusted)
{
    struct table_entry *entry = find_top(table, argv[0], trusted);
    if (entry == NULL || entry->subcommands == NULL || argc < 2)
        return entry;
    struct table_entry *subcommand = find_subcommand(entry, argv[1]);
    return subcommand != NULL ? subcommand : entry;
}

struct table_entry *command_table_find_name(const struct command_table *table, struct slice name)
{
    const char *bar = name.size > 0 ? memchr(name.data, '|', name.size) : NULL;
    if (bar == NULL)
        return find_top(table, name, false);
    size_t size = (size_t)(bar - name.data);
    struct table_entry *parent = find_top(table, slice_of(name.data, size), false);
    return parent != NULL ? find_subcommand(parent, slice_after(name, size + 1)) : NULL;
}

bool command_each_key(const struct command *row, int argc, const struct slice *argv,
                      void (*visit)(void *context, int position), void *context)
{
    int64_t count = 0;
    if (row->key_count_at > 0 && (!number_parse_int(argv[row->key_count_at], &count) || count < 0 ||
                                  count >= argc - row->key_count_at))
        return false;
    if (row->first_key > 0) {
        int last = row->last_key < 0 ? argc + row->last_key : MAX(row->last_key, row->first_key);
        for (int at = row->first_key; at <= last && at < argc; at += MAX(row->key_step, 1))
            visit(context, at);
    }
    for (int i = 1; i <= count; i++)
        visit(context, row->key_count_at + i);
    int option_key = row->option_key != NULL ? row->option_key(argc, argv) : 0;
    if (option_key > 0)
        visit(context, option_key);
    return true;
}
