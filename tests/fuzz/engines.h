/* tests/fuzz/engines.h: engines that last from one input to the next, because making one takes
 * longer than running most inputs. */
#pragma once

#include "cmd/engine/engine.h"

enum { FUZZ_DATABASES = 4, FUZZ_BULK_MAX = 16 * 1024 };

struct fuzz_engine {
    struct config config;
    struct engine *engine;
};

/* Makes a zeroed one with the data commands; gives any one its first settings and time. */
struct engine *fuzz_engine_start(struct fuzz_engine *fuzz);
/* Empties the store, whose accounts must then be zero. */
void fuzz_store_empty(struct store *store);
/* One of two stores, empty and with the same time, that pack up to 3 and to the usual number of
 * elements. Comparing them sets one encoding against the other. */
struct store *fuzz_store(bool packs_little);
void fuzz_set_packing(struct store_settings *settings, int64_t elements, int64_t element_size);
