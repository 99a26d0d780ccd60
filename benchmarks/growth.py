"""What ten times the elements, users or subcarriers cost, beside each algorithm's order.

A target is that order, with half as much again for data that no longer fit the cache.
"""

import logging
from functools import partial

from harness import Row, cpu_seconds, report

import risflow

FEW_USERS = {"users": 4, "power_dbm": 0}
CASES = [
    # The work, its order, the graph with its variant and settings, and what grows from what size.
    ("`mmse_design`", 1, "idd_passive", "passive", FEW_USERS, "elements", 400),
    (
        "The same, by element sweeps",
        1,
        "idd_passive",
        "passive_monotone",
        FEW_USERS,
        "elements",
        400,
    ),
    ("`active_mmse_design`", 1, "idd_active", "active_monotone", FEW_USERS, "elements", 400),
    ("`CapacitySweep`", 1, "sapit_uncoded", "beamforming", {"power_dbm": 0}, "elements", 100),
    ("`frm_rao`", 1, "frm_rate", "frm", {"design_iterations": 20}, "elements", 100),
    ("`PhaseSearch`", 1, "gsic_power", "groupwise", {"design.iterations": 10}, "elements", 100),
    ("The turbo uplink", 3, "idd_passive", "no_ris", {"antennas": 64}, "users", 4),
    ("`frm_rao`", 3, "frm_rate", "frm", {"design_iterations": 20}, "subcarriers", 16),
    ("The receiver of `frm_ber`", 1, "frm_ber", "frm_random", {}, "subcarriers", 32),
    ("`mobile_ofdm`, least squares", 1, "mobile_ofdm", "ls", {}, "subcarriers", 72),
]


def measure() -> list[Row]:
    logging.disable(logging.WARNING)
    rows = []
    for work, order, name, variant, settings, grown, size in CASES:
        runs = []
        for value in (size, 10 * size):
            graph = risflow.load(name).variant(variant).set(settings | {grown: value})
            runs.append(partial(graph.run, sweep={}, frames=1, workers=1))
        small, large = cpu_seconds(*runs, rounds=2)
        texts = f"{large:.3f} s", f"{size}: {small:.3f} s"
        label = f"{work}, {10 * size} {grown}, order {order}"
        rows.append(Row(label, *texts, large / small, at_most=1.5 * 10**order))
    return rows


if __name__ == "__main__":
    report(measure())
