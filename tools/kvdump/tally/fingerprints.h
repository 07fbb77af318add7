/* tools/kvdump/tally/fingerprints.h: digests that tell whether two entries are equal, whatever
 * their encodings and the order of their members, and a table of them. Streams and module data are
 * compared as the file has them. */
#pragma once

#include "tools/kvdump/input/entry.h"

struct fingerprint {
    uint64_t name; /* Of the database and the key; never 0. */
    uint64_t value;
    uint64_t deadlines : 56; /* The key's and its fields'. */
    uint64_t type : 7;
    uint64_t is_met : 1; /* For the table's owner. */
};

/* Reads the entry's value. */
int fingerprint_take(struct fingerprint *print, struct entry *entry, struct error *err);

/* All zeros is empty. It is in parts so that growing never holds two copies of all of it. */
struct fingerprints {
    struct fingerprint_part {
        struct fingerprint *slots;
        size_t capacity;
        size_t count;
    } parts[256];
    size_t count;
};

/* Replaces one of the same name. */
void fingerprints_add(struct fingerprints *table, const struct fingerprint *print);
struct fingerprint *fingerprints_find(const struct fingerprints *table, uint64_t name);
void fingerprints_release(struct fingerprints *table);
