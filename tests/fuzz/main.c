/* kvd-fuzz: the targets under libFuzzer, which has main() and leaves flags with two dashes to us.
 *
 *   kvd-fuzz --target=NAME --prepare=FOLDER   writes FOLDER/corpus/seed-N and FOLDER/dictionary
 *   kvd-fuzz --target=NAME [libFuzzer's arguments]
 *
 * `tools/dev fuzz` does both. */
#include "tests/fuzz/target.h"

#include <stdio.h>
#include <stdlib.h>

enum { WORD_SIZE_MAX = 64 }; /* libFuzzer's. */

/* The names are libFuzzer's. */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t size_max, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t size_max);

static const struct fuzz_target *target;

struct preparation {
    const char *folder;
    int seed_count;
    struct buf dictionary;
};

static void write_file(const char *folder, const char *name, struct slice bytes)
{
    struct buf path = {0};
    buf_printf(&path, "%s/%s", folder, name);
    FILE *file = fopen(buf_string(&path), "w");
    if (file == NULL || fwrite(bytes.data, 1, bytes.size, file) != bytes.size ||
        fclose(file) != 0) {
        perror(path.data);
        exit(EXIT_FAILURE);
    }
    buf_release(&path);
}

static void write_seed(void *context, struct slice seed)
{
    struct preparation *preparation = context;
    char name[32];
    snprintf(name, sizeof name, "corpus/seed-%d", preparation->seed_count++);
    write_file(preparation->folder, name, seed);
}

static void add_word(void *context, struct slice word)
{
    struct buf *dictionary = context;
    if (word.size == 0 || word.size > WORD_SIZE_MAX)
        return;
    buf_append_byte(dictionary, '"');
    for (size_t i = 0; i < word.size; i++)
        buf_printf(dictionary, "\\x%02x", (unsigned char)word.data[i]);
    buf_append_string(dictionary, "\"\n");
}

static void prepare(const char *folder)
{
    struct preparation preparation = {.folder = folder};
    target->seeds(&(struct fuzz_sink){write_seed, &preparation});
    target->words(&(struct fuzz_sink){add_word, &preparation.dictionary});
    write_file(folder, "dictionary", buf_slice(&preparation.dictionary));
    buf_release(&preparation.dictionary);
}

static const char *find_flag(char **argv, const char *prefix)
{
    for (; *argv != NULL; argv++) {
        if (strncmp(*argv, prefix, strlen(prefix)) == 0)
            return *argv + strlen(prefix);
    }
    return NULL;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    const char *name = find_flag(*argv, "--target=");
    for (size_t i = 0; name != NULL && i < FUZZ_TARGET_COUNT; i++) {
        if (strcmp(name, fuzz_targets[i]->name) == 0)
            target = fuzz_targets[i];
    }
    if (target == NULL) {
        fputs("kvd-fuzz: --target= takes one of:", stderr);
        for (size_t i = 0; i < FUZZ_TARGET_COUNT; i++)
            fprintf(stderr, " %s", fuzz_targets[i]->name);
        fputs("\n", stderr);
        exit(2);
    }
    const char *folder = find_flag(*argv, "--prepare=");
    if (folder != NULL) {
        prepare(folder);
        exit(EXIT_SUCCESS);
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    target->run(slice_of(data, size));
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t size_max, unsigned seed)
{
    struct random random = {seed};
    size_max = MIN(size_max, MAX(size, target->size_max));
    if (target->mutate == NULL || random_below(&random, 4) == 0)
        return LLVMFuzzerMutate(data, size, size_max);
    struct buf variant = {0};
    target->mutate(slice_of(data, size), &random, &variant);
    if (variant.size > 0) {
        size = MIN(variant.size, size_max);
        memcpy(data, variant.data, size);
    }
    buf_release(&variant);
    return size;
}
