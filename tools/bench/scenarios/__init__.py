"""Every scenario, under the heading that its rows have in the report."""
from ..bench import Scenario
from . import collections, durability, eviction, footprint, kvdump, pauses, snapshots, strings

SECTIONS: dict[str, list[Scenario]] = {
    "Strings": strings.SCENARIOS,
    "The log": durability.SCENARIOS,
    "Sessions and snapshots": snapshots.SCENARIOS,
    "Eviction": eviction.SCENARIOS,
    "Collections": collections.SCENARIOS,
    "Pauses": pauses.SCENARIOS,
    "Idle and growth": footprint.SCENARIOS,
    "kvdump": kvdump.SCENARIOS,
}

SCENARIOS = [scenario for scenarios in SECTIONS.values() for scenario in scenarios]
ROWS = [row for scenario in SCENARIOS for row in scenario.rows]
