"""A template (see grammar.py) for each form of each command, with how often it is drawn."""
from .grammar import Template

LIFETIME = "EX seconds|PX milliseconds|EXAT unix_seconds|PXAT unix_milliseconds"
WHEN = "[NX|XX|GT|LT]"
END = "(LEFT|RIGHT)"
SCAN = "(0|0|0|0|0|0|0|X) [MATCH pattern] [COUNT count]"
LIMIT = "[LIMIT index index]"
COMBINED = "(counted_sources|weighted_sources) [AGGREGATE (SUM|MIN|MAX)]"
# SORT works on a copy, because in Redis it changes the encoding of a sorted set.
SORT = (f"'sorted [BY ('nosort|'weight:*|'hash:*->m1)] {LIMIT} "
        "[GET (#|'weight:*|'hash:*->m1)] [GET #] [ASC|DESC] [ALPHA|ALPHA|ALPHA]")
FIELD_WRITE = "(SET bit_field bit_field_value|INCRBY bit_field integer)"
FIELDS = "FIELDS counted_fields"

STRINGS = f"""
    3 SET string value
    3 SET string value [NX|XX] [GET] [{LIFETIME}|KEEPTTL]
    1 SET string value (NX|XX|GET|KEEPTTL|PERSIST|{LIFETIME})...
    1 SET counter (integer|float)
    1 SET string value [GET] (EXAT|PXAT) 1 ; EXISTS same_key
    1 MSET 'weight:m1 index 'weight:m2 float 'weight:1 index 'lex:string value
    1 SETNX string value
    1 SETEX string seconds value
    1 PSETEX string milliseconds value
    1 GETSET string value
    1 MSET (string value)...
    1 MSETNX (string value) [key value]
    2 GET (string|counter)
    1 MGET (string|key)...
    1 GETDEL string
    2 GETEX string [{LIFETIME}|PERSIST|PXAT 1] [PERSIST|KEEPTTL|||]
    1 STRLEN (string|counter)
    2 APPEND (string value|counter integer_member)
    2 SETRANGE string byte_offset value
    2 GETRANGE (string|counter) index index
    1 SUBSTR string index index
    1 INCR counter
    1 DECR counter
    1 INCRBY counter integer
    1 DECRBY counter integer
    1 INCRBYFLOAT counter float
    2 LCS string string [LEN|IDX|IDX] [MINMATCHLEN index] [WITHMATCHLEN]
    1 GETBIT string bit_offset
    2 SETBIT string bit_offset bit
    2 BITCOUNT string [bit_index bit_index [BYTE|BIT|BIT]]
    3 BITPOS string bit [bit_index|bit_index bit_index [BYTE|BIT|BIT]]
    1 BITOP (AND|OR|XOR) string (string|counter)...
    1 BITOP NOT string string
    3 BITFIELD string (GET bit_field|[OVERFLOW (WRAP|SAT|FAIL)] {FIELD_WRITE})...
    1 BITFIELD_RO string (GET bit_field)... [SET bit_field 1||]
"""

KEYS = f"""
    2 DEL key [key]
    1 UNLINK key [key]
    1 EXISTS key...
    1 TOUCH key...
    1 TYPE key
    1 RENAME key kindred_key
    1 RENAMENX key kindred_key
    2 COPY key kindred_key [DB db] [REPLACE]
    1 MOVE key db
    1 RANDOMKEY
    1 KEYS pattern
    1 SCAN {SCAN} [TYPE (STRING|'list|'set|'zset|'hash|'stream)]
    3 OBJECT ENCODING key
    0.3 OBJECT REFCOUNT key
    0.3 OBJECT IDLETIME key
    0.3 OBJECT FREQ key
    0.5 MEMORY USAGE key [SAMPLES count]
    2 DUMP key
    1 RESTORE key (0|milliseconds) payload [REPLACE] [IDLETIME integer] [FREQ integer]
    0.5 RESTORE key (1|unix_milliseconds) payload ABSTTL [REPLACE] ; EXISTS same_key
    2 EXPIRE key seconds {WHEN} [XX|GT|||]
    1 PEXPIRE key milliseconds {WHEN}
    1 EXPIREAT key (unix_seconds|unix_seconds|1) {WHEN}
    1 PEXPIREAT key unix_milliseconds {WHEN}
    1 PERSIST key
    1 TTL key
    1 PTTL key
    1 EXPIRETIME key
    1 PEXPIRETIME key
    2 COPY (list|set|zset|key) 'sorted REPLACE
    0.2 DEL 'sorted
    2 SORT {SORT} [STORE (list|'sorted)]
    1 SORT_RO {SORT}
    0.3 SELECT db
    0.1 SWAPDB db db
    0.5 DBSIZE
    0.03 FLUSHDB [ASYNC|SYNC]
    0.01 FLUSHALL [ASYNC|SYNC]
"""

HASHES = f"""
    1 DEL hash ; HSET same_key many_fields
    4 HSET hash (member element)...
    1 HMSET hash (member element)...
    1 HSETNX hash member element
    2 HDEL hash member...
    1 HGET hash member
    1 HMGET hash member...
    1 HGETALL hash
    1 HKEYS hash
    1 HVALS hash
    1 HLEN hash
    1 HSTRLEN hash member
    1 HEXISTS hash member
    2 HINCRBY hash member integer
    2 HINCRBYFLOAT hash member float
    1 HRANDFIELD hash [sample_size|sample_size WITHVALUES]
    1 HSCAN hash {SCAN}
"""

LISTS = f"""
    1.5 DEL list ; RPUSH same_key many_elements
    3 LPUSH list (element...|integer_member...)
    3 RPUSH list (element...|integer_member...)
    1 LPUSHX list element...
    1 RPUSHX list element...
    1 LPOP list [count]
    1 RPOP list [count]
    1 LLEN list
    1 LINDEX list index
    2 LRANGE list index index
    2 LSET list index element
    2 LINSERT list (BEFORE|AFTER) member element
    2 LREM list index member
    1 LTRIM list (index index|1 -2)
    2 LPOS list member [RANK index] [COUNT count] [MAXLEN count]
    1 LMOVE list list {END} {END}
    1 RPOPLPUSH list list
    1 LMPOP counted_lists {END} [COUNT count]
    0.5 BLPOP list... timeout
    0.5 BRPOP list... timeout
    0.5 BLMOVE list list {END} {END} timeout
    0.5 BRPOPLPUSH list list timeout
    0.5 BLMPOP timeout counted_lists {END} [COUNT count]
"""

SETS = f"""
    1 DEL set ; SADD same_key many_members
    5 SADD set (member...|integer_member...)
    2 SREM set member...
    1 SCARD set
    1 SMEMBERS set
    1 SISMEMBER set member
    1 SMISMEMBER set member...
    2 SMOVE set set member
    1 SPOP set [count]
    1 SRANDMEMBER set [sample_size]
    1 SINTER set...
    1 SUNION set...
    1 SDIFF set...
    1 SINTERSTORE set set [set]
    1 SUNIONSTORE set set...
    1 SDIFFSTORE set set [set]
    1 SINTERCARD counted_sets [LIMIT count]
    1 SSCAN set {SCAN}
"""

ZSETS = f"""
    1.5 DEL zset ; ZADD same_key many_scored
    4 ZADD zset (float member)...
    3 ZADD zset [NX|XX] [GT|LT] [CH] (INCR float member|(float member)...)
    1 ZADD lex_zset ((0 member)...|many_unscored)
    2 ZINCRBY zset float member
    2 ZREM zset member...
    1 ZCARD zset
    1 ZSCORE zset member
    1 ZMSCORE zset member...
    1 ZRANK zset member
    1 ZREVRANK zset member
    1 ZCOUNT zset score_range
    1 ZLEXCOUNT lex_zset lex_bound lex_bound
    2 ZRANGE zset (index index|score_range BYSCORE {LIMIT}) [REV] [WITHSCORES]
    1 ZRANGE lex_zset lex_bound lex_bound BYLEX [REV] {LIMIT}
    1 ZRANGESTORE zset zset (index index|score_range BYSCORE {LIMIT}) [REV]
    0.5 ZRANGESTORE zset lex_zset lex_bound lex_bound BYLEX [REV] {LIMIT}
    1 ZREVRANGE zset index index [WITHSCORES]
    1 ZRANGEBYSCORE zset score_range [WITHSCORES] {LIMIT}
    1 ZREVRANGEBYSCORE zset score_range [WITHSCORES] {LIMIT}
    1 ZRANGEBYLEX lex_zset lex_bound lex_bound {LIMIT}
    1 ZREVRANGEBYLEX lex_zset lex_bound lex_bound {LIMIT}
    0.7 ZREMRANGEBYRANK zset index index
    0.7 ZREMRANGEBYSCORE zset score_range
    0.7 ZREMRANGEBYLEX lex_zset lex_bound lex_bound
    1 ZPOPMIN zset [count]
    1 ZPOPMAX zset [count]
    1 ZMPOP counted_zsets (MIN|MAX) [COUNT count]
    0.5 BZPOPMIN zset... timeout
    0.5 BZPOPMAX zset... timeout
    0.5 BZMPOP timeout counted_zsets (MIN|MAX) [COUNT count]
    1 ZUNION {COMBINED} [WITHSCORES]
    1 ZINTER {COMBINED} [WITHSCORES]
    1 ZDIFF counted_sources [WITHSCORES]
    1 ZUNIONSTORE zset {COMBINED}
    1 ZINTERSTORE zset {COMBINED}
    1 ZDIFFSTORE zset counted_sources
    1 ZINTERCARD counted_sources [LIMIT count]
    1 ZRANDMEMBER zset [sample_size|sample_size WITHSCORES]
    1 ZSCAN zset {SCAN}
"""

CONNECTION = """
    0.5 PING [value]
    0.5 ECHO value
    0.2 TIME
    1 WATCH key...
    0.3 UNWATCH
    0.1 EXEC
    0.1 DISCARD
    0.3 PUBLISH channel value
    0.3 CLIENT SETNAME member
    0.3 CLIENT GETNAME
    0.1 CLIENT ID
    0.1 CLIENT NO-EVICT (ON|OFF)
    0.1 CLIENT UNPAUSE
    0.1 NOSUCHCOMMAND [member...]
"""

# What Redis 7.0 does not know.
NEWER_STRINGS = f"""
    1 SET string 'held ; (SET same_key value IFEQ|DELIFEQ same_key|DELEX same_key IFEQ) 'held
    2 SET string member (IFEQ|IFNE) member [GET] [{LIFETIME}|KEEPTTL]
    1 DELIFEQ string member
    1 DELEX string [(IFEQ|IFNE) member]
"""

NEWER = NEWER_STRINGS + f"""
    1 ZRANK zset member WITHSCORE
    1 ZREVRANK zset member WITHSCORE
    1 HSCAN hash {SCAN} NOVALUES
    2 HEXPIRE hash seconds {WHEN} {FIELDS}
    1 HPEXPIRE hash milliseconds {WHEN} {FIELDS}
    1 HEXPIREAT hash unix_seconds {WHEN} {FIELDS}
    1 HPEXPIREAT hash field_milliseconds {WHEN} {FIELDS}
    1 HPERSIST hash {FIELDS}
    0.5 HTTL hash {FIELDS}
    0.5 HPTTL hash {FIELDS}
    0.5 HEXPIRETIME hash {FIELDS}
    0.5 HPEXPIRETIME hash {FIELDS}
    1 HGETDEL hash {FIELDS}
    2 HGETEX hash [{LIFETIME}|PERSIST] {FIELDS}
    2 HSETEX hash [FNX|FXX] [{LIFETIME}|KEEPTTL] FIELDS counted_field_values
"""

# A subscribed connection can do little else, so these are a workload of their own.
SUBSCRIPTIONS = """
    3 SUBSCRIBE channel...
    2 PSUBSCRIBE channel_pattern...
    2 SSUBSCRIBE channel...
    2 UNSUBSCRIBE [channel...]
    2 PUNSUBSCRIBE [channel_pattern...]
    2 SUNSUBSCRIBE [channel...]
    1 PING [value]
    1 GET string
    0.3 RESET
"""

PUBLICATIONS = """
    4 PUBLISH channel value
    2 SPUBLISH channel value
    1 PUBSUB CHANNELS [channel_pattern]
    1 PUBSUB SHARDCHANNELS [channel_pattern]
    1 PUBSUB NUMSUB [channel...]
    1 PUBSUB SHARDNUMSUB [channel...]
    1 PUBSUB NUMPAT
"""

# For one connection to wait with, while another sends what may wake it. The keys keep their types:
# like Redis 7.2, kvd reruns a woken command, which then looks at all of its keys and not just the
# one that woke it. For the same reason, a woken move fills no key that is waited for among others.
QUEUE = "('queue:0|'queue:1|'queue:2)"
RANKING = "('ranking:0|'ranking:1)"

WAITS = f"""
    1 (BLPOP|BRPOP) {QUEUE}... 0
    1 BLMOVE {QUEUE} 'moved {END} {END} 0
    1 BRPOPLPUSH ({QUEUE}|'moved) 'moved 0
    1 (BLPOP|BRPOP) 'moved 0
    1 BLMPOP 0 2 {QUEUE} {QUEUE} {END} [COUNT count]
    1 (BZPOPMIN|BZPOPMAX) {RANKING}... 0
    1 BZMPOP 0 2 {RANKING} {RANKING} (MIN|MAX) [COUNT count]
"""

WAKERS = f"""
    4 (LPUSH|RPUSH) {QUEUE} element...
    2 ZADD {RANKING} (float member)...
    3 DEL {QUEUE}... {RANKING} 'moved
    1 LMOVE {QUEUE} {QUEUE} {END} {END}
    1 (RENAME|COPY) ({QUEUE} {QUEUE}|{RANKING} {RANKING})
    1 SORT {QUEUE} ALPHA STORE {QUEUE}
    1 ZUNIONSTORE {RANKING} 1 {RANKING}
"""

REDIS_7_0 = STRINGS + KEYS + HASHES + LISTS + SETS + ZSETS + CONNECTION


def parse(table):
    """The templates of a table, and their weights."""
    rows = [line.split(maxsplit=1) for line in table.splitlines() if line.strip()]
    return [Template(text) for _, text in rows], [float(weight) for weight, _ in rows]
