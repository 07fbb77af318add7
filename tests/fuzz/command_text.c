#include "tests/fuzz/command_text.h"

#include <ctype.h>
#include <stdlib.h>

#define MEMBERS "a b c d 1 2 3 -7 a-longer-member \"\""
#define NUMBERS "0 0 1 1 1 2 2 3 5 -1 -1 -2 -5 100 1000"
#define EDGES                                                                                      \
    "9223372036854775807 -9223372036854775808 -9223372036854775807 4611686018427387904 "           \
    "9223372036854775 4294967296 2147483648 -2147483649 281474976710655 131071 16383 -3000 255 "   \
    "1700000001 1700000000500 inf -inf nan -0 0.1 1e308 5e-324 (1 [a - + * # *->a \"a\\r\\nb\" "   \
    "\"\\x00\" \"\" s l h z e n ok err double big_number [1,[null,{}],1.5]"
#define STEERING "@client @protocol @time @time @expire @compact @pack @maxmemory @lazy @grow"

/* Keys are named for their types, of which a command mostly meets its own. */
static const char *const keys_by_group[][2] = {
    {"string", "s s n"}, {"bitmap", "s s n"},       {"list", "l l m"},           {"hash", "h h g"},
    {"set", "e e i"},    {"sorted-set", "z z y e"}, {"", "s n l m h g e i z y"},
};
static const char *const fillings[] = {
    "SET s hello\nSET n 10\n",
    "RPUSH l a b c a 1 2\nRPUSH m 3 1\n",
    "HSET h a 1 b x c 2.5 d 4\nHSET g a 1 b 2\nHPEXPIRE g 100 FIELDS 1 a\n",
    "SADD e a b c d 1\nSADD i 1 2 3\n",
    "ZADD z 1 a 2 b 2 c 5 d\nZADD y 0 a 0 b\n",
};

/* What stands for a placeholder whose name holds the first word. */
static const char *const values_by_name[][2] = {
    {"num", "1 1 1 2"},
    {"script", "0 1 2 3 4 5 6 7"},
    {"unix-m", "1 1700000000001 1700000000500"},
    {"unix", "1 1700000001 1700000000500"},
    {"encoding", "u8 i8 u1 i64 u63"},
    {"type", "u8 i5 string zset"},
    {"pattern", "* ? [a-c]* *->a # nosort"},
    {"payload", "\"\\x00\\x01a\\x0a\\x00checksum\" \"\\x02\\x02\\x01a\\x01b\\x0a\\x00checksum\""},
    {"min", "0 1 (1 -inf - [a (a"},
    {"max", "2 5 (5 +inf + [c (d"},
    {"field", MEMBERS},
    {"member", MEMBERS},
    {"element", MEMBERS},
    {"pivot", MEMBERS},
    {"value", MEMBERS},
    {"arg", "GET SET DEL SPOP HGETALL INCR " MEMBERS},
    {"", NUMBERS},
};

bool command_text_next(struct slice *text, struct slice *line)
{
    const char *end = memchr(text->data, '\n', text->size);
    if (end == NULL)
        return false;
    *line = slice_of(text->data, (size_t)(end + 1 - text->data));
    *text = slice_after(*text, line->size);
    return true;
}

/* Appends one of the words of `choices`. */
static void pick(const char *choices, struct random *random, struct buf *out)
{
    struct slice chosen = SLICE("");
    for (uint64_t count = 1; *choices != '\0'; count++) {
        size_t size = strcspn(choices, " ");
        if (random_below(random, count) == 0)
            chosen = slice_of(choices, size);
        choices += size + (choices[size] == ' ');
    }
    buf_append_slice(out, chosen);
}

struct drawing {
    const char *group;
    struct random *random;
    struct buf *out;
};

static bool holds(struct slice name, const char *part)
{
    return memmem(name.data, name.size, part, strlen(part)) != NULL;
}

static const char *choices_for(const struct drawing *drawing, struct slice name)
{
    if (random_below(drawing->random, 10) == 0)
        return EDGES;
    size_t i = 0;
    if (!holds(name, "num") && (holds(name, "key") || holds(name, "source") ||
                                (holds(name, "dest") && !holds(name, "db")))) {
        while (i + 1 < ARRAY_SIZE(keys_by_group) &&
               strcmp(keys_by_group[i][0], drawing->group) != 0)
            i++;
        return keys_by_group[i][1];
    }
    while (!holds(name, values_by_name[i][0]))
        i++;
    return values_by_name[i][1];
}

static int nesting_change(char byte)
{
    return (strchr("[(<", byte) != NULL) - (strchr("])>", byte) != NULL);
}

/* The end of the alternative that starts at `at`. */
static const char *alternative_end(const char *at)
{
    for (int depth = 0; *at != '\0' && (depth > 0 || strchr("|])>", *at) == NULL); at++)
        depth += nesting_change(*at);
    return at;
}

/* Draws one of the alternatives that start at `at`, unless `skip`, and returns where they end. */
static const char *draw(const struct drawing *drawing, const char *at, bool skip)
{
    const char *end = alternative_end(at);
    for (uint64_t count = 2; *end == '|'; count++) {
        if (random_below(drawing->random, count) == 0)
            at = end + 1;
        end = alternative_end(end + 1);
    }
    for (const char *stop = alternative_end(at); !skip && at < stop;) {
        struct slice word = slice_of(at, strcspn(at, " .|[]()<>"));
        if (word.size > 0) {
            buf_append_byte(drawing->out, ' ');
            if (islower((unsigned char)*at))
                pick(choices_for(drawing, word), drawing->random, drawing->out);
            else
                buf_append_slice(drawing->out, word);
        } else if (nesting_change(*at) > 0) {
            at = draw(drawing, at + 1, *at == '[' && random_below(drawing->random, 5) < 3);
        }
        at += MAX(word.size, 1);
    }
    return end;
}

/* Outside brackets, a bar chooses between single words, as in "key BEFORE|AFTER pivot". */
static void draw_arguments(const struct drawing *drawing, const char *syntax)
{
    while (*syntax != '\0') {
        size_t size = 0;
        for (int depth = 0; syntax[size] != '\0' && (depth > 0 || syntax[size] != ' '); size++)
            depth += nesting_change(syntax[size]);
        char *part = mem_string(slice_of(syntax, size));
        draw(drawing, part, false);
        free(part);
        syntax += size + (syntax[size] == ' ');
    }
}

static void draw_command(const struct table_entry *entry, struct random *random, struct buf *out)
{
    const struct table_entry *subcommand = entry->subcommands;
    for (uint64_t count = 1; subcommand != NULL; subcommand = subcommand->next) {
        if (random_below(random, count++) == 0)
            entry = subcommand;
    }
    for (const char *at = entry->row.name; *at != '\0'; at++)
        buf_append_byte(out, *at == '|' ? ' ' : *at);
    if (entry->row.syntax != NULL)
        draw_arguments(&(struct drawing){entry->group, random, out}, entry->row.syntax);
    buf_append_byte(out, '\n');
}

static void draw_line(const struct command_table *table, struct random *random, struct buf *out)
{
    uint64_t kind = random_below(random, 16);
    if (kind == 0) {
        buf_append_string(out, fillings[random_below(random, ARRAY_SIZE(fillings))]);
    } else if (kind <= 2) {
        pick(STEERING, random, out);
        draw(&(struct drawing){"", random, out}, "count count", false);
        buf_append_byte(out, '\n');
    } else {
        if (kind == 3)
            buf_printf(out, "eval %d 0 ", (int)random_below(random, 4));
        const struct table_entry *entry = table->first;
        for (uint64_t left = random_below(random, table->count); left > 0 && entry->next; left--)
            entry = entry->next;
        draw_command(entry, random, out);
    }
}

void command_text_seeds(const struct command_table *table, const struct fuzz_sink *sink)
{
    struct random random = {1};
    struct buf text = {0};
    for (const struct table_entry *entry = table->first; entry != NULL; entry = entry->next) {
        text.size = 0;
        for (size_t i = 0; i < ARRAY_SIZE(fillings); i++)
            buf_append_string(&text, fillings[i]);
        for (int i = 0; i < 5; i++) {
            draw_command(entry, &random, &text);
            draw_line(table, &random, &text);
        }
        fuzz_give_seed(sink, '0' + (unsigned)random_below(&random, 8), buf_slice(&text));
    }
    buf_release(&text);
}

void command_text_words(const struct command_table *table, const struct fuzz_sink *sink)
{
    fuzz_give_words(sink, EDGES " " STEERING);
    for (const struct table_entry *entry = table->first; entry != NULL; entry = entry->next)
        fuzz_give_words(sink, entry->row.name);
}

static void replace_word(struct slice line, struct random *random, struct buf *out)
{
    size_t from = random_below(random, line.size);
    while (from + 1 < line.size && line.data[from] != ' ')
        from++;
    size_t to = MIN(from + 1, line.size - 1);
    while (to + 1 < line.size && line.data[to] != ' ')
        to++;
    buf_append(out, line.data, from);
    buf_append_byte(out, ' ');
    static const char *const choices[] = {EDGES, EDGES, NUMBERS, MEMBERS};
    pick(choices[random_below(random, ARRAY_SIZE(choices))], random, out);
    buf_append_slice(out, slice_after(line, to));
}

void command_text_mutate(const struct command_table *table, struct slice text,
                         struct random *random, struct buf *out)
{
    size_t place = random_below(random, text.size + 1);
    struct slice line = SLICE("\n");
    while (command_text_next(&text, &line) && line.size < place) {
        buf_append_slice(out, line);
        place -= line.size;
    }
    uint64_t kind = random_below(random, 8);
    if (kind < 3) {
        replace_word(line, random, out);
    } else if (kind < 7) {
        buf_append_slice(out, line);
        if (kind == 3)
            buf_append_slice(out, line);
        else
            draw_line(table, random, out);
    }
    buf_append_slice(out, text);
}
