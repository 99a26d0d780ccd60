import itertools

import numpy as np
import pytest
from scipy.special import softmax

from risflow import InputError
from risflow.blocks import EpSolver, Gamp, GaussianDenoiser


def normal(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


@pytest.mark.parametrize("rows", [10, 40])
@pytest.mark.parametrize("part", [np.real, np.asarray])
@pytest.mark.parametrize(
    ("solver", "settings"),
    [(EpSolver, {}), (Gamp, {"iterations": 200}), (Gamp, {"iterations": 200, "orthogonal": False})],
)
def test_a_gaussian_prior_gives_the_lmmse_estimate_with_unequal_noise(solver, settings, part, rows):
    rng = np.random.default_rng(0)
    a, z = part(normal(rng, (3, rows, 16))) / 3, part(normal(rng, (3, rows, 2)))
    noise = rng.uniform(0.5, 4, (3, rows))
    adjoint = a.conj().mT / (0.5 * noise[:, None])
    wanted = np.linalg.solve(adjoint @ a + np.eye(16) / 2, adjoint @ z)
    block = solver(denoiser=GaussianDenoiser(variance=2), noise_power=0.5, **settings)
    mean = block(z, a, noise).posterior.mean
    assert np.iscomplexobj(mean) == np.iscomplexobj(a)
    np.testing.assert_allclose(mean, wanted, atol=2e-4)


def test_every_early_gamp_iteration_follows_state_evolution():
    # Without the Onsager term the final error is much the same, but these are not.
    rng = np.random.default_rng(0)
    a, c = rng.normal(size=(1, 500, 600)) / 500**0.5, rng.choice([-1.0, 1.0], (1, 600, 60))
    z = a @ c + 0.1**0.5 * rng.normal(size=(1, 500, 60))
    nodes, weights = np.polynomial.hermite_e.hermegauss(99)
    mse = 1.0
    for iterations in range(1, 5):
        snr = 1 / (0.1 + 1.2 * mse)
        mse = 1 - np.average(np.tanh(snr + snr**0.5 * nodes), weights=weights)
        settings = {"iterations": iterations, "damping": 1, "orthogonal": False}
        belief = Gamp(denoiser="bpsk", noise_power=0.1, **settings)(z, a).posterior
        assert np.mean((belief.mean - c) ** 2) == pytest.approx(mse, rel=0.1)
        assert belief.variance.mean() == pytest.approx(mse, rel=0.1)


@pytest.mark.parametrize("iterations", [1, 2, 5])
def test_expectation_propagation_equals_the_published_recursion(iterations):
    rng = np.random.default_rng(0)
    a = rng.normal(size=(8, 6))
    z = a @ rng.choice([-1, 1], 6) + 2 * rng.normal(size=8)
    precision, weighted = np.ones(6), np.zeros(6)
    for _ in range(iterations):
        covariance = np.linalg.inv(a.T @ a / 4 + np.diag(precision))
        p = 1 / covariance.diagonal() - precision
        h = covariance @ (a.T @ z / 4 + weighted) / covariance.diagonal() - weighted
        mean, variance = np.tanh(h), np.cosh(h) ** -2
        step = 0.3 * (1 / variance > p)
        precision += step * (1 / variance - p - precision)
        weighted += step * (mean / variance - h - weighted)
    solver = EpSolver(denoiser="bpsk", noise_power=4, iterations=iterations)
    np.testing.assert_allclose(solver(z[None], a[None]).extrinsic, ([h], [p]), rtol=1e-3)


def test_behind_correlated_columns_the_solvers_rank_between_enumeration_and_lmmse():
    rng = np.random.default_rng(0)
    a = 0.5 * normal(rng, (2000, 32, 10)) + normal(rng, (2000, 32, 1))
    c = rng.integers(2, size=(2000, 10))
    z = np.einsum("frk,fk->fr", a, c) + normal(rng, (2000, 32))
    words = np.array(list(itertools.product([0, 1], repeat=10)))
    energy = np.vecdot(words @ (a.conj().mT @ a).real, words)
    exact = softmax(2 * np.einsum("fr,frk->fk", z.conj(), a).real @ words.T - energy, 1) @ words

    def errors(solver, **settings):
        return np.sum((solver(denoiser=[0, 1], **settings)(z, a).posterior.mean > 0.5) != c)

    linear = errors(EpSolver, iterations=1)
    assert np.sum((exact > 0.5) != c) < errors(EpSolver) < errors(Gamp) < linear
    assert errors(Gamp, orthogonal=False, damping=1) > 10 * linear


@pytest.mark.parametrize("solver", [Gamp, EpSolver])
def test_a_sparse_vector_is_recovered_from_half_as_many_rows(solver):
    rng = np.random.default_rng(0)
    a = normal(rng, (4, 60, 120))
    c = normal(rng, (4, 120, 1)) * (rng.random((4, 120, 1)) < 0.1) * 10**0.5
    block = solver(denoiser="bernoulli_gaussian:0.1", noise_power=0.01, iterations=40)
    mean = block(a @ c + 0.1 * normal(rng, (4, 60, 1)), a).posterior.mean
    # With the support known, each of the 10 % would have an error of 0.01 / (60 - 12).
    assert np.mean(abs(mean - c) ** 2) < 2 * 0.1 * 0.01 / 48


@pytest.mark.parametrize("solver", [Gamp, EpSolver])
def test_a_matrix_of_zeros_returns_the_prior(solver):
    belief = solver(denoiser=[0, 1])(np.ones((2, 6), complex), np.zeros((2, 6, 3))).posterior
    np.testing.assert_allclose(belief, (np.full((2, 3), 0.5), np.full((2, 3), 0.25)))


def test_a_diverging_run_stays_finite():
    a = 1 + np.random.default_rng(0).normal(size=(1, 30, 30)) / 10
    block = Gamp(denoiser="gaussian", orthogonal=False, damping=1, iterations=200)
    mean = block(np.ones((1, 30)), a).posterior.mean
    assert np.isfinite(mean).all() and abs(mean).max() > 1e3


@pytest.mark.parametrize("form", ["gauss", "bernoulli_gaussian", "bernoulli_gaussian:2", 3])
def test_an_unknown_prior_is_explained(form):
    with pytest.raises(InputError, match="bernoulli_gaussian:"):
        Gamp(denoiser=form)


@pytest.mark.parametrize("rows", [5, 8, 12])
@pytest.mark.parametrize(
    "solver",
    [
        Gamp(denoiser="bpsk", iterations=2),
        Gamp(denoiser="bpsk"),
        Gamp(denoiser="bpsk", iterations=3, orthogonal=False),
        Gamp(denoiser=[0, 1]),
        EpSolver(denoiser="bpsk"),
    ],
)
def test_a_matrix_per_use_gives_the_results_of_separate_problems(solver, rows):
    rng = np.random.default_rng(0)
    a, z = rng.normal(size=(2, 19, rows, 8)) / 2, rng.normal(size=(2, rows, 19))
    a[0, 0], a[0, 1, 2] = 0, 0
    noise = rng.uniform(0.5, 2, (2, rows))
    together = solver(z, a, noise).extrinsic
    apart = solver(z.mT.reshape(38, rows), a.reshape(38, rows, 8), noise.repeat(19, axis=0))
    for joint, single in zip(together, apart.extrinsic, strict=True):
        np.testing.assert_allclose(joint.mT.reshape(38, 8), single, atol=5e-3, rtol=5e-3)
    alone = solver(z[1:], a[1:], noise[1:]).extrinsic
    np.testing.assert_array_equal(alone.weighted_mean[0], together.weighted_mean[1])


@pytest.mark.parametrize("solver", [Gamp, EpSolver])
def test_a_certain_prior_cancels_its_unknown_and_the_others_weigh_the_posterior(solver):
    a, z = np.array([[[1.0, 0.8], [0.3, 1.0]]]), np.array([[0.4, -0.2]])
    solve = solver(denoiser="bpsk", **({"orthogonal": False} if solver is Gamp else {}))
    found = solve(z, a, prior=np.array([[1.5, -60.0]]))
    alone = solve(z + a[..., 1], a[..., :1], prior=np.array([[1.5]]))
    message = found.extrinsic.weighted_mean[0, 0]
    assert message == pytest.approx(alone.extrinsic.weighted_mean[0, 0], rel=1e-4)
    assert found.posterior.mean[0] == pytest.approx([np.tanh(message + 0.75), -1], rel=1e-4)
    if solver is EpSolver:  # With one unknown it is exact.
        assert message == pytest.approx(a[0, :, 0] @ (z + a[..., 1])[0], rel=1e-4)
    with pytest.raises(InputError, match="must be an alphabet"):
        solver(denoiser="gaussian")(z, a, prior=np.ones((1, 2)))
