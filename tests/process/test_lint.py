"""The layer check refuses what the architecture forbids."""
import pytest

from tools.lint import layers

pytestmark = pytest.mark.once


def faults(**includes):
    """Each keyword is a path with '_' for '/', and its value is the one file that it includes."""
    return layers.check({name.replace("_", "/") + ".h": f'#include "{target}"\n' if target else ""
                         for name, target in includes.items()})


def test_includes_may_point_down():
    assert faults(cmd_a="io/b.h", io_b="core/base/c.h", core_base_c=None) == []


def test_an_include_may_not_point_up():
    assert faults(io_a="cmd/b.h", cmd_b=None) == ["io/a.h:1: io/ may not include cmd/b.h"]


def test_io_may_not_reach_the_store():
    assert len(faults(io_a="core/store/b.h", core_store_b=None)) == 1


def test_a_relative_include_cannot_slip_past():
    assert faults(io_a="../cmd/b.h", cmd_b=None) == [
        "io/a.h:1: ../cmd/b.h is not a path from the root"]


def test_a_cycle_is_named():
    assert faults(io_a="io/b.h", io_b="io/a.h") == ["include cycle: io/a.h -> io/b.h -> io/a.h"]
