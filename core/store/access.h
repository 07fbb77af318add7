/* core/store/access.h: the 24-bit mark that tells eviction how much a key is used.
 * Under an LFU policy it is a logarithmic counter (8 bits) and the minute of the last use (16
 * bits). Under any other it is the time of the last use in quarter seconds, which wraps after 48
 * days. The database's policy decides, so after a change of policy marks take a while to settle. */
#pragma once

#include "core/store/store.h"

static inline bool access_counts_frequency(const struct db *db)
{
    return db->policy == POLICY_ALLKEYS_LFU || db->policy == POLICY_VOLATILE_LFU;
}

void access_init(const struct db *db, struct record *record);
void access_touch(const struct db *db, struct record *record);

int64_t access_idle_ms(const struct db *db, const struct record *record);
/* 0 to 255, after decay. */
unsigned access_frequency(const struct db *db, const struct record *record);
/* Each setter does nothing under a policy of the other sort. */
void access_set_idle_ms(const struct db *db, struct record *record, int64_t idle_ms);
void access_set_frequency(const struct db *db, struct record *record, unsigned frequency);
