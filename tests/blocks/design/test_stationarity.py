"""At any SNR, a short climb by SciPy gains under 1 % on what a design or a precoder has found."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

import risflow
from risflow import blocks as b

from .test_objectives import BEHIND as FILTERS

pytestmark = pytest.mark.filterwarnings("error")
GOALS = [("capacity", None), ("capacity", "water_filling"), ("gain", None), ("least_power", None)]
GOALS += [(name, behind) for name in ("sum_rate", "mse", "min_rate") for behind in FILTERS]


def score(channel, objective, behind, weights=None, target_db=None):
    """The objective, from the blocks that report it."""
    if objective == "gain":
        return b.ChannelGain()(channel)
    if objective == "least_power":
        return 10 ** (-b.TransmitPower()(b.LeastPowerPrecoder(target_db=target_db)(channel)) / 10)
    if objective == "capacity":
        return b.Capacity()(channel @ b.WaterFilling()(channel) if behind else channel)
    name, _, kind = behind.partition("_")
    if kind == "precoder":
        powers = "water_filling" if objective == "sum_rate" else "equal_sinr"
        forcing = b.ZfPrecoder(powers=powers, weights=weights)
        precoder = {"mrt": b.MrtPrecoder(), "rzf": b.RzfPrecoder(), "zf": forcing}[name]
        channel, name = channel @ precoder(channel), "own"
    sinr = b.StreamSinr(receiver=name)(channel)
    if objective == "mse":
        return -np.log1p(-(sinr / (1 + sinr)).mean(axis=1))
    return b.MinRate()(sinr) if objective == "min_rate" else b.SumRate(weights=weights)(sinr)


def further_gain(value_of, point):
    """``value_of`` takes points in rows."""
    at_start, shifts = value_of(point[None])[0], 1e-6 * np.eye(len(point))

    def loss(x):
        values = value_of(np.vstack([x, x + shifts, x - shifts])) / at_start
        return -values[0], np.subtract(*np.split(values[1:], 2)) / -2e-6

    options = {"maxiter": 20, "maxfun": 40, "ftol": 0, "gtol": 0}
    return -minimize(loss, point, jac=True, method="L-BFGS-B", options=options).fun - 1


@pytest.mark.parametrize("seed", range(3 * len(GOALS)))
def test_an_ascent_is_stationary_and_above_random_phases(rayleigh, seed):
    rng, (objective, behind) = np.random.default_rng(seed), GOALS[seed % len(GOALS)]
    users, elements = rng.integers(1, 5), rng.choice([4, 16, 48])
    antennas = users + rng.integers(3) * (behind != "own_receivers")
    rx, tx = (antennas, users) if "receiver" in str(behind) else (users, antennas)
    gain, direct = 10 ** (rng.uniform(-40, 60) / 20), rng.choice([0, 0.3, 3]) * elements**0.5
    links = rayleigh(4, rx, elements, tx, direct, gain / elements**0.5, seed=seed)
    goal = {"objective": objective, "behind": behind}
    goal |= {"weights": rng.uniform(0.1, 3, users).tolist()} if objective == "sum_rate" else {}
    goal |= {"target_db": rng.uniform(-10, 30)} if objective == "least_power" else {}
    phi, random = b.PhaseAscent(**goal)(links), b.RandomPhases()(links, rng=seed)
    designed, chance = (score(b.EffectiveChannel()(links, p), **goal) for p in (phi, random))
    assert designed.mean() >= chance.mean()
    for h, f, g, found in zip(*(part[:2] for part in (*links, phi)), strict=True):

        def value_of(angles, h=h, f=f, g=g):
            return score(h + g * np.exp(1j * angles)[:, None] @ f, **goal)

        assert further_gain(value_of, np.angle(found)) < 0.01


def drawn_case(rayleigh, seed, goals=GOALS):
    """A goal, and two sets of links of eight elements at one SNR from -40 to 60 dB."""
    rng = np.random.default_rng(seed)
    (objective, behind), users = goals[seed % len(goals)], rng.integers(1, 4)
    goal = {"objective": objective, "behind": behind}
    goal |= {"weights": rng.uniform(0.1, 3, users).tolist()} if objective == "sum_rate" else {}
    goal |= {"target_db": rng.uniform(-10, 30)} if objective == "least_power" else {}
    gain = 10 ** (rng.uniform(-40, 60) / 20) / 8**0.5
    front, back = (rayleigh(4, users, 8, users, 1, gain, seed=2 * seed + n) for n in (0, 1))
    return goal, front, back._replace(direct=0 * back.direct)


@pytest.mark.parametrize("seed", range(len(GOALS)))
def test_a_star_surface_is_stationary_and_above_random_phases(rayleigh, seed):
    goal, front, back = drawn_case(rayleigh, seed)
    star, random = b.StarAscent(**goal)(front, back), b.RandomPhases()(front, rng=seed) / 2**0.5
    settings = star, b.StarCoefficients(random, random)
    designed, chance = (score(b.EffectiveChannel()(front, s, back), **goal) for s in settings)
    assert designed.mean() >= chance.mean()
    (h, f, g), (_, f2, g2), (r, t) = ([part[0] for part in each] for each in (front, back, star))

    def value_of(x):
        first, second, split = np.split(x[:, None], 3, axis=2)
        reflected = g * np.cos(split) * np.exp(1j * first) @ f
        return score(h + reflected + g2 * np.sin(split) * np.exp(1j * second) @ f2, **goal)

    start = np.r_[np.angle(r), np.angle(t), np.arctan2(abs(t), abs(r))]
    assert further_gain(value_of, start) < 0.01


@pytest.mark.parametrize("seed", range(len(GOALS)))
def test_a_connected_surface_is_stationary_and_above_random_phases(rayleigh, seed):
    goal, links, _ = drawn_case(rayleigh, seed)
    found, random = b.ScatteringAscent(group_size=4, **goal)(links), b.RandomPhases()(links, rng=0)
    designed, chance = (score(b.EffectiveChannel()(links, s), **goal) for s in (found, random))
    assert designed.mean() >= chance.mean()

    def value_of(x):
        """U T U^T is symmetric and unitary for any unitary U."""
        x = x.reshape(-1, 2, 4, 4)
        turn = expm(x - x.mT + 1j * (x + x.mT))
        one = b.Links(*(part[:1].repeat(len(x), axis=0) for part in links))
        moved = b.Scattering(turn @ found.groups[0] @ turn.mT)
        return score(b.EffectiveChannel()(one, moved), **goal)

    assert further_gain(value_of, np.zeros(32)) < 0.01


@pytest.mark.parametrize("seed", range(16))
def test_phases_and_wmmse_are_stationary_together(rayleigh, seed):
    goal, links, _ = drawn_case(rayleigh, seed, [("sum_rate", "wmmse_precoder")])
    weights, rates = np.array(goal["weights"]), []
    for phi in (b.RandomPhases()(links, rng=0), b.PhaseAscent(**goal)(links)):
        channel = b.EffectiveChannel()(links, phi)
        precoder = b.WmmsePrecoder(weights=goal["weights"])(channel)
        rates.append(weighted_rate(channel @ precoder, weights).mean())
    assert rates[1] >= rates[0]
    h, f, g = (part[0] for part in links)

    def value_of(x):
        w = (x[:, 8:] / np.linalg.norm(x[:, 8:], axis=1, keepdims=True)).view(complex)
        return weighted_rate(
            (h + g * np.exp(1j * x[:, None, :8]) @ f) @ w.reshape(-1, *h.shape), weights
        )

    assert further_gain(value_of, np.r_[np.angle(phi[0]), precoder[0].ravel().view(float)]) < 0.01


@pytest.mark.parametrize("seed", range(8))
def test_the_designs_for_gain_are_above_random_phases(rayleigh, seed):
    _, links, _ = drawn_case(rayleigh, seed)
    relaxed, word = b.SemidefiniteRelaxation()(links, rng=0), b.BeamSearch()(links).reflection
    settings = b.RandomPhases()(links, rng=0), relaxed, word, b.CoPhase()(links)
    chance, *found = (b.ChannelGain()(b.EffectiveChannel()(links, s)).mean() for s in settings)
    assert min(found) >= chance


def weighted_rate(gains, weights, noise=1):
    powers = abs(gains) ** 2
    own, others = np.einsum("...kk->...k", powers), (powers * (1 - np.eye(len(weights)))).sum(-1)
    return np.log1p(own / (noise + others)) @ weights / np.log(2)


@pytest.mark.parametrize("seed", range(30))
def test_wmmse_is_stationary(rayleigh, seed):
    rng = np.random.default_rng(seed)
    (users, antennas), gain = rng.integers(1, 6, 2), 10 ** (rng.uniform(-40, 60) / 20)
    channels = rayleigh(2, users, 1, antennas, gain=gain, seed=seed).direct
    weights = rng.uniform(0.1, 3, users) * 10 ** rng.uniform(-6, 6)
    for h, w in zip(channels, b.WmmsePrecoder(weights=weights.tolist())(channels), strict=True):

        def value_of(x, h=h):
            unit = (x / np.linalg.norm(x, axis=1, keepdims=True)).view(complex)
            return weighted_rate(h @ unit.reshape(-1, antennas, users), weights)

        assert np.linalg.norm(w) == pytest.approx(1)
        assert further_gain(value_of, w.ravel().view(float)) < 0.01


def test_wmmse_shares_its_power_by_the_weights_at_a_high_snr(rayleigh):
    precoder = b.WmmsePrecoder(weights=[4, 3, 2, 1])(rayleigh(5, 4, 1, 128, gain=30).direct)
    np.testing.assert_allclose((abs(precoder) ** 2).sum(1), [[0.4, 0.3, 0.2, 0.1]] * 5, atol=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_an_active_downlink_is_stationary_and_keeps_both_limits(rayleigh, seed):
    rng = np.random.default_rng(seed)
    users, elements, antennas = rng.integers([1, 4, 2], [4, 12, 5])
    gain, power, noise = 10 ** rng.uniform([-2, 0, -1], [3, 4, 1])
    band, weights = [(), (2,)][seed % 2], rng.uniform(0.5, 2, users)
    links = rayleigh(2, users, elements, antennas, 0.3, gain, band, seed)
    given = {"power": power * max(gain, 1) ** 2, "noise_power": noise}
    design = b.ActiveDownlinkAscent(weights=weights.tolist(), **given)(links)
    budget = b.PowerBudget(**given)(b.PrecodedChannel()(links, design.precoder))
    assert ((budget * abs(design.reflection) ** 2).sum(axis=1) <= 1 + 1e-9).all()
    np.testing.assert_allclose(np.linalg.norm(design.precoder, axis=(-2, -1)), 1)
    for h, f, g, phi, w in zip(*links, *design, strict=True):

        def value_of(x, h=h, f=f, g=g, phi=phi):
            z = np.ascontiguousarray(x).view(complex)
            gains = z[:, None, None, :elements] * np.linalg.norm(phi)
            w = z[:, elements:].reshape(len(z), -1, antennas, users)
            w = w / np.linalg.norm(w, axis=(2, 3), keepdims=True)
            arriving = (abs(f @ w) ** 2).sum(axis=3).mean(axis=1) + noise
            spent = (arriving * abs(gains[:, 0, 0]) ** 2).sum(axis=1) / given["power"]
            paths = g * gains / np.sqrt(spent.clip(1))[:, None, None, None]
            own_noise = 1 + noise * (abs(paths) ** 2).sum(axis=3)
            return weighted_rate((h + paths @ f) @ w, weights, own_noise).mean(axis=1)

        assert (
            further_gain(value_of, np.r_[phi / np.linalg.norm(phi), w.ravel()].view(float)) < 0.01
        )


@pytest.mark.parametrize("band", [(), (3,)])
def test_a_precoder_for_a_given_active_surface_beats_a_scaled_one(rayleigh, band):
    links, phi = rayleigh(8, 3, 6, 4, gain=3, subcarriers=band), np.full((8, 6), 2 + 0j)
    channel, noise = b.EffectiveChannel()(links, phi), b.NoiseCovariance()(links, phi)

    def spent(w):
        return (b.PowerBudget(power=100)(b.PrecodedChannel()(links, w)) * abs(phi) ** 2).sum(axis=1)

    free, kept = b.WmmsePrecoder()(channel, noise), b.ActivePrecoder(power=100)(links, phi)
    scaled = (free.T * np.sqrt(0.76 / (spent(free) - 0.24))).T
    rates = [b.SumRate()(b.StreamSinr()(channel @ w, noise)) for w in (scaled, kept)]
    np.testing.assert_allclose([spent(scaled), spent(kept)], 1, atol=1e-6)
    assert (rates[1] > rates[0]).all()


@pytest.mark.parametrize("offset", [1e3, 1e6, -1e6])
def test_a_constant_in_an_objective_changes_nothing(rayleigh, offset):
    links, text = rayleigh(10, 2, 32, 1, direct=0), "log2(1 + abs2(channel[rx=0]))"
    phi = b.PhaseAscent(objective=f"{text} + {offset}")(links)
    best = abs(links.from_surface[:, 0] * links.to_surface[..., 0]).sum(axis=1)
    np.testing.assert_allclose(abs(b.EffectiveChannel()(links, phi)[:, 0, 0]), best, rtol=2e-3)


@pytest.mark.parametrize(
    "objective", ["capacity", "mse", "sum_rate", "log2(1 + sum(abs2(channel)))"]
)
def test_no_gain_is_rounded_away_at_minus_180_db(rayleigh, objective):
    links = rayleigh(6, 2, 8, 2, gain=1e-9)
    designs = b.PhaseAscent(objective=objective), b.PhaseAscent(objective="gain")
    channels = [b.EffectiveChannel()(links, design(links)) for design in designs]
    found, best = (b.ChannelGain()(channel) for channel in channels)
    assert found.mean() == pytest.approx(best.mean(), rel=0.01, abs=0)
    sinr = b.StreamSinr(receiver="mmse")(channels[0]).astype(np.float32)
    for rate in (b.Capacity()(channels[0]), b.SumRate()(sinr), b.UserRates()(sinr).sum(axis=1)):
        np.testing.assert_allclose(rate, 4 * found / np.log(2), rtol=1e-5)


def test_co_phase_goes_on_while_it_gains(rayleigh):
    links = rayleigh(200, 3, 16, 3)
    found, later = (
        np.linalg.norm(b.EffectiveChannel()(links, design(links)), 2, axis=(1, 2)) ** 2
        for design in (b.CoPhase(), b.CoPhase(max_steps=400))
    )
    assert (later < 1.01 * found).all()


def test_lmmse_is_exact_at_60_db(rayleigh):
    h, noise = rayleigh(10, 2, 1, 64).direct.swapaxes(0, 1)[:, :, None]
    pilots = np.exp(2j * np.pi * np.random.default_rng(1).random((10, 64, 64)))
    y, back = h @ pilots + 1e-3 * noise, pilots.conj().mT
    found = b.LmmseFactor(noise_power=1e-6)(
        y, risflow.Gaussian(0 * h, np.ones(h.shape)), right=pilots
    )
    exact = y @ np.linalg.solve(back @ pilots + 1e-6 * np.eye(64), back)
    assert np.linalg.norm(found.mean - exact) < 0.01 * np.linalg.norm(exact - h)


@pytest.mark.parametrize(
    ("elements", "rate", "error"), [(10, 25.66, 0.17), (50, 41.09, 0.09), (100, 47.33, 0.09)]
)
def test_the_sum_rate_in_the_comparison_of_pan_et_al(rayleigh, elements, rate, error):
    parts = zip(rayleigh(60, 4, elements, 10), (4 * 10**0.5, 10 * 10**0.5, 4), strict=True)
    links = b.Links(
        *((x.T * (n * elements) ** 0.5 / np.linalg.norm(x, axis=(1, 2))).T for x, n in parts)
    )
    phi = b.PhaseAscent(objective="sum_rate", behind="wmmse_precoder")(links)
    channel = b.EffectiveChannel()(links, phi)
    rates = b.SumRate()(b.StreamSinr()(channel @ b.WmmsePrecoder()(channel)))
    assert rates.mean() == pytest.approx(rate, abs=3 * np.hypot(error, rates.std() / 60**0.5))
