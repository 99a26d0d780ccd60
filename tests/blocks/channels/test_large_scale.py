import numpy as np
import pytest

from risflow import InputError
from risflow import blocks as b

SIONNA = {
    "uma": (25, [50, 400, 1000], [77.212, 96.143, 109.406], [92.511, 126.139, 141.666]),
    "umi": (10, [50, 150, 600], [79.090, 88.994, 110.275], [94.181, 110.829, 132.059]),
    "inh": (3, [4, 30, 80], [54.191, 68.845, 76.206], [55.000, 87.442, 103.739]),
}
"""From Sionna 2.2 at 3.5 GHz: the station's height, the distances, and the two losses."""
SIGHT = {"uma": [0.6494, 0.0467, 0.018], "umi": [0.5196, 0.1336, 0.03], "inh": [1, 0.7025, 0.4664]}


def draw(environment, frames=1, user_m=1.5, uplink=False, **given):
    height, distances, *_ = SIONNA[environment[:3]]
    station = b.FixedNode(position_m=[0, 0, height], antennas=2)(frames=frames)
    users = b.FixedNode(position_m=[[d, 0, user_m] for d in distances])(frames=frames)
    loss = b.StandardPathLoss(environment=environment, carrier_hz=3.5e9, **given)
    gain, sight = loss(*((users, station) if uplink else (station, users)), rng=0)
    gain, sight = (each[:, 0] if uplink else each[:, :, 0] for each in (gain, sight))
    return -10 * np.log10(gain), sight


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize("environment", SIONNA)
def test_the_standards_losses_equal_sionnas_on_both_sides_of_the_break(environment, uplink):
    for sight, wanted in zip((True, False), SIONNA[environment][2:], strict=True):
        loss_db, _ = draw(environment, uplink=uplink, sight=sight, shadowing_db=0)
        np.testing.assert_allclose(loss_db[0], wanted, atol=0.01)


@pytest.mark.parametrize(
    ("environment", "deviations"), [("uma", (4, 6)), ("umi", (4, 7.82)), ("inh", (3, 8.03))]
)
def test_sight_is_as_likely_as_in_sionna_and_decides_loss_and_shadowing(environment, deviations):
    loss_db, sight = draw(environment, 40_000)
    np.testing.assert_allclose(sight.mean(0), SIGHT[environment], atol=4 * 0.5 / 200)
    for state, means, deviation in zip((1, 0), SIONNA[environment][2:], deviations, strict=True):
        chosen = (loss_db - means)[sight == state]
        assert abs(chosen.mean()) < 4 * deviation / len(chosen) ** 0.5
        assert chosen.std() == pytest.approx(deviation, rel=0.02)


def test_a_mixed_office_has_less_sight_and_a_high_user_more():
    mixed = draw("inh_mixed", 40_000)[1].mean(0)
    np.testing.assert_allclose(mixed, [0.5512, 0.1556, 0.0336], atol=0.01)
    raised = 1 + 0.95**1.5 * 1.25 * 4**3 * np.exp(-400 / 150)
    loss_db, sight = draw("uma", 40_000, 22.5, shadowing_db=0)
    assert sight[:, 1].mean() == pytest.approx(0.0467 * raised, abs=0.01)
    assert len(np.unique(loss_db[:, 2][sight[:, 2]])) == 2  # Only clutter of 21 m moves the break.


def test_the_standard_needs_heights_and_warns_beyond_its_range():
    with pytest.raises(InputError, match="heights of both ends"):
        draw("umi", user_m=0)
    with pytest.warns(UserWarning, match="from 1 to 150 m"):
        draw("inh", user_m=400)


def test_shadowing_and_blockage_act_on_each_pair_of_nodes_as_a_whole():
    ends = [b.FixedNode(position_m=[[0, n], [1, n]], antennas=n)(frames=20_000) for n in (2, 3)]
    gain = np.ones((20_000, 6, 4), np.float32)
    shadowed = b.Shadowing(shadowing_db=8, blockage=0.3)(gain, *ends, rng=0)
    pairs = shadowed[:, ::3, ::2]
    np.testing.assert_array_equal(shadowed, pairs.repeat(3, 1).repeat(2, 2))
    assert (pairs == 0).mean() == pytest.approx(0.3, abs=0.007)
    assert (pairs == 0).all((1, 2)).mean() == pytest.approx(0.3**4, abs=0.003)
    assert (10 * np.log10(pairs[pairs > 0])).std() == pytest.approx(8, rel=0.015)
    assert b.Shadowing(blockage=1, blockage_db=20)(gain, *ends).max() == pytest.approx(0.01)
