/* cmd/config/setting.h: a setting is a field of struct config and a row of the table in table.c.
 * The config file, the flags, CONFIG and the reference in docs/ all follow that row. */
#pragma once

#include "cmd/config/config.h"
#include "core/base/buf.h"

enum setting_flags {
    SETTING_LIVE = 1 << 0,      /* CONFIG SET may change it. */
    SETTING_PROTECTED = 1 << 1, /* Fixed, though Redis can be told to let clients change it. */
    SETTING_PATH = 1 << 2,      /* If relative, it starts from `dir` where that is given. */
    SETTING_SECRET = 1 << 3,    /* No message shows its value. */
    SETTING_CLAMPED = 1 << 4,   /* A number out of range becomes the nearest one within it. */
    SETTING_UNLISTED = 1 << 5,  /* CONFIG does not know it. */
};

struct setting {
    const char *name;
    const char *other_names[2];
    const struct setting_type *type;
    size_t offset;       /* Of its field in struct config. */
    const char *initial; /* NULL for an empty string, or for what store_default_settings says. */
    int64_t min;
    int64_t max;
    const char *const *choices; /* By enum value, then NULL. */
    unsigned flags;
    const char *summary; /* One sentence. */
};

/* How a kind of field is read and shown. All zeros is a valid field of every kind. */
struct setting_type {
    const char *syntax; /* For the reference. */
    size_t size;
    /* Has one of these two. A failure leaves the field valid, but maybe half changed. */
    int (*parse)(const struct setting *setting, void *field, const char *text, struct error *err);
    int (*parse_words)(void *field, char *const *words, size_t count, struct error *err);
    void (*format)(const struct setting *setting, const void *field, struct buf *out);
    void (*release)(void *field); /* Or NULL. */
    bool accumulates;             /* A line adds to the lines before it, and "" clears them. */
};

extern const struct setting settings[];
extern const size_t setting_count;

static inline void *setting_field(const struct setting *setting, struct config *config)
{
    return (char *)config + setting->offset;
}

static inline const void *setting_value(const struct setting *setting, const struct config *config)
{
    return (const char *)config + setting->offset;
}

/* Its name, its other names from index 1 on, then NULL. */
const char *setting_name(const struct setting *setting, size_t index);
/* By any of its names, in any letter case, or NULL. */
const struct setting *setting_find(struct slice name);
/* The setting that an unknown name is probably a misspelling of, or NULL. */
const char *setting_guess(const char *name);

/* Takes the words that follow the name. Several words may also come quoted as one. The message of
 * a failure is the reason alone, in Redis's words where it has any. */
int setting_assign(const struct setting *setting, struct config *config, char *const *words,
                   size_t count, struct error *err);
/* Appends the value as CONFIG GET shows it. */
void setting_format(const struct setting *setting, const struct config *config, struct buf *out);
void setting_release(const struct setting *setting, struct config *config);
