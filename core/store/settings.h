/* core/store/settings.h: the settings that the store and its value types follow.
 * The store borrows this struct; call store_settings_changed() after changing it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum eviction_policy {
    POLICY_VOLATILE_LRU,
    POLICY_VOLATILE_LFU,
    POLICY_VOLATILE_RANDOM,
    POLICY_VOLATILE_TTL,
    POLICY_ALLKEYS_LRU,
    POLICY_ALLKEYS_LFU,
    POLICY_ALLKEYS_RANDOM,
    POLICY_NOEVICTION,
};

/* One value for each database that is named. */
struct db_values {
    struct db_value {
        int db;
        int64_t value;
    } * items;
    size_t count;
};

struct store_settings {
    int64_t databases;
    int64_t maxmemory;
    int maxmemory_policy; /* enum eviction_policy */
    int64_t maxmemory_samples;
    struct db_values db_maxmemory;        /* Bytes. */
    struct db_values db_maxmemory_policy; /* enum eviction_policy */
    int64_t lfu_log_factor;
    int64_t lfu_decay_time; /* Minutes. */
    bool lazyfree_lazy_eviction;
    bool lazyfree_lazy_expire;
    bool lazyfree_lazy_server_del;
    bool lazyfree_lazy_user_del;
    bool lazyfree_lazy_user_flush;

    int64_t hash_max_listpack_entries;
    int64_t hash_max_listpack_value;
    int64_t list_max_listpack_size;
    int64_t set_max_intset_entries;
    int64_t set_max_listpack_entries;
    int64_t set_max_listpack_value;
    int64_t zset_max_listpack_entries;
    int64_t zset_max_listpack_value;
};

/* Redis's defaults. */
extern const struct store_settings store_default_settings;

/* "allkeys-lru" and so on, by enum eviction_policy, then NULL. */
extern const char *const eviction_policy_names[];
