/* persist/rdb/format.h: the numbers of the RDB format.
 *
 *   file     "REDIS" and 4 digits, or "VALKEY" and 3; records; OP_END; from version 5 on, a CRC-64
 *            of all before it, or zero
 *   record   an opcode and its operands, or a type byte, a key and a value
 *   length   by its first byte: 00xxxxxx, 01xxxxxx and one more byte, 0x80 and 4 bytes, 0x81 and 8
 *            bytes, all big-endian
 *   string   a length and the bytes; or STRING_INT* and a little-endian integer; or STRING_LZF, the
 *            packed length, the plain length and the packed bytes
 *
 * Other fixed-size numbers are little-endian. */
#pragma once

#include "persist/fields.h"

#include <isa-l/crc64.h>

enum {
    RDB_MAGIC_SIZE = 9,
    RDB_FIRST_CHECKSUM_VERSION = 5,
    RDB_LAST_KNOWN_VERSION = 12,
    RDB_VALKEY_VERSION = 80,
};

enum rdb_length_code {
    LENGTH_14_BITS = 0x40,
    LENGTH_32_BITS = 0x80,
    LENGTH_64_BITS = 0x81,
    STRING_INT8 = 0xc0,
    STRING_INT16 = 0xc1,
    STRING_INT32 = 0xc2,
    STRING_LZF = 0xc3,
};

enum rdb_code {
    CODE_STRING = 0,
    CODE_LIST = 1,
    CODE_SET = 2,
    CODE_ZSET_TEXT = 3,
    CODE_HASH = 4,
    CODE_ZSET = 5,
    CODE_MODULE_UNTAGGED = 6,
    CODE_MODULE = 7,
    CODE_HASH_ZIPMAP = 9,
    CODE_LIST_ZIPLIST = 10,
    CODE_SET_INTSET = 11,
    CODE_ZSET_ZIPLIST = 12,
    CODE_HASH_ZIPLIST = 13,
    CODE_LIST_ZIPLISTS = 14,
    CODE_STREAM_1 = 15,
    CODE_HASH_LISTPACK = 16,
    CODE_ZSET_LISTPACK = 17,
    CODE_LIST_LISTPACKS = 18,
    CODE_STREAM_2 = 19,
    CODE_SET_LISTPACK = 20,
    CODE_STREAM_3 = 21,
    CODE_HASH_TIMED_EARLY = 22, /* Valkey has its own layout under this number. */
    CODE_HASH_LISTPACK_TIMED_EARLY = 23,
    CODE_HASH_TIMED = 24,
    CODE_HASH_LISTPACK_TIMED = 25,

    OP_SLOT_IMPORT = 243, /* Valkey's; in Redis it is a module's notes on a key. */
    OP_SLOT_INFO = 244,
    OP_FUNCTION = 245,
    OP_FUNCTION_EARLY = 246,
    OP_MODULE_AUX = 247,
    OP_IDLE = 248,
    OP_FREQUENCY = 249,
    OP_AUX = 250,
    OP_DB_SIZE = 251,
    OP_DEADLINE_MS = 252,
    OP_DEADLINE_S = 253,
    OP_SELECT = 254,
    OP_END = 255,
};

/* Continues a checksum, which starts as 0. */
static inline uint64_t rdb_checksum(uint64_t checksum, struct slice bytes)
{
    return ~crc64_jones_refl(~checksum, (const unsigned char *)bytes.data, bytes.size);
}

static inline int64_t rdb_signed(uint64_t value, size_t bits)
{
    return (int64_t)(value << (64 - bits)) >> (64 - bits);
}
