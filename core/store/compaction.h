/* core/store/compaction.h: gives memory back to the system. It takes flushed keyspaces apart,
 * empties sparse pages, moves the highest pages into holes, and releases the arenas that this
 * frees. Records move, so it runs only between commands. */
#pragma once

#include "core/store/store.h"

/* A step of some tens of microseconds. Returns false when there is nothing worth doing. */
bool compaction_step(struct store *store);

/* The bytes of the arenas that are resident. */
size_t compaction_resident_bytes(const struct store *store);
