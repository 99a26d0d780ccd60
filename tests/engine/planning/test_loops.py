import numpy as np
import pytest

import risflow
from risflow import Flowgraph


def halving(**loop):
    """x <- x / 2 + u, which is u (2 - 2^(1 - i)) after i iterations from 0."""
    graph = Flowgraph().add("u", "Draw").add("x", "Affine", gain=0.5).connect("u -> x.b")
    return graph.loop("fix", "x -> x.a", **loop)


def test_feedback_starts_from_the_neutral_value_and_delivers_the_previous_iteration():
    trace = halving(iterations=4).trace("u", "x")
    series = 2 - 2.0 ** (1 - np.arange(1, 5))
    np.testing.assert_allclose(trace.iterations["x"], trace["u"][:, None] * series[:, None])
    np.testing.assert_array_equal(trace["x"], trace.iterations["x"][:, -1])


def test_an_ordinary_connection_gives_the_initial_value():
    graph = halving(iterations=2).add("start", "Constant", value=8).connect("start -> x.a")
    trace = graph.trace("u", "x")
    np.testing.assert_allclose(trace["x"], 2 + 1.5 * trace["u"])


def test_each_frame_stops_on_its_own_signal_and_keeps_its_own_memory():
    graph = Flowgraph().add("u", "Draw", width=1).add("sum", "Accumulate").add("full", "Above")
    graph.connect("u -> sum -> full").add("m", "First", each_iteration="fill").connect("sum -> m")
    graph.add("hold", "Affine").connect("u -> hold")
    graph.loop("fill", "sum -> hold.b", iterations=6, until="full")
    trace = graph.trace("u", "sum")
    steps = np.minimum(np.floor(1 / trace["u"]) + 1, 6)
    assert len(np.unique(steps)) > 3
    np.testing.assert_allclose(trace["sum"], steps * trace["u"])
    held = np.minimum(np.arange(1, 7), steps) * trace["u"]
    np.testing.assert_allclose(trace.iterations["sum"][..., 0], held)
    recorded = graph.run(frames=32, workers=1).convergence("m")
    np.testing.assert_allclose(recorded.value, held.mean(axis=0))


def test_a_loop_runs_in_full_if_its_optional_stop_signal_has_nothing_to_read():
    graph = halving(iterations=4, until="done").add("done", "Above", level=0, optional=True)
    trace = graph.trace("u", "x")
    np.testing.assert_allclose(trace["x"], 1.875 * trace["u"])
    trace = graph.connect("x -> done").trace("u", "x")
    np.testing.assert_allclose(trace["x"], trace["u"])


def test_draws_in_a_loop_do_not_depend_on_which_neighbours_have_left():
    def walk(level):
        graph = Flowgraph().add("zero", "Constant", value=0).add("x", "Jitter")
        graph.add("far", "Above", level=level).connect("zero -> x -> far")
        return graph.loop("walk", "x -> x", iterations=8, until="far").trace("x").iterations["x"]

    early, never = walk(1.5), walk(100)
    moving = np.diff(early[..., 0], axis=1, prepend=0) > 0
    assert 0 < moving.mean() < 1
    np.testing.assert_array_equal(early[moving], never[moving])


def test_loops_in_sequence_pass_on_final_values():
    graph = halving(iterations=3).add("y", "Affine").connect("x -> y.b")
    trace = graph.loop("count", "y -> y.a", iterations=5).trace("u", "y")
    np.testing.assert_allclose(trace["y"], 5 * 1.75 * trace["u"])


NESTED = """
subgraphs:
  inner:
    inputs: {start: x.a, drive: sum}
    outputs: {x: x}
    blocks: {sum: {type: Accumulate, each_iteration: fix}, x: {type: Affine, gain: 0.5}}
    connections: [sum -> x.b]
    loops: {fix: {feedback: x -> x.a, iterations: 2}}
blocks: {one: Constant, drive: TimesIteration, solve: inner, hold: Affine}
connections: [one -> hold.a, hold -> drive -> solve.drive]
loops:
  outer: {feedback: [solve -> solve.start, solve -> hold.b], iterations: 3}
"""


def test_an_inner_loop_restarts_with_empty_memory_from_the_outer_feedback(graph_of):
    x = 0.0
    for outer in (1, 2, 3):
        drive = outer * (1 + x)
        for inner in (1, 2):
            x = x / 2 + inner * drive
    np.testing.assert_allclose(graph_of(NESTED).trace("solve")["solve"], x)


def test_a_loop_inside_another_needs_no_sub_graph():
    graph = halving(iterations=2).disconnect("u -> x").add("drive", "Affine")
    graph.connect("u -> drive -> x.b").loop("outer", "x -> drive.b", iterations=2)
    trace = graph.trace("u", "x")
    np.testing.assert_allclose(trace["x"], 1.5 * (1 + 1.5) * trace["u"])


def test_blocks_outside_a_loop_run_once_and_unused_ones_never():
    calls = []

    @risflow.block
    def Spy(a: risflow.Real, name: str) -> risflow.Real:
        calls.append(name)
        return a

    graph = Flowgraph().add("u", "Draw").add("x", "Affine").add("m", "First")
    for name in ("before", "inside", "after", "unused"):
        graph.add(name, Spy(name=name))
    graph.connect("u -> before -> x -> inside -> after -> m", "u -> unused")
    graph.loop("three", "inside -> x.b", iterations=3).run(frames=32, workers=1)
    assert calls == ["before", "inside", "inside", "inside", "after"]


def test_a_graph_without_draws_runs_one_frame_and_has_no_interval():
    graph = Flowgraph().add("u", "Constant").add("x", "Affine", gain=0.5).add("v", "First")
    graph.connect("u -> x.b", "x -> v").loop("evolve", "x -> x.a", iterations=3)
    (row,) = graph.run(workers=1).rows
    assert (row.value, row.low, row.high, row.frames) == (pytest.approx(1.75), 1.75, 1.75, 1)
