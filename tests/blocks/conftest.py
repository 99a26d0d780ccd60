import numpy as np
import pytest

from risflow import blocks as b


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
