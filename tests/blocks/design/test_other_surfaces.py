"""Beyond-diagonal, STAR and several surfaces, against bounds, brute force and dense formulas."""

import itertools
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import risflow
from risflow import InputError
from risflow import blocks as b
from risflow.blocks.design import objectives, scattering, searches, stages, star
from risflow.blocks.design.amplifier import Amplifier
from risflow.blocks.design.searches import chained

PROTOCOLS = ["energy_splitting", "mode_switching", "coupled_phases"]
DOWNLINK = {"objective": "sum_rate", "behind": "wmmse_precoder"}
channel = b.EffectiveChannel()


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def draw(rx, elements, tx, frames=(4,), direct=1.0, seed=0):
    rng = np.random.default_rng(seed)
    sizes = (rx, tx), (elements, tx), (rx, elements)
    first, *hops = (normal(rng, *frames, *size) for size in sizes)
    return b.Links(direct * first, *hops)


def sides(links, behind):
    """The links of the front and the back, with the users ``behind`` on the latter."""
    is_behind = np.isin(np.arange(links.shape[-3]), behind)[:, None]
    return [links._replace(from_surface=links.from_surface * on) for on in (~is_behind, is_behind)]


def downlink_rate(matrix):
    return b.SumRate()(b.StreamSinr()(matrix @ b.WmmsePrecoder(tolerance=1e-10)(matrix)))


def assert_lossless_and_reciprocal(groups, atol=1e-9):
    assert_allclose(groups, groups.mT, atol=atol)
    assert abs(groups @ groups.conj().mT - np.eye(groups.shape[-1])).max() < atol


@pytest.mark.parametrize("size", [1, 2, 3, 12])
@pytest.mark.parametrize("kind", ["rayleigh", "real", "same way back", "dead elements"])
def test_one_antenna_reaches_the_bound_in_every_draw(size, kind):
    direct, f, g = draw(1, 12, 1, frames=(200,))
    if kind == "real":
        direct, f, g = 0 * direct, f.real, g.real
    elif kind == "same way back":
        direct, g = 0 * direct, -f.mT
    elif kind == "dead elements":
        f[:, :3], g[..., 3::2] = 0, 0
    links = b.Links(direct, f, g)
    found = b.ScatteringAscent(group_size=size)(links)
    lengths = (np.linalg.norm(hop.reshape(200, -1, size), axis=-1) for hop in (f, g))
    bound = abs(direct).ravel() + np.multiply(*lengths).sum(axis=1)
    assert_allclose(abs(channel(links, found)).ravel(), bound, rtol=1e-9)
    assert_lossless_and_reciprocal(found.groups)


@pytest.mark.parametrize(("rx", "elements", "tx"), [(2, 16, 2), (1, 40, 3), (4, 300, 3)])
def test_a_fully_connected_surface_pairs_the_singular_values_of_its_hops(rx, elements, tx):
    links = draw(rx, elements, tx, direct=0)
    found, modes = b.ScatteringAscent(tolerance=1e-9)(links), min(rx, tx)
    paired = np.multiply(*(np.linalg.svd(hop).S[:, :modes] for hop in links[1:]))
    bound = np.log2(1 + paired**2).sum(axis=1)
    assert_allclose(b.Capacity()(channel(links, found)), bound, rtol=1e-4)
    assert_lossless_and_reciprocal(found.groups)


@pytest.mark.parametrize("frames", [(6,), (3, 2)], ids=["flat", "subcarriers"])
def test_larger_groups_serve_several_users_better(frames):
    links = draw(3, 16, 3, frames)
    designs = [b.ScatteringAscent(group_size=size, **DOWNLINK) for size in (1, 4, 16)]
    ordinary, single, grouped, full = (
        downlink_rate(channel(links, design(links))).mean()
        for design in (b.PhaseAscent(**DOWNLINK), *designs)
    )
    assert single == pytest.approx(ordinary, rel=0.02) and single < grouped < full


def test_the_channel_of_each_kind_is_its_dense_formula():
    rng, links, back = np.random.default_rng(1), draw(2, 6, 3, (1, 2)), draw(2, 6, 3, (1, 2), 0, 5)
    direct, f, g = links
    groups, (r, t), between = normal(rng, 1, 2, 3, 3), normal(rng, 2, 1, 6), normal(rng, 1, 2, 4, 2)
    assert_allclose(channel(links, b.Scattering(groups)), direct + g @ block_diag(*groups[0]) @ f)
    single = direct + g @ np.diag(r[0]) @ f
    passed = back.from_surface @ np.diag(t[0]) @ back.to_surface
    assert_allclose(channel(links, b.StarCoefficients(r, t), back), single + passed)
    assert_allclose(channel(links, r, back), single)
    first = b.Links(direct, f[..., :2, :], g[..., :2])
    second = b.Links(0 * direct, f[..., 2:, :], g[..., 2:])
    twice = g[..., 2:] @ np.diag(r[0, 2:]) @ between @ np.diag(r[0, :2]) @ f[..., :2, :]
    double = b.DoubleReflection()(first, second, between)
    assert_allclose(channel(double, r), single + twice)
    sent = b.PassiveReflector()(np.eye(3)[None], links, b.Scattering(groups / 9))
    assert_allclose(sent[0, :, 1], channel(links, b.Scattering(groups / 9))[0, 1, :, 1])


def surfaces():
    links, rng = draw(2, 6, 2, (2, 3)), np.random.default_rng(2)
    double = b.DoubleLinks(*links, normal(rng, 2, 3, 4, 2) / 2)
    lossless, mutual = partial(scattering._lossless, 3), b.CoupledSurface(rows=2)._mutual(6)
    symmetric = partial(scattering._reciprocal, 3, np.ones((2, 2)))
    losses = chained(
        searches.as_phases, stages.with_losses(b.SurfaceImpairments(min_amplitude=0.2))
    )
    split = partial(star._at_angles, star._Rule(), searches.exactly_turned)
    for some, joint in ((links, True), (double, False)):
        yield chained(lossless, searches.at_map(some)), 18
        yield chained(lossless, stages.at_loads(some, 4 * mutual)), 18
        yield chained(losses, stages.at_loads(some, 4 * mutual)), 6
        active = partial(Amplifier, some, rng.uniform(0.1, 1, (2, 6)), 0.7, joint, 9.0)
        yield active(), 14
        yield active(symmetric), 38
        yield active(partial(star._with_gains, split, np.ones((2, 3)))), 14
    for rule in (star._Rule(), star._Rule(coupled=True), star._Rule(squared=True)):
        yield chained(partial(star._at_angles, rule, searches.turned), searches.at_map(links)), 9
    for size in ((4, 2), (6, 6)):
        yield searches.at_angles(b.DoubleLinks(*links, normal(rng, 2, 3, *size))), 6
    yield searches.at_angles(draw(3, 17, 2, (2,))), 17


@pytest.mark.parametrize("size", [(1, 1, 1), (3, 17, 2), (5, 32, 1), (1, 50, 9), (30, 5, 20)])
def test_the_search_sees_the_channel_of_the_frames_that_it_names(size):
    links, frames = draw(*size, (4,)), np.array([1, 3])
    angles = np.random.default_rng(0).normal(size=(4, size[1]))
    seen = searches.at_angles(links)(frames, angles[frames]).channel
    assert_allclose(seen, channel(links, np.exp(1j * angles))[frames], atol=1e-5)


@pytest.mark.parametrize(("surface", "width"), list(surfaces()))
def test_a_gradient_is_the_finite_difference(surface, width):
    frames, (point, way) = np.arange(2), np.random.default_rng(3).normal(size=(2, 2, width))
    matrix, gradient = surface(frames, point)
    ahead, behind = (
        objectives.capacity(surface(frames, point + h * way)[0]) for h in (1e-3, -1e-3)
    )
    slope = np.vecdot(gradient(objectives.capacity(matrix).slope()), way)
    assert_allclose(slope, (ahead.value - behind.value) / 2e-3, atol=1e-3)


@pytest.mark.parametrize("protocol", PROTOCOLS[1:])
def test_energy_splitting_is_never_worse_than_the_protocol_that_it_starts_from(protocol):
    for scale in (0.03, 1):
        links = draw(4, 16, 3, (30,), direct=0)
        front, back = sides(links._replace(to_surface=scale * links.to_surface), [2, 3])
        limited = r, t = b.StarAscent(protocol=protocol, **DOWNLINK)(front, back)
        forbidden = abs(r * t) if protocol == "mode_switching" else (r * t.conj()).real
        assert_allclose(forbidden, 0, atol=1e-12)
        free = b.StarAscent(**DOWNLINK)(front, back, limited)
        before, after = (downlink_rate(channel(front, x, back)) for x in (limited, free))
        assert (after > before - 1e-4).all() and after.mean() > before.mean()


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("behind", [[], [0]])
def test_with_its_user_on_one_side_a_star_surface_is_an_ordinary_one(protocol, behind):
    links = draw(1, 20, 1)
    front, back = sides(links, behind)
    found = b.StarAscent(protocol=protocol, tolerance=1e-9)(front, back)
    aligned = abs(links.direct) + abs(links.from_surface) @ abs(links.to_surface)
    assert_allclose(abs(channel(front, found, back)), aligned, rtol=1e-4)


def test_coupled_phases_leave_one_bit_for_the_side_that_is_not_aligned():
    front, back = sides(draw(2, 2048, 1, (8,), direct=0), [1])

    def mostly_the_front(matrix):
        return np.log(abs(matrix[..., 0])) @ [1, 1e-3]

    even = {"objective": mostly_the_front, "reflected_share": 0.5, "tolerance": 1e-10}
    found = b.StarAscent(protocol="coupled_phases", **even)(front, back)
    aligned = abs(front.from_surface + back.from_surface) @ abs(front.to_surface) / 2**0.5
    loss_db = -20 * np.log10(abs(channel(front, found, back)) / aligned).mean(axis=0).ravel()
    assert loss_db == pytest.approx([0, 3.92], abs=0.25)
    assert_allclose(np.abs(found), 0.5**0.5)


def test_mode_switching_comes_near_the_best_of_all_assignments():
    front, back = sides(draw(2, 10, 1, (20,), direct=0), [1])
    paths = abs(front.from_surface + back.from_surface) * abs(front.to_surface.mT)
    modes = np.array(list(itertools.product([0, 1], repeat=10))).T
    best = (np.log(1e-9 + paths[:, 0] @ modes) + np.log(1e-9 + paths[:, 1] @ (1 - modes))).max(
        axis=1
    )

    def fairness(matrix):
        return np.log(abs(matrix)).sum(axis=(1, 2))

    found = b.StarAscent(protocol="mode_switching", objective=fairness)(front, back)
    shortfall = best - fairness(channel(front, found, back))
    assert shortfall.min() > -1e-6 and shortfall.mean() < 0.02


def test_two_surfaces_in_line_of_sight_gain_the_square_of_both_sizes():
    rng = np.random.default_rng(0)
    f, leaving, arriving, g = (np.exp(2j * np.pi * rng.random((5, n, 1))) for n in (8, 8, 12, 12))
    first, second = b.JoinLinks()(f, 0 * f.mT), b.JoinLinks()(0 * g, g.mT)
    links = b.DoubleReflection()(first, second, arriving @ leaving.mT)
    found = b.PhaseAscent(tolerance=1e-9)(links)
    assert_allclose(abs(channel(links, found)), 8 * 12, rtol=1e-4)


def test_a_joint_design_beats_one_that_ignores_the_double_reflection():
    both = draw(2, 8, 2), draw(2, 8, 2, direct=0, seed=1)
    links = b.DoubleReflection()(*both, normal(np.random.default_rng(2), 4, 8, 8) / 3)
    apart = b.PhaseAscent(**DOWNLINK)(b.JoinSurfaces()(*both))
    joint = b.PhaseAscent(**DOWNLINK)(links)
    assert (downlink_rate(channel(links, joint)) > downlink_rate(channel(links, apart))).all()


def test_what_cannot_be_done_is_refused():
    links = draw(2, 6, 2)
    connected, double = b.ScatteringAscent()(links), b.DoubleLinks(*links, np.ones((4, 3, 3)))
    estimated = b.LeastSquaresLinks()(b.DftPilots()(links, rng=0))
    for words, attempt in {
        "do not fill groups": lambda: b.ScatteringAscent(group_size=4)(links),
        "only their product": lambda: channel(estimated, connected),
        "no phase per element": lambda: b.SurfaceImpairments(phase_bits=2)(connected),
        "with JoinSides, before": lambda: channel(double, connected, links),
        "from 4 to 6 elements, but the first surface has 6": lambda: b.DoubleReflection()(
            links, draw(2, 4, 2, direct=0), np.ones((4, 6, 4))
        ),
        "takes MovingLinks, not Links": lambda: b.LinkSnapshot(grid=b.ResourceGrid(subcarriers=4))(
            links
        ),
        "no element splits": lambda: b.StarAscent(protocol="mode_switching", reflected_share=0.5),
        "3 phases for 6": lambda: b.FixedPhases(phases_rad=[0, 1, 2])(links),
    }.items():
        with pytest.raises(InputError, match=words):
            attempt()
    with pytest.warns(UserWarning, match="only the first counts"):
        b.JoinSurfaces()(links, draw(2, 6, 2, seed=1))


def test_a_call_on_arrays_warns_of_the_paths_that_it_leaves_out():
    links = draw(2, 6, 2)
    double = b.DoubleLinks(*links, np.ones((4, 3, 3)))
    with pytest.warns(UserWarning, match="GainBound.links takes .*, not DoubleLinks"):
        b.GainBound()(double)
    with pytest.warns(UserWarning, match="JoinSurfaces.first takes Links, not DoubleLinks"):
        b.JoinSurfaces()(double, links)
    with pytest.warns(UserWarning, match='The links have no "back"'):
        channel(links, b.StarCoefficients(*np.full((2, 4, 6), 0.5**0.5)))


def test_a_design_without_its_links_is_a_fault_of_the_graph():
    with pytest.raises(risflow.GraphError, match="not connected"):
        risflow.Flowgraph().add("design", "PhaseAscent").check()
