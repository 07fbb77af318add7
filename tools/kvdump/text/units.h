/* tools/kvdump/text/units.h: numbers, sizes and times as people read and write them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Returned by value, so `show_size(n).text` lasts to the end of the statement that uses it. */
struct shown {
    char text[48];
};

struct shown show_count(uint64_t count);                    /* 1,234,567 */
struct shown show_amount(uint64_t count, const char *noun); /* 1 key; 2 keys */
struct shown show_size(uint64_t bytes);                     /* 1.5 MiB */
struct shown show_share(uint64_t part, uint64_t whole);     /* 12.5% */
struct shown show_time(int64_t time_ms);                    /* 2024-05-06T07:08:09.123Z */
struct shown show_ttl(int64_t deadline_ms, int64_t now_ms); /* 3h20m; expired; - */
/* The shortest text that reads back as the same number. */
struct shown show_score(double score);

/* ISO 8601, in UTC unless it has an offset; or Unix time in seconds or milliseconds. */
bool parse_time(const char *text, int64_t *time_ms);
