"""What a list of types does to a graph's variants, values and plots."""

import subprocess
import sys

import risflow
from risflow import Llr, Symbols, blocks

DESIGNS = {"design": ["CoPhase", "PhaseAscent"]}


def uplink():
    return risflow.load("idd_passive").set(users=2, antennas=2, elements=4, power_dbm=20)


def test_a_comparison_that_does_not_run_is_told_of(caplog):
    graph = risflow.load("siso_link").compare(DESIGNS).check(variants=["CoPhase"])
    assert "Comparing" not in caplog.text
    graph.check(variants=["aligned"])
    assert "use compare(..., variants=['aligned'])" in caplog.text


def test_a_baseline_that_loses_its_block_is_told_of(caplog):
    risflow.load("mimo_rate").compare(DESIGNS, ["no_ris"])
    risflow.load("idd_passive").compare({"detector": ["Lmmse", "Amp"]}, ["no_ris", "passive"])
    assert "no curve is" not in caplog.text
    risflow.load("mimo_rate").compare(DESIGNS, ["joint", "no_ris"])
    assert "no curve is no_ris itself. To see that, add NoSurface" in caplog.text


def test_a_swap_that_reaches_no_variant_says_how_it_would(caplog):
    graph = risflow.load("siso_link").swap("design", "FixedPhases").check()
    assert "To swap design there" not in caplog.text
    graph.check(variants=["random_phase"])
    assert 'graph.variant("random_phase").swap' in caplog.text


def test_a_value_that_none_of_the_types_takes_is_told_of(caplog):
    uplink().set({"design.power": 1e9, "design.iterations": 3}).compare(DESIGNS)
    assert "unknown parameter" not in caplog.text
    uplink().set({"design.powr": 1e9}).compare(DESIGNS)
    assert 'unknown parameter "powr". Did you mean "power"' in caplog.text


def test_a_metric_can_be_plotted_though_the_plot_of_its_name_is_for_other_variants(tmp_path):
    results = uplink().compare({"detector": ["Lmmse", "Amp"]}).run(frames=2, batch=2, workers=1)
    results.plot(tmp_path / "rates.csv", "sum_rate")
    assert "Amp" in (tmp_path / "rates.csv").read_text()


def test_llrs_of_the_wrong_sign_are_told_of(caplog):
    @blocks.detector
    def Flipped(received: Symbols, channel: risflow.Channel) -> Llr:
        return -blocks.Lmmse()(received, channel).extrinsic

    for kind, is_told in (("Lmmse", False), (Flipped, True)):
        uplink().variant("uncoded_passive").swap("detector", kind).run(frames=8, workers=1)
        assert ("worse than guessing" in caplog.text) == is_told


def test_repeating_a_comparison_with_ones_own_type_names_its_file(cli, tmp_path):
    (tmp_path / "lost_design.py").write_text(
        "from risflow import blocks\nclass LostDesign(blocks.CoPhase): pass\n"
    )
    options = "--swap", "design=CoPhase,LostDesign", "--frames", 4, "--workers", 1, "--out", "run"
    assert cli("run", "siso_link", "--plugin", "lost_design.py", *options).returncode == 0
    again = [sys.executable, "-m", "risflow", "run", "run/run.json", "--out", "again"]
    assert (
        "in lost_design.py. Add it" in subprocess.run(again, capture_output=True, text=True).stderr
    )
