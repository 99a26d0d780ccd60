import numpy as np
import pytest
from scipy.special import j0

from risflow import InputError
from risflow import blocks as b

PROFILES = [f"{family}-{letter}" for family in ("TDL", "CDL") for letter in "ABCDE"]
DOPPLER_HZ = 100 / 3.6 * 3.5e9 / 299_792_458
SIONNA = {
    "A": [0.392 - 0.211j, 0.407 + 0.140j, -0.042 - 0.461j, -0.002 - 0.585j],
    "B": [0.636 - 0.708j, 0.099 + 0.008j, -0.105 + 0.081j, 0.063 - 0.135j],
    "C": [0.858 - 0.478j, 0.130 + 0.414j, -0.201 + 0.239j, 0.146 - 0.279j],
    "D": [0.898 - 0.427j, 0.920 - 0.020j, 0.910 + 0.019j, 0.878 - 0.411j],
    "E": [0.857 - 0.507j, 0.895 - 0.045j, 0.914 + 0.015j, 0.732 - 0.478j],
}
"""Entries of the spatial covariance of Sionna 2.2's CDL, from 10,000 draws."""


def draw(frames, user=None, station=None, **options):
    user = b.FixedNode(**{"position_m": [100, 0], "plane": "yz"} | (user or {}))(frames=frames)
    station = b.FixedNode(**{"position_m": [0, 0], "plane": "yz"} | (station or {}))(frames=frames)
    ends = (user, station) if options.get("uplink", True) else (station, user)
    return b.StandardFading(**options)(transmitter=ends[0], receiver=ends[1], rng=0)


def gains(rays):
    """(frames, path, rx, tx) at time 0, between single nodes."""
    return rays.amplitude[:, 0, 0].sum(axis=2)


def on_grid(rays, **options):
    grid = b.ResourceGrid(pilot_symbols=None, **options)
    return b.GridResponse(grid=grid)(rays).reshape(len(rays.delay_s), -1)


@pytest.mark.parametrize("profile", PROFILES)
def test_power_delay_spread_and_frequency_correlation_are_the_standards(profile):
    rays = draw(8000, profile=profile, delay_spread_ns=50)
    powers, delays = (abs(gains(rays)) ** 2).mean(axis=(0, 2, 3)), rays.delay_s[0]
    assert powers.sum() == pytest.approx(1, abs=0.015)
    spread = np.cov(delays, aweights=powers, bias=True) ** 0.5
    assert spread == pytest.approx(50e-9 * (0.994 if profile[-1] == "D" else 1), rel=0.015)
    channel = on_grid(rays, subcarriers=40, symbols=1, spacing_khz=240, prefix_share=0.5)
    wanted = np.exp(-2j * np.pi * 240e3 * np.outer(np.arange(40), delays)) @ powers
    np.testing.assert_allclose((channel * channel[:, :1].conj()).mean(axis=0), wanted, atol=0.04)


@pytest.mark.parametrize("family", ["TDL", "CDL"])
@pytest.mark.parametrize(("letter", "factor_db"), [("D", 13.3), ("E", 22.0)])
def test_the_first_tap_has_the_standards_k_factor(family, letter, factor_db):
    rays = draw(4000, profile=f"{family}-{letter}", speed_kmh=3)
    power = abs(gains(rays)[:, rays.delay_s[0] == 0].sum(axis=1)) ** 2
    steady = (power.mean() ** 2 - power.var()) ** 0.5  # The moments of a Rician amplitude.
    assert 10 * np.log10(steady / (power.mean() - steady)) == pytest.approx(factor_db, abs=0.3)


@pytest.mark.filterwarnings("ignore:The Doppler shift")
@pytest.mark.parametrize("profile", PROFILES)
def test_the_correlation_in_time_is_j0(profile):
    rays = draw(4000, profile=profile, speed_kmh=100)
    channel = on_grid(rays, subcarriers=1, symbols=8, spacing_khz=2.5, prefix_share=0)
    phase = 2 * np.pi * DOPPLER_HZ * np.arange(8) / 2.5e3
    sight = {"TDL-D": 0.888, "TDL-E": 0.894}.get(profile, 0)
    wanted = (1 - sight) * j0(phase) + sight * np.exp(0.7j * phase)
    if profile.startswith("CDL"):  # A ray from above or below has less of the shift.
        table = b.StandardFading(profile=profile).profile
        wanted = j0(np.outer(phase, np.sin(table.angles[3]))) @ table.powers
    np.testing.assert_allclose((channel * channel[:, :1].conj()).mean(axis=0), wanted, atol=0.05)


@pytest.mark.parametrize(("uplink", "speed"), [(True, 0), (False, 3)])
@pytest.mark.parametrize("letter", SIONNA)
def test_the_spatial_covariance_of_cdl_is_sionnas(letter, uplink, speed):
    arrays = {"antennas": 2}, {"antennas": 4, "rows": 2}
    paths = gains(draw(2000, *arrays, profile=f"CDL-{letter}", uplink=uplink, speed_kmh=speed))
    paths = paths.mT if uplink else paths
    others = paths[:, :, [1, 1, 0, 0], [0, 3, 2, 1]]
    covariance = (paths[:, :, 1, 2, None] * others.conj()).sum(axis=1).mean(axis=0)
    np.testing.assert_allclose(covariance, SIONNA[letter], atol=0.035)


@pytest.mark.parametrize("profile", ["CDL-D", "TDL-D"])
def test_the_line_of_sight_comes_from_the_user(profile):
    rays = draw(1, {"position_m": [3**0.5, 1]}, {"antennas": 2}, profile=profile)
    first, second = gains(rays)[0, 0, :, 0]
    assert second / first == pytest.approx(1j, abs=0.02)  # Half a wave apart, at 30 degrees.


def test_a_user_who_drives_at_the_station_raises_the_frequency():
    rays = draw(1, profile="CDL-D", speed_kmh=100, heading_deg=180)
    assert rays.doppler_hz[0, 0, 0, 0] == pytest.approx(DOPPLER_HZ * np.sin(np.radians(81.5)))


def test_tdl_is_correlated_within_a_node_and_has_each_pairs_gain():
    users = b.FixedNode(position_m=[[9, 0], [0, 9]], antennas=2)(frames=4000)
    station = b.FixedNode(position_m=[0, 0], antennas=2)(frames=4000)
    fading = b.StandardTaps(rx_correlation=0.9, tx_correlation=[[1, 0.3], [0.3, 1]])
    gain = np.tile([1.0, 1, 4, 4], (4000, 2, 1))
    taps = fading(gain=gain, transmitter=users, receiver=station, rng=0).reshape(-1, 8)
    wanted = np.kron([[1, 0.9], [0.9, 1]], np.kron(np.diag([1, 4]), [[1, 0.3], [0.3, 1]]))
    np.testing.assert_allclose(taps.T @ taps.conj() / 4000, wanted, atol=0.1)


def test_taps_keep_a_delay_spread_of_several_samples():
    taps = b.StandardTaps(delay_spread_ns=300, rx_antennas=4, tx_antennas=4)(frames=500, rng=0)
    powers = (abs(taps) ** 2).mean(axis=(0, 2, 3))
    spread = np.cov(np.arange(len(powers)) / 30.72e6, aweights=powers, bias=True) ** 0.5
    assert (powers.sum(), spread) == pytest.approx((1, 300e-9), rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"profile": "TDL-F"}, "expected TDL-A to TDL-E"),
        ({"profile": "CDL-A"}, "needs the arrays"),
        ({"profile": "CDL-A", "rx_correlation": 0.5}, "Only TDL"),
        ({"heading_deg": 0}, "Only CDL"),
        ({"tx_correlation": np.eye(3)}, "is 3 x 3, but that end has 2"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        b.StandardFading(rx_antennas=2, tx_antennas=2, **options)()


def test_jakes_fading_is_rayleigh_with_the_correlation_j0():
    fading = b.JakesFading(doppler=0.01, uses=300, rx_antennas=2, tx_antennas=1)
    channel = fading(frames=3000, rng=0)[..., 0]
    correlation = (channel * channel[:, :1].conj()).mean(axis=(0, 2))
    np.testing.assert_allclose(correlation, j0(2 * np.pi * 0.01 * np.arange(300)), atol=0.045)
    assert np.mean(abs(channel) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.005)
    assert abs(np.mean(channel[..., 0] * channel[..., 1].conj())) < 0.04


def test_rician_jakes_fading_keeps_its_line_of_sight():
    fading = b.JakesFading(doppler=0.1, uses=9, rice_factor_db=0)
    channel = fading(gain=np.full((4000, 1, 1), 2), line_of_sight=np.full((4000, 1, 1), 1j), rng=0)
    np.testing.assert_allclose(channel.mean(axis=0), 1j, atol=0.06)
    assert channel.var() == pytest.approx(1, abs=0.04)


def test_jakes_fading_refuses_a_law_that_its_rays_would_wash_out():
    with pytest.raises(InputError, match="nakagami_m"):
        b.JakesFading(doppler=0.1, uses=9, nakagami_m=4)


def test_a_pattern_weights_each_ray_of_a_cdl():
    """At 3 dBi the gain is 2 in front and 0 behind, so two opposite faces see each ray once."""

    def amplitudes(**pattern):
        station = {"plane": "xz"} | pattern
        return draw(3, station=station, profile="CDL-A", speed_kmh=3).amplitude

    front, back = (amplitudes(facing=[x, 0], gain_dbi=3) for x in (1, -1))
    assert front.any()
    assert back.any()
    assert not (front * back).any()
    np.testing.assert_allclose(front + back, 10**0.15 * amplitudes(), atol=1e-6)


@pytest.mark.parametrize("profile", ["TDL-D", "CDL-D"])
def test_a_pattern_counts_once_with_or_without_a_path_gain(profile):
    user = b.FixedNode(position_m=[100, 0])(frames=2)
    fading, loss = b.StandardTaps(profile=profile), b.PathLoss(exponent=0, loss_at_1m_db=0)

    def taps(has_gain, **pattern):
        station = b.FixedNode(position_m=[0, 0], **pattern)(frames=2)
        gain = loss(user, station) if has_gain else None
        return fading(gain, transmitter=user, receiver=station, rng=0)

    horn = {"facing": [1, 1], "gain_dbi": 10}
    np.testing.assert_allclose(taps(True, **horn), taps(False, **horn), atol=1e-6)
    assert not taps(True, facing=[-1, 0], gain_dbi=10).any()
    if profile == "TDL-D":  # 10 cos(45 degrees)^4
        np.testing.assert_allclose(taps(False, **horn), 2.5**0.5 * taps(False), atol=1e-6)
