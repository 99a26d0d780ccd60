"""Paired intervals and --precision cover known values as often as they claim.

Run this file to print the coverage over more runs.
"""

import json
from typing import Annotated

import numpy as np
import pytest
from numpy.random import Generator
from scipy.special import exp1
from scipy.stats import binom

import risflow
from risflow import Decibels, Frames, Mean, Rate, Real

pytestmark = pytest.mark.slow
BITS = 64


@risflow.block
def Fade(frames: Frames, rng: Generator) -> Annotated[Real, "1"]:
    return rng.exponential(size=(frames, 1))


@risflow.block
def FadedBits(fade: Annotated[Real, "1"], rng: Generator, snr_db: float = 0) -> Rate:
    """Differential BPSK, whose errors come in bursts: P = exp(-snr) / 2 in each fade."""
    wrong = rng.random((len(fade), BITS)) < np.exp(-fade * 10 ** (snr_db / 10)) / 2
    return wrong.mean(axis=1)


@risflow.block
def FadedRate(fade: Annotated[Real, "1"], snr_db: float = 0) -> Mean:
    return np.log1p(fade[:, 0] * 10 ** (snr_db / 10))


@risflow.block
def FadedPower(fade: Annotated[Real, "1"], snr_db: float = 0) -> Decibels:
    return fade[:, 0] + 10 ** (snr_db / 10) / 20


def ber(snr_db):
    return 0.5 / (1 + 10 ** (np.asarray(snr_db) / 10))


def capacity(snr_db):
    return np.exp(10 ** (-snr_db / 10)) * exp1(10 ** (-snr_db / 10))


def link(*metrics, points=(10, 14)):
    graph = risflow.Flowgraph(params={"snr_db": 10, "loss_db": 0}).add("fade", Fade)
    for name in metrics:
        block = {"ber": FadedBits, "capacity": FadedRate, "power": FadedPower}[name]
        graph.add(name, block, snr_db="$snr_db - $loss_db").connect(f"fade -> {name}")
    graph.sweep = {"snr_db": list(points)}
    return graph.add_variant("good").add_variant("bad", params={"loss_db": 1})


def assert_about_95_percent(hits):
    least, most = binom.ppf([0.001, 0.999], len(hits), [0.94, 0.97])
    assert least <= sum(hits) <= most


def paired_hits(runs, frames):
    """Per run, whether the three differences and the gap are covered."""
    graph, target, hits = link("ber", "capacity", "power"), 0.035, []
    ends = (-np.log(ber([10 - loss, 14 - loss])) for loss in (1, 0))
    bad, good = (np.interp(-np.log(target), each, [10, 14]) for each in ends)
    truths = [ber(9) - ber(10), capacity(9) - capacity(10), 10 * np.log10((20 + 10**0.9) / 30)]
    for seed in range(runs):
        # The error rule ends the points at different frames.
        results = graph.run(frames=frames, errors=frames // 6, batch=100, seed=seed, workers=1)
        curves = (results.difference(name, "bad", "good") for name in ("ber", "capacity", "power"))
        hit = [c.low[0] <= truth <= c.high[0] for c, truth in zip(curves, truths, strict=True)]
        value, low, high = results.gap("ber", "bad", "good", target)
        hits.append([*hit, np.nan if np.isnan(value) else low <= bad - good <= high])
    return np.array(hits, float).T


PRECISIONS = [
    ("ber", ber(10), 0.2),
    ("capacity", capacity(10), 0.05),
    ("power", 10 * np.log10(1.5), 0.1),
]


def precise_rows(runs, metric, precision):
    graph, settings = link(metric, points=[10]), {"frames": 10**6, "precision": precision}
    return [graph.run(variants="good", seed=n, workers=1, **settings).rows[0] for n in range(runs)]


def test_paired_intervals_cover_known_differences_and_gaps():
    for column in paired_hits(150, 2000):
        assert_about_95_percent(column)


def test_a_paired_interval_is_that_of_the_differences_frame_by_frame():
    graph = link("capacity", points=[10])
    results = graph.run(frames=3100, batch=3100, workers=1)
    own, paired = results.curve("capacity", "bad"), results.difference("capacity", "bad", "good")
    fades = graph.trace("fade", frames=3100)["fade"]
    exact = 1.96 * np.std(np.log1p(fades * 10**0.9) - np.log1p(fades * 10)) / np.sqrt(3100)
    assert paired.high - paired.value == pytest.approx(exact, rel=3 / np.sqrt(2 * 30))
    assert paired.high - paired.low < (own.high - own.low) / 10


def test_rates_that_never_differ_get_no_interval_of_zero():
    graph = link("ber", points=[10]).add_variant("same")
    paired = graph.run(frames=100, errors=0, workers=1).difference("ber", "same", "good")
    assert (paired.value[0], paired.high[0]) == (0, pytest.approx(1 - 0.025 ** (1 / 100)))


def test_paired_intervals_are_stored_and_do_not_depend_on_cuts_or_workers(tmp_path, no_plots):
    graph = link("ber")
    whole = graph.run(frames=500, errors=0, workers=2).gap("ber", "bad", "good", 0.035)
    for frames in (45, 131, 500):
        graph.run(frames=frames, errors=0, workers=1, out=tmp_path)
    assert risflow.load_results(tmp_path).gap("ber", "bad", "good", 0.035) == whole


def test_sums_begun_without_groups_give_a_gap_without_an_interval(tmp_path, no_plots):
    graph = link("ber")
    graph.run(frames=200, errors=0, workers=1, out=tmp_path)
    stored = json.loads((tmp_path / "checkpoint.json").read_text())
    for count in stored["counts"]:
        del count["metrics"]["ber"]["groups"]
    (tmp_path / "checkpoint.json").write_text(json.dumps(stored))
    results = graph.run(frames=500, errors=0, workers=1, out=tmp_path)
    value, low, high = results.gap("ber", "bad", "good", 0.035)
    assert 0.5 < value < 1.5
    assert np.isnan([low, high]).all()


@pytest.mark.parametrize(("metric", "truth", "precision"), PRECISIONS)
def test_precision_is_reached_and_keeps_the_coverage(metric, truth, precision):
    rows = precise_rows(150, metric, precision)
    for row in rows:
        ratio = 10 ** ((row.high - row.value) / 10) if metric == "power" else row.high / row.value
        assert 0.6 * precision < ratio - 1 <= precision
    assert_about_95_percent([row.low <= truth <= row.high for row in rows])


if __name__ == "__main__":
    for frames in (20, 100, 2000):
        print(f"Paired, {frames} frames:", np.nanmean(paired_hits(1000, frames), axis=1))
    for metric, truth, tight in PRECISIONS:
        for precision in (tight, 0.5):
            covered = [
                row.low <= truth <= row.high for row in precise_rows(1000, metric, precision)
            ]
            print(f"{metric} to {precision:.0%}:", np.mean(covered))
