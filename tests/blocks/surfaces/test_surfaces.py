import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import InputError
from risflow import blocks as b


def fading(rx, tx, seed):
    return b.Fading(rx_antennas=rx, tx_antennas=tx)(rng=seed)


LINKS = b.JoinLinks()(fading(6, 2, 1), fading(3, 6, 2), fading(3, 2, 3))
BUDGET = b.PowerBudget(power=50, noise_power=0.5)(LINKS)
AMPLIFYING = b.RandomPhases()(LINKS, BUDGET, rng=0)


def test_no_surface_leaves_the_direct_link():
    x = fading(2, 5, 4)
    assert_allclose(b.PassiveReflector()(x, LINKS, b.NoSurface()(LINKS)), LINKS.direct @ x)


def test_an_active_surface_radiates_its_budget():
    arriving = LINKS.to_surface @ fading(2, 50_000, 4) + 0.5**0.5 * fading(6, 50_000, 5)
    radiated = np.sum(abs(AMPLIFYING[..., None] * arriving) ** 2) / 50_000
    assert radiated == pytest.approx(50, rel=0.015)


def test_the_whitener_makes_the_noise_behind_an_active_surface_white():
    x = fading(2, 50_000, 4)
    received = b.ActiveReflector(noise_power=0.5, power=50)(x, LINKS, AMPLIFYING, rng=5)
    white = b.Whitener()(
        received + fading(3, 50_000, 6),
        b.EffectiveChannel()(LINKS, AMPLIFYING),
        b.NoiseCovariance(noise_power=0.5)(LINKS, AMPLIFYING),
    )
    assert_allclose(np.cov((white.received - white.channel @ x)[0]), np.eye(3), atol=0.02)


@pytest.mark.parametrize("rx", [1, 9, 16, 161])
def test_the_whitener_divides_by_the_cholesky_factor_and_refuses_a_matrix_without_one(rx):
    root, channel, received = (fading(rx, tx, tx).astype(complex) for tx in (2 * rx, 3, 5))
    covariance = root @ root.conj().mT
    white = b.Whitener()(received, channel, covariance)
    assert_allclose(np.linalg.cholesky(covariance) @ white.channel, channel, atol=1e-9)
    covariance[0, 0, 0] = -1
    with pytest.raises(InputError, match="not positive definite"):
        b.Whitener()(received, channel, covariance)


def test_a_surface_cannot_radiate_more_than_it_may():
    x = fading(2, 5, 4)
    with pytest.raises(InputError, match="cannot amplify"):
        b.PassiveReflector()(x, LINKS, AMPLIFYING)
    with pytest.raises(InputError, match="radiates 2 times"):
        b.ActiveReflector(noise_power=0.5, power=25)(x, LINKS, AMPLIFYING)


def test_impairments_change_nothing_by_default():
    assert (b.SurfaceImpairments()(AMPLIFYING) == AMPLIFYING).all()


@pytest.mark.parametrize(
    ("settings", "coherent_gain"),
    [
        ({"phase_bits": 1}, 2 / np.pi),
        ({"phase_bits": 2}, np.sinc(1 / 4)),
        ({"phase_noise_deg": 30}, np.exp(-(np.radians(30) ** 2) / 2)),
    ],
)
def test_phase_errors_cost_the_textbook_gain(settings, coherent_gain):
    wanted = 3 * b.RandomPhases(elements=100_000)(rng=0)
    ratio = b.SurfaceImpairments(**settings)(wanted, rng=1) / wanted
    assert_allclose(abs(ratio), 1)
    assert ratio.mean() == pytest.approx(coherent_gain, abs=0.007)


def test_the_amplitude_dips_to_its_minimum_near_phase_zero():
    phases = np.exp(1j * np.pi * np.array([[-0.07, 0.43, 0.93]]))
    impaired = b.SurfaceImpairments(min_amplitude=0.2)(phases)
    assert_allclose(impaired / phases, [[0.2, 0.2 + 0.8 * 0.5**1.6, 1]], atol=1e-12)
