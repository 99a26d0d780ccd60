import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from risflow import InputError
from risflow import blocks as b


def log_det(matrix):
    return np.linalg.slogdet(np.eye(len(matrix)) + matrix)[1] / np.log(2)


@pytest.mark.filterwarnings("ignore:ris_rate and sum_rate")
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


@pytest.mark.parametrize("modulation", ["hopping", "on_off", "none"])
def test_the_exact_rates_equal_entropies_of_dense_gaussian_mixtures(
    modulation, draw_links, normal, equation_8
):
    links, phi = draw_links(elements=3)
    patterns = list(itertools.product([0, 1], repeat=3))
    channels = np.array(
        [[equation_8(links, phi, x, c, modulation).ravel() for x in np.eye(3)] for c in patterns]
    ).mT
    draws = 8000
    x, noise = normal(3, draws), normal(8, draws)
    y = np.einsum("dnk,kd->nd", channels[np.arange(draws) % 8], x) + noise
    covariances = np.eye(8) + channels @ channels.conj().mT
    log_dets = np.linalg.slogdet(covariances)[1]
    untold = -(y.conj() * np.linalg.solve(covariances, y)).real.sum(axis=1) - log_dets[:, None]
    told = -(abs(y - channels @ x) ** 2).sum(axis=1)
    paths = b.ModulatedResponse(modulation=modulation)(links, phi)
    rates = b.ExactModulationRates(draws=draws)(paths, rng=0)
    bits = 4 * np.log(2)  # From nats per OFDM symbol to bits per subcarrier.
    assert_allclose(bits * rates.user_rate, log_dets.mean())
    for found, densities in [(rates.sum_rate, untold), (rates.ris_rate, told)]:
        samples = -(abs(noise) ** 2).sum(axis=0) - logsumexp(densities, axis=0, b=1 / 8)
        assert_allclose(bits * found, samples.mean(), atol=1e-9 + 5 * samples.std() / draws**0.5)


def test_the_exact_rates_refuse_too_many_groups(draw_links):
    paths = b.ModulatedResponse()(*draw_links(elements=13))
    with pytest.raises(InputError, match="Set groups to 12 or fewer"):
        b.ExactModulationRates()(paths, rng=0)
