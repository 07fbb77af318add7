"""The arguments that templates name. Pools are small, so that commands meet each other's data."""
from .payloads import make_payload

INT_MAX = 2**63 - 1
INT_MIN = -2**63

# Server settings, for start_kvd(**limits) and start_redis(**limits).
DEFAULT_LIMITS = {
    "hash_max_listpack_entries": 128, "hash_max_listpack_value": 64,
    "zset_max_listpack_entries": 128, "zset_max_listpack_value": 64,
    "set_max_intset_entries": 512, "list_max_listpack_size": -2,
}
TINY_LIMITS = {
    "hash_max_listpack_entries": 6, "hash_max_listpack_value": 12,
    "zset_max_listpack_entries": 6, "zset_max_listpack_value": 12,
    "set_max_intset_entries": 6, "list_max_listpack_size": 4,
}
SET_LISTPACK_ENTRIES, SET_LISTPACK_VALUE = 128, 64  # Redis 7.0 has no such settings.
INLINE_KEY_MAX = 254
INLINE_VALUE_MAX = 1021
DAY = 86400
YEAR_2100 = 4102444800

NOT_INTEGERS = ["", "x", "1.5", " 1", "1 ", "+1", "01", "-0", "0x10", INT_MAX + 1, INT_MIN - 1]
EDGE_INTEGERS = [
    sign * 2**bits + step for bits in (7, 12, 15, 23, 31, 32, 53) for sign in (1, -1)
    for step in (-1, 0)] + [INT_MAX, INT_MAX - 1, INT_MIN, INT_MIN + 1]
NOT_FLOATS = ["", "x", "nan", " 1", "1 ", "1e", "1,5", "1e99999", "--1"]
EDGE_FLOATS = [
    "inf", "-inf", "+inf", "Infinity", "1.7976931348623157e308", "-1e308", "5e-324", "1e-320", "-0",
    "0.1", "1e17", "1e21", "3.0e-5", "0x10", ".5", "5.", "+3", "9007199254740993", INT_MAX, INT_MIN]
ODD_WORDS = [b"", b" ", b"\xff\x00\r\n", b"*", b"-0", b"007", b"1.5", b"1e3", "é".encode()]


def _pool(kind):
    """Two short keys, and keys on both sides of the size up to which kvd keeps them inline."""
    short = [f"{kind}:{number}".encode() for number in range(2)]
    return short * 3 + [kind.encode().ljust(INLINE_KEY_MAX + extra, b"-") for extra in (0, 1)]


POOLS = {kind: _pool(kind) for kind in ("string", "counter", "list", "set", "zset", "hash")}
ALL_KEYS = [key for pool in POOLS.values() for key in pool] + [b"", b"\x00\xff\r\n", b"missing"]


class Arguments:
    def __init__(self, random, limits):
        self.random = random
        self.limits = limits
        self._last_key = b""

    def _pick(self, *choices):
        return self.random.choice(choices)

    def _mostly(self, usual, edges, invalid=()):
        roll = self.random.random()
        if roll < 0.04 and invalid:
            return self._pick(*invalid)
        return self._pick(*edges) if roll < 0.16 else usual

    def _around(self, size):
        return size + self.random.randint(-1, 1)

    # Keys

    def _key(self, pool):
        self._last_key = self._pick(*(ALL_KEYS if self.random.random() < 0.04 else pool))
        return self._last_key

    def key(self):
        return self._key(ALL_KEYS)

    def same_key(self):
        return self._last_key

    def kindred_key(self):
        """Mostly from the last key's pool, so that renames leave most keys with their type."""
        return self._key(next((p for p in POOLS.values() if self._last_key in p), ALL_KEYS))

    def string(self):
        return self._key(POOLS["string"])

    def counter(self):
        return self._key(POOLS["counter"])

    def list(self):
        return self._key(POOLS["list"])

    def set(self):
        return self._key(POOLS["set"])

    def zset(self):
        return self._key(POOLS["zset"])

    def hash(self):
        return self._key(POOLS["hash"])

    def lex_zset(self):
        """Never given a score but 0: ranges by name are undefined otherwise."""
        return self._mostly(self._pick("lex:0", "lex:1"), ["lex:missing", "lex:string"])

    def _counted(self, draw):
        words = [draw() for _ in range(self.random.randint(1, 3))]
        wrong = [0, -1, len(words) + 20, INT_MAX, "x"]
        return [self._pick(*wrong) if self.random.random() < 0.05 else len(words), *words]

    def counted_lists(self):
        return self._counted(self.list)

    def counted_sets(self):
        return self._counted(self.set)

    def counted_zsets(self):
        return self._counted(self.zset)

    def counted_sources(self):
        return self._counted(lambda: self._pick(self.zset, self.zset, self.set)())

    def weighted_sources(self):
        sources = self.counted_sources()
        weights = [self._mostly(self.random.randint(-2, 3), ["inf", "-inf", "0.5"], NOT_FLOATS)
                   for _ in sources[1:]]
        return [*sources, "WEIGHTS", *weights]

    def counted_fields(self):
        return self._counted(self.member)

    def counted_field_values(self):
        count, *fields = self.counted_fields()
        return [count, *(word for field in fields for word in (field, self.element()))]

    def pattern(self):
        return self._pick("*", "*:0", "m*", "m?", "[hl]*", "[^s]*", "*[0-4]", "\\*", "", "[", "1*")

    def db(self):
        return self._mostly(self._pick(0, 0, 0, 1), [15], [-1, 16, 2**31, *NOT_INTEGERS])

    # Values

    def _filler(self, size):
        return (b"%d-" % self.random.randrange(3)).ljust(size, b"v")

    def member(self):
        roll = self.random.random()
        if roll < 0.02:
            limit = self._pick(self.limits["hash_max_listpack_value"], SET_LISTPACK_VALUE)
            return self._filler(self._around(limit))
        if roll < 0.08:
            return self._pick(*ODD_WORDS)
        return self.integer_member() if roll < 0.4 else f"m{self.random.randrange(10)}"

    def integer_member(self):
        return self._mostly(self.random.randrange(-2, 10), EDGE_INTEGERS)

    def element(self):
        if self.random.random() < 0.03:
            return self._filler(self._around(self._pick(127, 255, INLINE_VALUE_MAX, 4096, 8192)))
        return self.member()

    def value(self):
        roll = self.random.random()
        if roll < 0.15:
            size = self._around(self._pick(20, 44, 255, INLINE_VALUE_MAX, INLINE_VALUE_MAX))
        elif roll < 0.6:
            size = self.random.randrange(24)
        else:
            return self.element()
        alphabet = self._pick(b"acgt", b"\x00\x00\x00\x01", b"\xff\xff\xff\xfe", range(256))
        return bytes(self.random.choices(alphabet, k=size))

    def payload(self):
        names = sorted({b"%d" % self.random.randrange(20) for _ in range(self._pick(1, 3, 12))})
        kind, value = self._pick(
            ("string", names[0] * self._pick(0, 1, 30)), ("list", names), ("set", names),
            ("hash", dict(zip(names, reversed(names)))), ("zset", {n: float(n) / 4 for n in names}))
        payload = make_payload(kind, value)
        return self._mostly(payload, [payload], [b"", payload[1:], payload[:-1] + b"\x00\x01"])

    # Whole collections, of sizes around the point where they stop being packed

    def _names(self, limit):
        prefix = self._pick("m", "")
        return [f"{prefix}{number}" for number in range(self._around(limit))]

    def many_elements(self):
        size = self.limits["list_max_listpack_size"]
        if size > 0:
            return self._names(size * self._pick(1, 5))
        count = self._pick(8, 60, 120)  # Of about one, or three, 8 KiB nodes in all.
        return [self._filler(self._pick(8100, 8192, 25000) // count) for _ in range(count)]

    def many_members(self):
        return self._names(self._pick(self.limits["set_max_intset_entries"], SET_LISTPACK_ENTRIES))

    def many_fields(self):
        names = self._names(self.limits["hash_max_listpack_entries"])
        return [word for name in names for word in (name, self.random.randrange(100))]

    def many_scored(self):
        names = self._names(self.limits["zset_max_listpack_entries"])
        return [word for name in names for word in (self.random.randrange(-8, 40) / 4, name)]

    def many_unscored(self):
        names = self._names(self.limits["zset_max_listpack_entries"])
        return [word for name in names for word in (0, name)]

    # Numbers

    def integer(self):
        return self._mostly(self.random.randint(-20, 100), EDGE_INTEGERS, NOT_INTEGERS)

    def index(self):
        edges = [127, 128, -128, 1020, 1021, -1022, 2**31, 2**32, -2**32, INT_MAX, INT_MIN + 1]
        return self._mostly(self.random.randint(-8, 8), edges, NOT_INTEGERS)

    def count(self):
        return self._mostly(self.random.randint(1, 4), [0, -1, 100, 2**32, INT_MAX], NOT_INTEGERS)

    def sample_size(self):
        """Never hugely negative, which makes Redis build the reply until memory runs out."""
        return self._mostly(self.random.randint(-5, 8), [100, -100, 1000, INT_MAX], NOT_INTEGERS)

    def float(self):
        return self._mostly(self.random.randint(-8, 40) / 4, EDGE_FLOATS, NOT_FLOATS)

    def score_bound(self):
        return self._pick("", "", "(") + str(self._pick(self.float(), self.float(), "-inf", "+inf"))

    def score_range(self):
        return self._pick(["-inf", self.score_bound()], [self.score_bound(), "+inf"],
                          ["+inf", self.score_bound()], [self.score_bound(), self.score_bound()])

    def lex_bound(self):
        name = self._pick("", "m", "1", f"m{self.random.randrange(10)}")
        bound = self._pick("[" + name, "(" + name, "-", "+")
        return self._mostly(bound, [b"[\xff"], ["", "m", "+m"])

    def byte_offset(self):
        """Small, or beyond proto-max-bulk-len."""
        edges = [self._around(INLINE_VALUE_MAX - 1), 5000]
        return self._mostly(self.random.randrange(30), edges, [-1, 2**29 + 1, 2**62, *NOT_INTEGERS])

    def bit_offset(self):
        edges = [self._around(INLINE_VALUE_MAX * 8), 40000]
        return self._mostly(self.random.randrange(200), edges, [-1, 2**32, INT_MAX, "#", "x", ""])

    def bit_index(self):
        return self._pick(self.index(), self.random.randint(-200, 200))

    def bit(self):
        return self._mostly(self._pick(0, 1), [0, 1], [2, -1, *NOT_INTEGERS])

    def bit_field(self):
        kind = self._pick("i", "u") + str(self._pick(1, 8, 16, 63, self.random.randint(1, 63)))
        return [self._mostly(kind, ["i64"], ["u64", "i65", "i0", "x8", "i", ""]),
                self._pick(self.bit_offset(), f"#{self.random.randrange(4)}")]

    def bit_field_value(self):
        """Not near INT_MIN, which Redis saturates to the greatest value instead of the least."""
        value = self.integer()
        return -2**62 if value in (INT_MIN, INT_MIN + 1) else value

    # Times. They are drawn from so wide a range that the servers' clocks never decide GT or LT.

    def _time(self, seconds, per_second):
        usual = seconds * per_second + self.random.randrange(per_second)
        overflowing = [INT_MAX, INT_MAX // 1000 + 1, INT_MIN] if per_second == 1 else []
        return self._mostly(usual, [usual], [0, -1, -2**40, *overflowing, *NOT_INTEGERS])

    def seconds(self):
        return self._time(self.random.randrange(2 * DAY, 10**9), 1)

    def milliseconds(self):
        return self._time(self.random.randrange(2 * DAY, 10**9), 1000)

    def unix_seconds(self):
        return self._time(YEAR_2100 + self.random.randrange(3), 1)

    def unix_milliseconds(self):
        # kvd stores a deadline in 6 bytes where it fits.
        return self._mostly(self._time(YEAR_2100, 1000), [2**48 - 1, 2**48, 2**62])

    def field_milliseconds(self):
        return self._time(YEAR_2100, 1000)

    def timeout(self):
        return self._mostly("0.002", ["2e-3"], [-1, "x", "", "nan"])

    # Messages

    def channel(self):
        return self._pick("news", "news.1", "m1", "", b"\xff\x00")

    def channel_pattern(self):
        return self._pick("news*", "n?ws", "[mn]*1", "")
