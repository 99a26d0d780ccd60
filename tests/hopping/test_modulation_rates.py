import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import blocks as b


def log_det(matrix):
    return np.linalg.slogdet(np.eye(len(matrix)) + matrix)[1] / np.log(2)


@pytest.mark.parametrize("sizes", [[1, 1, 1, 1, 1], [2, 3]])
@pytest.mark.parametrize("modulation", ["hopping", "on_off", "none"])
def test_the_rates_equal_enumeration_of_bits_and_symbols(modulation, sizes, draw_links, equation_8):
    links, phi = draw_links(subcarriers=3)
    phi = phi * np.linspace(0.5, 1, 5)

    def y(x, bits):
        return equation_8(links, phi, x, np.repeat(bits, sizes), modulation).ravel()

    patterns = itertools.product([0, 1], repeat=len(sizes))
    channels = [np.transpose([y(x, bits) for x in np.eye(2)]) for bits in patterns]
    covariances = [g @ g.conj().T for g in channels]
    qpsk, singles = [1, 1j, -1, -1j], np.eye(len(sizes))
    slopes = [
        np.transpose([y(x, bits) - y(x, 0 * bits) for bits in singles])
        for x in itertools.product(qpsk, repeat=2)
    ]
    paths = b.ModulatedResponse(modulation=modulation, groups=len(sizes))(links, phi)
    rates = b.ModulationRates(draws=1000)(paths, rng=0)
    assert_allclose(3 * rates.sum_rate, log_det(np.mean(covariances, axis=0)))
    for found, values in [
        (rates.user_rate, [log_det(covariance) for covariance in covariances]),
        (rates.ris_rate, [log_det(a @ a.conj().T / 4) for a in slopes]),
    ]:
        assert_allclose(3 * found, np.mean(values), atol=1e-9 + 4 * np.std(values) / 1000**0.5)


@pytest.mark.parametrize(
    ("total", "wanted"),
    [
        (4, [(0, 2), (2, 2), (3, 1), (3, 0)]),
        (9, [(0, 2), (3, 2), (3, 2), (3, 0)]),
        (1, [(0, 1), (0, 1), (1, 0), (1, 0)]),
    ],
)
def test_the_corners_obey_all_three_limits(total, wanted):
    corners = [b.RegionCorner(corner=corner)([3], [2], [total]) for corner in range(4)]
    assert_allclose(np.squeeze(corners), wanted)
