"""The simulation in tests/power_cut."""
import re

import pytest

from harness import program, run


def simulate(cuts):
    result = run("nice", program("power-cut"), "--cuts", cuts, timeout=3600)
    assert result.returncode == 0, result.stdout
    assert int(re.match(r"(\d+) power cuts .* every promise held", result.stdout)[1]) >= cuts
    return result.stdout


def test_promises_survive_power_cuts_and_break_without_any_one_sync():
    dropped = re.findall(r"^without the sync of (.*), at cut", simulate(10_000), re.MULTILINE)
    assert sorted(dropped) == [
        "a file in the background",
        "a write with RWF_DSYNC",
        "dump-.rdb.zst.tmp after a write",
        "log-.aof after a truncation",
        "log-.aof after a write",
        "log-.aof after opening",
        "log-.aof.tmp after a write",
        "the folder /",
        "the folder /data",
        "the folder /data after a rename to dump.rdb.zst",
        "the folder /data after a rename to log-.aof",
    ]


@pytest.mark.soak
def test_promises_survive_a_million_power_cuts():
    simulate(1_000_000)
