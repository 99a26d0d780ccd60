"""Every kind of surface on every kind of link, against dense matrices and the manual's table."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm

from risflow import InputError
from risflow import blocks as b

N, NOISE, POWER = 8, 0.5, 400.0
ACTIVE = {"power": POWER, "noise_power": NOISE}
GRID = b.ResourceGrid(subcarriers=3, symbols=2, pilot_symbols=[0])
BAND = b.LinkResponse(subcarriers=4, prefix=3)
COUPLED = b.CoupledSurface(spacing_wavelengths=0.25, rows=2)
LINKS = ["Flat", "OFDM", "Taps", "Moving", "Estimated", "Double"]
DESIGNS = {
    "Passive": b.PhaseAscent(),
    "Active": b.PhaseAscent(**ACTIVE),
    "Beyond-diagonal": b.ScatteringAscent(group_size=4),
    "Active beyond-diagonal": b.ScatteringAscent(group_size=4, **ACTIVE),
    "STAR": b.StarAscent(),
    "Active STAR": b.StarAscent(**ACTIVE),
    "Coupled": b.PhaseAscent(hardware=COUPLED),
    "Coupled beyond-diagonal": b.ScatteringAscent(group_size=4, hardware=COUPLED),
}


def table():
    """By surface and link, whether the manual says that they combine."""
    text = (Path(__file__).parents[2] / "docs/surfaces.md").read_text("utf-8")
    lines = text[text.index("| Surface | Flat") :].split("\n\n")[0].splitlines()
    (_, *links), _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {
        (surface, link): {"Yes": True, "No": False}[cell]
        for surface, *cells in rows
        for link, cell in zip(links, cells, strict=True)
    }


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def of_rays(rays):
    """(use, rx, tx) in the first frame, from the definition of Rays."""
    times = np.repeat(np.arange(2) * GRID.symbol_s, 3)[:, None, None]
    frequencies = np.tile(GRID.frequencies_hz, 2)[:, None, None]
    turns = times * rays.doppler_hz[0, 0, 0] - frequencies * rays.delay_s[0, :, None]
    return np.einsum("upr,prmn->umn", np.exp(2j * np.pi * turns), rays.amplitude[0, 0, 0])


class World:
    """Two-sided links of one kind, and the same as dense matrices on the 2 N ports."""

    def __init__(self, kind, seed):
        self.kind, self.rng = kind, (rng := np.random.default_rng(seed))
        self.is_downlink, (rx, tx) = bool(seed % 2), rng.integers(2, 4, 2)
        direct, f, g, other = (
            self.hop(*size)
            for size in ((rx, tx), (N, tx), (rx, N), (rx, N) if seed % 2 else (N, tx))
        )
        front, back = (direct, f, g), (direct, f, other) if seed % 2 else (direct, other, g)
        cls = {"Taps": b.TapLinks, "Moving": b.MovingLinks}.get(kind, b.Links)
        self.links = b.JoinSides()(cls(*front), cls(*back))
        self.h = self.dense(direct)
        self.f = np.concatenate([self.dense(f), self.dense(back[1])], axis=-2)
        self.g = np.concatenate([self.dense(g), self.dense(back[2])], axis=-1)
        self.between = np.zeros((2 * N, 2 * N), complex)
        if kind == "Double":
            self.relay(front, back)
        if kind == "Estimated":
            self.links = b.LeastSquaresLinks()(b.DftPilots(noise_power=0)(self.links, rng=0))

    def hop(self, rx, tx):
        if self.kind == "Moving":
            doppler, delay = self.rng.uniform(-1, 1, (1, 1, 1, 2, 3)), self.rng.random((1, 2))
            return b.Rays(normal(self.rng, 1, 1, 1, 2, 3, rx, tx) / 2, 900 * doppler, 1e-6 * delay)
        leading = {"OFDM": [3], "Taps": [2 if N in (rx, tx) else 1]}.get(self.kind, [])
        return normal(self.rng, 1, *leading, rx, tx)

    def dense(self, hop):
        if self.kind == "Moving":
            return of_rays(hop)
        return np.fft.fft(hop[0], 4, axis=0) if self.kind == "Taps" else hop[0]

    def relay(self, front, back):
        def surface(own):
            sides = (b.Links(h, f[:, own], g[..., own]) for h, f, g in (front, back))
            return b.JoinSides()(*sides)

        between, behind = normal(self.rng, 2, 1, 4, 4) / 4
        self.links = b.DoubleReflection()(surface(slice(4)), surface(slice(4, 8)), between, behind)
        # The ports: 0 and 4 reflect at the first and the second surface, and 8 and 12 transmit.
        if self.is_downlink:
            ways = {(0, 4): between, (0, 12): between, (8, 4): behind, (8, 12): behind}
        else:
            ways = {(0, 4): between, (8, 4): between, (0, 12): behind, (8, 12): behind}
        for (start, end), channel in ways.items():
            self.between[end : end + 4, start : start + 4] = channel[0]

    @property
    def known(self):
        if self.kind == "Moving":
            return b.LinkSnapshot(grid=GRID, symbols=2)(self.links)
        return BAND(self.links) if self.kind == "Taps" else self.links

    def channel(self, setting, is_active):
        if self.kind == "Taps":
            return np.fft.fft(b.EffectiveTaps()(self.links, setting)[0], 4, axis=0)
        if self.kind == "Moving" and not is_active:
            return b.GridResponse(grid=GRID)(links=self.links, reflection=setting)[0]
        return b.EffectiveChannel()(self.known, setting)[0]

    def physics(self, theta):
        """The channel, the covariance and the radiated power."""
        leaving = theta + theta @ self.between @ theta
        paths = self.g @ leaving
        covariance = np.eye(paths.shape[-2]) + NOISE * paths @ paths.conj().mT
        signal = (abs(leaving @ self.f) ** 2).sum(axis=(-2, -1)).mean()
        return self.h + paths @ self.f, covariance, signal + NOISE * (abs(leaving) ** 2).sum()

    def rate(self, theta, is_active):
        channel, covariance, _ = self.physics(theta)
        noise = covariance if is_active else np.eye(len(covariance.T))
        both = noise + channel @ channel.conj().mT
        return np.mean(np.linalg.slogdet(both)[1] - np.linalg.slogdet(noise)[1])


def matrix_of(setting):
    if isinstance(setting, b.StarCoefficients):
        return np.diag(np.hstack(setting)[0])
    own = block_diag(*setting.groups[0]) if isinstance(setting, tuple) else np.diag(setting[0])
    return block_diag(own, np.zeros((N, N)))


def with_coupling(theta):
    """I - 2 Z0 (Z + Z_L)^-1."""
    one, gamma = np.eye(N), theta[:N, :N]
    loads = 50 * (one + gamma) @ np.linalg.inv((1 + 1e-10) * one - gamma)
    return block_diag(one - 100 * np.linalg.inv(COUPLED.impedance(N) + loads), np.zeros((N, N)))


def at_random(surface, world):
    rng = world.rng
    if "STAR" in surface:
        both = normal(rng, 2, N)
        theta = np.diag((both / np.linalg.norm(both, axis=0)).ravel())
    else:
        size = 4 if "diagonal" in surface else 1
        groups = (expm(1j * (x + x.T)) for x in 3 * rng.normal(size=(N // size, size, size)))
        theta = block_diag(*groups, np.zeros((N, N)))
    if "Active" in surface:
        gains = np.geomspace(0.1, 10, 200)
        theta = theta * max(gain for gain in gains if world.physics(gain * theta)[2] <= POWER)
    return with_coupling(theta) if "Coupled" in surface else theta


def test_the_table_has_every_combination():
    assert table().keys() == set(itertools.product(DESIGNS, LINKS))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3))])
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("surface", DESIGNS)
def test_a_combination_follows_the_dense_model_or_gives_its_reason(surface, link, seed):
    world, is_active = World(link, seed), "Active" in surface
    if not table()[surface, link]:
        with pytest.raises(InputError, match="needs each hop"):
            DESIGNS[surface](world.known)
        return
    setting = DESIGNS[surface](world.known)
    theta = asked = matrix_of(setting)
    if "Coupled" in surface:
        setting, theta = COUPLED(setting), with_coupling(asked)
    channel, covariance, radiated = world.physics(theta)
    assert_allclose(world.channel(setting, is_active), channel, atol=2e-5 * abs(channel).max())

    if is_active:
        assert 0 < radiated <= POWER * (1 + 1e-5)
        found = b.NoiseCovariance(**ACTIVE)(world.known, setting)[0]
        assert_allclose(found, covariance, atol=2e-5 * abs(covariance).max())
        with pytest.warns(UserWarning, match="radiates more"):
            b.NoiseCovariance(power=0.99 * radiated, noise_power=NOISE)(world.known, setting)
    else:
        # What falls on an element leaves through both of its ports.
        waves = asked @ np.vstack([np.eye(N)] * 2)
        assert_allclose(np.linalg.svd(waves, compute_uv=False), 1, atol=1e-6)

    others = [world.rate(at_random(surface, world), is_active) for _ in range(30)]
    assert world.rate(theta, is_active) > max(others)


@pytest.mark.parametrize("link", ["Flat", "OFDM", "Double"])
@pytest.mark.parametrize("surface", [name for name in DESIGNS if "Active" in name])
def test_an_active_surface_sends_the_noise_that_its_covariance_states(surface, link):
    world = World(link, 1)
    setting, uses = DESIGNS[surface](world.links), 60_000
    silence = np.zeros((1, world.h.shape[-1], uses), complex)
    noise = b.ActiveReflector(**ACTIVE)(silence, world.links, setting, rng=0)[0, :, ::3]
    covariance = world.physics(matrix_of(setting))[1].reshape(-1, len(noise), len(noise))[0]
    measured = np.eye(len(noise)) + np.cov(noise)
    assert_allclose(measured, covariance, atol=4 * abs(covariance).max() / (uses / 3) ** 0.5)


@pytest.mark.parametrize("protocol", ["mode_switching", "coupled_phases"])
@pytest.mark.parametrize("link", LINKS)
def test_an_active_star_surface_keeps_its_protocol_and_its_budget(link, protocol):
    world = World(link, 0)
    r, t = setting = b.StarAscent(protocol=protocol, **ACTIVE)(world.known)
    product = r * t.conj()
    assert abs(product if protocol == "mode_switching" else product.real).max() < 1e-9
    assert world.physics(matrix_of(setting))[2] <= POWER * (1 + 1e-5)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("surface", ["Passive", "Active", "STAR", "Active STAR"])
def test_a_design_for_few_bits_is_on_them_and_beats_rounding(surface, link):
    world, rounding, is_active = (
        World(link, 1),
        b.SurfaceImpairments(phase_bits=1),
        "Act" in surface,
    )
    plain = DESIGNS[surface]
    aware = type(plain)(hardware=rounding, **ACTIVE if is_active else {})(world.known)
    assert_allclose(matrix_of(rounding(aware)), matrix_of(aware), atol=1e-9)
    assert not is_active or world.physics(matrix_of(aware))[2] <= POWER * (1 + 1e-5)
    rounded = matrix_of(rounding(plain(world.known)))
    while is_active and world.physics(rounded)[2] > POWER * (1 + 1e-5):
        rounded = 0.999 * rounded
    assert world.rate(matrix_of(aware), is_active) >= world.rate(rounded, is_active) - 1e-5


@pytest.mark.parametrize(
    "design", [b.CoPhase(), b.CoPhase(phase_bits=2), b.PhaseAscent()], ids=repr
)
@pytest.mark.parametrize("both_ways", [False, True])
def test_two_surfaces_in_line_of_sight_reach_the_square_of_both_sizes(design, both_ways):
    turns = 1j ** np.random.default_rng(0).integers(4, size=(4, 1, 6, 1))
    first = b.JoinLinks()(turns[0], 0 * turns[0].mT)
    second = b.JoinLinks()(0 * turns[1], turns[1].mT)
    between = turns[2] @ turns[3].mT
    if both_ways:
        between = np.block([[0 * between, between.mT], [between, 0 * between]])
    links = b.DoubleReflection()(first, second, between)
    assert_allclose(abs(b.EffectiveChannel()(links, design(links))), 36, rtol=1e-4)


@pytest.mark.parametrize("link", ["Flat", "OFDM", "Double"])
@pytest.mark.parametrize(
    "given", [{}, ACTIVE, {"hardware": COUPLED}], ids=["passive", "active", "coupled"]
)
def test_groups_of_one_element_are_an_ordinary_surface(given, link):
    world = World(link, 0)
    thetas = [
        matrix_of(design(world.links))
        for design in (b.PhaseAscent(**given), b.ScatteringAscent(group_size=1, **given))
    ]
    thetas = map(with_coupling, thetas) if "hardware" in given else thetas
    assert_allclose(*(world.rate(theta, "power" in given) for theta in thetas), rtol=0.05)
