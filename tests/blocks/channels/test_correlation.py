"""Correlated and Nakagami fading. The tolerances are five standard errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from risflow import InputError
from risflow import blocks as b

FRAMES = 20_000
ERROR = 5 / FRAMES**0.5
GIVEN = np.array([[1, 0.6j, 0], [-0.6j, 1, 0.5], [0, 0.5, 1]])


def covariance(vectors):
    return vectors.T @ vectors.conj() / len(vectors)


def sinc(rows, columns, spacing):
    places = [(spacing * row, spacing * column) for row in range(rows) for column in range(columns)]
    return np.array([[np.sinc(2 * np.hypot(x - u, y - v)) for x, y in places] for u, v in places])


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (0.7, linalg.toeplitz(0.7 ** np.arange(4))),
        (1, np.ones((3, 3))),
        ("0.3+0.6j", linalg.toeplitz((0.3 - 0.6j) ** np.arange(3))),
        ("sinc:0.05", sinc(6, 6, 0.05)),
        ("sinc:0.25,3", sinc(3, 4, 0.25)),
        ("sinc:0.5,1", np.eye(5)),
        (GIVEN, GIVEN),
    ],
)
def test_each_end_has_its_correlation(written, expected):
    size = len(expected)
    column = b.Fading(rx_antennas=size, tx_antennas=1, rx_correlation=written)(frames=FRAMES, rng=0)
    row = b.Fading(rx_antennas=1, tx_antennas=size, tx_correlation=written)(frames=FRAMES, rng=1)
    assert_allclose(covariance(column[:, :, 0]), expected, atol=ERROR)
    assert_allclose(covariance(row[:, 0].conj()), expected, atol=ERROR)


def test_taps_are_independent_and_each_has_the_kronecker_product():
    ends = {"rx_antennas": 3, "tx_antennas": 2, "rx_correlation": GIVEN, "tx_correlation": 0.5}
    taps = b.MultipathFading(taps=2, normalise=False, **ends)(frames=FRAMES, rng=0)
    expected = np.kron(np.eye(2), np.kron(GIVEN, [[1, 0.5], [0.5, 1]]))
    assert_allclose(covariance(taps.reshape(FRAMES, -1)), expected, atol=ERROR)


def test_a_matrix_comes_from_a_file_too(tmp_path):
    np.save(tmp_path / "r.npy", GIVEN)
    for path in (tmp_path / "r.npy", str(tmp_path / "r.npy")):
        assert_allclose(b.Correlation.parse(path).matrix(3), GIVEN, atol=1e-7)


@pytest.mark.parametrize("correlation", [None, 0.8])
@pytest.mark.parametrize("m", [0.5, 3.2])
def test_nakagami_amplitudes_have_their_law_and_uniform_phases(m, correlation):
    fading = b.Fading(nakagami_m=m, rx_correlation=correlation)
    channel = fading(np.full((FRAMES, 2, 1), 4.0), rng=0)[..., 0] / 2
    assert stats.kstest(abs(channel[:, 1]), stats.nakagami(m).cdf).pvalue > 1e-3
    assert stats.kstest(np.angle(channel[:, 1]), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3
    alike = abs(covariance(channel)[0, 1])
    assert 0.65 < alike < 0.8 + ERROR if correlation else alike < ERROR


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"rx_correlation": 1.2}, "at most 1"),
        ({"rx_correlation": "sinc"}, "SPACING"),
        ({"rx_correlation": "sync:0.5"}, "no such file"),
        ({"rx_correlation": "exponential"}, "expected a coefficient"),
        ({"rx_correlation": "sinc:0.5"}, "is for a square"),
        ({"rx_correlation": "sinc:0.5,2"}, "do not fill"),
        ({"tx_correlation": GIVEN}, "is 3 x 3, but that end has 2"),
        ({"tx_correlation": [[1, 0.5], [0.2, 1]]}, "Hermitian"),
        ({"tx_correlation": [[2, 0], [0, 2]]}, "ones on its diagonal"),
        ({"tx_correlation": [[1, 2], [2, 1]]}, "negative eigenvalue"),
        ({"tx_correlation": [1, 0.5]}, "square"),
        ({"nakagami_m": 2, "rice_factor_db": 3}, "Rician or Nakagami"),
    ],
)
def test_a_law_that_does_not_fit_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        b.Fading(rx_antennas=3, tx_antennas=2, **settings)()
