#include "cmd/config/types.h"

#include "core/base/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

/* Those that are written come first, the largest at the front. */
static const struct {
    const char *suffix;
    int64_t bytes;
} units[] = {
    {"gb", 1 << 30},   {"mb", 1 << 20}, {"kb", 1 << 10}, {"", 1},
    {"g", 1000000000}, {"m", 1000000},  {"k", 1000},     {"b", 1},
};

int parse_bytes(const char *text, int64_t *out, struct error *err)
{
    const char *at = text;
    int64_t count = 0;
    bool valid = isdigit((unsigned char)*at);
    for (; valid && isdigit((unsigned char)*at); at++) {
        valid = !__builtin_mul_overflow(count, 10, &count) &&
                !__builtin_add_overflow(count, *at - '0', &count);
    }
    for (size_t i = 0; valid && i < ARRAY_SIZE(units); i++) {
        if (strcasecmp(at, units[i].suffix) == 0 && count <= INT64_MAX / units[i].bytes) {
            *out = count * units[i].bytes;
            return 0;
        }
    }
    return error_set(err, ERR_INVALID, "argument must be a memory value");
}

void format_bytes_with_unit(struct buf *out, int64_t bytes)
{
    size_t i = 0;
    while (units[i].bytes > 1 && (bytes == 0 || bytes % units[i].bytes != 0))
        i++;
    buf_printf(out, "%" PRId64 "%s", bytes / units[i].bytes, units[i].suffix);
}

int parse_choice(const char *const *choices, const char *text, int64_t *out, struct error *err)
{
    for (int i = 0; choices[i] != NULL; i++) {
        if (strcasecmp(text, choices[i]) == 0) {
            *out = i;
            return 0;
        }
    }
    struct buf list = {0};
    for (int i = 0; choices[i] != NULL; i++)
        buf_printf(&list, "%s%s", i > 0 ? ", " : "", choices[i]);
    error_set(err, ERR_INVALID, "argument(s) must be one of the following: %s", buf_string(&list));
    buf_release(&list);
    return ERR_INVALID;
}

int check_host(const char *text, struct error *err)
{
    for (const char *at = text; *at != '\0'; at++) {
        if (!isalnum((unsigned char)*at) && strchr(".:-_%*", *at) == NULL)
            return error_set(err, ERR_INVALID, "argument must be a host name or an address");
    }
    return 0;
}

static int bool_parse(const struct setting *setting, void *field, const char *text,
                      struct error *err)
{
    (void)setting;
    if (strcasecmp(text, "yes") != 0 && strcasecmp(text, "no") != 0)
        return error_set(err, ERR_INVALID, "argument must be 'yes' or 'no'");
    *(bool *)field = strcasecmp(text, "yes") == 0;
    return 0;
}

static void bool_format(const struct setting *setting, const void *field, struct buf *out)
{
    (void)setting;
    buf_append_string(out, *(const bool *)field ? "yes" : "no");
}

static int store_in_range(const struct setting *setting, void *field, int64_t value,
                          struct error *err)
{
    if ((setting->flags & SETTING_CLAMPED) != 0 && value >= 0)
        value = MAX(setting->min, MIN(value, setting->max));
    if (value < setting->min || value > setting->max)
        return error_set(err, ERR_INVALID,
                         "argument must be between %" PRId64 " and %" PRId64 " inclusive",
                         setting->min, setting->max);
    *(int64_t *)field = value;
    return 0;
}

static int integer_parse(const struct setting *setting, void *field, const char *text,
                         struct error *err)
{
    int64_t value;
    if (!number_parse_int(slice_from_string(text), &value))
        return error_set(err, ERR_INVALID, "argument couldn't be parsed into an integer");
    return store_in_range(setting, field, value, err);
}

static void integer_format(const struct setting *setting, const void *field, struct buf *out)
{
    (void)setting;
    buf_printf(out, "%" PRId64, *(const int64_t *)field);
}

static int bytes_parse(const struct setting *setting, void *field, const char *text,
                       struct error *err)
{
    int64_t value = 0;
    if (parse_bytes(text, &value, err) < 0)
        return err->code;
    return store_in_range(setting, field, value, err);
}

static int mode_parse(const struct setting *setting, void *field, const char *text,
                      struct error *err)
{
    (void)setting;
    char *end;
    unsigned long mode = strtoul(text, &end, 8);
    if (!isdigit((unsigned char)text[0]) || *end != '\0' || mode > 0777)
        return error_set(err, ERR_INVALID, "argument must be an octal number from 0 to 777");
    *(int64_t *)field = (int64_t)mode;
    return 0;
}

static void mode_format(const struct setting *setting, const void *field, struct buf *out)
{
    (void)setting;
    buf_printf(out, "%o", (unsigned)*(const int64_t *)field);
}

static int choice_parse(const struct setting *setting, void *field, const char *text,
                        struct error *err)
{
    int64_t index = 0;
    if (parse_choice(setting->choices, text, &index, err) < 0)
        return err->code;
    *(int *)field = (int)index;
    return 0;
}

static void choice_format(const struct setting *setting, const void *field, struct buf *out)
{
    buf_append_string(out, setting->choices[*(const int *)field]);
}

static void string_release(void *field)
{
    free(*(char **)field);
    *(char **)field = NULL;
}

static int string_parse(const struct setting *setting, void *field, const char *text,
                        struct error *err)
{
    (void)setting;
    (void)err;
    string_release(field);
    *(char **)field = mem_string(slice_from_string(text));
    return 0;
}

static void string_format(const struct setting *setting, const void *field, struct buf *out)
{
    (void)setting;
    buf_append_string(out, *(char *const *)field);
}

static int file_name_parse(const struct setting *setting, void *field, const char *text,
                           struct error *err)
{
    if (text[0] == '\0' || strchr(text, '/') != NULL)
        return error_set(err, ERR_INVALID, "argument must be a name inside dir, not a path");
    return string_parse(setting, field, text, err);
}

static int host_parse(const struct setting *setting, void *field, const char *text,
                      struct error *err)
{
    return check_host(text, err) < 0 ? err->code : string_parse(setting, field, text, err);
}

enum {
    EVENTS_ALL = EVENT_GENERIC | EVENT_STRING | EVENT_LIST | EVENT_SET | EVENT_HASH | EVENT_ZSET |
                 EVENT_EXPIRED | EVENT_EVICTED | EVENT_STREAM | EVENT_MODULE,
};

/* In the order that Redis prints them. */
static const struct {
    char letter;
    int bits;
} event_letters[] = {
    {'A', EVENTS_ALL},     {'g', EVENT_GENERIC},  {'$', EVENT_STRING},   {'l', EVENT_LIST},
    {'s', EVENT_SET},      {'h', EVENT_HASH},     {'z', EVENT_ZSET},     {'x', EVENT_EXPIRED},
    {'e', EVENT_EVICTED},  {'t', EVENT_STREAM},   {'d', EVENT_MODULE},   {'n', EVENT_NEW},
    {'K', EVENT_KEYSPACE}, {'E', EVENT_KEYEVENT}, {'m', EVENT_KEY_MISS},
};

static int events_parse(const struct setting *setting, void *field, const char *text,
                        struct error *err)
{
    (void)setting;
    int bits = 0;
    for (; *text != '\0'; text++) {
        size_t i = 0;
        while (i < ARRAY_SIZE(event_letters) && event_letters[i].letter != *text)
            i++;
        if (i == ARRAY_SIZE(event_letters))
            return error_set(err, ERR_INVALID,
                             "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
        bits |= event_letters[i].bits;
    }
    *(int *)field = bits;
    return 0;
}

static void events_format(const struct setting *setting, const void *field, struct buf *out)
{
    (void)setting;
    int left = *(const int *)field;
    for (size_t i = 0; i < ARRAY_SIZE(event_letters); i++) {
        if ((left & event_letters[i].bits) == event_letters[i].bits) {
            buf_append_byte(out, event_letters[i].letter);
            left &= ~event_letters[i].bits;
        }
    }
}

static int client_memory_parse(const struct setting *setting, void *field, const char *text,
                               struct error *err)
{
    (void)setting;
    size_t size = strlen(text);
    int64_t percent;
    if (strcasecmp(text, "auto") == 0) {
        *(int64_t *)field = MAXMEMORY_CLIENTS_AUTO;
    } else if (size > 1 && text[size - 1] == '%' &&
               number_parse_int(slice_of(text, size - 1), &percent) && percent >= 0) {
        if (percent > 100)
            return error_set(err, ERR_INVALID, "percentage argument must be less or equal to 100");
        *(int64_t *)field = -percent;
    } else if (parse_bytes(text, field, err) < 0) {
        return error_set(err, ERR_INVALID, "argument must be a memory or percent value");
    }
    return 0;
}

static void client_memory_format(const struct setting *setting, const void *field, struct buf *out)
{
    int64_t value = *(const int64_t *)field;
    if (value == MAXMEMORY_CLIENTS_AUTO)
        buf_append_string(out, "auto");
    else if (value < 0)
        buf_printf(out, "%" PRId64 "%%", -value);
    else
        integer_format(setting, field, out);
}

#define WORD_TYPE(syntax_text, c_type, parser, formatter)                                          \
    .syntax = (syntax_text), .size = sizeof(c_type), .parse = (parser), .format = (formatter)

const struct setting_type bool_type = {WORD_TYPE("yes or no", bool, bool_parse, bool_format)};
const struct setting_type integer_type = {
    WORD_TYPE("number", int64_t, integer_parse, integer_format)};
const struct setting_type bytes_type = {WORD_TYPE("size", int64_t, bytes_parse, integer_format)};
const struct setting_type mode_type = {WORD_TYPE("octal mode", int64_t, mode_parse, mode_format)};
const struct setting_type choice_type = {WORD_TYPE("", int, choice_parse, choice_format)};
const struct setting_type events_type = {
    WORD_TYPE("letters from `KEAg$lshzxemn`", int, events_parse, events_format)};
const struct setting_type client_memory_type = {
    WORD_TYPE("size, percentage or auto", int64_t, client_memory_parse, client_memory_format)};
const struct setting_type string_type = {WORD_TYPE("text", char *, string_parse, string_format),
                                         .release = string_release};
const struct setting_type file_name_type = {
    WORD_TYPE("name", char *, file_name_parse, string_format), .release = string_release};
const struct setting_type host_type = {WORD_TYPE("host", char *, host_parse, string_format),
                                       .release = string_release};
