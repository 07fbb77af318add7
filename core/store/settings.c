#include "core/store/settings.h"

const struct store_settings store_default_settings = {
    .databases = 16,
    .maxmemory_policy = POLICY_NOEVICTION,
    .maxmemory_samples = 5,
    .lfu_log_factor = 10,
    .lfu_decay_time = 1,
    .hash_max_listpack_entries = 512,
    .hash_max_listpack_value = 64,
    .list_max_listpack_size = -2,
    .set_max_intset_entries = 512,
    .set_max_listpack_entries = 128,
    .set_max_listpack_value = 64,
    .zset_max_listpack_entries = 128,
    .zset_max_listpack_value = 64,
};

const char *const eviction_policy_names[] = {
    "volatile-lru", "volatile-lfu",   "volatile-random", "volatile-ttl", "allkeys-lru",
    "allkeys-lfu",  "allkeys-random", "noeviction",      NULL,
};
