import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import risflow
from risflow import InputError, Memory
from risflow import blocks as b
from risflow.blocks.design.gsic.capacity_region import LeastCapacityPower
from risflow.blocks.design.gsic.power_control import LeastPower
from risflow.blocks.design.gsic.sca import maximise_least

POINTS, ANTENNAS, ELEMENTS, USERS = 4, 3, 6, 4
GROUPS = b.DecodingPath(
    np.array([[[1.0, 1, 1, 1], [0, 1, 0, 1]]]), np.array([[[1.3, 0, 1.3, 0], [0, 1.3, 0, 1.3]]])
)
DIAGONAL = b.DecodingPath(
    np.array([0.9, 0.5, 0.01])[None, :, None].repeat(USERS, 2),
    np.array([0.7, 0.9, 1.3])[None, :, None].repeat(USERS, 2),
)
PATHS = pytest.mark.parametrize("path", [GROUPS, DIAGONAL], ids=["groups", "diagonal"])


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5


def curves(frames=1):
    """A target SINR of 1 dB, at 1 bit a symbol."""
    row = [0, 2], [0.9, 1e-3], [1e-2, 1e-6], [1, 1e-4], 1e-4, 1.0
    return b.TransferCurves(*(np.array([part] * frames, float) for part in row))


@pytest.fixture
def links():
    rng = np.random.default_rng(0)
    sizes = (ANTENNAS, USERS), (ELEMENTS, USERS), (ANTENNAS, ELEMENTS)
    direct, first, second = (normal(rng, 1, POINTS, *size) for size in sizes)
    return b.Links(direct * [1, 2, 0.5, 1], 0.4 * first, second)


@pytest.fixture
def channel(links):
    return links.direct + links.from_surface @ links.to_surface


def margins(channel, powers, path):
    """SINR minus need for all that one frame's path asks, by eq. (16) as printed."""
    h = channel[0] * np.sqrt(powers[0])[:, None]
    found = []
    for v, needs in zip(path.variance[0], path.sinr[0], strict=True):
        inverse = np.linalg.inv(np.eye(h.shape[1]) + h * v @ h.conj().mT)
        tau = np.einsum("jmk,jmn,jnk->k", h.conj(), inverse, h).real / len(h)
        found += list((tau / (1 - v * tau) - needs)[needs > 0])
    return np.array(found)


def log_det(h):
    return np.linalg.slogdet(np.eye(h.shape[1]) + h @ h.conj().mT)[1].mean() / np.log(2)


def least_by_slsqp(constraints, blocks):
    """The least mean power, by a general solver with numerical gradients."""

    def spread(x):
        return x.reshape(1, blocks, USERS).repeat(POINTS // blocks, axis=1)

    size = blocks * USERS
    rule = {"type": "ineq", "fun": lambda x: constraints(spread(x))}
    settings = {"bounds": [(1e-12, None)] * size, "options": {"ftol": 1e-12, "maxiter": 300}}
    return minimize(np.mean, np.ones(size), method="SLSQP", constraints=rule, **settings).fun


@PATHS
def test_power_control_finds_the_least_flat_powers(channel, path):
    powers = b.PowerControl()(channel, path)
    assert margins(channel, powers, path).min() == pytest.approx(0, abs=1e-7)
    best = least_by_slsqp(lambda p: margins(channel, p, path), blocks=1)
    assert powers.mean() == pytest.approx(best, rel=1e-6)


@PATHS
@pytest.mark.parametrize("blocks", [1, 2])
def test_fp_steps_stay_feasible_and_fall_to_the_least_power(channel, path, blocks):
    powers = 3 * b.PowerControl()(channel, path)
    for _ in range(150):
        before = powers.mean()
        powers = b.FpPowerStep(power_blocks=blocks)(
            b.FpFilters()(channel, powers, path), channel, path
        )
        assert powers.mean() <= before * (1 + 1e-7)
        assert margins(channel, powers, path).min() > -1e-7
        if powers.mean() > before * (1 - 1e-7):
            break
    best = least_by_slsqp(lambda p: margins(channel, p, path), blocks)
    assert powers.mean() == pytest.approx(best, rel=1e-4)


def test_fp_step_says_when_its_start_was_too_weak(channel):
    filters = b.FpFilters()(channel, np.full((1, POINTS, USERS), 1e-4), DIAGONAL)
    with pytest.raises(InputError, match="PowerControl"):
        b.FpPowerStep()(filters, channel, DIAGONAL)


@pytest.mark.parametrize(
    "make",
    [
        lambda channel: LeastPower(GROUPS, channel),
        lambda channel: LeastPower(DIAGONAL, channel),
        lambda channel: LeastCapacityPower(np.ones(1), channel),
    ],
    ids=["groups", "diagonal", "capacity"],
)
def test_gradient_of_the_least_power_equals_finite_differences(channel, make):
    direction, step = normal(np.random.default_rng(1), *channel.shape[1:]), 1e-3
    moved = (channel + sign * step * direction for sign in (0, 1, -1))
    (_, slope), ([high], _), ([low], _) = (make(each)(np.arange(1), each) for each in moved)
    assert 2 * np.vdot(slope, direction).real == pytest.approx((high - low) / (2 * step), rel=1e-3)


def test_phase_search_ends_where_no_phase_can_save_power(links):
    def power(reflection):
        return b.PowerControl()(b.EffectiveChannel()(links, reflection), GROUPS).mean()

    start = np.ones((1, ELEMENTS), complex)
    found = b.PhaseSearch(tolerance=1e-12)(links, start, GROUPS)
    np.testing.assert_allclose(abs(found), 1)
    assert power(found) < 0.9 * power(start)
    for turn in np.exp(0.01j * np.vstack([np.eye(ELEMENTS), -np.eye(ELEMENTS)])):
        assert power(found * turn) > power(found)


def sca_step(links, reflection, powers, path, **settings):
    filters = b.FpFilters()(b.EffectiveChannel()(links, reflection), powers, path)
    return b.ScaPhaseStep(**settings)(filters, links, reflection, powers, path)


@PATHS
def test_sca_steps_raise_the_least_margin(links, channel, path):
    reflection, powers = np.ones((1, ELEMENTS), complex), b.PowerControl()(channel, path)
    least = [0.0]
    for _ in range(10):
        reflection = sca_step(links, reflection, powers, path, curvature_scale=2)
        least.append(margins(b.EffectiveChannel()(links, reflection), powers, path).min())
    assert (np.diff(least) > 0).all()


@pytest.mark.parametrize("path", [GROUPS, DIAGONAL], ids=["groups", "diagonal"])
@pytest.mark.parametrize(("points", "elements"), [(4, 6), (19, 35)])
def test_sca_step_is_that_of_lemma_1_with_dense_matrices(path, points, elements):
    rng = np.random.default_rng(5)
    sizes = (ANTENNAS, USERS), (elements, USERS), (ANTENNAS, elements)
    direct, first, second = (normal(rng, 1, points, *size) for size in sizes)
    links, start = b.Links(direct, 0.2 * first, second), np.exp(7j * rng.random((1, elements)))
    channel = b.EffectiveChannel()(links, start)
    powers = b.PowerControl()(channel, path) * rng.uniform(0.98, 1.02, (1, points, USERS))

    def margins_at(angles):
        return margins(b.EffectiveChannel()(links, start * np.exp(1j * angles)), powers, path)

    slopes = np.array([margins_at(d) - margins_at(-d) for d in 1e-5 * np.eye(elements)]).T / 2e-5
    value, w, curvatures = margins_at(0), np.sqrt(powers[0]), []
    h = channel[0] * w[:, None]
    for margin, (stage, k) in zip(value, np.argwhere(path.sinr[0]), strict=True):
        v = path.variance[0, stage]
        y = np.linalg.solve(np.eye(ANTENNAS) + h * v @ h.conj().mT, h)[..., k].conj()
        z = np.einsum("jm,jmn,jnk,jk->jkn", y, second[0], links.to_surface[0], w).conj()
        u = z[:, k].sum(axis=0) - np.einsum("jkn,k,jm,jmk,jk->n", z, v, y, direct[0], w)
        off = abs(np.einsum("jkn,k,jkm->nm", z, v, z.conj())) * (1 - np.eye(elements))
        gamma = (off + np.diag(abs(u) + off.sum(axis=1))) / points
        alpha = (1 + v[k] * (margin + path.sinr[0, stage, k])) ** 2
        curvatures.append(alpha * np.linalg.norm(gamma))
    wanted = maximise_least(value[None], slopes[None], np.array([curvatures]))
    step = np.angle(sca_step(links, start, powers, path) / start)
    np.testing.assert_allclose(step, wanted, atol=1e-3 * abs(wanted).max())


def test_keeping_the_curvature_hardly_changes_thirty_sca_steps(links, channel):
    def turned(**settings):
        phi, memory, powers = np.ones((1, ELEMENTS)), Memory(), b.PowerControl()(channel, GROUPS)
        for _ in range(30):
            filters = b.FpFilters()(b.EffectiveChannel()(links, phi), powers, GROUPS)
            phi = b.ScaPhaseStep(**settings)(filters, links, phi, powers, GROUPS, memory=memory)
        return np.angle(phi)

    exact = turned(reuse_within=0)
    kept, frozen = (abs(each - exact).max() for each in (turned(), turned(reuse_within=9)))
    assert 0 < kept < 0.01 * abs(exact).max() and kept < frozen


def test_max_min_step_equals_a_general_solver():
    rng = np.random.default_rng(2)
    value, slope, curvature = rng.normal(0, 0.1, 4), rng.normal(size=(4, 5)), rng.uniform(1, 9, 4)

    def bounds(d):
        return value + slope @ d - curvature * (d @ d) / 2

    rule = {"type": "ineq", "fun": lambda x: bounds(x[1:]) - x[0]}
    best = minimize(lambda x: -x[0], np.zeros(6), method="SLSQP", constraints=rule, tol=1e-12).x
    found = maximise_least(value[None], slope[None], curvature[None])[0]
    np.testing.assert_allclose(found, best[1:], atol=1e-5)


@pytest.mark.parametrize("blocks", [1, 2])
def test_capacity_powers_are_the_least_inside_the_region(channel, blocks):
    sets = [list(s) for n in range(USERS) for s in itertools.combinations(range(USERS), n + 1)]

    def surplus(powers):
        h = channel[0] * np.sqrt(powers[0])[:, None]
        return np.array([log_det(h[..., users]) - len(users) for users in sets])

    powers = b.CapacityPowers(power_blocks=blocks)(channel, curves())
    assert surplus(powers).min() == pytest.approx(0, abs=1e-6)
    assert powers.mean() == pytest.approx(least_by_slsqp(surplus, blocks), rel=1e-5)


@pytest.mark.parametrize(("rate", "gains"), [(0.01, 1), (6, 1), (1, [1e-3, 1, 1e3, 1])])
def test_capacity_powers_on_one_antenna_are_those_of_cancelling_the_strongest_first(rate, gains):
    channel = normal(np.random.default_rng(6), 3, 1, 1, USERS) * gains
    powers = b.CapacityPowers()(channel, curves(3)._replace(rate=np.full(3, float(rate))))
    received = (2**rate - 1) * 2.0 ** (rate * np.arange(USERS))
    least = (received / np.sort(abs(channel[:, 0, 0]) ** 2)).sum(axis=1)
    np.testing.assert_allclose(powers.sum(axis=(1, 2)), least, rtol=1e-4)


def test_capacity_sweep_gives_each_element_the_best_point_of_the_disc(links, channel):
    powers, phi = b.CapacityPowers()(channel, curves()), np.ones(ELEMENTS, complex)
    found = b.CapacityPhaseSweep()(links, phi[None], powers)[0]
    sets = np.array(list(itertools.product([0, 1], repeat=USERS))[1:])[:, None, None]
    paths = np.einsum(
        "jmn,jnk,jk->njmk", links.from_surface[0], links.to_surface[0], powers[0] ** 0.5
    )

    def rates(x, n):
        """Eq. (43), in which the element's own path keeps the modulus 1."""
        own = paths[n] * sets
        rest = (links.direct[0] * powers[0, :, None] ** 0.5 + np.tensordot(phi, paths, 1)) * sets
        rest -= phi[n] * own
        cross = complex(*x) * own @ rest.conj().mT
        matrix = cross + cross.conj().mT + rest @ rest.conj().mT + own @ own.conj().mT
        return np.linalg.slogdet(np.eye(ANTENNAS) + matrix)[1].mean(axis=1) / sets.sum(
            axis=(1, 2, 3)
        )

    for n in range(ELEMENTS):
        rule = {"type": "ineq", "fun": lambda x, n=n: [*rates(x[1:], n) - x[0], 1 - x[1:] @ x[1:]]}
        best = minimize(lambda x: -x[0], np.zeros(3), constraints=rule, tol=1e-12).x
        assert abs(found[n] - np.sign(complex(*best[1:]))) < 0.01
        phi[n] = found[n]


def test_even_groups_take_the_strongest_first_and_early_groups_the_spare_users():
    channel = np.diag([1.0, 5, 2, 4, 3])[None, None]
    path = b.EvenGroups(rounds=3)(channel, curves())
    assert path.sinr[0].argmax(axis=0).tolist() == [2, 0, 1, 0, 1]
    assert path.variance[0].tolist() == [[1, 1, 1, 1, 1], [1, 0, 1, 0, 1], [1, 0, 0, 0, 0]]
    assert path.sinr.max() == pytest.approx(10**0.1)
    assert b.EvenGroups(rounds=9)(channel, curves()).shape == (1, 5, 5)


def test_regrouping_ends_where_no_single_move_raises_the_sum_rate():
    channel = normal(np.random.default_rng(3), 6, 2, 2, 6) * [3, 3, 1, 1, 0.3, 0.3]

    def sum_rate(h, group):
        present = [group >= own for own in group]
        others = [mask & (np.arange(6) != k) for k, mask in enumerate(present)]
        return sum(log_det(h[..., m]) for m in present) - sum(log_det(h[..., m]) for m in others)

    start = path = b.EvenGroups(rounds=3)(channel, curves(6))
    for _ in range(10):
        path, done = b.Regroup()(path, channel)
    assert done.all() and (path.sinr != start.sinr).any()
    for h, group in zip(channel, path.sinr.argmax(axis=1), strict=True):
        for move in np.vstack([np.eye(6), -np.eye(6)]):
            assert sum_rate(h, (group + move).clip(0, 2)) <= sum_rate(h, group) + 1e-9


def test_users_on_one_and_the_same_channel_are_infeasible():
    path = b.DecodingPath(np.ones((1, 1, 2)), np.full((1, 1, 2), 1.3))
    with pytest.raises(InputError, match=r"infeasible.*alike"):
        b.PowerControl()(np.ones((1, 1, 4, 2)), path)
    with pytest.raises(InputError, match="user 2 has no channel"):
        b.PowerControl()(np.ones((1, 1, 4, 2)) * [1, 0], path)


@pytest.mark.parametrize(
    ("path", "helps"),
    [(GROUPS, True), (DIAGONAL, False), (b.DecodingPath(*np.ones((2, 1, 1, USERS))), True)],
)
def test_more_rounds_are_advised_only_for_a_path_that_depends_on_them(path, helps):
    with pytest.raises(InputError, match=r"That takes \d antennas") as caught:
        b.PowerControl()(np.ones((1, 1, 1, USERS)), path)
    assert ("rounds" in str(caught.value)) == helps


def test_fp_step_keeps_the_rules_of_a_block():
    channel = normal(np.random.default_rng(4), 3, POINTS, ANTENNAS, USERS)
    path = b.EvenGroups(rounds=2)(channel, curves(3))
    filters = b.FpFilters()(channel, b.PowerControl()(channel, path), path)
    risflow.check_block(b.FpPowerStep(power_blocks=2), filters, channel, path)


def sca(links):
    start, powers = np.ones((1, ELEMENTS)), np.ones((1, POINTS, USERS))
    filters = b.FpFilters()(np.ones((1, POINTS, ANTENNAS, USERS)), powers, GROUPS)
    return b.ScaPhaseStep()(filters, links, start, powers, GROUPS)


def search(links):
    return b.PhaseSearch(iterations=3)(links, np.ones((1, ELEMENTS)), GROUPS)


@pytest.mark.parametrize("design", [sca, search])
@pytest.mark.parametrize("part", ["direct", "to_surface"])
def test_a_link_that_all_subcarriers_share_may_be_given_once(links, design, part):
    once = getattr(links, part)[:, :1]
    short, full = (links._replace(**{part: once.repeat(n, axis=1)}) for n in (1, POINTS))
    np.testing.assert_allclose(design(short), design(full), atol=1e-6)


def test_links_whose_parts_disagree_never_reach_a_kernel(links):
    with pytest.raises(InputError, match=r"do not fit each other: direct \(1, 4, 2, 4\)"):
        sca(links._replace(direct=links.direct[:, :, :2]))
