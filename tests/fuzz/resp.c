/* Requests parse the same however their bytes are split, and the same again once encoded. */
#include "io/resp/request.h"
#include "tests/fuzz/target.h"

#include <stdlib.h>

enum {
    MODE_LIMITS = 3,
    MODE_STRETCH = 0xfc, /* With all of these, a '~' stands for a run as long as a line may be. */
};

static const struct request_limits all_limits[MODE_LIMITS + 1] = {
    {INT32_MAX, UINT32_MAX, false}, {1 << 20, 512 << 20, false}, {10, 16384, true}, {2, 3, false}};

/* Bytes arrive `step` at a time or, with `random`, up to that many. Adds each request to `out`, and
 * then the fault that ended them. Returns the size that the requests take there. */
static size_t parse_all(struct slice input, const struct request_limits *limits, size_t step,
                        struct random *random, struct buf *out)
{
    struct request_args args = {0};
    struct request_progress progress = {0};
    struct request_result result;
    enum request_status status = REQUEST_INCOMPLETE;
    for (size_t arrived = 0; status != REQUEST_MALFORMED && arrived < input.size;) {
        size_t more = random != NULL ? 1 + random_below(random, step) : step;
        arrived = MIN(arrived + more, input.size);
        char *block = fuzz_copy(slice_of(input.data, arrived)); /* A receive buffer may move. */
        struct slice rest = slice_of(block, arrived);
        while ((status = request_parse(rest, limits, &progress, &args, &result)) == REQUEST_READY) {
            FUZZ_REQUIRE(result.size > 0 && result.size <= rest.size);
            FUZZ_REQUIRE(rest.data[0] != '*' || (int64_t)args.count <= limits->arguments);
            request_encode(out, args.count, args.items);
            request_args_clear(&args);
            rest = slice_after(rest, result.size);
        }
        FUZZ_REQUIRE(args.count == 0 && args.capacity <= 16 + 2 * (input.size + out->size));
        input = slice_after(input, arrived - rest.size);
        arrived = rest.size;
        free(block);
    }
    request_args_release(&args);
    size_t size = out->size;
    if (status == REQUEST_MALFORMED)
        buf_printf(out, "-%s", result.fault);
    return size;
}

static void stretch(struct slice input, struct buf *out)
{
    const char *mark = memchr(input.data, '~', input.size);
    size_t before = mark != NULL ? (size_t)(mark - input.data) : input.size;
    buf_append(out, input.data, before);
    size_t size = REQUEST_INLINE_MAX - 8;
    memset(buf_reserve(out, size), '1', size);
    out->size += size;
    buf_append_slice(out, slice_after(input, before));
}

static void run(struct slice input)
{
    unsigned mode = fuzz_take_mode(&input);
    const struct request_limits *limits = &all_limits[mode & MODE_LIMITS];
    struct random random = {mode + input.size};
    struct buf stretched = {0};
    struct buf whole = {0};
    struct buf split = {0};
    if ((mode & MODE_STRETCH) == MODE_STRETCH) {
        stretch(input, &stretched);
        input = buf_slice(&stretched);
    }
    size_t size = parse_all(input, limits, input.size, NULL, &whole);

    size_t step = stretched.size > 0 ? REQUEST_INLINE_MAX + mode % 3 - 1 : 1;
    parse_all(input, limits, step, NULL, &split);
    fuzz_require_same(buf_slice(&whole), buf_slice(&split), "even splits parse the same");
    split.size = 0;
    parse_all(input, limits, 1 + input.size / 3, &random, &split);
    fuzz_require_same(buf_slice(&whole), buf_slice(&split), "random splits parse the same");

    split.size = 0;
    struct slice encoded = slice_of(buf_slice(&whole).data, size);
    parse_all(encoded, &request_trusted_limits, size, NULL, &split);
    fuzz_require_same(encoded, buf_slice(&split), "encoded requests parse as they were");
    buf_release(&stretched);
    buf_release(&whole);
    buf_release(&split);
}

static void seeds(const struct fuzz_sink *sink)
{
    static const char *const texts[] = {
        "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$12\r\nhello\r\nworld\r\n*1\r\n$4\r\nPING\r\n",
        "SET \"a\\x41\\n\" 'it\\'s'\r\n\r\nGET k\n*0\r\n*-1\r\n",
        "*2147483647\r\n$536870912\r\nx",
        "*1\r\n$~\r\n",
        "*~\r\n",
        "ECHO ~\r\n",
    };
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        for (unsigned limits = 0; limits <= MODE_LIMITS; limits++)
            fuzz_give_seed(sink, limits | (strchr(texts[i], '~') != NULL ? MODE_STRETCH : 0),
                           slice_from_string(texts[i]));
    }
}

static void words(const struct fuzz_sink *sink)
{
    fuzz_give_words(sink, "\"\\r\\n\" \"*1\\r\\n\" \"$0\\r\\n\\r\\n\" \"$1\\r\\na\\r\\n\" * $ ~ -1 "
                          "'\\x' '\"' \"'\" 16384 2147483647 4294967295 9223372036854775807");
}

const struct fuzz_target fuzz_resp = {"resp", 256, run, seeds, words, NULL};
