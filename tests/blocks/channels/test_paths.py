"""Channels of a few paths, against closed forms and exact distances."""

import logging

import numpy as np
import pytest
from scipy.io import savemat
from scipy.special import j0

from risflow import InputError
from risflow import blocks as b

LIGHT = 299_792_458


def ends(frames=1, tx=None, rx=None):
    transmitter = b.FixedNode(**{"position_m": [0, 0]} | (tx or {}))(frames=frames)
    return transmitter, b.FixedNode(**{"position_m": [3, 4]} | (rx or {}))(frames=frames)


def channel_of(nodes, paths, **arrays):
    return b.PathChannel(**arrays)(b.RandomPaths(**paths)(*nodes, rng=1), *nodes)


@pytest.mark.parametrize("angles", ["uniform", "uniform_sines"])
def test_few_paths_have_gaussian_entries_a_low_rank_and_bessels_correlation(angles):
    nodes = ends(40_000, {"antennas": 5}, {"antennas": 4})
    channel = channel_of(nodes, {"paths": 3, "angles": angles})
    assert np.linalg.matrix_rank(channel[:100], 1e-4).max() == 3
    assert np.mean(abs(channel) ** 2) == pytest.approx(1, abs=0.01)
    assert np.mean(abs(channel) ** 4) == pytest.approx(2, abs=0.05)
    wanted = j0(np.pi * np.arange(1, 3)) if angles == "uniform" else 0
    for line in (channel[:, :, 0], channel[:, 0]):
        seen = (line[:, 1:3] * line[:, :1].conj()).mean(0)
        np.testing.assert_allclose(seen, wanted, atol=4 / 200)


@pytest.mark.parametrize(
    ("antennas", "form", "lags", "largest", "error_db"),
    [
        (100, "local:30,10", [0.01675 + 0.89573j, 0.16791 + 0.04311j], 5.29596, -6.039),
        (64, "local:0,15", [0.72591, 0.00003], 3.04287, -4.572),
    ],
)
def test_local_scattering_meets_its_integral(antennas, form, lags, largest, error_db):
    matrix = b.Correlation.parse(form).matrix(antennas)
    levels = np.linalg.eigvalsh(matrix)
    np.testing.assert_allclose(matrix[[1, 4], 0], lags, atol=1e-5)
    assert levels[-1] == pytest.approx(largest, abs=1e-5)
    assert 10 * np.log10(np.mean(levels / (1 + levels))) == pytest.approx(error_db, abs=1e-3)


def test_a_cluster_towards_the_other_end_is_local_scattering():
    nodes = ends(20_000, {"position_m": [1, 3**0.5]}, {"position_m": [0, 0], "antennas": 5})
    line = channel_of(nodes, {"paths": 1, "rays": 20, "spread_deg": 10, "angles": "geometric"})
    wanted = b.Correlation.parse("local:30,10").matrix(5)
    np.testing.assert_allclose((line @ line.conj().mT).mean(0), wanted, atol=0.03)


@pytest.mark.parametrize(("offset", "loss_db"), [(0.01, -0.3688), (0.05, -12.6182)])
def test_a_beam_squints_by_dirichlets_kernel(offset, loss_db):
    nodes = ends(1, {"antennas": 64}, {"position_m": [1e3, 1e3 * 3**0.5]})
    band = {"carrier_hz": 1e10, "subcarriers": 4, "bandwidth_hz": 4e10 * offset}
    for squint, wanted in ((True, loss_db), (False, 0)):
        rows = channel_of(nodes, {"paths": 0, "rice_factor_db": np.inf}, squint=squint, **band)
        gains = abs(rows[0, :, 0] @ rows[0, 0, 0].conj()) / 64
        np.testing.assert_allclose(20 * np.log10(gains[[1, 3]]), wanted, atol=1e-3)


@pytest.mark.parametrize("near", [False, True])
def test_the_line_of_sight_is_that_of_its_own_block(near):
    nodes = ends(1, {"antennas": 12, "rows": 3}, {"position_m": [1, 2, 1], "antennas": 7})
    sight = {"paths": 0, "rice_factor_db": np.inf}
    ratio = channel_of(nodes, sight, carrier_hz=3e9, near_field=near) / b.LineOfSight(
        wavelength_m=LIGHT / 3e9 if near else None
    )(*nodes)
    np.testing.assert_allclose(ratio, 1 if near else ratio[0, 0, 0], atol=1e-4)


def test_near_scatterers_give_the_phases_of_exact_distances_on_every_subcarrier():
    nodes = ends(2, {"antennas": 16, "rows": 2}, {"position_m": [[3, 4], [5, 1]], "antennas": 3})
    paths = b.RandomPaths(paths=2, scatterers_m=[0.5, 2], delay_spread_ns=5)(*nodes, rng=0)
    ours = b.PathChannel(carrier_hz=6e9, subcarriers=3, bandwidth_hz=9e8)(paths, *nodes)
    ways = []
    for node, directions, bend in zip(nodes, paths[2:4], paths[4:6], strict=True):
        places = (node.offset[0] - node.offset[0].mean(0)) * LIGHT / 6e9
        scatterers = (directions / bend[..., None])[..., None, :]
        ways.append(np.linalg.norm(scatterers - places, axis=-1) - 1 / bend[..., None])
    way = ways[1][..., None] + ways[0][..., None, :]
    for index, offset in enumerate([0, 3e8, -3e8]):
        gains = paths.gain * np.exp(-2j * np.pi * offset * paths.delay_s)
        waves = gains[..., None, None] * np.exp(-2j * np.pi * (6e9 + offset) * way / LIGHT)
        np.testing.assert_allclose(ours[:, index], waves.sum(3).reshape(2, 6, 16), atol=1e-4)


def test_paths_of_a_facing_array_lie_in_front_and_weigh_by_its_pattern():
    nodes = ends(20_000, {"antennas": 2, "facing": [0, 1], "gain_dbi": 10 * np.log10(4)})
    paths = b.RandomPaths(paths=2)(*nodes, rng=0)
    assert (paths.departure[..., 1] > 0).all()
    for gain in (None, b.PathLoss(exponent=0, loss_at_1m_db=0)(*nodes)):
        power = np.mean(abs(b.PathChannel()(paths, *nodes, gain)) ** 2)
        assert power == pytest.approx(4 * 2 / np.pi, rel=0.03)  # The mean of 4 cos(t).


def test_moving_paths_start_as_the_still_ones_and_shift_by_their_direction():
    nodes = ends(3, {"position_m": [[0, 0], [9, 0]]}, {"antennas": 4})
    paths = b.RandomPaths(paths=3, rice_factor_db=0, delay_spread_ns=50)(*nodes, rng=0)
    rays = b.MovingPaths(speed_kmh=108, carrier_hz=1e9, heading_deg=0)(paths, *nodes)
    band = {"carrier_hz": 1e9, "subcarriers": 4, "bandwidth_hz": 4e6, "squint": False}
    turned = np.exp(-2j * np.pi * 1e6 * rays.delay_s)[:, None, None, :, None, None, None]
    at_start = (rays.amplitude * turned).sum((3, 4))[:, 0, :, :, 0].mT
    np.testing.assert_allclose(at_start, b.PathChannel(**band)(paths, *nodes)[:, 1], atol=1e-5)
    np.testing.assert_allclose(rays.doppler_hz[:, 0, 0, 0, 0], 0.6 * 30e9 / LIGHT, rtol=1e-5)
    wanted = paths.departure[:, 0, 1, :, 0] * 30e9 / LIGHT
    np.testing.assert_allclose(rays.doppler_hz[:, 0, 1, 4:, 0], wanted, rtol=1e-5)


TABLE = """frame,gain_db,phase_deg,delay_ns,departure_azimuth_deg,\
departure_zenith_deg,arrival_azimuth_deg
1,-20,90,0,60,90,180
2,-6.0206,0,0,90,90,0
1,-40,0,250,0,30,0
"""
COLUMNS = {
    "frame": [1, 2, 1],
    "gain": [0.1j, 0.5, 0.01],
    "delay_s": [0, 0, 250e-9],
    "aod_rad": np.radians([60, 90, 0]),
    "eod_deg": [0, 0, 60],
    "aoa_deg": [180, 0, 0],
}


@pytest.mark.parametrize("form", ["csv", "semicolons", "npz", "mat"])
def test_a_ray_tracers_file_gives_the_sum_of_its_plane_waves(form, tmp_path):
    file = tmp_path / f"paths.{form.replace('semicolons', 'csv')}"
    if form == "npz":
        np.savez(file, **COLUMNS)
    elif form == "mat":
        savemat(file, COLUMNS)
    else:
        spelled = TABLE.replace(",", ";").replace(".", ",").replace("delay_ns", "Delay (ns)")
        file.write_text(TABLE if form == "csv" else f"# traced\r\n{spelled}")
    nodes = ends(3, {"antennas": 2})
    band = b.PathChannel(subcarriers=2, bandwidth_hz=2e6, squint=False)
    channel = band(b.PathsFile(file=file)(frames=3), *nodes)[:, :, 0]
    wave = np.exp(1j * np.pi / 4 * np.array([-1, 1]))  # Both paths have the cosine 1/2 along x.
    np.testing.assert_allclose(channel[0], np.outer([0.01 + 0.1j, 0.11j], wave), atol=1e-6)
    np.testing.assert_allclose(channel[1], 0.5, atol=1e-5)
    np.testing.assert_array_equal(channel[2], channel[0])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("delay_ns", "delay", 'unit of "delay" is not known. Name it delay_s or'),
        ("phase_deg", "other", "gain in one way"),
        ("arrival_azimuth_deg", "arrival_zenith_deg", "no column arrival_azimuth_deg"),
        ("2,-6.0206,", "2,", "line 3 has 6 cells"),
        ("-40", "n/a", "line 4: expected a number"),
        ("-40", "nan", "not a finite"),
        ("frame", "delay_s", "repeats another column"),
        (TABLE.partition("\n")[0], "", "needs a header"),
    ],
)
def test_a_faulty_file_of_paths_is_explained(old, new, words, tmp_path):
    (file := tmp_path / "paths.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=f"paths.csv: .*{words}"):
        b.PathsFile(file=file)


def test_a_column_that_is_not_used_is_named(tmp_path, caplog):
    (file := tmp_path / "paths.csv").write_text(TABLE.replace("_zenith", "_zenit"))
    with caplog.at_level(logging.WARNING):
        b.PathsFile(file=file)
    assert '"departure_zenit_deg" is not used' in caplog.text


@pytest.mark.parametrize(
    ("profile", "spread_ns"),
    [("TDLA30", 30), ("TDL-B100", 100), ("tdlc300", 300), ("EPA", 43), ("EVA", 357), ("ETU", 991)],
)
def test_a_conformance_profile_has_its_published_delay_spread(profile, spread_ns):
    rays = b.StandardFading(profile=profile, rx_antennas=1, tx_antennas=1)(frames=40_000, rng=0)
    powers, delays = (abs(rays.amplitude) ** 2).mean(0).ravel(), 1e9 * rays.delay_s[0]
    mean = np.average(delays, weights=powers)
    assert powers.sum() == pytest.approx(1, abs=0.01)
    assert np.average((delays - mean) ** 2, weights=powers) ** 0.5 == pytest.approx(spread_ns, 0.02)


def test_an_own_profile_from_a_list_or_a_file_falls_on_its_taps(tmp_path, caplog):
    (file := tmp_path / "profile.csv").write_text("delay_us,power_db\n0,0\n0.3,-4.7712\n")
    for profile in ([[0, 0], [300, -4.7712]], file):
        with caplog.at_level(logging.WARNING):
            fading = b.StandardTaps(
                profile=profile, sample_rate_hz=1e7, delay_spread_ns=5, rx_antennas=1, tx_antennas=1
            )
        powers = (abs(fading(frames=40_000, rng=0)) ** 2).mean(0).ravel()
        np.testing.assert_allclose(powers, [0.75, 0, 0, 0.25], rtol=0.02)
    assert "delay_spread_ns has no effect" in caplog.text
