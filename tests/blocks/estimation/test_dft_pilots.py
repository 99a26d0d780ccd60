import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import blocks as b

USERS, ELEMENTS = 3, 8
LINKS = b.JoinLinks()(
    *(
        b.Fading(rx_antennas=rx, tx_antennas=tx)(frames=2000, rng=seed)
        for seed, (rx, tx) in enumerate([(ELEMENTS, USERS), (4, ELEMENTS), (4, USERS)])
    )
)
CASCADE = np.einsum("fmn,fnk->fmkn", LINKS.from_surface, LINKS.to_surface)


def estimate(**settings):
    return b.LeastSquaresLinks()(b.DftPilots(**settings)(LINKS, rng=9))


@pytest.mark.parametrize("scheme", ["orthogonal", "one_by_one"])
@pytest.mark.parametrize("surface_power", [None, 500])
def test_without_noise_the_estimate_is_exact(scheme, surface_power):
    found = estimate(scheme=scheme, noise_power=0, surface_power=surface_power)
    assert_allclose(found.direct, LINKS.direct, atol=1e-5)
    assert_allclose(found.cascade, CASCADE, atol=1e-5)


@pytest.mark.parametrize(("scheme", "energy"), [("orthogonal", USERS), ("one_by_one", 1)])
def test_the_error_is_the_noise_over_the_pilot_energy(scheme, energy):
    found = estimate(scheme=scheme, noise_power=0.3)
    assert np.var(found.direct - LINKS.direct) == pytest.approx(0.3 / energy, rel=0.03)
    # The first element is 1 in every pattern, so it alone takes up the error of the direct link.
    expected = 0.3 / energy * (1 / ELEMENTS + (np.arange(ELEMENTS) == 0))
    assert_allclose(np.var(found.cascade - CASCADE, axis=(0, 1, 2)), expected, rtol=0.03)


def test_amplifying_does_not_reduce_the_error_from_the_surfaces_own_noise():
    found = estimate(noise_power=0, surface_power=500, surface_noise_power=0.6)
    assert np.var(found.cascade - CASCADE) == pytest.approx(0.6 / USERS, rel=0.03)
