#include "tools/kvdump/text/units.h"

#include "core/base/number.h"
#include "core/store/record.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* As seconds this is the year 5138, and as milliseconds 1973. */
#define FIRST_MILLISECONDS INT64_C(100000000000)

static struct shown PRINTF_LIKE(1, 2) show(const char *format, ...)
{
    struct shown shown;
    va_list args;
    va_start(args, format);
    vsnprintf(shown.text, sizeof shown.text, format, args);
    va_end(args);
    return shown;
}

struct shown show_count(uint64_t count)
{
    char digits[NUMBER_INT_CHARS];
    size_t size = number_format_uint(digits, count);
    struct shown shown = {0};
    for (size_t i = 0, at = 0; i < size; i++) {
        if (i > 0 && (size - i) % 3 == 0)
            shown.text[at++] = ',';
        shown.text[at++] = digits[i];
    }
    return shown;
}

struct shown show_amount(uint64_t count, const char *noun)
{
    return show("%s %s%s", show_count(count).text, noun, count == 1 ? "" : "s");
}

struct shown show_size(uint64_t bytes)
{
    if (bytes < 1024)
        return show("%" PRIu64 " B", bytes);
    const char *prefix = "KMGTPE";
    double size = (double)bytes / 1024;
    for (; size >= 1023.95; prefix++)
        size /= 1024;
    return show("%.1f %ciB", size, *prefix);
}

struct shown show_share(uint64_t part, uint64_t whole)
{
    return show("%.1f%%", whole > 0 ? 100.0 * (double)part / (double)whole : 0);
}

struct shown show_time(int64_t time_ms)
{
    time_t seconds = time_ms / 1000;
    struct tm parts;
    char date[32];
    if (time_ms <= 0 || gmtime_r(&seconds, &parts) == NULL)
        return show("-");
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", &parts);
    return show("%s.%03dZ", date, (int)(time_ms % 1000));
}

struct shown show_ttl(int64_t deadline_ms, int64_t now_ms)
{
    static const struct {
        int64_t seconds;
        char letter;
    } units[] = {{365 * 86400, 'y'}, {86400, 'd'}, {3600, 'h'}, {60, 'm'}, {1, 's'}};
    if (deadline_ms == NO_DEADLINE)
        return show("-");
    if (deadline_ms < now_ms)
        return show("expired");
    int64_t left = (deadline_ms - now_ms) / 1000;
    for (size_t i = 0; i + 1 < ARRAY_SIZE(units); i++) {
        if (left >= units[i].seconds) {
            return show("%" PRId64 "%c%" PRId64 "%c", left / units[i].seconds, units[i].letter,
                        left % units[i].seconds / units[i + 1].seconds, units[i + 1].letter);
        }
    }
    return show("%" PRId64 "s", left);
}

struct shown show_score(double score)
{
    struct shown shown = show("%.15g", score);
    for (int digits = 16; digits <= 17 && strtod(shown.text, NULL) != score; digits++)
        shown = show("%.*g", digits, score);
    return shown;
}

static const char *parse_fraction(const char *text, int64_t *ms)
{
    if (*text != '.')
        return text;
    for (int scale = 100; isdigit((unsigned char)*++text); scale /= 10)
        *ms += (int64_t)(*text - '0') * scale;
    return text;
}

static const char *parse_date_and_clock(const char *text, struct tm *parts)
{
    static const char *const forms[] = {"%Y-%m-%dT%T", "%Y-%m-%d %T", "%Y-%m-%dT%R", "%Y-%m-%d %R",
                                        "%Y-%m-%d"};
    const char *rest = NULL;
    for (size_t i = 0; rest == NULL && i < ARRAY_SIZE(forms); i++) {
        *parts = (struct tm){0};
        rest = strptime(text, forms[i], parts);
    }
    return rest;
}

bool parse_time(const char *text, int64_t *time_ms)
{
    if (number_parse_int(slice_from_string(text), time_ms)) {
        if (*time_ms > 0 && *time_ms < FIRST_MILLISECONDS)
            *time_ms *= 1000;
        return *time_ms > 0;
    }
    struct tm parts;
    const char *rest = parse_date_and_clock(text, &parts);
    if (rest == NULL)
        return false;
    int day = parts.tm_mday;
    *time_ms = (int64_t)timegm(&parts) * 1000;
    rest = parse_fraction(rest, time_ms);
    struct tm zone = {0};
    if (*rest != '\0' && ((rest = strptime(rest, "%z", &zone)) == NULL || *rest != '\0'))
        return false;
    *time_ms -= zone.tm_gmtoff * 1000;
    return parts.tm_mday == day && *time_ms > 0; /* timegm() moves a day that the month lacks. */
}
