/* cmd/data/common/scan.h: the arguments and the reply that SCAN, HSCAN, SSCAN and ZSCAN share.
 * After scan_begin() or scan_begin_key(), a handler takes steps while scan_continues(), storing
 * each new cursor (0 for a packed value, which is visited whole). For every name that scan_offer()
 * accepts it writes `width` replies. Then it calls scan_end(). */
#pragma once

#include "cmd/engine/call.h"
#include "core/types/element.h"

struct scan {
    struct call *call;
    uint64_t cursor;
    bool has_type; /* SCAN's TYPE option, which the handler applies. */
    struct slice type;
    bool no_values; /* HSCAN's NOVALUES. */

    /* Private. */
    struct slice pattern;
    bool has_pattern;
    uint64_t wanted;
    uint64_t offered;
    uint64_t steps;
    size_t accepted;
    size_t mark;
};

/* For SCAN. False if it has replied with an error. */
bool scan_begin(struct scan *scan, struct call *call);
/* For the others: the key's record, or NULL if it has replied (an error, or a missing key). */
struct record *scan_begin_key(struct scan *scan, struct call *call, enum value_type type);

/* Counts a name towards COUNT. True if it matches, and the caller must then write it. */
bool scan_offer(struct scan *scan, struct slice name);
/* Counts towards COUNT a name that the handler leaves out (overdue, or of another type). */
void scan_skip(struct scan *scan);
/* Call it after each step: do { scan.cursor = ...; } while (scan_continues(&scan)); */
bool scan_continues(struct scan *scan);
/* `width` is the number of replies written for each name. */
void scan_end(struct scan *scan, size_t width);

/* All of HSCAN or SSCAN, given the type's own step. */
void scan_collection(struct call *call, enum value_type type,
                     uint64_t (*step)(const struct record *record, uint64_t cursor,
                                      element_visitor *visit, void *context));
