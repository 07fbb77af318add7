#include "cmd/config/string_list.h"

#include "core/base/mem.h"
#include "core/base/words.h"

#include <stdlib.h>

enum { WORDS_MAX = 1 << 16 };

void string_list_add(struct string_list *list, struct slice text)
{
    size_t size = list->count * sizeof *list->items;
    list->items = mem_resize(NULL, list->items, size, size + sizeof *list->items);
    list->items[list->count++] = mem_string(text);
}

int string_list_add_checked(struct string_list *list, struct slice text, struct error *err)
{
    if (text.size > 0 && memchr(text.data, '\0', text.size) != NULL)
        return error_set(err, ERR_INVALID, "a value cannot hold a zero byte");
    string_list_add(list, text);
    return 0;
}

int string_list_add_words(struct string_list *list, struct slice line, struct error *err)
{
    char *space = mem_alloc(NULL, line.size + 1);
    struct slice word;
    enum word_result found;
    int result = 0;
    while (result == 0 && (found = words_next(&line, space, &word)) != WORD_END) {
        if (found == WORD_UNBALANCED)
            result = error_set(err, ERR_INVALID, "unbalanced quotes");
        else if (list->count >= WORDS_MAX)
            result = error_set(err, ERR_INVALID, "more than %d words", WORDS_MAX);
        else
            result = string_list_add_checked(list, word, err);
    }
    mem_free(NULL, space, 0);
    return result;
}

void string_list_release(struct string_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    mem_free(NULL, list->items, 0);
    *list = (struct string_list){0};
}
