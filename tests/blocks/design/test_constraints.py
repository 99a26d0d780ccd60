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
