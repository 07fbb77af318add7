#include "cmd/config/update.h"

#include "cmd/config/foreign.h"
#include "cmd/config/setting.h"

enum { SHOWN_NAME_MAX = 128, VALUE_SIZE_MAX = 1 << 20 };

static int blame(struct slice name, struct error *err)
{
    const struct error reason = *err;
    return error_set(err, reason.code,
                     "CONFIG SET failed (possibly related to argument '%.*s') - %s",
                     SLICE_PRINT(name, SHOWN_NAME_MAX), reason.message);
}

/* Whatever row a name stands for, to tell two spellings of one setting from two settings. */
static const void *row_of(struct slice name)
{
    const struct setting *setting = setting_find(name);
    if (setting == NULL)
        return foreign_find(name);
    return (setting->flags & SETTING_UNLISTED) == 0 ? setting : NULL;
}

static int check_pair(const struct slice *pairs, size_t index, struct error *err)
{
    struct slice name = pairs[2 * index];
    struct slice value = pairs[2 * index + 1];
    const struct setting *setting = setting_find(name);
    if (setting != NULL && (setting->flags & SETTING_LIVE) == 0)
        return error_set(err, ERR_INVALID, "can't set %s config",
                         (setting->flags & SETTING_PROTECTED) != 0 ? "protected" : "immutable");
    for (size_t i = 0; i < index; i++) {
        if (row_of(pairs[2 * i]) == row_of(name))
            return error_set(err, ERR_INVALID, "duplicate parameter");
    }
    if (value.size > VALUE_SIZE_MAX)
        return error_set(err, ERR_INVALID, "a value may have at most %d bytes", VALUE_SIZE_MAX);
    return setting == NULL ? foreign_check(foreign_find(name), value, err) : 0;
}

static int check_names(size_t count, const struct slice *pairs, struct error *err)
{
    for (size_t i = 0; i < count; i++) {
        struct slice name = pairs[2 * i];
        if (row_of(name) == NULL)
            return error_set(err, ERR_INVALID,
                             "Unknown option or number of arguments for CONFIG SET - '%.*s'",
                             SLICE_PRINT(name, SHOWN_NAME_MAX));
        if (check_pair(pairs, i, err) < 0)
            return blame(name, err);
    }
    return 0;
}

/* `candidate` starts as a shallow copy of the config. Afterwards it owns the named settings' memory
 * and shares the rest, whatever the result. */
static int fill_candidate(struct config *candidate, size_t count, const struct slice *pairs,
                          struct error *err)
{
    for (size_t i = 0; i < count; i++) {
        const struct setting *setting = setting_find(pairs[2 * i]);
        if (setting != NULL && setting->type->release != NULL)
            memset(setting_field(setting, candidate), 0, setting->type->size);
    }
    for (size_t i = 0; i < count; i++) {
        const struct setting *setting = setting_find(pairs[2 * i]);
        struct string_list value = {0};
        int result = string_list_add_checked(&value, pairs[2 * i + 1], err);
        if (result == 0 && setting != NULL)
            result = setting_assign(setting, candidate, value.items, 1, err);
        string_list_release(&value);
        if (result < 0)
            return blame(pairs[2 * i], err);
    }
    return config_check(candidate, err) < 0 ? blame(pairs[0], err) : 0;
}

static void exchange(struct config *a, struct config *b)
{
    struct config held = *a;
    *a = *b;
    *b = held;
}

int config_update(struct config *config, const struct config_listener *listener, size_t count,
                  const struct slice *pairs, struct error *err)
{
    if (check_names(count, pairs, err) < 0)
        return err->code;

    struct config other = *config;
    int result = fill_candidate(&other, count, pairs, err);
    if (result == 0) {
        exchange(config, &other);
        if (listener->apply(listener->context, err) < 0) {
            result = blame(pairs[0], err);
            exchange(config, &other);
            struct error second; /* The client needs to hear the first cause. */
            listener->apply(listener->context, &second);
        }
    }

    for (size_t i = 0; i < count; i++) {
        const struct setting *setting = setting_find(pairs[2 * i]);
        if (setting != NULL)
            setting_release(setting, &other);
        else if (result == 0)
            foreign_remember(foreign_find(pairs[2 * i]), config, pairs[2 * i + 1]);
    }
    return result;
}
