"""Ten times the size takes about ten times the memory, and the check knows where it cannot."""

import tracemalloc

import numpy as np
import pytest

import risflow
from risflow import blocks as b


def links(rx, elements, tx):
    draw = np.random.default_rng(0).normal
    hops = [(rx, tx), (elements, tx), (rx, elements)]
    return b.Links(*(draw(size=(1, *shape)).astype(np.complex64) for shape in hops))


def estimate(kind, size, with_data=False, **more):
    grid = b.ResourceGrid(subcarriers=size, symbols=4, pilot_symbols=[0, 3], pilot_spacing=2)
    sent = np.ones((1, 1, grid.data), np.complex64)
    soft = risflow.Gaussian(sent, 0.1 * sent.real) if with_data else None
    return kind(grid=grid, **more)(grid(sent), soft)


USES = {
    "capacity": lambda n: b.Capacity()(links(4, 2, n).direct),
    "capacity, many receivers": lambda n: b.Capacity()(links(n, 2, 4).direct),
    "its ascent": lambda n: b.PhaseAscent(max_steps=1)(links(4, 2, n)),
    "least squares": lambda n: estimate(b.LsEstimator, n),
    "least squares with data": lambda n: estimate(b.LsEstimator, n, with_data=True),
    "LMMSE": lambda n: estimate(b.LmmseEstimator, n, profile="TDL-D", speed_kmh=50),
    "codebook": lambda n: b.BeamSearch()(links(1, n, 1)),
    "correlated nodes": lambda n: b.Fading(
        rx_antennas=n, tx_antennas=2, rx_correlation={"nodes": n // 2, "each": 0.5}
    )(rng=0),
}


@pytest.mark.filterwarnings("ignore:.*still gaining")
@pytest.mark.parametrize("use", USES)
def test_memory_grows_in_proportion(use):
    def peak(size):
        tracemalloc.start()
        USES[use](size)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    USES[use](100)  # It loads what is needed.
    assert peak(2000) < 20 * peak(200)


def test_capacity_and_its_slope_are_those_of_either_side():
    from risflow.blocks.design.objectives import capacity

    wide = links(2, 1, 5).direct + 1j * links(5, 1, 2).direct.mT
    matrix = np.eye(5) + wide.conj().mT @ wide
    assert b.Capacity()(wide) == pytest.approx(np.log2(np.linalg.det(matrix).real), 1e-5)
    np.testing.assert_allclose(capacity(wide).slope(), wide @ np.linalg.inv(matrix), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "variant", "values", "culprit"),
    [
        ("correlated_link", "aligned", {"elements": 250_000}, "elements"),
        ("phase_designs", "mmse", {"antennas": 60_000, "elements": 70}, "antennas"),
        ("frm_rate", None, {"antennas": 5000, "subcarriers": 64}, "antennas"),
        ("siso_link", "aligned", {"elements": 10**10}, "elements"),
    ],
)
def test_the_check_names_the_parameter_that_takes_too_much(name, variant, values, culprit):
    graph = risflow.load(name).set(values)
    with pytest.raises(risflow.GraphError, match=f"Lower {culprit}, which is {values[culprit]}"):
        graph.check(variants=variant and [variant])
