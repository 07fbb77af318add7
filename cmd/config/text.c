#include "cmd/config/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdio.h>

static int read_all(FILE *file, struct buf *text, struct error *err)
{
    size_t got;
    while ((got = fread(buf_reserve(text, BUFSIZ), 1, BUFSIZ, file)) > 0) {
        text->size += got;
        if (text->size > CONFIG_TEXT_MAX)
            return error_set(err, ERR_INVALID, "a config file may have at most %d bytes",
                             CONFIG_TEXT_MAX);
    }
    return ferror(file) ? error_from_errno(err, NULL, ERROR_NO_OFFSET, "read", errno) : 0;
}

static bool starts_with(const struct buf *text, struct slice mark)
{
    return text->size >= mark.size && memcmp(text->data, mark.data, mark.size) == 0;
}

static int decode_utf16(struct buf *text, struct error *err)
{
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    if ((intptr_t)converter == -1)
        return error_set(err, ERR_INVALID, "the file is in UTF-16; save it as UTF-8");
    struct buf decoded = {0};
    char *in = text->data;
    size_t in_left = text->size;
    size_t room = 2 * text->size;
    char *out = buf_reserve(&decoded, room);
    size_t outcome = iconv(converter, &in, &in_left, &out, &room);
    iconv_close(converter);
    decoded.size = (size_t)(out - decoded.data);
    buf_release(text);
    *text = decoded;
    return outcome == (size_t)-1 ? error_set(err, ERR_INVALID, "the file is not valid UTF-16") : 0;
}

static int decode(struct buf *text, struct error *err)
{
    if ((starts_with(text, SLICE("\xff\xfe")) || starts_with(text, SLICE("\xfe\xff"))) &&
        decode_utf16(text, err) < 0)
        return err->code;
    const struct slice utf8_mark = SLICE("\xef\xbb\xbf");
    while (starts_with(text, utf8_mark))
        buf_drop_front(text, utf8_mark.size);
    if (text->size > 0 && memchr(text->data, '\0', text->size) != NULL)
        return error_set(err, ERR_INVALID, "the file holds zero bytes, so it is not UTF-8 text");
    return 0;
}

int config_text_read(const char *path, struct buf *text, struct error *err)
{
    bool from_stdin = strcmp(path, "-") == 0;
    FILE *file = from_stdin ? stdin : fopen(path, "re");
    if (file == NULL)
        return error_from_errno(err, path, ERROR_NO_OFFSET, "open", errno);
    int result = read_all(file, text, err);
    if (!from_stdin)
        fclose(file);
    if (result < 0 || decode(text, err) < 0)
        return error_add_place(err, path, ERROR_NO_OFFSET);
    return 0;
}

bool config_text_next_line(struct slice *text, struct slice *line)
{
    if (text->size == 0)
        return false;
    size_t end = 0;
    while (end < text->size && text->data[end] != '\n' && text->data[end] != '\r')
        end++;
    *line = slice_of(text->data, end);
    if (end < text->size && text->data[end] == '\r')
        end++;
    if (end < text->size && text->data[end] == '\n')
        end++;
    *text = slice_after(*text, end);
    return true;
}

int config_text_words(struct slice line, struct string_list *words, struct error *err)
{
    while (line.size > 0 && isspace((unsigned char)line.data[0]))
        line = slice_after(line, 1);
    return line.size > 0 && line.data[0] == '#' ? 0 : string_list_add_words(words, line, err);
}
