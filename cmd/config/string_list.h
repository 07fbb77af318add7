/* cmd/config/string_list.h: a list that owns its C strings. All zeros is an empty list. */
#pragma once

#include "core/base/error.h"
#include "core/base/slice.h"

struct string_list {
    char **items;
    size_t count;
};

void string_list_add(struct string_list *list, struct slice text);
/* Adds one value from outside. It fails if that holds a zero byte. */
int string_list_add_checked(struct string_list *list, struct slice text, struct error *err);
/* Adds the words of a line, with Redis's quoting. On failure some may have been added. */
int string_list_add_words(struct string_list *list, struct slice line, struct error *err);
/* The list is empty and usable afterwards. */
void string_list_release(struct string_list *list);
