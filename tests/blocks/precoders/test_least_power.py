"""The least power for SINR targets, against CVXPY and against certified values."""

import cvxpy as cp
import numpy as np
import pytest

from risflow import InputError
from risflow import blocks as b


def sinr_db(channel, precoder, **covariance):
    return 10 * np.log10(b.StreamSinr()(channel @ precoder, **covariance))


@pytest.mark.parametrize(
    ("target_db", "powers"),
    [
        (0, [0.3224, 0.3733, 0.3652]),
        (10, [4.6774, 6.9272, 6.1531]),
        (20, [48.8732, 77.8131, 67.2560]),
    ],
)
def test_three_users_on_a_line_array(target_db, powers):
    channel = np.exp(1j * np.pi * np.outer(np.sin(np.radians([-20, 0, 15])), range(4)))
    precoder = b.LeastPowerPrecoder(target_db=target_db)(channel[None])[0]
    np.testing.assert_allclose((abs(precoder) ** 2).sum(axis=0), powers, atol=1e-4)


@pytest.mark.parametrize(
    ("antennas", "target_db"),
    [(4, [10, 10, 10, 10]), (6, [0, 25, 7]), (2, [-3, 0, 1]), (1, [-6, -4])],
)
@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
def test_the_power_is_that_of_the_cone_program(rayleigh, antennas, target_db, unit):
    channels = rayleigh(2, len(target_db), 1, antennas).direct
    precoders = b.LeastPowerPrecoder(target_db=target_db)(unit * channels)
    np.testing.assert_allclose(sinr_db(unit * channels, precoders), [target_db] * 2, atol=1e-6)
    for channel, found in zip(channels, b.TransmitPower()(unit * precoders), strict=True):
        w = cp.Variable(channel.T.shape, complex=True)
        cones = [
            cp.norm(cp.hstack([row @ w, 1]))
            <= (1 + 10 ** (-db / 10)) ** 0.5 * cp.real(row @ w[:, k])
            for k, (row, db) in enumerate(zip(channel, target_db, strict=True))
        ]
        least = cp.Problem(cp.Minimize(cp.norm(w, "fro")), cones).solve(cp.CLARABEL)
        assert found == pytest.approx(20 * np.log10(least), abs=1e-3)


def test_five_users_on_four_antennas_end_at_6_02_db(rayleigh):
    channel = rayleigh(100, 5, 1, 4).direct
    np.testing.assert_allclose(sinr_db(channel, b.LeastPowerPrecoder(target_db=6)(channel)), 6)
    with pytest.raises(InputError, match="no power gives"):
        b.LeastPowerPrecoder(target_db=6.05)(channel)


def test_users_who_share_a_channel_are_served_only_below_0_db(rayleigh):
    channel = rayleigh(5, 1, 1, 4).direct.repeat(2, axis=1)
    np.testing.assert_allclose(sinr_db(channel, b.LeastPowerPrecoder(target_db=-1)(channel)), -1)
    with pytest.raises(InputError, match="no power gives"):
        b.LeastPowerPrecoder(target_db=1)(channel)


def test_subcarriers_and_each_users_own_noise(rayleigh):
    links = rayleigh(3, 2, 5, 3, subcarriers=(4,))
    noise = b.NoiseCovariance()(links, np.full((3, 5), 2 + 0j))
    precoder = b.LeastPowerPrecoder(target_db=7)(links.direct, noise)
    np.testing.assert_allclose(sinr_db(links.direct, precoder, covariance=noise), 7)


@pytest.mark.parametrize("subcarriers", [(), (3,)])
def test_freer_surfaces_need_less_power(rayleigh, subcarriers):
    links, goal = rayleigh(6, 3, 8, 3, subcarriers=subcarriers), {"target_db": [5, 10, 15]}
    designs = b.BeamSearch, b.PhaseAscent, b.ScatteringAscent
    settings = [design(objective="least_power", **goal)(links) for design in designs]
    channels = (b.EffectiveChannel()(links, phi) for phi in (settings[0].reflection, *settings[1:]))
    powers = [b.TransmitPower()(b.LeastPowerPrecoder(**goal)(h)).mean() for h in channels]
    assert (np.diff(powers) < -1).all()


def test_a_surface_of_144_elements_at_350_m():
    """The scenario of Kumar, Zhang, Di Renzo and Tran, with the exact distance of each pair."""
    rng, wave, frames = np.random.default_rng(0), 0.15, 60
    side = (np.arange(12) - 5.5) * wave / 2
    station = np.array([[0, 20 + y, 10] for y in side[4:8]])
    surface = np.array([[30 + x, 0, 5 + z] for z in side for x in side])
    spots = 350 + 10j + rng.uniform(0, 5, (999, 4)) * np.exp(2j * np.pi * rng.random((999, 4)))
    spots = spots[(abs(spots[..., None] - spots[:, None]) + np.eye(4) >= 2 * wave).all(axis=(1, 2))]
    users = np.stack([spots.real, spots.imag, np.full(spots.shape, 2)], axis=-1)[:frames]

    def link(to, source, gain):
        r = np.linalg.norm(to[..., None, :] - source, axis=-1)
        scattered = rng.normal(size=(frames, *r.shape[-2:], 2)) @ [1, 1j] / 2**0.5
        return np.sqrt(gain / r**3 / 2) * (np.exp(-2j * np.pi * r / wave) + scattered)

    free = (wave / (4 * np.pi)) ** 2
    first, second = (
        link(surface, station, 40 * (wave / 4) ** 2),
        link(users, surface, 2 * free * users[..., 1:2]),
    )
    links = b.JoinLinks()(first, second, link(users, station, free))
    links = b.LinkBudget(power_dbm=0, noise_dbm=-174 + 73.0103)(links)
    phi = b.PhaseAscent(objective="least_power", target_db=20)(links)
    none, designed = (
        b.TransmitPower()(b.LeastPowerPrecoder(target_db=20)(b.EffectiveChannel()(links, p))).mean()
        for p in (0 * phi, phi)
    )
    assert none == pytest.approx(45.2, abs=2.4)  # Three standard errors of the difference.
    assert designed == pytest.approx(37.6, abs=0.7)
