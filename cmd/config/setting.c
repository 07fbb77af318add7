#include "cmd/config/setting.h"

#include "cmd/config/types.h"

#include <ctype.h>

enum { GUESS_NAME_MAX = 48, GUESS_EDITS_MAX = 2 };

const char *setting_name(const struct setting *setting, size_t index)
{
    if (index == 0)
        return setting->name;
    return index <= ARRAY_SIZE(setting->other_names) ? setting->other_names[index - 1] : NULL;
}

const struct setting *setting_find(struct slice name)
{
    for (size_t i = 0; i < setting_count; i++) {
        const char *known;
        for (size_t n = 0; (known = setting_name(&settings[i], n)) != NULL; n++) {
            if (slice_is(name, known))
                return &settings[i];
        }
    }
    return NULL;
}

/* Levenshtein's distance. `typed` is shorter than GUESS_NAME_MAX. */
static size_t edits_between(const char *typed, const char *known)
{
    size_t size = strlen(typed);
    size_t row[GUESS_NAME_MAX];
    for (size_t i = 0; i <= size; i++)
        row[i] = i;
    for (; *known != '\0'; known++) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i <= size; i++) {
            size_t replaced = diagonal + (tolower((unsigned char)typed[i - 1]) != *known);
            diagonal = row[i];
            row[i] = MIN(replaced, MIN(row[i], row[i - 1]) + 1);
        }
    }
    return row[size];
}

const char *setting_guess(const char *name)
{
    const char *best = NULL;
    size_t fewest = MIN(GUESS_EDITS_MAX, strlen(name) / 2) + 1;
    for (size_t i = 0; i < setting_count && strlen(name) < GUESS_NAME_MAX; i++) {
        size_t edits = edits_between(name, settings[i].name);
        if (edits < fewest) {
            fewest = edits;
            best = settings[i].name;
        }
    }
    return best;
}

int setting_assign(const struct setting *setting, struct config *config, char *const *words,
                   size_t count, struct error *err)
{
    const struct setting_type *type = setting->type;
    void *field = setting_field(setting, config);
    if (count == 0)
        return error_set(err, ERR_INVALID, "a value is missing");
    if (type->parse != NULL) {
        if (count > 1)
            return error_set(err, ERR_INVALID, "it takes one value, not %zu", count);
        return type->parse(setting, field, words[0], err);
    }
    if (count > 1)
        return type->parse_words(field, words, count, err);

    struct string_list split = {0};
    int result = string_list_add_words(&split, slice_from_string(words[0]), err);
    if (result == 0)
        result = type->parse_words(field, split.items, split.count, err);
    string_list_release(&split);
    return result;
}

void setting_format(const struct setting *setting, const struct config *config, struct buf *out)
{
    if (setting->type == &save_type && !config->persist.save.given && config->persist.appendonly)
        return; /* The default points are not in force. */
    setting->type->format(setting, setting_value(setting, config), out);
}

void setting_release(const struct setting *setting, struct config *config)
{
    if (setting->type->release != NULL)
        setting->type->release(setting_field(setting, config));
}
