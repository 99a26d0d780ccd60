import numpy as np
import pytest
from numpy.testing import assert_allclose

import risflow
from risflow import blocks as b

rng = np.random.default_rng(0)
F, G, H, W = (rng.normal(size=(1, *n, 2)) @ (1, 1j) for n in [(5, 3), (4, 5), (4, 3), (3, 4)])
LINKS = b.Links(H, F, G)
CASCADED = b.CascadedLinks(H, np.einsum("fmn,fnk->fmkn", G, F), np.sum(abs(F) ** 2, axis=2))
REFLECTIONS = rng.normal(size=(6, 1, 5, 2)) @ (1, 1j)


def squared_error(weights, phi, noise_power):
    miss = np.eye(3) - weights @ (H + G * phi @ F)
    return sum(np.sum(abs(x) ** 2) for x in (miss, weights, noise_power**0.5 * weights @ G * phi))


@pytest.mark.parametrize("links", [LINKS, CASCADED])
@pytest.mark.parametrize("noise_power", [0.0, 0.7])
def test_the_cost_is_the_squared_error_up_to_a_constant(links, noise_power):
    cost = b.MseCost(noise_power=noise_power)(W, links)
    gaps = [squared_error(W, phi, noise_power) - cost.at(phi)[0] for phi in REFLECTIONS]
    assert_allclose(gaps, gaps[0])


@pytest.mark.parametrize("links", [LINKS, CASCADED])
def test_the_filter_is_the_textbook_one(links):
    phi = REFLECTIONS[0]
    channel, leak = (H + G * phi @ F)[0], (G * phi)[0]
    total = channel @ channel.conj().T + np.eye(4) + 0.7 * leak @ leak.conj().T
    covariance = b.NoiseCovariance(noise_power=0.7)(links, phi)
    weights, mse = b.MmseFilter()(b.EffectiveChannel()(links, phi), covariance)
    assert_allclose(weights[0], channel.conj().T @ np.linalg.inv(total))
    assert mse.sum() == pytest.approx(squared_error(weights, phi, 0.7))


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize(
    ("design", "step"),
    [
        ("mmse_design", "RelaxedStep"),
        ("mmse_design", "ElementSweep"),
        ("mmse_design", "MmStep"),
        ("active_mmse_design", "RelaxedStep"),
        ("active_mmse_design", "BudgetStep"),
    ],
)
def test_a_cost_in_factors_gives_the_step_of_the_whole_matrix(design, step, estimated):
    graph = risflow.load("idd_passive").variant("passive_estimated" if estimated else "passive")
    graph.set(users=2, antennas=3, elements=81).swap("design", design, step=step, iterations=1)
    graph.settings["batch"] = 2
    names = ["update.reflection", "start.reflection", "filter.filter"]
    active = design.startswith("active")
    trace = graph.trace(*(f"design.{name}" for name in names + ["budget.budget"] * active), "csi")
    stepped, start, weights, *budget, links = (trace[port] for port in trace)
    assert isinstance(graph.block("design.cost").process(weights, links), b.LeastSquaresCost)
    whole = b.MseCost(noise_power=1.0 * active)(weights, links)
    recorded = graph.trace("design.cost")["design.cost"]
    for part, dense in zip(recorded, whole, strict=True):
        assert_allclose(part, dense, atol=1e-6 * abs(dense).max())
    inputs = {"reflection": start} | ({"budget": budget[0]} if active else {})
    wanted = getattr(b, step)()(whole, **inputs)
    if (design, step) == ("mmse_design", "RelaxedStep"):  # The whole matrix is singular.
        inverse = np.linalg.pinv(whole.matrix, 1e-10, hermitian=True)
        wanted = np.exp(1j * np.angle(inverse @ whole.vector[..., None]))[..., 0]
    assert_allclose(stepped, wanted, atol=2e-4 * abs(wanted).max())


@pytest.mark.parametrize("cascaded", [False, True])
@pytest.mark.parametrize(("users", "antennas", "elements"), [(7, 5, 47), (12, 4, 64), (5, 5, 40)])
def test_the_relaxed_step_is_least_squares_also_with_more_users_than_antennas(
    users, antennas, elements, cascaded
):
    shapes = (antennas, users), (elements, users), (antennas, elements)
    h, f, g = (b.Fading(rx_antennas=r, tx_antennas=t)(rng=i) for i, (r, t) in enumerate(shapes))
    cascade = np.einsum("fmn,fnk->fmkn", g, f)
    links = b.CascadedLinks(h, cascade, np.ones((1, elements))) if cascaded else b.Links(h, f, g)
    start = b.RandomPhases(elements=elements)(rng=3)
    weights = b.MmseFilter()(b.EffectiveChannel()(links, start)).filter
    paths = (weights[0] @ cascade.reshape(antennas, -1)).reshape(-1, elements)
    best = np.linalg.lstsq(paths, (np.eye(users) - weights @ h).ravel(), rcond=1e-9)[0]
    found = b.RelaxedStep()(b.MseCost()(weights, links), start)[0]
    assert_allclose(found, best / abs(best), atol=1e-3)


@pytest.mark.parametrize("elements", [8, 81])
@pytest.mark.parametrize("kind", [b.Quadratic, b.LeastSquaresCost])
def test_a_users_step_gets_the_type_of_cost_that_it_declares(kind, elements):
    seen = []

    @risflow.block
    def OwnStep(quadratic: kind, reflection: risflow.Reflection) -> risflow.Reflection:
        seen.append(type(quadratic))
        return np.exp(1j * np.angle(quadratic.vector))

    graph = risflow.load("idd_passive").variant("passive").set(users=2, elements=elements)
    trace = graph.swap("design.update", OwnStep).trace("design.cost", "design.update", frames=1)
    assert set(seen) == {type(trace["design.cost"])} == {kind}
    assert trace.kinds["design.cost"] == kind.__name__
