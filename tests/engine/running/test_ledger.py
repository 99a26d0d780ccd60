"""Doubts, times and steps belong to the variants whose results depend on them."""

import json

import numpy as np
import pytest

import risflow
from risflow import FrameNumbers, Iteration, Mean, Real
from risflow.plots.series import gather
from risflow.plots.specs import Spec
from risflow.running import executor
from risflow.toolkit import count_steps, doubt

CLOCK = [0.0]


@risflow.block
def Search(numbers: FrameNumbers, every: int = 4, seconds: float = 0.0) -> Real:
    doubt(numbers % every == 0, "is unsure.")
    count_steps(every * len(numbers))
    CLOCK[0] += seconds * len(numbers)
    return numbers[:, None] * 1.0


@risflow.block
def Refine(value: Real, iteration: Iteration) -> Real:
    doubt(value[:, 0] + iteration < 6, "is not there yet.")
    return value + 1


@risflow.block
def Report(value: Real, shift: float = 0.0) -> Mean:
    return value[:, 0] + shift


@pytest.fixture
def graph():
    graph = risflow.Flowgraph().add("search", Search).add("mean", Report).connect("search -> mean")
    graph.add_variant("first").add_variant("shares", blocks={"mean": {"shift": 1}})
    return graph.add_variant("own", blocks={"search": {"every": 20}})


@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_gives_each_variants_share_also_after_resuming(graph, caplog, tmp_path, workers):
    for frames, some, few in ((18, 5, 1), (40, 10, 2), (40, 10, 2)):
        caplog.clear()
        graph.run(frames=frames, batch=8, workers=workers, out=tmp_path)
        assert caplog.text.count("search (Search) is unsure.") == 1
        for variant, count in (("first", some), ("shares", some), ("own", few)):
            assert f"variant {variant}, that is so in {count} of {frames} frames" in caplog.text
    assert json.loads((tmp_path / "checkpoint.json").read_text())["risflow_checkpoint"] == 3


def test_a_trace_and_a_direct_call_tell_too(graph, caplog):
    graph.trace("mean", frames=6)
    assert "In 2 of 6 frames, search (Search) is unsure." in caplog.text
    with pytest.warns(match="In 3 of 9 frames, Search is unsure."):
        Search()(frames=9)


def test_each_variant_is_charged_in_full_for_its_own_blocks_alone(graph, monkeypatch):
    monkeypatch.setattr(executor.time, "thread_time", lambda: CLOCK[0])
    graph.set({"search.seconds": 0.002}).add_variant("slow", blocks={"search": {"seconds": 0.007}})
    graph.add("effort", "Effort", of="all").connect("mean -> effort")
    results = graph.run(frames=24, batch=8, workers=1)
    found = [[results.value(m, name) for m in ("time_ms", "steps")] for name in results.variants]
    np.testing.assert_allclose(found, [[2, 4], [2, 4], [2, 20], [7, 4]])
    assert graph.set({"effort.of": None}).run(frames=8, workers=1).value("steps", "own") == 0


def test_in_a_loop_the_last_doubt_counts_and_the_steps_include_the_start(caplog):
    graph = risflow.Flowgraph().add("search", Search).add("refine", Refine)
    graph.add("mean", Report, each_iteration="turns")
    graph.add("effort", "Effort", of="all", each_iteration="turns")
    graph.connect("search -> refine -> mean, effort").loop(
        "turns", "refine -> refine", iterations=3
    )
    results = graph.run(frames=8, batch=8, workers=1)
    assert "not there yet.\n  In variant default, that is so in 1 of 8" in caplog.text
    (curve,) = gather([results], Spec(("mean",), "steps"), "steps", "mean")
    assert [[row.value for row in rows] for rows in (curve.x, curve.rows)] == [
        [5, 6, 7],
        [4.5, 5.5, 6.5],
    ]


def test_results_that_were_corrected_open_but_take_no_more_frames(tmp_path, caplog):
    graph = risflow.load("downlink_rate").set(elements=4, power_dbm=0)
    options = {"variants": ["active", "no_ris"], "batch": 2, "workers": 1, "out": tmp_path}
    rows, file = graph.run(frames=2, **options).rows, tmp_path / "checkpoint.json"
    stored = json.loads(file.read_text())
    plans, stored["packages"]["risflow"] = stored["experiment"]["plan of"], "0.2.0"
    plans |= {key: "as it was" for key in plans if "active" in key}
    file.write_text(json.dumps(stored))
    assert graph.run(frames=2, **options).rows == rows and "since been corrected" in caplog.text
    graph.run(frames=4, **options | {"variants": "no_ris"})
    with pytest.raises(risflow.InputError, match="would mix"):
        graph.run(frames=4, **options)
