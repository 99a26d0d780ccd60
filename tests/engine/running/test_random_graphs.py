"""Random graphs against a scheduler too naive to be wrong: every block, in every iteration."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import risflow


@st.composite
def systems(draw):
    """Blocks x1, x2, ... after the source x0, with one loop. ``b`` >= own index is feedback."""
    count = draw(st.integers(1, 7))
    nodes = [
        (
            draw(st.integers(0, i - 1)),
            draw(st.integers(0, count)),
            draw(st.sampled_from([-0.5, 0.7])),
        )
        for i in range(1, count + 1)
    ]
    stop = draw(st.none() | st.integers(1, count))
    return nodes, draw(st.integers(1, 5)), stop, draw(st.permutations(range(1, count + 1)))


def naive(source, nodes, iterations, stop):
    """One frame at a time."""
    x = [source] + [0 * source] * len(nodes)
    for _ in range(iterations):
        for i, (a, b, gain) in enumerate(nodes, 1):
            x[i] = gain * x[a] + x[b]
        if stop and (x[stop] > 0.6).all():
            break
    return x


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(systems())
def test_a_saved_and_loaded_graph_equals_the_naive_schedule(tmp_path_factory, system):
    nodes, iterations, stop, order = system
    graph, feedback = risflow.Flowgraph().add("x0", "Draw"), []
    for i in order:
        graph.add(f"x{i}", "Affine", gain=nodes[i - 1][2])
    for i, (a, b, _) in enumerate(nodes, 1):
        graph.connect(f"x{a} -> x{i}.a")
        (feedback.append if b >= i else graph.connect)(f"x{b} -> x{i}.b")
    if stop:
        graph.add("done", "Above", level=0.6).connect(f"x{stop} -> done")
    graph.loop("loop", feedback, iterations=iterations, until="done" if stop else None)
    graph.save(path := tmp_path_factory.getbasetemp() / "random.yaml")
    again = risflow.load(path)
    assert sorted(again.edges(data="loop"), key=str) == sorted(graph.edges(data="loop"), key=str)
    trace = again.trace(*(f"x{i}" for i in range(len(nodes) + 1)), frames=8)
    expected = [naive(source, nodes, iterations, stop) for source in trace["x0"]]
    np.testing.assert_allclose(np.stack(list(trace.values()), axis=1), expected, atol=1e-12)
