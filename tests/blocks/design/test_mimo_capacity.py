import numpy as np
import pytest

import risflow
from risflow import blocks as b


def links_of(rx, elements, tx):
    shapes = (elements, tx), (rx, elements), (rx, tx)
    draws = (b.Fading(rx_antennas=r, tx_antennas=t)(rng=i) for i, (r, t) in enumerate(shapes))
    return b.JoinLinks()(*(draw.astype(complex) for draw in draws))


def test_a_sweep_equals_a_search_over_each_phase_in_turn():
    links, start = links_of(4, 70, 3), b.RandomPhases(elements=70)(rng=3)
    found = b.CapacitySweep()(links, start)[0]
    h, f, g = (link[0] for link in links)
    circle = np.exp(2j * np.pi * np.arange(720) / 720)
    for n in range(70):
        others = np.concatenate([found[:n], [0], start[0, n + 1 :]])
        tried = h + g * others @ f + circle[:, None, None] * np.outer(g[:, n], f[n])
        capacity = np.linalg.slogdet(np.eye(3) + tried.conj().mT @ tried)[1]
        assert abs(found[n] - circle[capacity.argmax()]) < 2 * np.pi / 720


def test_sweeps_align_all_paths_between_two_single_antennas():
    links, phi = links_of(1, 6, 1), np.ones((1, 6))
    for _ in range(60):
        phi = b.CapacitySweep()(links, phi)
    h, f, g = (abs(link).ravel() for link in links)
    assert abs(b.EffectiveChannel()(links, phi)).item() == pytest.approx(h[0] + f @ g)


@pytest.mark.parametrize("shape", [(1, 5, 3), (2, 13, 7), (3, 9, 3), (8, 70, 2)])
@pytest.mark.parametrize("snr_db", [15, 30, 50, 80])
@pytest.mark.parametrize("dtype", [np.complex64, complex])
def test_the_capacity_never_falls_at_any_snr(shape, snr_db, dtype):
    (rx, elements, tx), rng, gain = shape, np.random.default_rng(0), 10 ** (snr_db / 20)
    sizes = [(rx, tx, gain), (elements, tx, 1), (rx, elements, gain / elements**0.5)]
    h, f, g = ((a * rng.normal(size=(50, m, n, 2)) @ [1, 1j]).astype(dtype) for m, n, a in sizes)
    start = np.exp(2j * np.pi * rng.random((50, elements)))

    def capacity(phi):
        return np.log2(1 + np.linalg.svdvals(h + g * phi[:, None] @ f) ** 2).sum(axis=1)

    assert (capacity(b.CapacitySweep()(b.Links(h, f, g), start)) > capacity(start)).all()


@pytest.mark.parametrize("power_dbm", [12, 70])
def test_a_loop_that_keeps_the_channel_equals_fresh_sweeps(power_dbm):
    graph = risflow.load("sapit_uncoded").variant("beamforming")
    graph.set(power_dbm=power_dbm, tx_antennas=4, rx_antennas=8, elements=70, sub_blocks=2)
    seen = graph.trace("links", "design.start", "design.sweep", frames=3)
    phi = seen["design.start"]
    for kept in seen.iterations["design.sweep"].swapaxes(0, 1):
        np.testing.assert_allclose(kept, b.CapacitySweep()(seen["links"], phi), atol=1e-3)
        phi = kept
