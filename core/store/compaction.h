/* core/store/compaction.h: gives memory back to the system. It takes flushed keyspaces apart,
 * empties sparse pages, moves the highest pages into holes, and releases the arenas that this
 * frees. Records move, so it runs only between commands. */
#pragma once

#include "core/store/store.h"

/* A step of some tens of microseconds. Returns false when there is nothing worth doing. */
bool compaction_step(struct store *store);

/* The bytes of the arenas that are resident. */
size_t compaction_resident_bytes(const struct store *store);

/* Writes beside a child split huge pages, which slows lookups and the next fork. Once the child has
 * gone, mend each arena below the count. Mending is slow, and may run on any thread. */
uint32_t compaction_arena_count(const struct store *store);
void compaction_mend_arena(const struct store *store, uint32_t arena);
