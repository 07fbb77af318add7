#include "cmd/config/types.h"

#include "core/base/number.h"

#include <inttypes.h>

enum { BIND_ADDRESSES_MAX = 16 };

static bool parse_between(const char *text, int64_t min, int64_t max, int64_t *out)
{
    return number_parse_int(slice_from_string(text), out) && *out >= min && *out <= max;
}

static void add_all(struct string_list *list, char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        string_list_add(list, slice_from_string(words[i]));
}

static void list_format(const struct setting *setting, const void *field, struct buf *out)
{
    (void)setting;
    const struct string_list *list = field;
    for (size_t i = 0; i < list->count; i++)
        buf_printf(out, "%s%s", i > 0 ? " " : "", list->items[i]);
}

static void list_release(void *field)
{
    string_list_release(field);
}

static int addresses_parse(void *field, char *const *words, size_t count, struct error *err)
{
    if (count > BIND_ADDRESSES_MAX)
        return error_set(err, ERR_INVALID, "it takes at most %d addresses", BIND_ADDRESSES_MAX);
    for (size_t i = 0; i < count; i++) {
        if (words[i][words[i][0] == '-'] == '\0')
            return error_set(err, ERR_INVALID, "an address is empty");
        if (check_host(words[i], err) < 0)
            return err->code;
    }
    string_list_release(field);
    add_all(field, words, count);
    return 0;
}

static int primary_parse(void *field, char *const *words, size_t count, struct error *err)
{
    int64_t port;
    string_list_release(field);
    if (count == 0 ||
        (count == 2 && strcasecmp(words[0], "no") == 0 && strcasecmp(words[1], "one") == 0))
        return 0;
    if (count != 2 || words[0][0] == '\0' || !parse_between(words[1], 0, UINT16_MAX, &port))
        return error_set(err, ERR_INVALID, "it takes a host and a port, or 'no one'");
    add_all(field, words, count);
    return check_host(words[0], err);
}

static int renames_parse(void *field, char *const *words, size_t count, struct error *err)
{
    if (count != 2)
        return error_set(err, ERR_INVALID, "it takes a command, and its new name or \"\"");
    add_all(field, words, count);
    return 0;
}

static void save_release(void *field)
{
    struct save_points *save = field;
    mem_free(NULL, save->items, 0);
    *save = (struct save_points){0};
}

static int save_parse(void *field, char *const *words, size_t count, struct error *err)
{
    struct save_points *save = field;
    if (!save->given || count == 0)
        save_release(save);
    save->given = true;
    for (size_t i = 0; i < count; i += 2) {
        struct save_point point;
        if (i + 1 == count || !parse_between(words[i], 1, INT64_MAX / 1000000, &point.seconds) ||
            !parse_between(words[i + 1], 0, INT64_MAX, &point.changes))
            return error_set(err, ERR_INVALID, "Invalid save parameters");
        size_t size = save->count * sizeof point;
        save->items = mem_resize(NULL, save->items, size, size + sizeof point);
        save->items[save->count++] = point;
    }
    return 0;
}

static void save_format(const struct setting *setting, const void *field, struct buf *out)
{
    (void)setting;
    const struct save_points *save = field;
    for (size_t i = 0; i < save->count; i++)
        buf_printf(out, "%s%" PRId64 " %" PRId64, i > 0 ? " " : "", save->items[i].seconds,
                   save->items[i].changes);
}

static const char *const class_names[] = {
    [CLASS_NORMAL] = "normal", [CLASS_REPLICA] = "slave", [CLASS_PUBSUB] = "pubsub", NULL};

static int output_limit_parse(void *field, char *const *words, size_t count, struct error *err)
{
    if (count == 0 || count % 4 != 0)
        return error_set(err, ERR_INVALID,
                         "Wrong number of arguments in buffer limit configuration.");
    for (size_t i = 0; i < count; i += 4) {
        int64_t class = CLASS_REPLICA;
        if (strcasecmp(words[i], "replica") != 0 &&
            parse_choice(class_names, words[i], &class, err) < 0)
            return error_set(err, ERR_INVALID,
                             "Invalid client class specified in buffer limit configuration.");
        struct output_limit *limit = (struct output_limit *)field + class;
        if (parse_bytes(words[i + 1], &limit->hard, err) < 0 ||
            parse_bytes(words[i + 2], &limit->soft, err) < 0 ||
            !parse_between(words[i + 3], 0, INT32_MAX, &limit->soft_seconds))
            return error_set(
                err, ERR_INVALID,
                "Error in hard, soft or soft_seconds setting in buffer limit configuration.");
    }
    return 0;
}

static void output_limit_format(const struct setting *setting, const void *field, struct buf *out)
{
    (void)setting;
    const struct output_limit *limits = field;
    for (int i = 0; i < CLASS_COUNT; i++)
        buf_printf(out, "%s%s %" PRId64 " %" PRId64 " %" PRId64, i > 0 ? " " : "", class_names[i],
                   limits[i].hard, limits[i].soft, limits[i].soft_seconds);
}

static void db_values_release(void *field)
{
    struct db_values *values = field;
    mem_free(NULL, values->items, 0);
    *values = (struct db_values){0};
}

static void db_values_put(struct db_values *values, struct db_value item)
{
    size_t i = 0;
    while (i < values->count && values->items[i].db != item.db)
        i++;
    if (i == values->count) {
        values->items = mem_resize(NULL, values->items, i * sizeof item, (i + 1) * sizeof item);
        values->count++;
    }
    values->items[i] = item;
}

/* The values are sizes if `choices` is NULL. */
static int db_values_parse(struct db_values *values, const char *const *choices, char *const *words,
                           size_t count, struct error *err)
{
    bool named[DATABASES_MAX] = {0};
    if (count == 0)
        db_values_release(values);
    for (size_t i = 0; i < count; i += 2) {
        int64_t db;
        int64_t value = 0;
        if (i + 1 == count || !parse_between(words[i], 0, DATABASES_MAX - 1, &db))
            return error_set(err, ERR_INVALID, "argument must be pairs of a database number and %s",
                             choices != NULL ? "a policy" : "a size");
        if (named[db])
            return error_set(err, ERR_INVALID, "database %" PRId64 " is named twice", db);
        named[db] = true;
        if ((choices != NULL ? parse_choice(choices, words[i + 1], &value, err)
                             : parse_bytes(words[i + 1], &value, err)) < 0)
            return err->code;
        db_values_put(values, (struct db_value){(int)db, value});
    }
    return 0;
}

static int db_bytes_parse(void *field, char *const *words, size_t count, struct error *err)
{
    return db_values_parse(field, NULL, words, count, err);
}

static int db_policy_parse(void *field, char *const *words, size_t count, struct error *err)
{
    return db_values_parse(field, eviction_policy_names, words, count, err);
}

static void db_values_format(const struct setting *setting, const void *field, struct buf *out)
{
    const struct db_values *values = field;
    for (size_t i = 0; i < values->count; i++) {
        buf_printf(out, "%s%d ", i > 0 ? " " : "", values->items[i].db);
        if (setting->type == &db_policy_type)
            buf_append_string(out, eviction_policy_names[values->items[i].value]);
        else
            buf_printf(out, "%" PRId64, values->items[i].value);
    }
}

#define LIST_TYPE(syntax_text, c_type, parser, formatter, releaser)                                \
    .syntax = (syntax_text), .size = sizeof(c_type), .parse_words = (parser),                      \
    .format = (formatter), .release = (releaser)

const struct setting_type addresses_type = {
    LIST_TYPE("address ...", struct string_list, addresses_parse, list_format, list_release)};
const struct setting_type primary_type = {
    LIST_TYPE("host port", struct string_list, primary_parse, list_format, list_release)};
const struct setting_type renames_type = {
    LIST_TYPE("command new-name", struct string_list, renames_parse, list_format, list_release)};
const struct setting_type output_limit_type = {
    LIST_TYPE("class hard soft seconds ...", struct output_limit[CLASS_COUNT], output_limit_parse,
              output_limit_format, NULL)};
const struct setting_type save_type = {
    LIST_TYPE("seconds changes ...", struct save_points, save_parse, save_format, save_release),
    .accumulates = true};
const struct setting_type db_bytes_type = {
    LIST_TYPE("db size ...", struct db_values, db_bytes_parse, db_values_format, db_values_release),
    .accumulates = true};
const struct setting_type db_policy_type = {LIST_TYPE("db policy ...", struct db_values,
                                                      db_policy_parse, db_values_format,
                                                      db_values_release),
                                            .accumulates = true};
