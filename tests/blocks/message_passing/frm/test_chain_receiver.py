import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax

from risflow import Gaussian
from risflow import blocks as b

BITS = np.array([[[1], [0]]], np.uint8)
STATES = BITS.ravel().repeat([2, 3])


def assert_equals_enumeration(beliefs, constellation, log_likelihood, prior=0.0):
    points = b.Constellation.parse(constellation).points
    labels = np.array(list(itertools.product(range(len(points)), repeat=3)))
    words, width = points[labels], len(points).bit_length() - 1
    metric = np.array([log_likelihood(x) for x in words])
    bits = (labels[..., None] >> np.arange(width)[::-1] & 1).reshape(len(labels), -1)
    metric -= (bits * prior).sum(axis=1)
    llr = [logsumexp(metric[bit == 0]) - logsumexp(metric[bit == 1]) for bit in bits.T]
    mean = softmax(metric) @ words
    assert_allclose(beliefs.llr.ravel() + prior, llr, atol=1e-4)
    assert_allclose(beliefs.posterior.mean.ravel(), mean, atol=1e-5)
    variance = softmax(metric) @ abs(words - mean) ** 2
    assert_allclose(beliefs.posterior.variance.ravel(), variance, atol=1e-5)


@pytest.mark.parametrize("constellation", ["qpsk", "qam8"])
@pytest.mark.parametrize("modulation", ["hopping", "on_off", "none"])
@pytest.mark.parametrize("rx", [1, 3])
def test_with_known_bits_the_recursions_equal_enumeration(
    rx, modulation, constellation, draw_links, normal, equation_8
):
    links, phi = draw_links(rx=rx)
    y = normal(1, rx, 4)
    paths = b.ModulatedResponse(modulation=modulation, groups=2)(links, phi)
    chain = b.GainMoments()(y, paths, b.Mapper(constellation="bpsk")(BITS))
    # Combining loses nothing with one antenna; with more, only the whole vector is exact.
    inputs = b.ChainCombiner()(chain) if rx == 1 else [chain]
    assert_equals_enumeration(
        b.ForwardBackward(constellation=constellation)(*inputs),
        constellation,
        lambda x: -np.sum(abs(y[0].T - equation_8(links, phi, x, STATES, modulation)) ** 2),
    )


@pytest.mark.parametrize("constellation", ["qpsk", "qam8"])
def test_with_uncertain_gains_the_recursions_equal_enumeration(constellation, normal):
    y, own, hopped = normal(3, 1, 2, 1, 4)
    own_variance, hopped_variance = abs(normal(2, 1, 2, 1, 4))

    def log_likelihood(x):
        now, before = np.append(x, 0), np.append(0, x)
        noise = 1 + abs(now) ** 2 * own_variance + abs(before) ** 2 * hopped_variance
        return -np.sum(abs(y - now * own - before * hopped) ** 2 / noise + np.log(noise))

    chain = b.ChainModel(y, own, own_variance, hopped, hopped_variance)
    beliefs = b.ForwardBackward(constellation=constellation)(chain)
    assert_equals_enumeration(beliefs, constellation, log_likelihood)
    prior = 3 * normal(*beliefs.llr.shape).real
    beliefs = b.ForwardBackward(constellation=constellation)(chain, prior=prior)
    assert_equals_enumeration(beliefs, constellation, log_likelihood, prior.ravel())


def test_the_gain_moments_equal_enumeration_of_the_bits(draw_links, normal, equation_8):
    links, phi = draw_links()
    ones, patterns = np.array([0.9, 0.3]), np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    chance = np.where(patterns, ones, 1 - ones).prod(axis=1)
    gains = np.array([equation_8(links, phi, [0, 1, 0], c.repeat([2, 3])) for c in patterns]).T
    belief = Gaussian((1 - 2 * ones)[None, :, None], (4 * ones * (1 - ones))[None, :, None])
    chain = b.GainMoments()(normal(1, 2, 4), b.ModulatedResponse(groups=2)(links, phi), belief)
    for k, mean, variance in [(1, *chain[1:3]), (2, *chain[3:])]:
        wanted = gains[:, k] @ chance
        assert_allclose(mean[0, :, 0, k], wanted)
        assert_allclose(variance[0, :, 0, k], abs(gains[:, k] - wanted[:, None]) ** 2 @ chance)


def test_after_combining_the_stated_variance_is_that_of_a_simulation(normal):
    own, hopped = 2 * normal(2, 1, 3, 1, 1) * np.ones(20_000)
    spreads = abs(normal(2, 1, 3, 1, 1)) * np.ones(20_000)
    drawn = np.array([own, hopped]) + spreads**0.5 * normal(*spreads.shape)
    y = drawn[0] + 2j * drawn[1] + normal(*own.shape)
    forward, backward = b.ChainCombiner()(b.ChainModel(y, own, spreads[0], hopped, spreads[1]))
    assert_allclose(forward.own[:, 0], np.linalg.norm(own, axis=1))
    assert_allclose(backward.hopped[:, 0], np.linalg.norm(hopped, axis=1))
    for chain in (forward, backward):
        measured = np.mean(abs(chain.received - chain.own - 2j * chain.hopped) ** 2)
        assert_allclose(1 + chain.own_variance + 4 * chain.hopped_variance, measured, rtol=0.03)


@pytest.mark.parametrize(("rx", "subcarriers", "floor"), [(2, 4, 1), (1, 2, 1), (3, 7, 5)])
def test_the_bit_model_keeps_the_likelihood_of_every_pattern(
    rx, subcarriers, floor, draw_links, normal, equation_8
):
    links, phi = draw_links(subcarriers, rx)
    y, x = normal(1, rx, subcarriers), normal(1, 1, subcarriers - 1)
    doubt = abs(normal(*x.shape))
    paths = b.ModulatedResponse()(links, phi)
    z, r = b.SurfaceBitModel()(Gaussian(x, doubt), b.GainMoments()(y, paths), paths, [[floor]])
    patterns = np.array(list(itertools.product([0, 1], repeat=5)))
    errors = [equation_8(links, phi, e, c) for e in np.diag(doubt.ravel() ** 0.5) for c in patterns]
    noise = floor + np.sum(np.abs(errors) ** 2, axis=0) / len(patterns)
    misses = [y[0].T - equation_8(links, phi, x.ravel(), c) for c in patterns]
    wanted = np.sum(np.abs(misses) ** 2 / noise, axis=(1, 2))
    found = np.sum((z[0].T - (1.0 - 2 * patterns) @ r[0, 0].T) ** 2, axis=1) / 2
    assert_allclose(found - found[0], wanted - wanted[0], atol=1e-3)


def test_an_ofdm_symbol_s_bit_model_does_not_depend_on_its_neighbours(draw_links, normal):
    paths = b.ModulatedResponse()(*draw_links(frames=2))
    y, x = normal(2, 2, 19 * 4), normal(2, 1, 19 * 3)
    whole = b.SurfaceBitModel()(x, b.GainMoments()(y, paths), paths)
    last = b.SurfaceBitModel()(x[..., -3:], b.GainMoments()(y[..., -4:], paths), paths)
    assert_allclose(whole.received[..., -1:], last.received)
    assert_allclose(whole.channel[:, -1:], last.channel)
