/* core/types/collection.h: what each collection type provides, so that core/types/value.c can
 * implement value.h without knowing an encoding. Each type declares its own in its header. */
#pragma once

#include "core/store/db.h"
#include "core/types/element.h"

/* The state of a sizer: all zeros at first. The names suggest uses; the type alone reads them. */
struct tally {
    size_t count;
    size_t longest;      /* Of the members and values. */
    size_t packed_size;  /* If it ends up packed. */
    size_t object_bytes; /* If it ends up an object. */
    size_t other[4];
};

struct footprint {
    bool is_object;
    size_t size; /* The blob's size, or what object_usage() would say. */
};

/* A visitor with its context, to pass through a walk over something other than elements. */
struct element_walk {
    element_visitor *visit;
    void *context;
};

/* A zeroed structure of `size` bytes that starts with a struct object and is charged to it. */
static inline void *object_create(size_t size, void (*destroy)(struct object *object))
{
    struct object *object = mem_zalloc(NULL, size);
    object->account.bytes = mem_block_size(size);
    object->destroy = destroy;
    return object;
}

struct collection_type {
    /* Makes or replaces the key, with an empty collection in the smallest encoding. */
    struct record *(*create)(struct db *db, struct slice key, int64_t deadline_ms);
    /* An empty large collection, for a copy that keeps its encoding. */
    struct object *(*create_object)(void);
    size_t (*length)(const struct record *record);
    /* As value_each(). */
    int (*each)(const struct record *record, element_visitor *visit, void *context);
    /* Visits one element, each as likely as any other. Lists have none. */
    int (*pick)(const struct record *record, struct random *random, element_visitor *visit,
                void *context);
    /* Adds an element (to a list, at its tail), changing the encoding and `*record` as needed.
     * False, with nothing changed, if the member is there. With `surely_new` it is not, so a packed
     * value need not be searched. */
    bool (*add)(struct db *db, struct record **record, const struct element *element,
                bool surely_new);
    /* The memory of an object, from its contents alone and in constant time. */
    size_t (*object_usage)(const struct object *object);
    /* Together they foretell what create() and add() would make of the same distinct elements. */
    void (*tally_add)(struct tally *tally, const struct store_settings *settings,
                      const struct element *element);
    struct footprint (*tally_end)(const struct tally *tally, const struct store_settings *settings);
};
