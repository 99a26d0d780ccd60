"""Objectives and constraints as formulas, against SciPy's SLSQP."""

import numpy as np
import pytest
from scipy.optimize import minimize

import risflow
from risflow import GraphError, InputError
from risflow import blocks as b

GAIN, CAP = "sum(abs2(channel[rx=0]))", "sum(abs2(channel[rx=1]))"


def draw(scale=1.0, frames=6, elements=8):
    ends = {"transmitter": {"antennas": 2}, "receivers": {"antennas": 2}}
    links = b.scenario(**ends, surface={"elements": elements}, direct={})(frames=frames, rng=1)
    return links._replace(direct=scale * links.direct, to_surface=scale * links.to_surface)


def rows(links, reflection, **back):
    return (abs(b.EffectiveChannel()(links, reflection, **back).astype(complex)) ** 2).sum(2)


def test_a_formula_as_an_objective_equals_the_same_function():
    def function(channel):
        return (abs(channel[:, 0]) ** 2).sum(1) - (abs(channel[:, 1]) ** 2).sum(1)

    links = draw()
    ours, theirs = (b.PhaseAscent(objective=o)(links) for o in (f"{GAIN} - {CAP}", function))
    np.testing.assert_allclose(rows(links, ours), rows(links, theirs), rtol=1e-3)


@pytest.mark.parametrize("scale", [1e-8, 1e-2, 1, 1e3])
def test_a_cap_holds_and_slsqp_gains_under_a_percent_from_there(scale):
    links, cap = draw(scale), 2 * scale**2
    phi = b.PhaseAscent(objective=GAIN, subject_to=f"{CAP} <= {cap}")(links)
    found = rows(links, phi)
    assert (found[:, 1] <= cap * (1 + 1e-5)).all()
    assert (rows(links, b.PhaseAscent(objective=GAIN)(links))[:, 1] > cap).all()
    for frame, (h, f, g) in enumerate(zip(*links, strict=True)):

        def power(angles, row, h=h, f=f, g=g):
            return (abs(h + g * np.exp(1j * angles) @ f)[row] ** 2).sum() / scale**2

        limit = {"type": "ineq", "fun": lambda angles, power=power: 2 - power(angles, 1)}
        best = minimize(
            lambda x, power=power: -power(x, 0), np.angle(phi[frame]), constraints=limit
        )
        assert -best.fun < 1.01 * found[frame, 0] / scale**2


@pytest.mark.parametrize(
    "design",
    [
        b.PhaseAscent,
        lambda **given: b.PhaseAscent(phase_bits=3, **given),
        lambda **given: b.ScatteringAscent(group_size=4, **given),
        b.StarAscent,
    ],
    ids=["phases", "bits", "connected", "star"],
)
def test_every_surface_keeps_a_list_of_constraints(design):
    links = draw(elements=16)
    back = {"back": links._replace(from_surface=links.from_surface[..., ::-1])}
    back = back if design is b.StarAscent else {}
    limits = [f"{CAP} <= 10", "sum(abs2(channel), tx) >= [20, 1]"]
    found = rows(links, design(subject_to=limits)(links, **back), **back)
    assert (found[:, 1] < 10.001).all() and (found > [19.999, 0.999]).all()


def test_an_active_surface_keeps_a_cap_on_the_snr():
    links = draw()
    phi = b.PhaseAscent(objective=GAIN, subject_to=f"{CAP} <= 0.1", power=50)(links)
    noise = 1 + (abs(links.from_surface[:, 1] * phi) ** 2).sum(1)
    assert (rows(links, phi)[:, 1] / noise < 0.1001).all()


def test_frames_that_cannot_meet_a_constraint_are_infeasible():
    graph = risflow.load("siso_link").variant("aligned").set(snr_db=0, elements=4)
    graph.add("power", b.Formula(of="abs2(channel)"))
    best = graph.trace("power", frames=200)["power"]
    graph.swap("design", "PhaseAscent", subject_to="power >= 2 * $elements")
    outage = graph.run(frames=200, errors=0, workers=1).value("design_outage")
    assert 0.2 < outage == pytest.approx((best < 8).mean(), abs=0.006)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"objective": "sum_rat"}, 'Did you mean "sum_rate"'),
        ({"objective": "sum(sinr)"}, "and not of sinr"),
        ({"objective": f"E({GAIN})"}, "cannot hold E"),
        ({"subject_to": GAIN}, "takes an inequality"),
        ({"subject_to": f"{CAP} <= -1"}, "infeasible"),
        ({"objective": "sum(abs2(channel), tx)"}, "one real number per frame"),
    ],
)
def test_a_faulty_objective_or_constraint_is_explained(given, words):
    with pytest.raises(InputError, match=words):
        b.PhaseAscent(**given)(draw())


def test_formulas_that_name_each_other_are_refused():
    graph = risflow.load("siso_link").swap("design", "PhaseAscent", objective="first")
    graph.add("first", "Formula", of="second").add("second", "Formula", of="first + first")
    with pytest.raises(GraphError, match=r"without end|at most"):
        graph.check()


@pytest.mark.parametrize("cap", [1e-8, 0.01])
def test_the_unit_of_the_objective_changes_nothing_even_at_a_deep_null(cap):
    links = draw(elements=16)
    found = [
        rows(
            links, b.PhaseAscent(objective=f"{unit} * {GAIN}", subject_to=f"{CAP} <= {cap}")(links)
        )
        for unit in (1, 1e-12, 1e9)
    ]
    np.testing.assert_allclose(np.mean(found, axis=1)[:, 0], found[0][:, 0].mean(), rtol=0.02)
    assert (
        found[0][:, 0].mean() > 0.5 * rows(links, b.PhaseAscent(objective=GAIN)(links))[:, 0].mean()
    )


def test_a_block_names_a_formula_and_a_precoder_stays_free_behind_a_constraint():
    graph = risflow.load("downlink_rate").variant("joint").set(elements=16)
    graph.add("leak", b.Formula(of="sum(abs2(channel[rx=3]))"))
    free = np.median(graph.trace("leak", frames=8)["leak"])
    design = b.PhaseAscent(
        objective="sum_rate", behind="wmmse_precoder", subject_to=f"leak >= {free}"
    )
    graph.swap("design", design)
    assert (graph.trace("leak", frames=8)["leak"] >= free * (1 - 1e-5)).all()
    graph.swap("design", b.PhaseAscent(objective="leak", behind=None, subject_to=None)).check()


@pytest.mark.parametrize(("cap", "rate", "error"), [(10, 5.42, 0.04), (0.1, 5.26, 0.05)])
def test_two_rows_are_served_beside_a_target_and_a_victim(rayleigh, cap, rate, error):
    def spared(channel):
        return 1 - (abs(channel[:, 3]) ** 2).sum(axis=1) / (cap / 100)

    links = rayleigh(60, 4, 32, 4, gain=0.1)
    phi = b.PhaseAscent(served=2, subject_to=["sum(abs2(channel[rx=2])) >= 4", spared])(links)
    rates, gains = b.Capacity()(b.EffectiveChannel()(links, phi)[:, :2]), 100 * rows(links, phi)
    assert gains[:, 2].min() >= 400 and gains[:, 3].max() <= cap
    assert rates.mean() == pytest.approx(rate, abs=3 * np.hypot(error, rates.std() / 60**0.5))


@pytest.mark.parametrize("design", [b.PhaseAscent, b.ScatteringAscent])
@pytest.mark.parametrize("band", [(), (2,)])
@pytest.mark.parametrize(
    ("behind", "precoder"),
    [
        ("mmse_receiver", None),
        ("rzf_precoder", b.RzfPrecoder()),
        ("wmmse_precoder", b.WmmsePrecoder(weights=[1, 20], least_rate=2)),
    ],
)
def test_a_user_of_little_weight_keeps_its_least_rate(rayleigh, design, band, behind, precoder):
    links = rayleigh(4, 2, 16, 2, subcarriers=band)
    weak = np.array([0.3, 1])  # The first user.
    if precoder:
        links = links._replace(
            direct=0 * links.direct, from_surface=weak[:, None] * links.from_surface
        )
    else:
        links = links._replace(direct=0 * links.direct, to_surface=weak * links.to_surface)
    phi = design(objective="sum_rate", behind=behind, weights=[1, 20], least_rate=2)(links)
    channel = b.EffectiveChannel()(links, phi)
    sinr = (
        b.StreamSinr()(channel @ precoder(channel))
        if precoder
        else b.StreamSinr(receiver="mmse")(channel)
    )
    assert np.log2(1 + sinr).min() >= 2


def test_a_least_rate_that_no_precoder_gives_is_infeasible(rayleigh):
    links = rayleigh(3, 2, 4, 2)
    with pytest.raises(InputError, match="9 bit for each user"):
        b.PhaseAscent(objective="sum_rate", behind="wmmse_precoder", least_rate=9)(links)
    with pytest.raises(InputError, match="each user 9 bit"):
        b.WmmsePrecoder(least_rate=9)(links.direct)


def test_a_function_that_gives_truths_is_refused(rayleigh):
    with pytest.raises(InputError, match="0 or more where it holds"):
        b.PhaseAscent(subject_to=lambda channel: abs(channel[:, 0, 0]) < 1)(rayleigh(3, 2, 4, 2))


def test_a_least_rate_is_found_wherever_the_least_power_allows_it(rayleigh):
    links = rayleigh(60, 3, 8, 2, gain=0.6)
    goal = {"target_db": 0}
    channel = b.EffectiveChannel()(links, b.PhaseAscent(objective="least_power", **goal)(links))
    allowed = b.TransmitPower()(b.LeastPowerPrecoder(**goal)(channel)) < -1
    links = b.Links(*(part[allowed] for part in links))
    fair = {"weights": [9, 1, 0.1], "least_rate": 1}
    phi = b.PhaseAscent(objective="sum_rate", behind="wmmse_precoder", **fair)(links)
    channel = b.EffectiveChannel()(links, phi)
    rates = b.MinRate()(b.StreamSinr()(channel @ b.WmmsePrecoder(**fair)(channel)))
    assert len(rates) > 20 and rates.min() >= 1
