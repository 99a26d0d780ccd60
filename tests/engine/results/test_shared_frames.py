"""Differences and gaps use the frames that both curves have."""

import json

import numpy as np
import pytest
from scipy.stats import binom

import risflow
from risflow.terminal import tables

pytestmark = pytest.mark.usefixtures("no_plots")
METRICS = ("mean", "power", "rate", "ratio")


def link(**slow):
    graph = risflow.Flowgraph(params={"level": 1, "gain": 1}).add("a", "Draw")
    graph.add("mean", "Formula", of="$gain * a[0]")
    graph.add("power", "Formula", of="$gain * a[0] + a[1]", gives="Decibels")
    graph.add("rate", "Formula", of="min(a[1] / $gain / 10 ** $level, 1)", gives="Rate")
    graph.add("ratio", "Formula", of="E($gain * a[0]) / E(a[1])")
    graph.sweep, graph.settings = {"level": [1, 2]}, {"errors": 0, "frames": 700}
    return graph.add_variant("fast").add_variant("slow", params={"gain": 1.1}, run=slow)


def assert_as_on(frames, results, graph=None):
    even = (graph or link()).run(frames=frames, errors=0, precision=0, workers=1)
    for metric in METRICS:
        found, expected = (r.difference(metric, "slow", "fast") for r in (results, even))
        assert found.value == pytest.approx(expected.value, rel=1e-9), metric
        assert found.frames.tolist() == [frames] * 2
        if frames <= 31 and metric != "ratio":  # Each frame is a group of its own in both.
            assert found.high == pytest.approx(expected.high)
    gaps = [each.gap("rate", "slow", "fast", 0.02)[0] for each in (results, even)]
    assert gaps[0] == pytest.approx(gaps[1], rel=1e-9)


@pytest.mark.parametrize("frames", [4, 37, 333])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_variant_with_fewer_frames_meets_the_other_on_those(frames, workers, tmp_path):
    link(frames=frames).run(workers=workers, out=tmp_path)
    results = risflow.load_results(tmp_path)
    assert_as_on(frames, results)
    assert "on the frames of both" in tables.as_text(results, differences=True)


@pytest.mark.parametrize(("frames", "shared"), [(4, 4), (100, 100), (333, 300)])
def test_a_curve_that_is_added_later_meets_the_other_on_a_round_count(frames, shared, tmp_path):
    link().run(variants="fast", workers=1, out=tmp_path)
    assert_as_on(shared, link().run(variants="slow", frames=frames, workers=1, out=tmp_path))


def test_a_curve_that_goes_on_alone_keeps_where_the_other_ended(tmp_path):
    for variant, frames in (("fast", 37), ("slow", 37), ("fast", 500)):
        results = link().run(variants=variant, frames=frames, workers=1, out=tmp_path)
    assert_as_on(37, results)


def test_curves_that_a_stop_rule_ends_meet_however_the_run_is_cut(tmp_path):
    graph = link(errors=290)
    graph.settings["batch"] = 13
    whole = graph.run(workers=2)
    assert_as_on(299, whole, graph)
    for frames in (45, 310, 700):
        cut = graph.run(frames=frames, workers=1, out=tmp_path)
    np.testing.assert_equal(*(r.difference("power", "slow", "fast") for r in (cut, whole)))


def test_sums_of_a_release_say_that_their_frames_differ(tmp_path, caplog):
    link(frames=4).run(workers=1, out=tmp_path)
    stored = json.loads((tmp_path / "groups.json").read_text())
    for entry in stored["groups"]:
        del entry["marks"]
    (tmp_path / "groups.json").write_text(json.dumps(stored))
    results = risflow.load_results(tmp_path)
    assert np.isfinite(results.difference("mean", "slow", "fast").high).all()
    assert "rest on different frames" in caplog.text
    assert "*: on different frames" in tables.as_text(results, differences=True)


@pytest.mark.slow
@pytest.mark.parametrize("frames", [20, 300])
def test_intervals_on_shared_frames_cover_the_true_difference(frames):
    graph, hits = link(frames=frames), []
    truths = {"mean": 0.05, "power": 10 * np.log10(1.05), "ratio": 0.1}
    graph.settings |= {"frames": 2 * frames, "batch": 100}
    for seed in range(200):
        results = graph.run(sweep={"level": [1]}, seed=seed, workers=1)
        curves = ((results.difference(m, "slow", "fast"), true) for m, true in truths.items())
        hits.append([curve.low[0] <= true <= curve.high[0] for curve, true in curves])
    least, most = binom.ppf([0.001, 0.999], len(hits), [0.94, 0.97])
    assert all(least <= count <= most for count in np.sum(hits, axis=0))
