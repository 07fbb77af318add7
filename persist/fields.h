/* persist/fields.h: the numbers and checksums of which our stored formats are made. */
#pragma once

#include "core/base/macros.h"
#include "core/base/slice.h"

#include <endian.h>
#include <isa-l/crc.h>

/* Little-endian numbers of 1 to 8 bytes. */
static inline void field_put(char *at, uint64_t value, size_t size)
{
    value = htole64(value);
    memcpy(at, &value, size);
}

static inline uint64_t field_get(const char *at, size_t size)
{
    uint64_t value = 0;
    memcpy(&value, at, size);
    return le64toh(value);
}

/* Continues the checksum `crc`, which is 0 at the start. */
static inline uint32_t crc32c(uint32_t crc, const char *bytes, size_t size)
{
    while (size > 0) {
        size_t step = MIN(size, (size_t)1 << 30); /* The library takes an int. */
        crc = ~crc32_iscsi((unsigned char *)bytes, (int)step, ~crc);
        bytes += step;
        size -= step;
    }
    return crc;
}
