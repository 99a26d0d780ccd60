import numpy as np
import pytest

from risflow import blocks as b
from risflow.blocks import Links


@pytest.fixture
def normal():
    rng = np.random.default_rng(0)
    return lambda *shape: rng.normal(size=(*shape, 2)) @ (1, 1j) / 2**0.5


@pytest.fixture
def draw_links(normal):
    def draw(subcarriers=4, rx=2, elements=5, frames=1):
        sizes = [(rx, 1), (elements, 1), (rx, elements)]
        links = b.Links(*(normal(frames, subcarriers, *size) for size in sizes))
        return links, b.RandomPhases(elements=elements)(frames=frames, rng=1)

    return draw


@pytest.fixture
def equation_8():
    """The first frame's noiseless (subcarrier, rx) for one OFDM symbol, element by element."""

    def received(links, phi, x, states, modulation="hopping"):
        direct, incoming, outgoing = (part[0] for part in links)
        x = [*x, 0]
        y = np.array([x[k] * direct[k, :, 0] for k in range(len(x))], complex)
        for k, n in np.ndindex(len(x), len(states)):
            if states[n] or modulation == "none":
                y[k] += outgoing[k, :, n] * phi[0, n] * incoming[k, n, 0] * x[k]
            elif modulation == "hopping" and k:
                y[k] += outgoing[k, :, n] * phi[0, n] * incoming[k - 1, n, 0] * x[k - 1]
        return y

    return received


@pytest.fixture
def rayleigh():
    """Links of unit power, with the given amplitudes for the direct link and for the sender."""

    def draw(frames, rx, elements, tx, direct=1.0, gain=1.0, subcarriers=(), seed=0):
        rng, shapes = np.random.default_rng(seed), ((rx, tx), (elements, tx), (rx, elements))
        h, f, g = (rng.normal(size=(frames, *subcarriers, *s, 2)) @ [1, 1j] for s in shapes)
        return Links(gain * direct * h / 2**0.5, gain * f / 2**0.5, g / 2**0.5)

    return draw
