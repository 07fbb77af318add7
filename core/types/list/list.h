/* core/types/list/list.h: lists.
 * A small list is packed in its record. It becomes a deque when it passes list-max-listpack-size,
 * and is packed again when it falls to half of that.
 * Moves: a function that takes `struct record **` may move the record and updates the pointer. No
 * argument may point into the list. An emptied list is left for the caller to delete.
 * Indexes count from 0 at the left, and are in range. */
#pragma once

#include "core/types/collection.h"
#include "core/types/list/deque.h"

enum list_end { LIST_LEFT, LIST_RIGHT };

extern const struct collection_type list_type;

size_t list_length(const struct record *record);

/* Puts the item before `index`, which may be the length. */
void list_insert(struct db *db, struct record **record, size_t index, struct slice item);
void list_push(struct db *db, struct record **record, enum list_end end, struct slice item);
void list_set(struct db *db, struct record **record, size_t index, struct slice item);
void list_remove(struct db *db, struct record **record, size_t index, size_t count);
/* Removes the `most` equal items that are nearest to one end, and returns their number. */
size_t list_remove_equal(struct db *db, struct record **record, struct slice item, size_t most,
                         enum list_end from);

/* Walks away from one end. It dies when the list changes. */
struct list_cursor {
    size_t remaining; /* The items still ahead. A caller may lower it to end the walk early. */

    /* Private. */
    const struct deque *deque;
    struct deque_place at;
    const char *last_joint; /* Of the current strip, in the direction of the walk. */
    enum list_end from;
    char digits[NUMBER_INT_CHARS];
};

/* Starts `skip` items away from the end. `skip` is at most the length. */
void list_walk(struct list_cursor *cursor, const struct record *record, enum list_end from,
               size_t skip);
/* The next item, which must exist. It lasts until the cursor moves again. */
struct slice list_next(struct list_cursor *cursor);
/* Moves past the next equal item. False if there is none. */
bool list_find(struct list_cursor *cursor, struct slice item);
