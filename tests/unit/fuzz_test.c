/* Each fuzz target keeps its promises on its seeds, on variants of them, and on the inputs in
 * tests/fuzz/corpus/. A target that finds a promise broken aborts. */
#include "tests/fuzz/target.h"
#include "tests/support/contents.h"
#include "tests/unit/suite.h"

#include <glob.h>
#include <stdlib.h>

enum { VARIANTS_PER_TARGET = 600 };

static void run_input(const struct fuzz_target *target, struct slice input, const char *name)
{
    _mark_point(name, 0); /* So that a failure names the input. */
    char *copy = fuzz_copy(input);
    target->run(slice_of(copy, input.size));
    free(copy);
}

static void keep_seed(void *context, struct slice seed)
{
    struct slice copy = slice_of(fuzz_copy(seed), seed.size);
    buf_append(context, &copy, sizeof copy);
}

static void vary(const struct fuzz_target *target, struct slice seed, struct random *random,
                 struct buf *out)
{
    out->size = 0;
    if (target->mutate != NULL) {
        target->mutate(seed, random, out);
    } else {
        buf_append_slice(out, seed);
        out->data[random_below(random, seed.size)] = (char)random_next(random);
    }
}

START_TEST(promises_hold_for_the_seeds_and_their_variants)
{
    const struct fuzz_target *target = fuzz_targets[_i];
    struct buf kept = {0};
    target->seeds(&(struct fuzz_sink){keep_seed, &kept});
    const struct slice *seeds = (const void *)kept.data;
    size_t count = kept.size / sizeof *seeds;
    ck_assert_uint_gt(count, 0);

    struct random random = {1};
    struct buf variant = {0};
    for (size_t i = 0; i < count; i++) {
        run_input(target, seeds[i], target->name);
        for (size_t left = VARIANTS_PER_TARGET / count; left > 0; left--) {
            vary(target, seeds[i], &random, &variant);
            run_input(target, buf_slice(&variant), target->name);
        }
        free((void *)seeds[i].data);
    }
    buf_release(&variant);
    buf_release(&kept);
}
END_TEST

START_TEST(promises_hold_for_the_corpus)
{
    const struct fuzz_target *target = fuzz_targets[_i];
    struct buf text = {0};
    buf_printf(&text, "tests/fuzz/corpus/%s/*", target->name);
    glob_t found;
    ck_assert_msg(glob(buf_string(&text), 0, NULL, &found) == 0, "nothing is in %s", text.data);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        text.size = 0;
        ck_assert(contents_read_file(found.gl_pathv[i], &text));
        run_input(target, buf_slice(&text), found.gl_pathv[i]);
    }
    globfree(&found);
    buf_release(&text);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fuzz");
    TCase *cases = tcase_create("fuzz");
    tcase_set_timeout(cases, 30);
    tcase_add_loop_test(cases, promises_hold_for_the_seeds_and_their_variants, 0,
                        FUZZ_TARGET_COUNT);
    tcase_add_loop_test(cases, promises_hold_for_the_corpus, 0, FUZZ_TARGET_COUNT);
    suite_add_tcase(suite, cases);
    return suite;
}
