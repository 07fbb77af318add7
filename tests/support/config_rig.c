#include "tests/support/config_rig.h"

#include "cmd/config/load.h"
#include "cmd/config/setting.h"
#include "cmd/config/text.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void require(bool condition, const char *what)
{
    if (!condition) {
        perror(what);
        abort();
    }
}

static int accept_anything(void *context, struct error *err)
{
    (void)context;
    (void)err;
    return 0;
}

void config_rig_open(struct config_rig *rig)
{
    *rig = (struct config_rig){.listener.apply = accept_anything, .folder = "/tmp/kvd-conf-XXXXXX"};
    require(mkdtemp(rig->folder) != NULL && chdir(rig->folder) == 0, rig->folder);
    config_init(&rig->config);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

void config_rig_close(struct config_rig *rig)
{
    require(nftw(rig->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS) == 0, rig->folder);
    config_release(&rig->config);
    buf_release(&rig->text);
}

void config_rig_write(const char *path, struct slice text)
{
    FILE *file = fopen(path, "w");
    require(file != NULL && fwrite(text.data, 1, text.size, file) == text.size && fclose(file) == 0,
            path);
}

const char *config_rig_read(struct config_rig *rig, const char *path)
{
    rig->text.size = 0;
    require(config_text_read(path, &rig->text, &rig->err) == 0, path);
    return buf_string(&rig->text);
}

const char *config_rig_get(struct config_rig *rig, const char *name)
{
    rig->text.size = 0;
    setting_format(setting_find(slice_from_string(name)), &rig->config, &rig->text);
    return buf_string(&rig->text);
}

int config_rig_load(struct config_rig *rig, const char *arguments)
{
    struct string_list argv = {0};
    string_list_add(&argv, SLICE("kvd"));
    require(string_list_add_words(&argv, slice_from_string(arguments), &rig->err) == 0, arguments);
    config_release(&rig->config);
    config_init(&rig->config);
    int result = config_load(&rig->config, (int)argv.count, argv.items, &rig->err);
    string_list_release(&argv);
    return result;
}

int config_rig_set(struct config_rig *rig, const char *pairs)
{
    struct string_list words = {0};
    struct slice slices[16];
    require(string_list_add_words(&words, slice_from_string(pairs), &rig->err) == 0 &&
                words.count <= ARRAY_SIZE(slices),
            pairs);
    for (size_t i = 0; i < words.count; i++)
        slices[i] = slice_from_string(words.items[i]);
    int result = config_update(&rig->config, &rig->listener, words.count / 2, slices, &rig->err);
    string_list_release(&words);
    return result;
}
