"""Frames that a block gives up, against the same draws worked out by hand."""

import json
import shutil
from typing import Annotated

import numpy as np
import pytest
from numpy.random import Generator
from scipy import stats

import risflow
from risflow import Infeasible, InputError, Iteration, Real, SimulationError
from risflow.results.statistics import GROUPS

Vector = Annotated[Real, "..."]


@risflow.block
def Below(a: Vector, infeasible: Infeasible, limit: float = 0.7) -> Vector:
    infeasible(a[:, 0] > limit, "it is too large.")
    return np.where(a[:, :1] > limit, np.nan, a)


@risflow.block
def Unlucky(a: Vector, rng: Generator, iteration: Iteration, infeasible: Infeasible) -> Vector:
    infeasible((rng.random(len(a)) < 0.5) & (iteration == 2), "bad luck.")
    return a


@risflow.block
def ByNumber(a: Vector, infeasible: Infeasible) -> Vector:
    infeasible(np.flatnonzero(a[:, 0] > 0.5), "these are no flags.")
    return a


GRAPH = """
params: {limit: 0.7}
blocks:
  draw: Draw
  design: {type: Below, limit: $limit}
  noise: Jitter
  mean: First
connections: [draw -> design -> noise -> mean]
variants:
  strict: {}
  lenient: {blocks: {design: {limit: 0.9}}}
  any: {blocks: {design: {type: Affine}}}
run: {frames: 100, batch: 8}
"""


@pytest.fixture
def graph(graph_of):
    return graph_of(GRAPH)


@pytest.fixture
def frames(graph):
    """What decides each frame, and its metric if nothing is given up."""
    trace = graph.variant("any").trace("draw", "mean", frames=100)
    return trace["draw"][:, 0], trace["mean"]


def test_means_and_intervals_are_those_of_the_feasible_frames(graph, frames, caplog):
    results = graph.run(workers=1, cdf="mean")
    for variant, limit in ("strict", 0.7), ("lenient", 0.9), ("any", 1):
        kept = frames[1][frames[0] <= limit]
        mean, outage = (results.curve(metric, variant) for metric in ("mean", "design_outage"))
        interval = stats.t.interval(0.95, len(kept) - 1, kept.mean(), stats.sem(kept))
        np.testing.assert_allclose(np.ravel(mean[1:5]), [kept.mean(), *interval, len(kept)])
        exact = stats.binomtest(100 - len(kept), 100).proportion_ci()
        expected = [1 - len(kept) / 100, *exact, 100, 100 - len(kept)]
        np.testing.assert_allclose(np.ravel(outage[1:]), expected, atol=1e-12)
        assert results.cdf("mean", variant).frames[0] == len(kept)
    assert "At variant strict" in caplog.text and "design (Below): it is too large." in caplog.text
    assert f"{(frames[0] > 0.7).sum()} of 100" in str(results)


def test_paired_intervals_count_each_groups_feasible_frames(graph, frames):
    def deviations(limit):
        kept = frames[0] <= limit
        terms = kept * (frames[1] - frames[1][kept].mean()) / kept.sum()
        return np.bincount(np.arange(100) % GROUPS, terms)

    spread = np.linalg.norm(deviations(0.7) - deviations(0.9)) * (GROUPS / (GROUPS - 1)) ** 0.5
    found = graph.run(workers=1).difference("mean", "strict", "lenient")
    assert stats.t.ppf(0.975, GROUPS - 1) <= (found.high - found.value) / spread + 1e-9 < 2.3


def test_a_feasible_run_has_no_outage_and_the_old_format(graph, tmp_path, no_plots):
    assert graph.set(limit=1).run(variants=["strict"], workers=1, out=tmp_path).metrics == ["mean"]
    assert json.loads((tmp_path / "checkpoint.json").read_text())["risflow_checkpoint"] == 1


def test_a_run_that_is_cut_continues_to_the_same_rows(graph, tmp_path, no_plots):
    sweep = {"limit": [0, 0.05, 0.7]}
    for count in (3, 45, 100):
        continued = graph.run(sweep=sweep, frames=count, workers=1, out=tmp_path / "out")
    whole, stored = graph.run(sweep=sweep, workers=1), risflow.load_results(tmp_path / "out")
    assert continued.rows == whole.rows == stored.rows
    assert whole.curve("mean", "strict").x.tolist() == [0.05, 0.7]
    for metric in whole.metrics:
        pairs = (results.difference(metric, "strict", "any") for results in (whole, stored))
        np.testing.assert_allclose(*pairs)


def test_a_stored_checkpoint_of_format_2_continues(samples, tmp_path, no_plots):
    out = shutil.copytree(samples / "format_2", tmp_path / "out")
    graph = risflow.load(out / "graph.yaml")
    assert json.loads((out / "checkpoint.json").read_text())["risflow_checkpoint"] == 2
    continued, whole = graph.run(frames=40, workers=1, out=out), graph.run(frames=40, workers=1)
    for metric in whole.metrics:
        np.testing.assert_allclose(continued.curve(metric), whole.curve(metric), rtol=1e-2)


def test_a_run_shows_its_outage_in_the_plots(graph, tmp_path):
    results = graph.run(variants=["strict"], sweep={"limit": [0, 0.5, 1]}, workers=1, out=tmp_path)
    assert (tmp_path / "design_outage.png").exists()
    figure = results.plot()
    texts = [text.get_text() for text in figure.findobj(lambda part: hasattr(part, "get_text"))]
    share = 100 * results.value("design_outage", limit=0.5)
    note = f"some points have no feasible frame; without infeasible frames, up to {share:.3g} %"
    assert note in " ".join(texts).replace("\n", " ")


def test_the_precision_rests_on_a_hundred_feasible_frames(graph):
    results = graph.set(limit=0.3).run(variants=["strict"], frames=9999, precision=0.5, workers=1)
    assert 100 <= results.curve("mean").frames[0] < 108


def test_nothing_feasible_is_an_error_with_the_reason(graph):
    strict = graph.set(limit=0).variant("strict")
    for attempt in (lambda: strict.run(workers=1), lambda: strict.trace("mean")):
        with pytest.raises(InputError, match=r"(?s)Every frame is infeasible.*too large"):
            attempt()
    with pytest.raises(InputError, match="infeasible: it is too large"):
        Below()([[0.1], [0.8]])


def test_a_trace_leaves_infeasible_frames_out(graph, frames, caplog):
    for limit in (0.7, 0.05):
        found = graph.set(limit=limit).variant("strict").trace("mean", frames=99)["mean"]
        np.testing.assert_array_equal(found, frames[1][:99][frames[0][:99] <= limit])
    assert "frames are infeasible, and are left out" in caplog.text


@pytest.mark.parametrize("batch", [1, 2, 16])
@pytest.mark.parametrize("until", ["", "until: stop"])
def test_a_frame_may_be_given_up_in_any_iteration_of_a_loop(graph_of, batch, until):
    graph = graph_of(f"""
blocks:
  draw: Draw
  sum: Accumulate
  design: {{type: Below, limit: 1.3}}
  echo: {{type: Affine, gain: 0}}
  stop: {{type: Above, level: 0.9}}
  mean: {{type: First, each_iteration: loop}}
connections: [draw -> echo.b, echo -> sum -> design -> mean, design -> stop]
loops:
  loop: {{feedback: [design -> echo.a], iterations: 3, {until}}}
run: {{frames: 64, batch: {batch}}}
""")
    sums = graph.trace("draw", frames=64)["draw"][:, None] * np.arange(1, 4)[:, None]
    ended = (sums > 0.9).all(axis=2) & bool(until)
    last = sums[np.arange(64), np.where(ended.any(axis=1), ended.argmax(axis=1), 2), 0]
    results = graph.run(workers=1)
    assert results.value("design_outage") == (last > 1.3).mean()
    assert results.value("mean") == pytest.approx(last[last <= 1.3].mean())
    assert results.value("mean", iteration=1) == pytest.approx(sums[last <= 1.3, 0, 0].mean())


def test_a_design_may_give_up_by_its_own_draws(graph_of):
    results = graph_of("""
blocks: {draw: Draw, design: Unlucky, mean: First, stop: {type: Above, level: 2}}
connections: [draw -> design -> mean, design -> stop]
loops: {loop: {feedback: [design -> design], iterations: 3, until: stop}}
""").run(frames=400, workers=1)
    assert results.value("design_outage") == pytest.approx(0.5, abs=3 * 0.5 / 400**0.5)


def test_mistakes_are_named(graph, tmp_path):
    with pytest.raises(SimulationError, match="true or false for each of the 8 frames, not int"):
        graph.variant("strict").swap("design", "ByNumber").run(workers=1)
    graph.set({"mean.report": {"mean": "design_outage"}})
    with pytest.raises(InputError, match="Rename your metric"):
        graph.run(workers=1)


@risflow.block
def Breaks(a: Vector, numbers: risflow.FrameNumbers) -> Vector:
    return a if numbers[0] == 0 else a.missing


def test_repeating_the_command_is_not_advised_for_a_block_that_would_fail_again(graph, tmp_path):
    with pytest.raises(SimulationError) as caught:
        graph.variant("strict").swap("design", "Breaks").run(workers=1, out=tmp_path)
    assert caught.value.__notes__ == [f"What was finished is in {tmp_path}."]


@pytest.mark.parametrize("variants", [["strict"], ["strict", "any"]])
def test_a_point_without_a_feasible_frame_keeps_its_place_in_the_table(graph, variants):
    results = graph.run(variants=variants, sweep={"limit": [0, 0.5, 1]}, workers=1)
    lines = [line.split() for line in str(results).splitlines()]
    first = next(n for n, cells in enumerate(lines) if cells[:1] == ["limit"]) + 1
    assert [cells[0] for cells in lines[first : first + 3]] == ["0", "0.5", "1"]
    assert lines[first][1] == "-"
    assert ("Feasible frames per point" in str(results)) == (len(variants) > 1)
