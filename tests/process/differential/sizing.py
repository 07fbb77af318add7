"""How much the differential tests do.

For a soak, raise KVD_DIFF_SEEDS (how many) and KVD_DIFF_STEPS (for each). KVD_DIFF_FIRST_SEED moves
on to new seeds, or back to the one in a failed test's name. Four seeds in a row cover both
protocols under both sets of packing limits.
"""
import os

import pytest

from workload import DEFAULT_LIMITS, TINY_LIMITS

_FIRST_SEED = int(os.environ.get("KVD_DIFF_FIRST_SEED", 0))
_SEED_COUNT = int(os.environ.get("KVD_DIFF_SEEDS", 4))
STEPS = int(os.environ.get("KVD_DIFF_STEPS", 6000))

each_seed = pytest.mark.parametrize("seed", range(_FIRST_SEED, _FIRST_SEED + _SEED_COUNT))


def protocol_for(seed):
    return 2 + seed % 2


def limits_for(seed):
    return TINY_LIMITS if seed // 2 % 2 else DEFAULT_LIMITS
