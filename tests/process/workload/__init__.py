"""Seeded random commands, and the means to tell whether two servers hold the same data.

    Workload(seed=1).run(primary.client(), steps=2000)
    assert_same_contents(contents(primary), contents(replica))

Deadlines are either long past or more than a day away, so the data never changes by itself.
"""
from .arguments import DEFAULT_LIMITS, TINY_LIMITS
from .contents import assert_same_contents, contents, read_keys
from .generator import Workload, name_of, unwrap
from .payloads import make_payload

__all__ = [
    "DEFAULT_LIMITS", "TINY_LIMITS", "Workload", "assert_same_contents", "contents",
    "make_payload", "name_of", "read_keys", "unwrap",
]
