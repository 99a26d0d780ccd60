import numpy as np
import pytest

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
