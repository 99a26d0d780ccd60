import numpy as np
import pytest

from risflow import InputError, check_block
from risflow import blocks as b


def test_block_and_comb_pilots_lie_where_they_should():
    block = b.ResourceGrid(subcarriers=4, symbols=3, pilot_symbols=[1], streams=2)
    sent = abs(block(np.full((1, 2, 8), 5))).reshape(2, 3, 4) ** 2
    np.testing.assert_allclose(sent[:, 1], [[2, 0, 2, 0], [0, 2, 0, 2]], atol=1e-6)
    assert (sent[:, [0, 2]] == 25).all()
    comb = b.ResourceGrid(subcarriers=5, symbols=2, pilot_symbols=None, pilot_spacing=3)
    assert abs(comb(np.zeros((1, 1, 6)))).round().ravel().tolist() == [1, 0, 0, 1, 0] * 2


@pytest.mark.parametrize("axes", [(), (6,), (18,)])
def test_the_data_come_back_with_the_matrices_that_they_passed(axes):
    rng = np.random.default_rng(0)
    grid = b.ResourceGrid(subcarriers=6, symbols=3, pilot_symbols=[1], pilot_spacing=2, streams=2)
    data, channel = rng.normal(size=(2, 2, 15)), rng.normal(size=(2, *axes, 3, 2))
    received, known, error = b.GridData(grid=grid)(b.Propagate()(grid(data), channel), channel)
    np.testing.assert_allclose(received, np.einsum("furt,ftu->fru", known, data), atol=1e-5)
    assert not error.any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"symbols": 7}, "pilot_symbols has 11, but the symbols are 0 to 6"),
        ({"pilot_symbols": [1, 1]}, "twice"),
        ({"pilot_spacing": 4, "streams": 3}, "3 streams need a pilot subcarrier each"),
        ({}, "room for 96 symbols"),
    ],
)
def test_a_grid_that_cannot_work_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        b.ResourceGrid(subcarriers=8, **options)()


def link(rx, tx, speed, seed):
    ends = [
        b.NodesInDisc(centre_m=[x, 0], radius_m=9, count=nodes, antennas=antennas)(frames=2, rng=x)
        for x, (nodes, antennas) in ((0, tx), (50, rx))
    ]
    fading = b.StandardFading(profile="CDL-D", speed_kmh=speed)
    return fading(transmitter=ends[0], receiver=ends[1], rng=seed)


def by_definition(rays, times, frequencies):
    moving = np.exp(2j * np.pi * rays.doppler_hz[..., None] * times)
    delayed = np.exp(-2j * np.pi * rays.delay_s[..., None] * frequencies)
    response = np.einsum("fnmprab,fnmprt,fpk->ftknamb", rays.amplitude, moving, delayed)
    return response.reshape(*response.shape[:3], *rays.shape[2:])


@pytest.mark.parametrize("speeds", [(90, 0), (0, 90), (90, 50), (0, 0)])
@pytest.mark.parametrize("settings", [(), (3,)])
def test_the_response_is_the_sum_of_the_rays_on_each_use(speeds, settings):
    grid = b.ResourceGrid(subcarriers=4, symbols=3, pilot_symbols=None, spacing_khz=15)
    users, surface, station = (2, 2), (1, 5), (1, 3)
    links = (
        link(station, users, speeds[1], 0),
        link(surface, users, speeds[0], 1),
        link(station, surface, speeds[1], 2),
    )
    phi = np.exp(1j * np.random.default_rng(3).normal(size=(2, 5, *settings)))
    times, frequencies = (10 + np.arange(3)) / 14e3, 15e3 * np.arange(-2, 2)
    h, f, g = (by_definition(rays, times, frequencies) for rays in links)
    wanted = h + np.einsum("ftkrn,fnt,ftkns->ftkrs", g, phi.reshape(2, 5, -1), f)
    response = b.GridResponse(grid=grid, start_symbol=10)
    np.testing.assert_allclose(response(*links, phi), wanted.reshape(2, 12, 3, 4), atol=1e-4)
    blocked = response(None, *links[1:], phi)
    np.testing.assert_allclose(blocked, (wanted - h).reshape(2, 12, 3, 4), atol=1e-4)
    check_block(response, *links, phi)


def test_a_surface_needs_both_hops_and_a_passive_reflection():
    response, hop = b.GridResponse(grid=b.ResourceGrid(subcarriers=2)), link((1, 2), (1, 2), 0, 0)
    with pytest.raises(InputError, match="lacks reflection"):
        response(hop, hop, hop)
    with pytest.raises(InputError, match="cannot amplify"):
        response(hop, hop, hop, np.full((2, 2), 2.0))
    with pytest.raises(InputError, match="3 settings for 14 symbols"):
        response(hop, hop, hop, np.ones((2, 2, 3)))


@pytest.mark.parametrize(
    ("options", "words"),
    [({"speed_kmh": 300, "carrier_hz": 28e9}, "Doppler"), ({"delay_spread_ns": 3000}, "prefix")],
)
def test_a_leak_that_is_left_out_gives_a_warning(options, words):
    rays = b.StandardFading(rx_antennas=1, tx_antennas=1, **options)(frames=20, rng=0)
    with pytest.warns(UserWarning, match=words):
        b.GridResponse(grid=b.ResourceGrid(subcarriers=2))(rays)


def test_two_hops_may_outlast_a_prefix_that_covers_each(recwarn):
    response = b.GridResponse(grid=b.ResourceGrid(subcarriers=2))
    hop = b.Rays(np.ones((1,) * 7, np.complex64), np.zeros((1,) * 5), np.full((1, 1), 2e-6))
    response(hop)
    assert not recwarn
    with pytest.warns(UserWarning, match="prefix"):
        response(None, hop, hop, [[1]])
