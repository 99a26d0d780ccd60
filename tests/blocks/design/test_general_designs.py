import itertools

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import risflow
from risflow import InputError, check_block
from risflow import blocks as b


def random_links(frames, rx, elements, tx, direct=1.0, subcarriers=(), gain=1.0):
    rng = np.random.default_rng(0)
    shapes = (rx, tx), (elements, tx), (rx, elements)
    parts = [rng.normal(size=(frames, *subcarriers, *shape, 2)) @ [1, 1j] for shape in shapes]
    return b.Links(gain * direct * parts[0], gain * parts[1], parts[2])


def as_cascade(links):
    cascade = np.einsum("frn,fnt->frtn", links.from_surface, links.to_surface)
    return b.CascadedLinks(links.direct, cascade, (abs(links.to_surface) ** 2).sum(axis=2))


def amplitude(links, phi):
    return abs(b.EffectiveChannel()(links, phi)).ravel()


def aligned(links):
    return abs(links.direct).ravel() + abs(links.from_surface.mT * links.to_surface).sum(
        axis=(1, 2)
    )


def all_settings(elements, bits):
    levels = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    return np.array(list(itertools.product(levels, repeat=elements)))


def channels_of(links, settings):
    """(frame, setting, rx, tx)."""
    paths = np.einsum("frn,sn,fnt->fsrt", links.from_surface, settings, links.to_surface)
    return links.direct[:, None] + paths


@pytest.mark.parametrize("snr_db", [-60, 0, 20, 34, 50])
@pytest.mark.parametrize("direct", [0, 3])
def test_one_user_gets_aligned_phases_at_any_snr(snr_db, direct):
    links = random_links(50, 1, 64, 1, direct, gain=10 ** (snr_db / 20) / 100)
    start = b.RandomPhases()(links, rng=0)
    designs = [
        b.PhaseAscent(objective=name) for name in ("capacity", "sum_rate", "min_rate", "mse")
    ]
    for phi in (b.CoPhase()(links), *(d(links, s) for d in designs for s in (None, start))):
        assert 20 * np.log10(amplitude(links, phi) / aligned(links)).min() > -0.05


@pytest.mark.parametrize("direct", [0, 2])
@pytest.mark.parametrize("bits", [1, 2, 3])
def test_co_phase_equals_enumeration_of_all_discrete_phases(bits, direct):
    links = random_links(40, 1, 4, 1, direct)
    phi = b.CoPhase(phase_bits=bits)(links)
    best = abs(channels_of(links, all_settings(4, bits))).max(axis=(1, 2, 3))
    np.testing.assert_allclose(amplitude(links, phi), best)
    np.testing.assert_allclose(b.SurfaceImpairments(phase_bits=bits)(phi), phi, atol=1e-12)


def test_co_phase_reaches_the_bound_when_a_hop_is_a_line_of_sight():
    links = random_links(5, 1, 32, 4, direct=0)
    wave = np.exp(1j * np.add.outer(np.arange(32), 2 * np.arange(4)))
    links = links._replace(to_surface=np.tile(wave, (5, 1, 1)))
    gain = np.linalg.norm(b.EffectiveChannel()(links, b.CoPhase()(links)), axis=(1, 2))
    np.testing.assert_allclose(gain, 2 * abs(links.from_surface).sum(axis=(1, 2)))


def test_a_search_over_one_bit_beats_rounding_and_is_near_enumeration():
    links = random_links(60, 2, 10, 2)

    def rate(phi):
        return b.Capacity()(b.EffectiveChannel()(links, phi))

    searched = b.PhaseAscent(phase_bits=1)(links)
    rounded = rate(b.SurfaceImpairments(phase_bits=1)(b.PhaseAscent()(links)))
    every = b.Capacity()(channels_of(links, all_settings(10, 1)).reshape(-1, 2, 2))
    best = every.reshape(60, -1).max(axis=1)
    np.testing.assert_allclose(abs(searched.real), 1)
    assert (rate(searched) >= rounded - 1e-9).all()
    assert (best - rate(searched)).mean() < (best - rounded).mean() / 3


def test_a_users_function_reaches_what_the_built_in_objective_does():
    links = random_links(8, 2, 12, 3, subcarriers=(2,), gain=0.2)
    own = b.PhaseAscent(objective=b.Capacity())(links)
    rates = [
        b.Capacity()(b.EffectiveChannel()(links, phi)) for phi in (own, b.PhaseAscent()(links))
    ]
    np.testing.assert_allclose(*rates, rtol=1e-3)


@pytest.mark.parametrize(
    "design",
    [
        b.CoPhase(),
        b.CoPhase(phase_bits=2),
        b.PhaseAscent(),
        b.PhaseAscent(objective="min_rate", behind="wmmse_precoder", phase_bits=2, max_steps=20),
        b.PhaseAscent(objective="mse", power=50, max_steps=20),
    ],
    ids=repr,
)
def test_estimated_links_give_the_same_design_and_frames_stay_apart(design):
    links = random_links(4, 2, 8, 2, gain=0.3)
    np.testing.assert_allclose(design(as_cascade(links)), design(links), atol=0.02)
    check_block(design, links)
    assert np.isfinite(design(b.Links(*(0 * part for part in links)))).all()


def test_the_dual_uplink_leads_to_the_best_precoders_rate():
    links, weights = random_links(30, 3, 16, 3, gain=0.1), [1, 2, 1]

    def rate(behind):
        phi = b.PhaseAscent(objective="sum_rate", behind=behind, weights=weights)(links)
        channel = b.EffectiveChannel()(links, phi)
        streams = b.PrecodedChannel()(channel, b.WmmsePrecoder(weights=weights)(channel))
        return b.SumRate(weights=weights)(b.StreamSinr()(streams)).mean()

    assert rate("wmmse_precoder") > rate("rzf_precoder") > rate("mrt_precoder")


def test_the_weakest_user_gains_from_its_objective():
    links = random_links(30, 3, 16, 3, gain=0.1)

    def least(objective):
        channel = b.EffectiveChannel()(links, b.PhaseAscent(objective=objective)(links))
        return b.MinRate()(b.StreamSinr(receiver="mmse")(channel)).mean()

    assert least("min_rate") > least("mse") > least("sum_rate")


def test_one_active_element_gets_the_best_gain_even_below_its_budget():
    links = b.Links(*(np.full((1, 1, 1), value, complex) for value in (3, 2, 1)))

    def snr(gain):
        return (3 + 2 * gain) ** 2 / (1 + gain**2)

    for power in (0.5, 500):
        limit = (power / 5) ** 0.5
        best = minimize_scalar(lambda gain: -snr(gain), bounds=(0, limit), method="bounded").x
        assert b.PhaseAscent(power=power, tolerance=1e-10)(links) == pytest.approx(best, abs=2e-3)


def test_the_mse_cost_over_subcarriers_is_the_true_error():
    links = random_links(2, 3, 5, 2, subcarriers=(4,))
    first, second = (b.RandomPhases()(links, rng=seed) for seed in (0, 1))
    filters = b.MmseFilter()(b.EffectiveChannel()(links, first)).filter

    def error(phi):
        miss = np.eye(2) - filters @ b.EffectiveChannel()(links, phi)
        return (abs(miss) ** 2).sum(axis=(1, 2, 3))

    cost = b.MseCost()(filters, links)
    np.testing.assert_allclose(cost.at(second) - cost.at(first), error(second) - error(first))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"objective": "sum_rate", "weights": [1, 2, 3]}, "3 weights for 2 users"),
        ({"weights": [1, 2]}, "only for the objective sum_rate"),
        ({"behind": "zf_precoder"}, "not defined behind"),
        ({"objective": "sum_rate", "behind": "zf_precoder"}, "3 streams with 2 antennas"),
        ({"objective": lambda channel: abs(channel).sum()}, "one real number per frame"),
    ],
)
def test_an_objective_that_makes_no_sense_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        b.PhaseAscent(**settings)(random_links(2, 3, 4, 2))


@pytest.mark.parametrize(("name", "powers"), [("passive", [4, 40]), ("active", [-10, 30])])
@pytest.mark.parametrize("users", [1, 4])
def test_the_ascent_is_not_behind_either_mmse_design(name, powers, users):
    graph = risflow.load(f"idd_{name}").set(users=users, antennas=4, passes=1)
    variants = [f"{name}_ascent", name, f"{name}_monotone"]
    results = graph.run(variants=variants, sweep={"power_dbm": powers}, frames=32, workers=1)
    ascent, *others = (results.curve("sum_rate", variant).value for variant in variants)
    assert (ascent >= np.max(others, axis=0) - 1e-3).all()


def test_co_phasing_does_not_pass_off_a_missing_path_as_a_phase():
    first_hop = np.array([[[np.nan], [1j]]])
    links = b.Links(np.ones((1, 1, 1), complex), first_hop, np.ones((1, 1, 2), complex))
    missing, aligned = b.CoPhase()(links)[0]
    assert np.isnan(missing) and aligned == -1j
