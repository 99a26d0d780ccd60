import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from risflow import InputError
from risflow import blocks as b
from risflow.blocks._shared.lbfgs import maximise


def problem(elements, rank, frames=3):
    rng = np.random.default_rng(0)
    root, target = (rng.normal(size=(frames, rank, n, 2)) @ (1, 1j) for n in (elements, 1))
    back = root.conj().swapaxes(1, 2)
    start = b.RandomPhases(elements=elements)(frames=frames, rng=1)
    return b.Quadratic(back @ root, 5 * (back @ target)[..., 0]), start


@pytest.mark.parametrize("step", [b.ElementSweep(), b.MmStep()])
def test_a_monotone_step_never_raises_the_cost(step):
    cost, phi = problem(12, 5)
    values = [cost.at(phi)] + [cost.at(phi := step(cost, phi)) for _ in range(30)]
    assert (np.diff(values, axis=0) < 1e-9).all()
    assert (values[-1] < values[0] - 1).all()
    assert_allclose(abs(phi), 1)


def test_all_optimisers_find_the_minimum_of_a_grid_search():
    cost, start = problem(2, 6, frames=1)
    matrix, vector = cost.matrix[0], cost.vector[0]
    circle = np.exp(2j * np.pi * np.arange(720) / 720)
    grid = np.stack(np.meshgrid(circle, circle), axis=-1).reshape(-1, 2)
    best = grid[np.sum(grid.conj() * (grid @ matrix.T - 2 * vector), axis=1).real.argmin()]
    assert_allclose(b.ElementSweep(steps=50)(cost, start)[0], best, atol=0.01)
    assert_allclose(b.MmStep(steps=300)(cost, start)[0], best, atol=0.01)

    def gain(frames, angles):
        phi = np.exp(1j * angles)
        return -cost.at(phi), -2 * ((phi @ matrix.T - vector) * phi.conj()).imag

    assert_allclose(np.exp(1j * maximise(gain, np.angle(start), 200, 1e-9))[0], best, atol=0.01)


@pytest.mark.parametrize("rank", [3, 20])
def test_the_relaxed_step_takes_the_phases_of_the_pseudo_inverse(rank):
    cost, start = problem(8, rank)
    shortest = (np.linalg.pinv(cost.matrix, rcond=1e-9) @ cost.vector[..., None])[..., 0]
    assert_allclose(b.RelaxedStep()(cost, start), shortest / abs(shortest), atol=1e-3)
    budget = np.full((3, 8), 0.25)
    scaled = 2 * shortest / np.linalg.norm(shortest, axis=1, keepdims=True)
    assert_allclose(b.RelaxedStep()(cost, start, budget), scaled, atol=1e-3)


@pytest.mark.parametrize(("rank", "weight"), [(2, 1.0), (9, 1.0), (9, 1e-4)])
def test_the_budget_step_equals_a_general_solver(rank, weight):
    cost, _ = problem(4, rank, frames=1)
    budget = weight * np.array([[1.0, 2.0, 0.5, 3.0]])
    solved = minimize(
        lambda x: cost.at(x.view(complex)[None])[0],
        np.zeros(8),
        constraints={"type": "ineq", "fun": lambda x: 1 - budget[0] @ abs(x.view(complex)) ** 2},
        tol=1e-10,
    )
    assert_allclose(b.BudgetStep()(cost, budget)[0], solved.x.view(complex), atol=1e-4)


@pytest.mark.parametrize("step", [b.ElementSweep(), b.MmStep(), b.RelaxedStep()])
def test_a_cost_of_zero_still_gives_phases(step):
    cost, start = problem(4, 2)
    assert_allclose(abs(step(b.Quadratic(0 * cost.matrix, 0 * cost.vector), start)), 1)


@pytest.mark.parametrize("step", [b.ElementSweep(steps=2), b.MmStep(steps=20)])
def test_a_factored_cost_gives_the_step_of_its_product(step):
    cost, start = problem(12, 5)
    factor = np.random.default_rng(2).normal(size=(3, 4, 12, 2)) @ (1, 1j)
    factor[0, 1] = 0
    whole = cost._replace(matrix=np.einsum("frn,frm->fnm", factor.conj(), factor))
    factored = step(b.FactoredQuadratic(factor, cost.vector), start)
    assert_allclose(factored, step(whole, start), atol=4 * np.finfo(np.float32).eps)


@pytest.mark.parametrize("elements", [1, 17, 160, 161])
def test_the_relaxed_step_solves_a_cost_of_any_size_and_refuses_a_concave_one(elements):
    cost, phi = problem(elements, 2 * elements, frames=1)
    best = np.linalg.solve(cost.matrix[0], cost.vector[0])
    assert_allclose(b.RelaxedStep()(cost, phi)[0], best / abs(best), atol=1e-6)
    with pytest.raises(InputError, match="convex"):
        b.RelaxedStep()(b.Quadratic(-cost.matrix, cost.vector), phi)
