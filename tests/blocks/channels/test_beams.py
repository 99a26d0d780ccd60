import numpy as np
import pytest
from scipy.linalg import dft
from scipy.special import j0

from risflow import InputError
from risflow.blocks import BeamTransform, Fading, PhaseShift, RayFading, SparseFading


@pytest.mark.parametrize(("side", "axis", "count"), [("rx", 1, 10), ("tx", 2, 6)])
def test_sparse_channels_have_exact_counts_at_even_places_and_unit_power(side, axis, count):
    block = SparseFading(rx_antennas=50, tx_antennas=30, density=0.2, side=side)
    channel = block(frames=200, rng=0)
    assert (np.count_nonzero(channel, axis=axis) == count).all()
    np.testing.assert_allclose((channel != 0).mean(axis=(0, 3 - axis)), 0.2, atol=0.025)
    assert (abs(channel) ** 2).mean() == pytest.approx(1, abs=0.02)


def test_a_density_without_any_path_is_refused():
    with pytest.raises(InputError, match="no path among 4 beams"):
        SparseFading(rx_antennas=4, tx_antennas=9)


def test_rays_at_uniform_angles_correlate_as_in_clarkes_model():
    (channel,) = RayFading(rx_antennas=8, tx_antennas=40_000, density=0.5)(rng=0)
    correlation = (channel * channel[0].conj()).mean(axis=1)
    np.testing.assert_allclose(correlation, j0(np.pi * np.arange(8)), atol=0.025)


def test_rays_with_uniform_sines_leave_the_antennas_uncorrelated():
    block = RayFading(rx_antennas=8, tx_antennas=40_000, density=0.5, uniform_sines=True)
    (channel,) = block(rng=0)
    correlation = (channel * channel[0].conj()).mean(axis=1)
    np.testing.assert_allclose(correlation, np.sinc(np.arange(8)), atol=0.025)


@pytest.mark.parametrize("sines", [False, True])
def test_a_single_ray_is_a_plane_wave_that_leaks_between_beams(sines):
    block = RayFading(rx_antennas=5, tx_antennas=16, density=1 / 16, side="tx", uniform_sines=sines)
    channel = block(rng=0)
    steps = channel[..., 1:] / channel[..., :-1]
    np.testing.assert_allclose(steps / steps[..., :1], 1, atol=1e-5)
    power = abs(BeamTransform(side="tx")(channel)) ** 2
    assert (power.max(axis=2) > 4 / np.pi**2 * power.sum(axis=2)).all()
    assert (power > 0).all()


def test_the_beam_domain_describes_the_same_link():
    sizes = (6, 5), (5, 4), (4, 3)
    hr, hb, x = (Fading(rx_antennas=m, tx_antennas=n)(rng=m) for m, n in sizes)
    phases = np.exp(1j * np.arange(5))[None]
    hr_beams, hb_beams = BeamTransform()(hr), BeamTransform(side="tx")(hb)
    np.testing.assert_allclose(dft(6, "sqrtn") @ hr_beams, hr, atol=1e-5)
    np.testing.assert_allclose(hb_beams @ dft(4, "sqrtn"), hb, atol=1e-5)
    received = PhaseShift()(hr_beams, phases) @ hb_beams @ BeamTransform(inverse=True)(x)
    np.testing.assert_allclose(received, BeamTransform()(hr * phases @ hb @ x), atol=1e-5)


def test_a_phase_shift_refuses_a_change_of_amplitude():
    with pytest.raises(InputError, match="modulus"):
        PhaseShift()(np.ones((1, 2, 2)), [[1, 0.5]])
