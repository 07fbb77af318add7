/* The usual table L(i, j), the length of the longest common subsequence of the first i bytes of `a`
 * and the first j of `b`, rises by 0 or 1 from one column to the next. So a row is kept as one bit
 * for each column, and computed 64 columns at a time (Crochemore, Iliopoulos, Pinzon and Reid). */
#include "cmd/data/string/commands.h"

#include "cmd/data/string/value.h"

struct table {
    struct slice a;
    struct slice b;
    size_t row_words;
    uint64_t *rows; /* Bit j - 1 of row i is clear where L(i, j) exceeds L(i, j - 1). */
};

struct options {
    bool length_only;
    bool positions;
    bool with_lengths;
    int64_t least_length;
};

/* Bytes of the subsequence that are adjacent in both strings. */
struct run {
    size_t a_start;
    size_t b_start;
    size_t length;
};

/* For each distinct byte of `a`, a row of the columns where `b` has it. Row 0 takes the rest. */
static uint64_t *find_matches(const struct table *table, uint16_t row_of_byte[256])
{
    uint16_t row_count = 1;
    for (size_t i = 0; i < table->a.size; i++) {
        uint16_t *row = &row_of_byte[(uint8_t)table->a.data[i]];
        if (*row == 0)
            *row = row_count++;
    }
    uint64_t *matches = mem_zalloc(NULL, row_count * table->row_words * sizeof *matches);
    for (size_t j = 0; j < table->b.size; j++) {
        size_t row = row_of_byte[(uint8_t)table->b.data[j]];
        matches[row * table->row_words + j / 64] |= UINT64_C(1) << j % 64;
    }
    return matches;
}

static void table_fill(struct table *table)
{
    size_t words = table->row_words = (table->b.size + 63) / 64;
    uint16_t row_of_byte[256] = {0};
    uint64_t *matches = find_matches(table, row_of_byte);
    table->rows = mem_alloc(NULL, (table->a.size + 1) * words * sizeof *table->rows);
    memset(table->rows, 0xff, words * sizeof *table->rows);

    for (size_t i = 0; i < table->a.size; i++) {
        const uint64_t *match = matches + row_of_byte[(uint8_t)table->a.data[i]] * words;
        uint64_t *above = table->rows + i * words, *row = above + words;
        __uint128_t sum = 0;
        for (size_t w = 0; w < words; w++) {
            sum = (sum >> 64) + above[w] + (above[w] & match[w]);
            row[w] = (uint64_t)sum | (above[w] & ~match[w]);
        }
    }
    mem_free(NULL, matches, 0);
}

static bool table_rises_at(const struct table *table, size_t i, size_t j)
{
    return (table->rows[i * table->row_words + (j - 1) / 64] >> (j - 1) % 64 & 1) == 0;
}

static size_t table_length(const struct table *table)
{
    size_t length = 0;
    for (size_t j = 1; table->rows != NULL && j <= table->b.size; j++)
        length += table_rises_at(table, table->a.size, j);
    return length;
}

/* Steps to the run before `run`. Among subsequences of equal length it picks the one that Redis
 * picks, by dropping a byte of `b` whenever that loses nothing. */
static bool previous_run(const struct table *table, struct run *run)
{
    const char *a = table->a.data, *b = table->b.data;
    size_t i = run->a_start, j = run->b_start, length = 0;
    while (i > 0 && j > 0 && a[i - 1] != b[j - 1]) {
        if (table_rises_at(table, i, j))
            i--;
        else
            j--;
    }
    for (; i > 0 && j > 0 && a[i - 1] == b[j - 1]; i--, j--)
        length++;
    *run = (struct run){i, j, length};
    return length > 0;
}

static void reply_span(struct reply *reply, size_t start, size_t length)
{
    reply_array(reply, 2);
    reply_integer(reply, (int64_t)start);
    reply_integer(reply, (int64_t)(start + length - 1));
}

static void reply_positions(struct reply *reply, const struct table *table,
                            const struct options *options)
{
    reply_map(reply, 2);
    reply_bulk_string(reply, "matches");
    size_t mark = reply_mark(reply), count = 0;
    for (struct run run = {table->a.size, table->b.size, 0}; previous_run(table, &run);) {
        if ((int64_t)run.length < options->least_length)
            continue;
        reply_array(reply, options->with_lengths ? 3 : 2);
        reply_span(reply, run.a_start, run.length);
        reply_span(reply, run.b_start, run.length);
        if (options->with_lengths)
            reply_integer(reply, (int64_t)run.length);
        count++;
    }
    reply_insert_header(reply, mark, reply_array, count);
    reply_bulk_string(reply, "len");
    reply_integer(reply, (int64_t)table_length(table));
}

static void reply_subsequence(struct reply *reply, const struct table *table)
{
    size_t length = table_length(table), at = length;
    char *text = mem_alloc(NULL, length + 1);
    for (struct run run = {table->a.size, table->b.size, 0}; previous_run(table, &run);) {
        at -= run.length;
        memcpy(text + at, table->a.data + run.a_start, run.length);
    }
    reply_bulk(reply, slice_of(text, length));
    mem_free(NULL, text, 0);
}

static bool parse_options(struct call *call, struct options *options)
{
    for (int i = 3; i < call->argc; i++) {
        struct slice word = call->argv[i];
        if (slice_is(word, "len")) {
            options->length_only = true;
        } else if (slice_is(word, "idx")) {
            options->positions = true;
        } else if (slice_is(word, "withmatchlen")) {
            options->with_lengths = true;
        } else if (slice_is(word, "minmatchlen") && i + 1 < call->argc) {
            if (!call_parse_int(call, call->argv[++i], NULL, &options->least_length))
                return false;
        } else {
            reply_syntax_error(call->reply);
            return false;
        }
    }
    if (options->length_only && options->positions) {
        reply_error(call->reply,
                    "ERR If you want both the length and indexes, please just use IDX.");
        return false;
    }
    return true;
}

static bool read_strings(struct call *call, struct table *table)
{
    struct record *a, *b;
    call_read(call, call->argv[1], TYPE_ANY, &a);
    bool strings = a == NULL || record_type(a) == TYPE_STRING;
    call_read(call, call->argv[2], TYPE_ANY, &b);
    if (!strings || (b != NULL && record_type(b) != TYPE_STRING)) {
        reply_error(call->reply, "ERR The specified keys must contain string values");
        return false;
    }
    table->a = string_of(a);
    table->b = string_of(b);
    return true;
}

static void cmd_lcs(struct call *call)
{
    struct table table = {0};
    struct options options = {0};
    if (!read_strings(call, &table) || !parse_options(call, &options))
        return;
    /* Redis's limit, of four bytes for each cell. It bounds the time as well as the memory. */
    if (table.a.size + 1 > (uint64_t)call->config->proto_max_bulk_len / 4 / (table.b.size + 1)) {
        reply_error(call->reply, "ERR Insufficient memory, transient memory for LCS exceeds "
                                 "proto-max-bulk-len");
        return;
    }
    if (table.a.size > 0 && table.b.size > 0)
        table_fill(&table);

    if (options.positions)
        reply_positions(call->reply, &table, &options);
    else if (options.length_only)
        reply_integer(call->reply, (int64_t)table_length(&table));
    else
        reply_subsequence(call->reply, &table);
    mem_free(NULL, table.rows, 0);
}

static const struct command rows[] = {
    {"lcs", cmd_lcs, -3, CMD_READ, .first_key = 1, .last_key = 2,
     .syntax = "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
     .summary =
         "Gives the longest subsequence that two strings share, or its length or positions."},
};

const struct command_group string_lcs_commands = COMMAND_GROUP("string", rows);
