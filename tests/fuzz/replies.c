#include "tests/fuzz/replies.h"

#include "core/base/number.h"
#include "tests/fuzz/target.h"

static struct slice take_line(struct slice *rest)
{
    const char *end = memchr(rest->data, '\n', rest->size);
    FUZZ_REQUIRE(end != NULL && end - rest->data >= 2);
    struct slice line = slice_of(rest->data, (size_t)(end - rest->data) - 1);
    FUZZ_REQUIRE(memchr(line.data, '\r', line.size + 1) == end - 1);
    *rest = slice_after(*rest, line.size + 2);
    return line;
}

/* Takes one value, or the header of an aggregate, and returns how many elements follow. */
static int64_t take_value(struct slice *rest, int protocol)
{
    struct slice line = take_line(rest);
    char type = line.data[0];
    FUZZ_REQUIRE(type != '\0' && strchr(protocol == 2 ? "+-:$*" : "+-:$*_,#(=%~>", type) != NULL);
    if (strchr("+-_,#(", type) != NULL)
        return 0;
    int64_t number;
    FUZZ_REQUIRE(number_parse_int(slice_after(line, 1), &number));
    if (type == ':' || (number == -1 && protocol == 2))
        return 0;
    FUZZ_REQUIRE(number >= 0 && (uint64_t)number <= rest->size);
    if (type != '$' && type != '=')
        return type == '%' ? 2 * number : number;
    *rest = slice_after(*rest, (size_t)number);
    FUZZ_REQUIRE(rest->size >= 2 && memcmp(rest->data, "\r\n", 2) == 0);
    *rest = slice_after(*rest, 2);
    return 0;
}

size_t fuzz_count_replies(struct slice bytes, int protocol)
{
    size_t count = 0;
    for (; bytes.size > 0; count++) {
        for (int64_t left = 1; left > 0; left--)
            left += take_value(&bytes, protocol);
    }
    return count;
}
