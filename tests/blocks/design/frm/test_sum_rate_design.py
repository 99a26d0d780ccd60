import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from risflow import blocks as b
from risflow.blocks.design.frm.sum_rate import rate_and_slope


def equivalent(links, modulation="hopping"):
    return b.GaussianApproximation()(b.ModulatedResponse(modulation=modulation)(links))


def by_angle(function, phi):
    turns = np.exp(1e-5j * np.eye(phi.shape[1]))
    return np.ravel([function(phi * turn) - function(phi / turn) for turn in turns]) / 2e-5


@pytest.mark.parametrize("modulation", ["hopping", "on_off", "none"])
def test_each_cost_has_the_slope_of_its_rate(modulation, draw_links):
    links, phi = draw_links()
    mimo = equivalent(links, modulation)
    rate_slope = by_angle(lambda p: b.EquivalentRate()(p, mimo), phi)
    recursive_slope = by_angle(lambda p: b.RecursiveWmmseCost()(mimo, p).recursive_rate, phi)
    for cost, slope in [
        (b.WmmseCost()(mimo, phi), rate_slope),
        (b.RecursiveWmmseCost()(mimo, phi).quadratic, recursive_slope),
    ]:
        cost_slope = by_angle(b.Quadratic(cost.matrix, cost.vector).at, phi)
        assert_allclose(-cost_slope / (4 * np.log(2)), slope, atol=1e-8)
    derivative = rate_and_slope(mimo, phi)[1][0]
    assert_allclose(2 * (derivative * phi[0].conj()).imag, rate_slope, atol=1e-8)


@pytest.mark.filterwarnings("ignore:ris_rate and sum_rate")
def test_the_design_s_rate_is_the_reported_sum_rate(draw_links):
    links, phi = draw_links(frames=3)
    rates = b.ModulationRates()(b.ModulatedResponse()(links, phi), rng=0)
    assert_allclose(b.EquivalentRate()(phi, equivalent(links)), rates.sum_rate)


def test_the_recursive_rate_equals_equation_27(draw_links):
    links, phi = draw_links()
    own, hopped, direct, _ = (part[0] for part in b.ModulatedResponse()(links, phi))
    noise = np.eye(2) + (own @ own.conj().mT + hopped @ hopped.conj().mT) / 4
    stay, hop = direct + own.sum(axis=-1) / 2, hopped.sum(axis=-1) / 2
    wanted = 0
    for k in range(3):
        rest = block_diag(noise[k], noise[k + 1] + np.outer(stay[k + 1], stay[k + 1].conj()))
        column = np.concatenate([stay[k], hop[k + 1]])
        wanted += np.log2(1 + (column.conj() @ np.linalg.solve(rest, column)).real) / 4
    assert_allclose(b.RecursiveWmmseCost()(equivalent(links), phi).recursive_rate, wanted)


def test_l_bfgs_finds_the_best_phases_of_a_grid_search(draw_links):
    links, phi = draw_links(elements=2)
    mimo = equivalent(links)
    circle = np.exp(2j * np.pi * np.arange(60) / 60)
    grid = np.stack(np.meshgrid(circle, circle), axis=-1).reshape(-1, 2)
    best = b.EquivalentRate()(grid, mimo._make(part.repeat(3600, axis=0) for part in mimo)).max()
    assert best <= b.EquivalentRate()(b.SumRateAscent()(mimo, phi), mimo)[0] < best + 1e-3


@pytest.mark.parametrize("rx", [1, 3, 8, 11, 20])
def test_the_rate_equals_the_determinant_of_the_dense_covariance(rx, draw_links):
    links, phi = draw_links(rx=rx, frames=2)
    own, hopped, direct, _ = (part[1] for part in b.ModulatedResponse()(links, phi))
    covariance = np.eye(4 * rx, dtype=complex)
    for k in range(3):
        mean = np.concatenate([direct[k] + own[k].sum(axis=1) / 2, hopped[k + 1].sum(axis=1) / 2])
        columns = np.column_stack([mean, np.concatenate([own[k], -hopped[k + 1]]) / 2])
        pair = slice(k * rx, (k + 2) * rx)
        covariance[pair, pair] += columns @ columns.conj().T
    wanted = np.linalg.slogdet(covariance)[1] / (4 * np.log(2))
    assert_allclose(b.EquivalentRate()(phi, equivalent(links))[1], wanted)


@pytest.mark.parametrize(("rows", "elements"), [(1, 1), (1, 40), (7, 3), (29, 128), (120, 150)])
@pytest.mark.parametrize("spread", [0, 1e-3, 1])
def test_majorisation_finds_the_largest_eigenvalue_of_any_spectrum(rows, elements, spread, normal):
    left, values, right = np.linalg.svd(normal(4, rows, elements), full_matrices=False)
    factor = left * (1 + spread * values)[:, None] @ right
    cost = b.FactoredQuadratic(factor, 10 * (1 + spread * values[:, :1]) ** 2 * normal(4, elements))
    start = np.sign(normal(4, elements))
    largest = np.linalg.norm(factor, 2, axis=(1, 2))[:, None] ** 2
    pull = largest * start - (cost.matrix @ start[..., None])[..., 0] + cost.vector
    assert_allclose(b.MmStep()(cost, start) * abs(pull) / largest, pull / largest, atol=1e-4)
