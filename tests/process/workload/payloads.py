"""DUMP payloads in the plain RDB encodings, which every Redis reads."""
import struct

RDB_VERSION = 10
TYPE_BYTES = {"string": 0, "list": 1, "set": 2, "hash": 4, "zset": 5}


def _crc64(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x95AC9329AC4BC9B5 if crc & 1 else 0)
    return crc


def _length(number):
    return bytes([number]) if number < 64 else b"\x80" + struct.pack(">I", number)


def _item(item):
    return struct.pack("<d", item) if isinstance(item, float) else _length(len(item)) + item


def make_payload(kind, value):
    """`value` is bytes, a list of bytes, or a dict: of bytes for a hash, of floats for a zset."""
    if kind == "string":
        body = _item(value)
    else:
        items = sum(value.items(), ()) if isinstance(value, dict) else value
        body = _length(len(value)) + b"".join(map(_item, items))
    return seal_payload(bytes([TYPE_BYTES[kind]]) + body)


def seal_payload(value):
    """Adds the version and the checksum to a type byte and what follows it."""
    body = value + struct.pack("<H", RDB_VERSION)
    return body + struct.pack("<Q", _crc64(body))
