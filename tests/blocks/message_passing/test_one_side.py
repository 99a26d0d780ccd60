"""SAPIT's linear models of one side, and the solver of the released TMP."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import Gaussian
from risflow import blocks as b
from risflow.blocks.message_passing.sapit.released_tmp import learning_solver

RX, ELEMENTS, TX, PILOTS, SLOTS, SUB_BLOCKS = 5, 4, 2, 1, 3, 2


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]


@pytest.fixture
def model():
    rng = np.random.default_rng(0)
    links = b.Links(
        normal(rng, 1, RX, TX), normal(rng, 1, ELEMENTS, TX), normal(rng, 1, RX, ELEMENTS)
    )
    return rng, normal(rng, 1, RX, SLOTS * SUB_BLOCKS), links, np.ones((1, PILOTS, SUB_BLOCKS))


def distance(miss, covariance):
    return np.einsum("at,ab,bt->", miss.conj(), np.linalg.inv(covariance), miss).real


def assert_equal_up_to_a_constant(first, second):
    assert_allclose(np.diff(first), np.diff(second), rtol=1e-3, atol=1e-3)


def test_the_transmitters_model_has_the_likelihood_of_the_whole_one(model):
    rng, y, links, pilots = model
    data = Gaussian(normal(rng, 1, 3, SUB_BLOCKS), rng.random((1, 3, 1)))
    z, r = b.TransmitterModel(slots=SLOTS)(y, links, pilots, data)
    (h, f, g), s = (link[0] for link in links), np.append(1, data.mean[0, :, 1])
    pairs = zip(g.T[1:], f[1:], data.variance.ravel(), strict=True)
    noise = np.eye(RX) + sum(v * np.outer(a, c) @ np.outer(a, c).conj().T for a, c, v in pairs)
    trials, use = normal(rng, 4, TX, 1), SLOTS + 1
    whole = [distance(y[0, :, use, None] - (g * s @ f + h) @ x, noise) for x in trials]
    reduced = [np.sum(abs(z[0, :, use, None] - r[0, use] @ x) ** 2) for x in trials]
    assert_equal_up_to_a_constant(reduced, whole)


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk"])
def test_the_surfaces_model_has_the_likelihood_of_the_whole_one(model, constellation):
    rng, y, links, pilots = model
    sent = Gaussian(normal(rng, 1, TX, SLOTS * SUB_BLOCKS), rng.random((1, TX, 1)))
    z, r = b.SurfaceModel(constellation=constellation, slots=SLOTS)(y, links, pilots, sent)
    (h, f, g), x, vx = (link[0] for link in links), sent.mean[0, :, SLOTS:], sent.variance.ravel()
    channels = [g * s @ f + h for s in 1 - 2 * (np.arange(16)[:, None] >> np.arange(4) & 1)]
    noise = np.eye(RX) + np.mean([a * vx @ a.conj().T for a in channels], axis=0)
    trials = rng.choice(b.Constellation.parse(constellation).points, (6, 3))
    whole = [distance(y[0, :, SLOTS:] - (g * np.append(1, s) @ f + h) @ x, noise) for s in trials]
    reduced = [np.sum(abs(z[0, :, 1] - r[0, 1] @ s) ** 2) for s in trials]
    assert_equal_up_to_a_constant(reduced, whole)


@pytest.mark.parametrize("is_real", [False, True])
def test_the_solver_reaches_the_point_of_the_packages_damped_gamp(is_real):
    rng = np.random.default_rng(1)
    a, noise = normal(rng, 40, 12), rng.uniform(2, 6, (40, 1))
    y = a @ rng.choice([-1, 1], (12, 1)) + noise**0.5 * normal(rng, 40, 1)
    z, v, prior, e = np.zeros((12, 1)), np.ones((12, 1)), np.ones((12, 1)), 0
    found = learning_solver(y, a, noise, Gaussian(z, v), prior, is_real)
    for _ in range(10):
        centre = z
        for _ in range(600):
            spread = abs(a) ** 2 @ v
            e = e + 0.5 * ((y - a @ z + spread * e) / (spread + noise) - e)
            precision = abs(a.T) ** 2 @ (1 / (spread + noise))
            v, matched = 1 / (precision + 1 / prior), precision * z + a.conj().T @ e
            z = z + 0.2 * (v * ((matched.real if is_real else matched) + centre / prior) - z)
        prior = np.clip(abs(z) ** 2 + v, 1e-5, 1e5)
    assert_allclose(found.mean, z, atol=1e-5)
    assert_allclose(found.variance, v, rtol=1e-4)
