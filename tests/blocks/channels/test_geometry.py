import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

import risflow
from risflow import InputError
from risflow import blocks as b


def node(*position, frames=1, **array):
    return b.FixedNode(position_m=position, **array)(frames=frames)


def test_a_disc_is_filled_uniformly_in_area():
    users = b.NodesInDisc(centre_m=(400, 0, 2), radius_m=5, count=10)(frames=4000, rng=0)
    shift = users.position_m - (400, 0, 2)
    radius = np.linalg.norm(shift, axis=-1)
    assert radius.max() <= 5
    assert not shift[..., 2].any()
    assert np.mean(radius < 2.5) == pytest.approx(0.25, abs=0.01)
    assert_allclose(shift.mean(axis=(0, 1)), 0, atol=0.05)


def test_a_box_is_filled_uniformly():
    users = b.NodesInBox(from_m=(60, 0, 1.5), to_m=(110, 50, 1.5), count=10)(frames=4000, rng=0)
    assert_allclose(users.position_m.mean(axis=(0, 1)), (85, 25, 1.5), atol=0.3)
    assert_allclose(users.position_m.var(axis=(0, 1)), (2500 / 12, 2500 / 12, 0), rtol=0.02)


def test_line_of_sight_is_the_far_field_of_a_spherical_wave():
    sender = node(3e6, 2e6, 1e6, antennas=3, plane="yz")
    panel = node(0, 0, 0, antennas=6, rows=2, spacing_wavelengths=0.3)
    sending = np.array([(3e6, 2e6 + 0.5 * n, 1e6) for n in range(3)])
    receiving = np.array([(0.3 * column, 0, 0.3 * row) for row in range(2) for column in range(3)])
    exact = np.exp(-2j * np.pi * np.linalg.norm(receiving[:, None] - sending, axis=-1))
    assert_allclose(b.LineOfSight()(sender, panel)[0], exact / exact[0, 0], atol=1e-4)


def test_random_angles_give_a_line_array_the_correlation_of_jakes():
    line, user = node(0, 0, frames=40_000, antennas=4), node(9, 9, frames=40_000)
    wave = b.LineOfSight(angles="random")(user, line, rng=0)[..., 0]
    assert_allclose(wave.mean(axis=0), j0(np.pi * np.arange(4)), atol=0.015)


def test_random_angles_tilt_a_wave_uniformly_from_the_normal_of_a_panel():
    panel = node(0, 0, frames=20_000, antennas=4, rows=2, spacing_wavelengths=0.1)
    wave = b.LineOfSight(angles="random")(node(9, 9, frames=20_000), panel, rng=0)[..., 0]
    tilt = np.arcsin(np.hypot(*np.angle(wave[:, 1:3]).T.astype(float)).clip(0, 0.628) / 0.62832)
    assert_allclose(np.quantile(tilt, (0.25, 0.5, 0.75)), np.radians((22.5, 45, 67.5)), atol=0.02)


def test_path_loss_follows_its_formula_for_every_pair_of_antennas():
    loss = b.PathLoss(loss_at_1m_db=41.2, exponent=2.87, gain_db=3)
    gain = loss(node(400, 0, antennas=2), node(0, 0, antennas=3))
    assert_allclose(-10 * np.log10(gain), np.full((1, 3, 2), 115.88 - 3), atol=0.01)


def test_the_cascaded_loss_is_that_of_tang():
    loss = b.CascadedPathLoss(carrier_hz=915e6, element_wavelengths=0.1, exponent=1, gain_db=2)
    gains = loss(node(30, 40), node(0, 0, antennas=4), node(0, 20))
    assert_allclose(gains.to_surface[0, :, 0] * gains.from_surface[0, 0], 9.23e-8 / 1000, rtol=5e-3)


def test_nodes_in_one_place_and_ragged_arrays_are_refused():
    with pytest.raises(InputError, match="both ends"):
        b.PathLoss(exponent=2)(node(1, 2), node(1, 2))
    with pytest.raises(InputError, match="64 antennas or elements do not fill 10 rows"):
        node(0, 0, antennas=64, rows=10)


def test_given_angles_make_the_steering_vectors_of_a_line_array():
    users = b.FixedNode(position_m=[[5, 1], [7, 2, 3]])()
    wave = b.LineOfSight(departure_rad=[0.2, -0.7])(
        b.FixedNode(position_m=[0, 0], antennas=6)(), users
    )
    np.testing.assert_allclose(
        wave[0], np.exp(1j * np.pi * np.outer(np.sin([0.2, -0.7]), range(6))), atol=1e-6
    )


def test_a_spherical_wave_becomes_the_plane_wave_far_away():
    array = b.FixedNode(position_m=[0, 0], antennas=6, rows=2)()
    for distance, alike in ((0.3, False), (1e4, True)):
        far = b.FixedNode(position_m=[distance, distance, distance], antennas=3)()
        ratio = b.LineOfSight(wavelength_m=0.1)(array, far) / b.LineOfSight()(array, far)
        assert np.allclose(ratio, ratio[0, 0, 0], atol=1e-3) == alike


def test_a_link_that_would_deliver_more_than_was_sent_gets_a_warning():
    surface = b.FixedNode(position_m=[0, 0], antennas=10_000, rows=100)()
    near, far = (b.FixedNode(position_m=[0, distance])() for distance in (0.5, 30))
    cascade, loss = b.CascadedPathLoss(carrier_hz=3e9), b.PathLoss(exponent=2)
    with warnings.catch_warnings(action="error"):
        cascade(far, surface, far), loss(far, surface)
    for too_near in (
        (cascade, near, surface, far),
        (cascade, far, surface, near),
        (loss, surface, near),
    ):
        with pytest.warns(UserWarning, match="far-field law does not hold"):
            too_near[0](*too_near[1:])


def test_large_rayleigh_arrays_are_held_to_their_own_beam_gain():
    links = risflow.load("sapit_links").set(elements=800)
    with warnings.catch_warnings(action="error"):
        links.trace("g_loss", frames=1)
    with pytest.warns(UserWarning, match="from 800 to 512"):
        links.set({"surface.position_m": [0, 499, 11.5]}).trace("g_loss", frames=1)
