"""Arrays that face any way, their patterns, and free space between them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate
from scipy.spatial.transform import Rotation

from risflow import InputError
from risflow import blocks as b

SPACE = b.FreeSpace(wavelength_m=0.1)


def point(*place, **array):
    return b.FixedNode(position_m=place, **array)()


def panel(side, cell=0.25, **more):
    shape = {"antennas": side**2, "rows": side, "spacing_wavelengths": cell}
    return point(0, 0, 0, **{"facing": [0, 1, 0], "cell_wavelengths": cell} | shape | more)


def test_two_horns_follow_friis_and_the_phase_of_the_distance():
    first = point(0, 0, facing=[1, 0], gain_dbi=10)
    second = point(30.025, 0, facing=[-1, 1], gain_dbi=20)
    gains = 10 * 100 * np.cos(np.pi / 4) ** 49
    expected = -1j * gains**0.5 * 0.1 / (4 * np.pi * 30.025)
    assert SPACE(first, second).channel.item() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("polarised", [False, True])
@pytest.mark.parametrize("place", [(0, 0.01, 0), (0.03, 0.02, -0.05), (2, 0.3, 1), (4e4, 9e4, 5e4)])
def test_a_cell_catches_the_integral_of_the_power_density(place, polarised):
    def density(z, x):
        squared = (x - place[0]) ** 2 + place[1] ** 2 + (z - place[2]) ** 2
        share = 1 - (z - place[2]) ** 2 / squared if polarised else 1
        return share * place[1] / (4 * np.pi * squared**1.5)

    caught = integrate.dblquad(density, -0.02, 0.02, -0.01, 0.01, epsabs=0, epsrel=1e-7)[0]
    cell = panel(1, cell=[0.4, 0.2], polarised=polarised)
    assert SPACE(point(*place), cell).gain.item() / caught == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("source", "polarised", "share"),
    [({}, False, 1 / 2), ({}, True, 1 / 3), ({"facing": [0, -1, 0], "gain_dbi": 9}, False, 1)],
)
def test_a_huge_surface_catches_what_is_sent_its_way(source, polarised, share):
    gain = SPACE(point(0, 0.2, 0, **source), panel(500, 0.5, polarised=polarised)).gain
    assert 0.98 * share < gain.sum(dtype=float) <= share + 1e-6


@pytest.mark.filterwarnings("ignore:The link from")
def test_no_beam_delivers_more_than_was_sent_and_links_are_reciprocal():
    rng = np.random.default_rng(0)
    for _ in range(40):
        height = 10 ** rng.uniform(-3, 0)
        own = rng.choice([{}, {"gain_dbi": 20}, {"cell_wavelengths": 0.2}])
        array = {"antennas": 4, "rows": 2, "spacing_wavelengths": 0.2, "facing": [0.1, -1, 0.2]}
        ends = point(0.01, height, 0, **array | own), panel(rng.integers(1, 9), rng.uniform(0.1, 2))
        channel = SPACE(*ends).channel[0]
        assert np.linalg.norm(channel, 2) <= 1 + 1e-5
        assert_allclose(SPACE(*ends[::-1]).channel[0], channel.T, atol=1e-5)


def test_a_link_that_is_scaled_down_or_dark_says_so():
    with pytest.warns(UserWarning, match="scaled down"):
        assert SPACE(point(0, 0), point(0.001, 0)).gain.item() == pytest.approx(1)
    with pytest.warns(UserWarning, match="facing"):
        assert not SPACE(point(0, -1), panel(2)).channel.any()


def test_far_away_it_is_the_power_law_with_the_same_patterns_and_a_plane_wave():
    source, surface = point(3e3, 4e3, 1e3, facing=[-1, -1, 0], gain_dbi=8), panel(4, polarised=True)
    law = b.PathLoss(exponent=2, loss_at_1m_db=20 * np.log10(4 * np.pi / 0.1))(source, surface)
    waves = SPACE(source, surface)
    assert_allclose(waves.gain, law, rtol=1e-3)
    ratio = waves.channel / b.LineOfSight()(source, surface)
    assert_allclose(ratio, ratio[0, 0, 0], rtol=1e-3)


def test_turning_the_whole_scene_changes_nothing():
    turn, place, facing = Rotation.from_euler("z", 0.7), [0.3, 0.8, 0.1], [0, 1, 0.4]
    array = {"antennas": 6, "rows": 2, "spacing_wavelengths": [0.5, 0.3], "cell_wavelengths": 0.3}
    before = SPACE(point(*place), point(0, 0, facing=facing, **array))
    turned = point(0, 0, facing=turn.apply(facing).tolist(), **array)
    assert_allclose(SPACE(point(*turn.apply(place)), turned).channel, before.channel, rtol=1e-4)


@pytest.mark.parametrize(("facing", "plane"), [([0, 1], "xz"), ([1, 0], "yz"), ([0, 0, 1], "xy")])
def test_both_faces_of_an_array_number_their_elements_as_its_plane_does(facing, plane):
    _, expected = point(0, 0, antennas=6, rows=2, plane=plane)
    for sign in (1, -1):
        face = point(0, 0, antennas=6, rows=2, facing=[sign * x for x in facing])
        assert_allclose(face.offset, expected)


def test_given_and_random_angles_count_from_the_broadside_of_a_turned_array():
    ends = [
        b.FixedNode(position_m=[0, 0], antennas=3, facing=f)(frames=5) for f in ([0, 1], [1, 2])
    ]
    user = b.FixedNode(position_m=[5, 5])(frames=5)
    for wave in (b.LineOfSight(departure_rad=0.4), b.LineOfSight(angles="random")):
        straight, turned = (wave(end, user, rng=0) for end in ends)
        assert_allclose(turned, straight, atol=1e-6)


def test_moving_nodes_get_a_channel_for_each_frame():
    users = b.NodesInDisc(centre_m=[0, 9], radius_m=3, count=2)(frames=4, rng=0)
    gain = SPACE(users, b.FixedNode(position_m=[0, 0])(frames=4)).gain[:, 0]
    assert_allclose(gain, (0.1 / (4 * np.pi)) ** 2 / (users.position_m**2).sum(axis=-1), rtol=1e-5)


@pytest.mark.parametrize(
    ("array", "words"),
    [
        ({"gain_dbi": 5}, "needs the direction"),
        ({"facing": [0, 0]}, "all zeros"),
        ({"facing": [1]}, r"facing: should have at least 2 items, not \[1\]"),
        ({"facing": [np.nan, 1]}, "facing: should be a finite number, not"),
        ({"spacing_wavelengths": [1]}, "wavelengths: should have at least 2 items, not"),
        ({"spacing_wavelengths": [-1, 1]}, "wavelengths: should be greater than 0, not"),
        ({"facing": [0, 1], "plane": "xy"}, "decides the plane"),
        ({"facing": [0, 1], "gain_dbi": 5, "cell_wavelengths": 0.5}, "decides its gain"),
        ({"facing": [0, 1], "polarised": True}, "only cells"),
        ({"facing": [0, 1], "antennas": 2, "cell_wavelengths": 0.6}, "overlap"),
    ],
)
def test_an_array_that_makes_no_sense_is_refused(array, words):
    with pytest.raises(InputError, match=words):
        point(0, 0, **array)


def test_an_elements_gain_is_not_counted_twice():
    with pytest.raises(InputError, match="a gain of its own"):
        b.CascadedPathLoss(carrier_hz=3e9)(point(0, 9), panel(2), point(3, 9))
