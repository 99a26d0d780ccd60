import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import blocks as b


def draws(*shapes):
    rng = np.random.default_rng(0)
    return [rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in shapes]


@pytest.mark.parametrize("band", [(), (7,)])
def test_the_effective_channel_sums_the_paths_through_all_elements(band):
    f, g, h, phi = draws((2, *band, 5, 3), (2, *band, 4, 5), (2, *band, 4, 3), (2, 5))
    echo = np.einsum("f...mn,fn,f...nk->f...mk", g, phi, f)
    assert b.JoinLinks()(f, g, h).shape == (2, *band, 4, 5, 3)
    assert_allclose(b.EffectiveChannel()(b.JoinLinks()(f, g, h), phi), h + echo)
    assert_allclose(b.EffectiveChannel()(b.JoinLinks()(f, g), phi), echo)


@pytest.mark.parametrize("direct_taps", [2, 9])
def test_effective_taps_convolve_the_two_hops(direct_taps):
    f, g, h, phi = draws((1, 2, 3, 1), (1, 4, 1, 3), (1, direct_taps, 1, 1), (1, 3))
    expected = np.zeros(max(direct_taps, 5), complex)
    expected[:direct_taps] = h.ravel()
    expected[:5] += sum(phi[0, n] * np.convolve(f[0, :, n, 0], g[0, :, 0, n]) for n in range(3))
    assert_allclose(b.EffectiveTaps()(b.JoinTapLinks()(f, g, h), phi).ravel(), expected)


def test_the_link_budget_scales_every_path_once():
    f, g, h, phi = draws((2, 5, 3), (2, 4, 5), (2, 4, 3), (2, 5))
    links = b.JoinLinks()(f, g, h)
    scaled = b.LinkBudget(power_dbm=-70, noise_dbm=-90)(links)
    assert_allclose(b.EffectiveChannel()(scaled, phi), 10 * b.EffectiveChannel()(links, phi))


def test_twice_the_aligned_elements_give_6_db():
    def received_power(elements):
        surface = b.FixedNode(position_m=(5, 9), antennas=elements)()
        user, station = b.FixedNode(position_m=(0, 0))(), b.FixedNode(position_m=(30, 0))()
        f, g = b.LineOfSight()(user, surface), b.LineOfSight()(surface, station)
        aligned = (f[..., 0] * g[:, 0]).conj()
        return abs(b.EffectiveChannel()(b.JoinLinks()(f, g), aligned).item()) ** 2

    assert received_power(32) / received_power(16) == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize("uses", [8, 10])
def test_use_t_sees_subcarrier_t_mod_j(uses):
    x, h = draws((2, 3, uses), (2, 4, 5, 3))
    expected = np.einsum("ftmk,fkt->fmt", h[:, np.arange(uses) % 4], x)
    assert_allclose(b.Propagate()(x, h), expected)
