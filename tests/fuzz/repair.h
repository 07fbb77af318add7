/* tests/fuzz/repair.h: makes the checksums in mutated bytes right again, so that what lies behind
 * them is reached. Nothing else is mended. */
#pragma once

#include <stddef.h>

/* Of a DUMP payload or an RDB file: the last eight bytes. */
void repair_rdb_checksum(char *bytes, size_t size);

/* In these two, a frame stays damaged if its own checksum starts with REPAIR_LEAVE. */
enum { REPAIR_LEAVE = '!' };

void repair_segment(char *bytes, size_t size);
void repair_snapshot(char *bytes, size_t size);
