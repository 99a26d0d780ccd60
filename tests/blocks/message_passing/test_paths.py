import numpy as np
import pytest

from risflow import Information, Memory
from risflow.blocks import Awgn, BeamTransform, KnownRows, MixtureDenoiser, PathDenoiser, RayFading
from risflow.blocks.message_passing.paths import gibbs_sweeps


def observe(side, beams, noise_power):
    sizes = {"rx_antennas": 60, "tx_antennas": 60, f"{side}_antennas": beams}
    rays = RayFading(**sizes, side=side, density=0.1, uniform_sines=True)(rng=0)
    truth = BeamTransform(side=side)(rays)
    noisy = Awgn(noise_power=noise_power)(truth, rng=1)
    return truth, Information(noisy / noise_power, np.full((1, 1, 1), 1 / noise_power, "f"))


def settled(block, message, **inputs):
    memory = Memory()
    if isinstance(block, PathDenoiser):
        inputs["rng"] = np.random.default_rng(2)
    return [block(message, memory=memory, **inputs) for _ in range(20)][-1]


def test_the_sampler_reaches_the_posterior_of_all_states_of_two_beams():
    seen, precision, activity, slab = np.array([1.5 - 1j, 0.4j]), np.array([3, 1.5]), 0.2, 2.5
    covariance, prior = np.diag(1 / precision)[None], np.ones(1)
    for cell in range(4):
        positions = cell / 2 - 0.5 + np.arange(16) / 32
        waves = np.exp(-1j * np.pi * np.outer(positions, [0, 1])) / 2**0.5
        paths = np.vstack([np.zeros(2), BeamTransform(side="tx")(waves[None])[0]])
        terms = slab * paths[:, :, None] * paths[:, None].conj()
        covariance = (covariance[:, None] + terms).reshape(-1, 2, 2)
        prior = np.outer(prior, [1 - activity] + 16 * [activity / 16]).ravel()
    whitened = np.linalg.solve(covariance, seen)
    weights = prior * np.exp(-(whitened @ seen.conj()).real) / np.linalg.det(covariance).real
    exact = seen - np.average(whitened, axis=0, weights=weights) / precision

    message = np.float32([seen.real * precision, seen.imag * precision, precision])
    chain = np.zeros((1, 4), "F"), np.zeros((1, 4), np.uint8)
    prior, rng = np.full(4, activity), np.random.default_rng(0)
    ((real, imaginary, _),), _ = gibbs_sweeps(message[None], prior, 200_000, rng, *chain)
    np.testing.assert_allclose((real + 1j * imaginary) / 200_000, exact, atol=0.006)


@pytest.mark.parametrize(("side", "beams"), [("rx", 100), ("tx", 37)])
def test_paths_beat_a_prior_on_entries_from_any_start_and_know_their_error(side, beams):
    truth, message = observe(side, beams, 0.05)
    mixture = settled(MixtureDenoiser(), message)
    for start in (0.02, 0.4):
        found = settled(PathDenoiser(side=side, density=start), message)
        error = np.mean(abs(found.mean - truth) ** 2)
        assert error < 0.5 * np.mean(abs(mixture.mean - truth) ** 2)
        assert found.variance.mean() == pytest.approx(error, rel=0.35)


def test_known_beams_stay_and_tell_of_their_neighbours():
    truth, message = observe("rx", 100, 1e6)
    found = settled(PathDenoiser(), message, known=KnownRows(rows=50)(truth))
    assert (found.mean[:, :50] == truth[:, :50]).all()
    assert not found.variance[:, :50].any()
    edges = [50, 99]
    assert np.mean(abs(found.mean - truth)[:, edges] ** 2) < 0.9 * np.mean(
        abs(truth[:, edges]) ** 2
    )
