import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import InputError
from risflow import blocks as b

GAIN = np.full((5000, 4, 2), 1e-9, np.float32)
WAVE = np.full(GAIN.shape, 1j, np.complex64)


def tap_powers(taps):
    return np.mean(abs(taps) ** 2, axis=(0, 2, 3)) / 1e-9


def test_rayleigh_power_is_exponential_with_the_path_gain_as_mean():
    power = abs(b.Fading()(GAIN, rng=0)) ** 2 / 1e-9
    assert power.mean() == pytest.approx(1, rel=0.02)
    assert np.mean(power > 2) == pytest.approx(np.exp(-2), rel=0.05)


def test_the_rice_factor_splits_the_power_between_mean_and_variance():
    channel = b.Fading(rice_factor_db=10)(GAIN, WAVE, rng=0) / np.sqrt(1e-9)
    assert channel.mean() == pytest.approx(1j * np.sqrt(10 / 11), abs=0.005)
    assert channel.var() == pytest.approx(1 / 11, rel=0.02)


@pytest.mark.parametrize(
    ("settings", "powers"),
    [
        ({}, [1 / 3] * 3),
        ({"decay_db": 3.0103}, [4 / 7, 2 / 7, 1 / 7]),
        ({"normalise": False}, [1, 1, 1]),
        ({"rice_factor_db": 10}, [10 / 11, 1 / 22, 1 / 22]),
        ({"rice_factor_db": 10, "normalise": False}, [10, 1, 1]),
    ],
)
def test_taps_have_the_stated_powers(settings, powers):
    wave = WAVE if "rice_factor_db" in settings else None
    taps = b.MultipathFading(taps=3, **settings)(GAIN, wave, rng=0)
    assert_allclose(tap_powers(taps), powers, rtol=0.02)


def test_half_a_rician_link_is_refused():
    with pytest.raises(InputError, match="needs both"):
        b.Fading(rice_factor_db=3)(GAIN)
    with pytest.raises(InputError, match="needs both"):
        b.Fading()(GAIN, WAVE)
    with pytest.raises(InputError, match="at least 2 taps"):
        b.MultipathFading(taps=1, rice_factor_db=3)
