import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import InputError
from risflow import blocks as b

NULLS = (0, *range(27, 38))


def draws(*shapes):
    rng = np.random.default_rng(0)
    return [rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in shapes]


@pytest.mark.parametrize("nulls", [(), NULLS])
def test_the_chain_in_time_equals_the_model_per_subcarrier(nulls):
    ofdm = {"subcarriers": 64, "prefix": 5, "null_carriers": nulls}
    f, g, h, phi = draws((2, 2, 6, 3), (2, 5, 4, 6), (2, 6, 4, 3), (2, 6))
    (x,) = draws((2, 3, 3 * (64 - len(nulls))))
    sent = b.OfdmModulator(**ofdm)(x)
    at_surface = b.Convolve()(sent, f)
    samples = b.Convolve()(sent, h) + b.Convolve()(phi[..., None] * at_surface, g)
    received = b.OfdmDemodulator(**ofdm)(samples)

    links = b.JoinTapLinks()(f, g, h)
    channel = b.FrequencyResponse(**ofdm)(b.EffectiveTaps()(links, phi))
    assert_allclose(b.Propagate()(x, channel), received, atol=1e-11)
    assert_allclose(b.EffectiveChannel()(b.LinkResponse(**ofdm)(links), phi), channel)


def test_the_modulator_is_unitary_and_keeps_single_precision():
    x = draws((1, 1, 52))[0].astype(np.complex64)
    samples = b.OfdmModulator(subcarriers=64, prefix=0, null_carriers=NULLS)(x)
    assert samples.dtype == np.complex64
    assert np.linalg.norm(samples) == pytest.approx(np.linalg.norm(x), rel=1e-5)
    assert_allclose(np.fft.fft(samples.ravel())[list(NULLS)], 0, atol=1e-4)


def test_a_grid_takes_the_central_subcarrier_of_each_part():
    (taps,) = draws((1, 6, 2, 2))
    coarse = b.FrequencyResponse(subcarriers=20, prefix=5, grid=4)(taps)
    assert_allclose(coarse, np.fft.fft(taps, 20, axis=1)[:, [2, 7, 12, 17]])


def test_a_prefix_shorter_than_the_channel_is_refused():
    with pytest.raises(InputError, match=r"prefix of 4 samples .* 6 taps need 5"):
        b.FrequencyResponse(subcarriers=16, prefix=4)(np.ones((1, 6, 1, 1)))


def test_values_that_do_not_fill_whole_symbols_are_refused():
    with pytest.raises(InputError, match=r"100 .* 64"):
        b.OfdmModulator(subcarriers=64, prefix=4)(np.ones((1, 1, 100)))


@pytest.mark.parametrize(
    ("nulls", "reason"), [((4,), "not among"), ((3, -1), "twice"), ((0, 1, 2, 3), "all 4")]
)
def test_impossible_null_carriers_are_refused(nulls, reason):
    with pytest.raises(InputError, match=reason):
        b.OfdmModulator(subcarriers=4, prefix=0, null_carriers=nulls)
