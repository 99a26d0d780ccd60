"""Errors name the parameters that the user set."""

import pytest

import risflow
from risflow import GraphError


@pytest.mark.parametrize(
    ("graph", "setting", "words"),
    [
        ("sapit_uncoded", {"elements": 32}, "$elements - $pilots, elements = 32, pilots = 40."),
        ("bamp", {"users": 1}, "rows = $users - $known_rows, where users = 1, known_rows = 150."),
        ("bamp", {"elements": 0}, "has rx_antennas = $elements, where elements = 0."),
        ("bamp", {"restarts": -1}, "iterations = 1 + $restarts, where restarts = -1."),
        ("idd_passive", {"power_share": 0}, "where power_dbm = 2, power_share = 0."),
        ("idd_passive", {"constellation": "qam64"}, "The graph has constellation = qam64."),
    ],
)
def test_a_fault_shows_the_expression_and_its_values(graph, setting, words):
    with pytest.raises(GraphError) as raised:
        risflow.load(graph).set(setting).check()
    assert words in str(raised.value)


@pytest.mark.parametrize("graph", ["idd_passive", "idd_active"])
def test_the_uncoded_uplink_takes_any_constellation(graph):
    uncoded = risflow.load(graph).variant("uncoded_passive")
    for constellation, bits in ("qpsk", 512), ("psk8", 510), ("cross128", 511), ([1, 2], 512):
        seen = uncoded.set(constellation=constellation).trace("decoder", frames=1)
        assert seen["decoder"].shape == (1, 12, bits)


def test_a_run_in_which_nothing_arrives_says_so(cli):
    sizes = ["--set", "rx_antennas=8", "--set", "tx_antennas=2", "--set", "elements=48"]
    run = ["run", "sapit_uncoded", "--variant", "no_ris", "--workers", "1", *sizes]
    assert cli(*run).stderr.count("No signal arrives") == 1
    assert "No signal" not in cli(*run, "--set", "direct_link=true").stderr
