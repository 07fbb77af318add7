#include "cmd/config/rewrite.h"

#include "cmd/config/load.h"
#include "cmd/config/text.h"
#include "cmd/config/types.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define ADDED_LINES_HEADING "# Added by CONFIG REWRITE"

enum line_state { LINES_CURRENT, LINES_OUTDATED, LINES_REPLACED };

struct rewrite {
    const struct config *config;
    struct slice old_text;
    struct buf new_text;
    const char *newline;
    size_t last_include;     /* Its line number, or 0. */
    enum line_state *states; /* One for each setting. */
};

static bool needs_quotes(const struct setting *setting, struct slice value)
{
    for (size_t i = 0; i < value.size; i++) {
        unsigned char byte = (unsigned char)value.data[i];
        bool separator = byte == ' ' && setting->type->parse_words != NULL;
        if (!separator && (!isgraph(byte) || byte == '"' || byte == '\''))
            return true;
    }
    return value.size == 0;
}

/* The value as a config file has it: on one line, whatever bytes it holds. */
static void write_value(const struct setting *setting, const struct config *config, struct buf *out)
{
    if (setting->type == &bytes_type) {
        format_bytes_with_unit(out, *(const int64_t *)setting_value(setting, config));
        return;
    }
    struct buf value = {0};
    setting_format(setting, config, &value);
    if (setting->type == &primary_type && value.size == 0)
        buf_append_string(out, "no one");
    else if (needs_quotes(setting, buf_slice(&value)))
        buf_append_quoted(out, buf_slice(&value));
    else
        buf_append_slice(out, buf_slice(&value));
    buf_release(&value);
}

static bool differs(const struct setting *setting, const struct config *a, const struct config *b)
{
    if ((setting->flags & SETTING_UNLISTED) != 0)
        return false;
    if (setting->type == &save_type && (!a->persist.save.given || !b->persist.save.given))
        return a->persist.save.given != b->persist.save.given;
    struct buf first = {0};
    struct buf second = {0};
    setting_format(setting, a, &first);
    setting_format(setting, b, &second);
    bool equal = slice_equal(buf_slice(&first), buf_slice(&second));
    buf_release(&first);
    buf_release(&second);
    return !equal;
}

static int find_outdated(struct rewrite *rewrite, struct error *err)
{
    const struct config *config = rewrite->config;
    struct config stored;
    config_init(&stored);
    int result = config_load_text(&stored, config->file, rewrite->old_text, err);
    /* A new `dir` line would move the file's relative paths. */
    bool moved = result == 0 && strcmp(config->persist.dir, stored.persist.dir) != 0;
    for (size_t i = 0; i < setting_count && result == 0; i++) {
        const struct setting *setting = &settings[i];
        if (differs(setting, config, &stored) ||
            (moved && (setting->flags & SETTING_PATH) != 0 &&
             **(char *const *)setting_value(setting, config) != '\0'))
            rewrite->states[i] = LINES_OUTDATED;
    }
    config_release(&stored);
    return result;
}

static void write_setting(struct rewrite *rewrite, size_t index)
{
    const struct setting *setting = &settings[index];
    const struct config *config = rewrite->config;
    struct buf *out = &rewrite->new_text;
    bool included = rewrite->last_include > 0;
    rewrite->states[index] = LINES_REPLACED;
    if ((setting->type == &save_type && !config->persist.save.given) ||
        (setting->type == &primary_type && config->replicaof.count == 0 && !included))
        return;
    if (setting->type->accumulates && included)
        buf_printf(out, "%s \"\"%s", setting->name, rewrite->newline);
    buf_printf(out, "%s ", setting->name);
    write_value(setting, config, out);
    buf_append_string(out, rewrite->newline);
}

/* The line has been loaded, so it splits without an error. */
static const struct setting *classify(struct slice line, bool *is_include)
{
    struct string_list words = {0};
    struct error err;
    config_text_words(line, &words, &err);
    struct slice name = words.count > 0 ? slice_from_string(words.items[0]) : SLICE("");
    const struct setting *setting = setting_find(name);
    *is_include = slice_is(name, "include");
    string_list_release(&words);
    return setting;
}

static void edit_lines(struct rewrite *rewrite)
{
    struct slice line;
    bool is_include;
    struct slice text = rewrite->old_text;
    for (size_t number = 1; config_text_next_line(&text, &line); number++) {
        classify(line, &is_include);
        if (is_include)
            rewrite->last_include = number;
    }

    text = rewrite->old_text;
    for (size_t number = 1; config_text_next_line(&text, &line); number++) {
        const struct setting *setting = classify(line, &is_include);
        size_t index = setting != NULL ? (size_t)(setting - settings) : 0;
        if (setting == NULL || rewrite->states[index] == LINES_CURRENT) {
            buf_append_slice(&rewrite->new_text, line);
            buf_append_string(&rewrite->new_text, rewrite->newline);
        } else if (rewrite->states[index] == LINES_OUTDATED && number > rewrite->last_include) {
            write_setting(rewrite, index); /* Any earlier, and an include could override it. */
        }
    }
}

static void add_missing_lines(struct rewrite *rewrite)
{
    struct buf *out = &rewrite->new_text;
    bool has_heading = strstr(buf_string(out), ADDED_LINES_HEADING) != NULL;
    for (size_t i = 0; i < setting_count; i++) {
        if (rewrite->states[i] != LINES_OUTDATED)
            continue;
        if (!has_heading)
            buf_printf(out, "%s" ADDED_LINES_HEADING "%s", rewrite->newline, rewrite->newline);
        has_heading = true;
        write_setting(rewrite, i);
    }
}

/* REPLICAOF takes any host, and a file that says such a one would stop the next start. */
static int check_loads(const struct rewrite *rewrite, struct error *err)
{
    struct config loaded;
    config_init(&loaded);
    int result =
        config_load_text(&loaded, rewrite->config->file, buf_slice(&rewrite->new_text), err);
    config_release(&loaded);
    return result < 0 ? error_add_context(err, "the new file would not load") : 0;
}

/* Closes `fd`. Returns 0 or an errno value. */
static int fill_file(int fd, const char *old_path, struct slice text)
{
    struct stat old;
    int failure = 0;
    if (stat(old_path, &old) == 0) {
        /* The group's rights must not pass to another group. */
        bool same_group =
            fchown(fd, old.st_uid, old.st_gid) == 0 || fchown(fd, (uid_t)-1, old.st_gid) == 0;
        if (fchmod(fd, old.st_mode & (same_group ? 0777 : 0707)) < 0)
            failure = errno;
    }
    while (failure == 0 && text.size > 0) {
        ssize_t written = write(fd, text.data, text.size);
        if (written >= 0)
            text = slice_after(text, (size_t)written);
        else if (errno != EINTR)
            failure = errno;
    }
    if (failure == 0 && fsync(fd) < 0)
        failure = errno;
    close(fd);
    return failure;
}

static int sync_folder_of(char *path)
{
    int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return errno;
    int failure = fsync(fd) < 0 ? errno : 0;
    close(fd);
    return failure;
}

static int replace_file(const char *given_path, struct slice text, struct error *err)
{
    char *target = realpath(given_path, NULL); /* A symbolic link stays one. */
    const char *path = target != NULL ? target : given_path;
    struct buf temporary = {0};
    buf_printf(&temporary, "%s.XXXXXX", path);
    buf_string(&temporary);
    int fd = mkostemp(temporary.data, O_CLOEXEC);
    int failure = fd < 0 ? errno : fill_file(fd, path, text);
    if (failure == 0 && rename(temporary.data, path) < 0)
        failure = errno;
    if (failure == 0)
        failure = sync_folder_of(temporary.data);
    else if (fd >= 0)
        unlink(temporary.data);
    buf_release(&temporary);
    free(target);
    return failure != 0 ? error_from_errno(err, given_path, ERROR_NO_OFFSET, "replace", failure)
                        : 0;
}

/* A file that has been deleted counts as empty. */
static int read_old_text(const char *path, struct buf *text, struct error *err)
{
    struct stat status;
    if (stat(path, &status) < 0)
        return errno == ENOENT ? 0 : error_from_errno(err, path, ERROR_NO_OFFSET, "stat", errno);
    if (!S_ISREG(status.st_mode))
        return error_set(err, ERR_INVALID, "%s: not a regular file", path);
    return config_text_read(path, text, err);
}

int config_rewrite(const struct config *config, struct error *err)
{
    struct buf old_text = {0};
    int result = read_old_text(config->file, &old_text, err);
    struct rewrite rewrite = {
        .config = config,
        .newline = strstr(buf_string(&old_text), "\r\n") != NULL ? "\r\n" : "\n",
        .states = mem_zalloc(NULL, setting_count * sizeof *rewrite.states),
    };
    rewrite.old_text = buf_slice(&old_text);
    if (result == 0)
        result = find_outdated(&rewrite, err);
    if (result == 0) {
        edit_lines(&rewrite);
        add_missing_lines(&rewrite);
        result = check_loads(&rewrite, err);
    }
    if (result == 0)
        result = replace_file(config->file, buf_slice(&rewrite.new_text), err);
    mem_free(NULL, rewrite.states, 0);
    buf_release(&rewrite.new_text);
    buf_release(&old_text);
    return result;
}
