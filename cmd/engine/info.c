#include "cmd/engine/info.h"

#include <inttypes.h>

static const struct section {
    const char *title;
    bool by_default;
} sections[] = {
    {"Server", true},        {"Clients", true},     {"Memory", true},  {"Persistence", true},
    {"Stats", true},         {"Replication", true}, {"CPU", true},     {"Modules", true},
    {"Commandstats", false}, {"Errorstats", true},  {"Cluster", true}, {"Databases", true},
    {"Keyspace", true},
};

void info_add(struct info *info, struct info_source source)
{
    buf_append(&info->sources, &source, sizeof source);
}

static const struct info_source *source_at(const struct info *info, size_t i)
{
    const struct info_source *sources = (const void *)info->sources.data;
    return i < info->sources.size / sizeof *sources ? &sources[i] : NULL;
}

static bool is_wanted(const struct section *section, int count, const struct slice *wanted)
{
    for (int i = 0; i < count; i++) {
        if (slice_is(wanted[i], section->title) || slice_is(wanted[i], "all") ||
            slice_is(wanted[i], "everything") ||
            (section->by_default && slice_is(wanted[i], "default")))
            return true;
    }
    return count == 0 && section->by_default;
}

void info_write(const struct info *info, int count, const struct slice *wanted, struct buf *out)
{
    for (const struct section *at = sections; at < sections + ARRAY_SIZE(sections); at++) {
        if (!is_wanted(at, count, wanted))
            continue;
        buf_printf(out, "%s# %s\r\n", out->size > 0 ? "\r\n" : "", at->title);
        const struct info_source *source;
        for (size_t i = 0; (source = source_at(info, i)) != NULL; i++) {
            if (strcasecmp(source->section, at->title) == 0)
                source->write(source->context, out);
        }
    }
}

void info_reset(const struct info *info)
{
    const struct info_source *source;
    for (size_t i = 0; (source = source_at(info, i)) != NULL; i++) {
        if (source->reset != NULL)
            source->reset(source->context);
    }
}

void info_release(struct info *info)
{
    buf_release(&info->sources);
}

void info_number(struct buf *out, const char *name, int64_t value)
{
    buf_printf(out, "%s:%" PRId64 "\r\n", name, value);
}

void info_ratio(struct buf *out, const char *name, double value)
{
    buf_printf(out, "%s:%.2f\r\n", name, value);
}

void info_text(struct buf *out, const char *name, const char *value)
{
    buf_printf(out, "%s:", name);
    for (; *value != '\0'; value++)
        buf_append_byte(out, *value == '\r' || *value == '\n' ? ' ' : *value);
    buf_append_string(out, "\r\n");
}

void info_bytes(struct buf *out, const char *name, uint64_t bytes)
{
    buf_printf(out, "%s:%" PRIu64 "\r\n%s_human:", name, bytes, name);
    const char *unit = "BKMGTPE";
    double scaled = (double)bytes;
    for (; scaled >= 1024; unit++)
        scaled /= 1024;
    buf_printf(out, "%.*f%c\r\n", *unit == 'B' ? 0 : 2, scaled, *unit);
}
