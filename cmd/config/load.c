#include "cmd/config/load.h"

#include "cmd/config/foreign.h"
#include "cmd/config/text.h"
#include "cmd/config/types.h"

#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <unistd.h>

enum { INCLUDE_DEPTH_MAX = 8, INCLUDED_FILES_MAX = 1000, SHOWN_BYTES_MAX = 80 };

struct loader {
    struct config *config;
    bool dir_given;
    int depth;
    int included_files;
    const char *file; /* NULL while flags are read. */
    size_t line;
};

static int load_file(struct loader *loader, const char *path, struct error *err);

/* Replaces a relative path by the one that starts from `base`. */
static void resolve_path(char **path, struct slice base)
{
    const char *rest = *path;
    if (rest[0] == '/' || rest[0] == '\0')
        return;
    while (rest[0] == '.' && (rest[1] == '/' || rest[1] == '\0'))
        rest += 1 + strspn(rest + 1, "/");
    struct buf joined = {0};
    buf_append_slice(&joined, base);
    if (rest[0] != '\0' && (base.size == 0 || base.data[base.size - 1] != '/'))
        buf_append_byte(&joined, '/');
    buf_append_string(&joined, rest);
    free(*path);
    *path = mem_string(buf_slice(&joined));
    buf_release(&joined);
}

/* Redis moves into `dir`, so the relative paths in its config files start there. */
static int resolve_paths(struct loader *loader, struct error *err)
{
    struct config *config = loader->config;
    char *cwd = getcwd(NULL, 0);
    if (cwd == NULL)
        return error_from_errno(err, NULL, ERROR_NO_OFFSET, "find the working directory", errno);
    resolve_path(&config->file, slice_from_string(cwd));
    resolve_path(&config->persist.dir, slice_from_string(cwd));
    const char *base = loader->dir_given ? config->persist.dir : cwd;
    for (size_t i = 0; i < setting_count; i++) {
        if ((settings[i].flags & SETTING_PATH) != 0)
            resolve_path(setting_field(&settings[i], config), slice_from_string(base));
    }
    free(cwd);
    return 0;
}

/* Looks where Redis would, and then beside the file that has the include. */
static void find_included(const struct loader *loader, const char *pattern, glob_t *found)
{
    const char *slash = loader->file != NULL ? strrchr(loader->file, '/') : NULL;
    struct slice bases[] = {
        slice_from_string(loader->dir_given ? loader->config->persist.dir : "."),
        slash != NULL ? slice_of(loader->file, (size_t)(slash - loader->file)) : SLICE("."),
    };
    for (size_t i = 0; i < ARRAY_SIZE(bases) && found->gl_pathc == 0; i++) {
        char *path = mem_string(slice_from_string(pattern));
        resolve_path(&path, bases[i]);
        globfree(found);
        glob(path, GLOB_ERR, NULL, found);
        free(path);
    }
}

/* A pattern may match nothing, but not because its folder is closed to us. */
static int check_unmatched(const char *pattern, struct error *err)
{
    if (strpbrk(pattern, "*?[") == NULL) {
        int cause = access(pattern, R_OK) < 0 ? errno : ENOENT;
        return error_from_errno(err, pattern, ERROR_NO_OFFSET, "open", cause);
    }
    glob_t found = {0};
    bool closed = glob(pattern, GLOB_ERR, NULL, &found) == GLOB_ABORTED && errno != ENOENT;
    int cause = errno;
    globfree(&found);
    return closed ? error_from_errno(err, pattern, ERROR_NO_OFFSET, "list", cause) : 0;
}

static int include(struct loader *loader, const struct string_list *words, struct error *err)
{
    if (words->count != 2)
        return error_set(err, ERR_INVALID, "include: it takes one path");
    if (loader->depth == INCLUDE_DEPTH_MAX || loader->included_files >= INCLUDED_FILES_MAX)
        return error_set(err, ERR_INVALID, "too many includes; does a file include itself?");
    glob_t found = {0};
    find_included(loader, words->items[1], &found);
    int result = found.gl_pathc == 0 ? check_unmatched(words->items[1], err) : 0;
    loader->depth++;
    for (size_t i = 0; i < found.gl_pathc && result == 0; i++) {
        loader->included_files++;
        result = load_file(loader, found.gl_pathv[i], err);
    }
    loader->depth--;
    globfree(&found);
    return result;
}

static void join_values(const struct string_list *words, struct buf *out)
{
    for (size_t i = 1; i < words->count; i++)
        buf_printf(out, "%s%s", i > 1 ? " " : "", words->items[i]);
}

/* Quoted, so that what cannot be seen in an editor can be seen here. */
static const char *shown(struct slice text, struct buf *space)
{
    buf_append_quoted(space, slice_of(text.data, MIN(text.size, SHOWN_BYTES_MAX)));
    return buf_string(space);
}

static int refuse_unknown(const char *name, struct error *err)
{
    /* In "requirepass=secret", only the name may be shown. */
    size_t size = strcspn(name, "=:");
    const char *guess = setting_guess(name);
    struct buf text = {0};
    shown(slice_of(name, size), &text);
    if (name[size] != '\0')
        error_set(err, ERR_INVALID, "%s: a space goes between name and value, not '%c'", text.data,
                  name[size]);
    else if (guess != NULL)
        error_set(err, ERR_INVALID, "unknown setting %s; did you mean %s?", text.data, guess);
    else
        error_set(err, ERR_INVALID, "unknown setting %s", text.data);
    buf_release(&text);
    return ERR_INVALID;
}

static int apply_foreign(struct loader *loader, const struct string_list *words, struct error *err)
{
    const struct foreign_setting *setting = foreign_find(slice_from_string(words->items[0]));
    if (setting == NULL)
        return refuse_unknown(words->items[0], err);
    struct buf value = {0};
    join_values(words, &value);
    int result = words->count == 1 ? error_set(err, ERR_INVALID, "a value is missing")
                                   : foreign_check(setting, buf_slice(&value), err);
    if (result == 0)
        foreign_remember(setting, loader->config, buf_slice(&value));
    buf_release(&value);
    return result < 0 ? error_add_context(err, "%s", setting->name) : 0;
}

static int explain_failure(const struct loader *loader, const struct setting *setting,
                           const struct string_list *words, struct error *err)
{
    const struct error reason = *err;
    const char *hint = "";
    for (size_t i = 2; i < words->count; i++) {
        if (words->items[i][0] == '#')
            hint = "; a comment needs a line of its own";
        else if (loader->file == NULL && strstr(words->items[i], ".conf") != NULL)
            hint = "; the config file goes before the flags";
    }
    /* Surplus words may be a secret that has lost its name, so they are not shown either. */
    if ((setting->flags & SETTING_SECRET) != 0 || words->count != 2)
        return error_set(err, reason.code, "%s: %s%s", setting->name, reason.message, hint);
    struct buf value = {0};
    error_set(err, reason.code, "%s %s: %s", setting->name,
              shown(slice_from_string(words->items[1]), &value), reason.message);
    buf_release(&value);
    return reason.code;
}

static void describe_place(const struct loader *loader, struct buf *out)
{
    if (loader->file != NULL)
        buf_printf(out, "%s:%zu", loader->file, loader->line);
    else
        buf_append_string(out, "command line");
}

static int add_place(const struct loader *loader, struct error *err)
{
    struct buf place = {0};
    describe_place(loader, &place);
    error_add_context(err, "%s", buf_string(&place));
    buf_release(&place);
    return err->code;
}

/* The words are a name and its values. The caller adds the place to an error. */
static int apply_words(struct loader *loader, const struct string_list *words, struct error *err)
{
    if (strcasecmp(words->items[0], "include") == 0)
        return include(loader, words, err);
    const struct setting *setting = setting_find(slice_from_string(words->items[0]));
    if (setting == NULL)
        return apply_foreign(loader, words, err);
    if (setting_assign(setting, loader->config, words->items + 1, words->count - 1, err) < 0)
        return explain_failure(loader, setting, words, err);

    if (setting->offset == offsetof(struct config, persist.dir))
        loader->dir_given = true;
    if (setting->type == &renames_type) {
        struct buf place = {0};
        describe_place(loader, &place);
        string_list_add(&loader->config->rename_places, buf_slice(&place));
        buf_release(&place);
    }
    return 0;
}

static int load_text(struct loader *loader, const char *name, struct slice text, struct error *err)
{
    const char *outer_file = loader->file;
    size_t outer_line = loader->line;
    loader->file = name;
    loader->line = 0;
    int result = 0;
    struct slice line;
    while (result == 0 && config_text_next_line(&text, &line)) {
        struct string_list words = {0};
        loader->line++;
        if (config_text_words(line, &words, err) < 0 ||
            (words.count > 0 && apply_words(loader, &words, err) < 0))
            result = add_place(loader, err);
        string_list_release(&words);
    }
    loader->file = outer_file;
    loader->line = outer_line;
    return result;
}

static int load_file(struct loader *loader, const char *path, struct error *err)
{
    struct buf text = {0};
    int result = config_text_read(path, &text, err);
    if (result == 0)
        result = load_text(loader, path, buf_slice(&text), err);
    buf_release(&text);
    return result;
}

static bool is_flag(const char *argument)
{
    return strncmp(argument, "--", 2) == 0;
}

/* Besides "--name" and its values there are "--name=value", the only way to give a value that looks
 * like a flag, and "--name value" as one argument, which container files often have. */
static int split_flag(char *const *arguments, int count, struct string_list *words,
                      struct error *err)
{
    const char *flag = arguments[0] + 2;
    size_t name_size = strcspn(flag, "= ");
    string_list_add(words, slice_of(flag, name_size));
    if (flag[name_size] == '=')
        string_list_add(words, slice_from_string(flag + name_size + 1));
    else if (string_list_add_words(words, slice_from_string(flag + name_size), err) < 0)
        return err->code;
    for (int i = 1; i < count; i++)
        string_list_add(words, slice_from_string(arguments[i]));
    if (words->count == 1 && strcasecmp(words->items[0], "save") == 0)
        string_list_add(words,
                        SLICE("")); /* Scripts lose the empty argument, and Redis forgives. */
    return 0;
}

static int load_flags(struct loader *loader, int argc, char *const *argv, struct error *err)
{
    if (argc > 0 && !is_flag(argv[0]))
        return error_set(err, ERR_INVALID,
                         "command line: after one config file, only --name value may follow");
    int result = 0;
    for (int first = 0, end; first < argc && result == 0; first = end) {
        for (end = first + 1; end < argc && !is_flag(argv[end]);)
            end++;
        struct string_list words = {0};
        if (split_flag(argv + first, end - first, &words, err) < 0 ||
            apply_words(loader, &words, err) < 0)
            result = add_place(loader, err);
        string_list_release(&words);
    }
    return result;
}

int config_load(struct config *config, int argc, char *const *argv, struct error *err)
{
    struct loader loader = {.config = config};
    int first_flag = 1;
    if (argc > 1 && !is_flag(argv[1])) {
        const char *path = argv[first_flag++];
        if (path[0] == '-' && path[1] != '\0')
            return error_set(err, ERR_INVALID,
                             "command line: unknown option -%c; settings go as --name value",
                             path[1]);
        if (load_file(&loader, path, err) < 0)
            return err->code;
        if (path[0] != '-') {
            free(config->file);
            config->file = mem_string(slice_from_string(path));
        }
    }
    if (load_flags(&loader, argc - first_flag, argv + first_flag, err) < 0 ||
        resolve_paths(&loader, err) < 0)
        return err->code;
    return config_check(config, err);
}

int config_load_text(struct config *config, const char *name, struct slice text, struct error *err)
{
    struct loader loader = {.config = config};
    return load_text(&loader, name, text, err) < 0 ? err->code : resolve_paths(&loader, err);
}

bool config_describe_inert(const struct config *config, struct buf *out)
{
    for (size_t i = 0; i < config->inert.count; i += 2)
        buf_printf(out, "%s%s", i == 0 ? "These Redis settings have no effect in kvd: " : ", ",
                   config->inert.items[i]);
    return config->inert.count > 0;
}
