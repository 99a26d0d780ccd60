"""The semidefinite relaxation, against CVXPY and against certified values."""

import cvxpy as cp
import numpy as np
import pytest

from risflow import blocks as b


def gain(links, phi):
    return b.ChannelGain()(b.EffectiveChannel()(links, phi))


@pytest.mark.parametrize(
    ("rx", "tx", "direct", "subcarriers"),
    [(1, 4, 0, ()), (1, 3, 2, ()), (2, 2, 1, ()), (2, 2, 1, (3,))],
)
def test_the_bound_is_the_value_that_cvxpy_finds(rayleigh, rx, tx, direct, subcarriers):
    links = rayleigh(2, rx, 7, tx, direct, subcarriers=subcarriers)
    for h, f, g, bound in zip(*links, b.GainBound(tolerance=1e-7)(links), strict=True):
        paths = np.einsum("...rn,...nt->n...rt", g, f).reshape(7, -1)
        rows, x = np.vstack([paths, h.ravel()]), cp.Variable((8, 8), hermitian=True)
        goal = cp.Maximize(cp.real(cp.trace(rows @ rows.conj().T @ x)))
        value = cp.Problem(goal, [x >> 0, cp.diag(x) == 1]).solve(cp.SCS, eps=1e-8)
        assert bound * h.size == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("size", "rank", "value", "one", "of_100"),
    [(16, 4, 391.1186, 357.5, 383.0), (32, 6, 1440.7084, 1394.9, 1438.6)],
)
def test_a_relaxation_that_is_not_tight(size, rank, value, one, of_100):
    k, i = np.arange(1, rank + 1), np.arange(1, size + 1)[:, None]
    hop = np.exp(1j * (2**0.5 * k**2 * i**2 / 7 + k * i))
    links = b.JoinLinks()(np.tile(hop, (1000, 1, 1)), np.ones((1000, 1, size)))
    assert rank * b.GainBound(tolerance=1e-7)(links)[0] == pytest.approx(value, abs=3e-4)
    for candidates, mean in ((1, one), (100, of_100)):
        design = b.SemidefiniteRelaxation(candidates=candidates, tolerance=1e-7)
        gains = rank * gain(links, design(links, rng=0))
        assert gains.mean() == pytest.approx(mean, abs=4 * gains.std() / 1000**0.5 + 0.05)


@pytest.mark.parametrize("seed", range(12))
def test_no_design_passes_the_bound_in_any_unit_and_however_early_it_ends(rayleigh, seed):
    rng = np.random.default_rng(seed)
    rx, elements, tx = rng.integers(1, [4, 30, 5])
    links = rayleigh(8, rx, elements, tx, rng.choice([0, 3]), 10 ** rng.uniform(-8, 4), seed=seed)
    bound, relaxed = b.GainBound()(links), b.SemidefiniteRelaxation()(links, rng=seed)
    found = [gain(links, phi) for phi in (relaxed, b.PhaseAscent(objective="gain")(links))]
    assert (np.max(found, axis=0) <= bound * (1 + 1e-9)).all()
    assert (found[0] >= np.pi / 4 * bound).all()
    with pytest.warns(match="gap") if rx * tx > 1 else np.errstate():
        assert (b.GainBound(max_steps=1, tolerance=1e-12)(links) >= found[1] * (1 - 1e-9)).all()


def test_estimated_links_and_few_bits(rayleigh):
    links = rayleigh(20, 1, 12, 3)
    cascade = np.einsum("frn,fnt->frtn", links.from_surface, links.to_surface)
    estimated = b.CascadedLinks(links.direct, cascade, np.ones((20, 12)))
    np.testing.assert_allclose(b.GainBound()(estimated), b.GainBound()(links))
    design = b.SemidefiniteRelaxation(phase_bits=1)
    phi, rounded = design(estimated, rng=0), np.sign(b.SemidefiniteRelaxation()(links, rng=0).real)
    np.testing.assert_allclose(phi**2, 1, atol=1e-9)
    assert (gain(links, phi) >= gain(links, rounded) * (1 - 1e-9)).all()
