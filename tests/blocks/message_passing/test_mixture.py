import numpy as np
import pytest

from risflow import Information, Memory, check_block
from risflow.blocks import (
    Awgn,
    BeamTransform,
    BernoulliGaussianDenoiser,
    KnownRows,
    MixtureDenoiser,
    RayFading,
    SparseFading,
)


def observe(truth, noise_power):
    noisy = Awgn(noise_power=noise_power)(truth, rng=1)
    return Information(noisy / noise_power, np.full((len(truth), 1, 1), 1 / noise_power, "f"))


def learned(message, **params):
    block, memory = MixtureDenoiser(**params), Memory()
    return [block(message, memory=memory) for _ in range(30)][-1]


def error(belief, truth):
    return np.mean(abs(belief.mean - truth) ** 2)


def test_the_mixture_learns_to_match_the_denoiser_that_knows_the_prior():
    truth = SparseFading(rx_antennas=160, tx_antennas=100, density=1 / 16)(rng=0)
    message = observe(truth, 0.5)
    best, found = BernoulliGaussianDenoiser(density=1 / 16)(message), learned(message)
    assert error(found, truth) == pytest.approx(error(best, truth), rel=0.1)
    assert error(MixtureDenoiser()(message), truth) != pytest.approx(error(best, truth), rel=0.1)


def test_neighbours_help_off_the_grid_and_the_variance_is_honest():
    truth = BeamTransform()(RayFading(rx_antennas=160, tx_antennas=100)(rng=0))
    message = observe(truth, 0.5)
    sparse = BernoulliGaussianDenoiser(density=0.1)(message)
    alone, together = learned(message), learned(message, neighbours="rows")
    assert error(together, truth) < error(alone, truth) < error(sparse, truth)
    assert together.variance.mean() == pytest.approx(error(together, truth), rel=0.1)


def test_known_entries_stay_exact_and_frames_stay_apart():
    truth = SparseFading(rx_antennas=20, tx_antennas=10)(frames=3, rng=0)
    block, known = MixtureDenoiser(neighbours="columns"), KnownRows(rows=4)(truth)
    mean, variance = block(observe(truth, 1), known)
    assert (mean[:, :4] == truth[:, :4]).all()
    assert not variance[:, :4].any()
    check_block(block, observe(truth, 1), known)
