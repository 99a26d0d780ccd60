import numpy as np
import pytest

from risflow import Gaussian, Information, Memory, check_block
from risflow.blocks import Awgn, Fading, KnownRows, NoiseLearner, SparseFading, SparsityLearner


def settled(block, *inputs, **more):
    memory = Memory()
    return [block(*inputs, memory=memory, **more) for _ in range(60)][-1]


def test_the_noise_of_each_frame_is_learned_apart_from_the_doubt_of_the_prediction():
    mean = Fading(rx_antennas=100, tx_antennas=100)(frames=2, rng=0)
    powers = np.float32([0.05, 0.4])
    received = Awgn(noise_power=0.02)(mean, rng=1)
    received += Awgn()(0 * mean, rng=2) * powers[:, None, None] ** 0.5
    predicted = Gaussian(mean, np.full((2, 1, 1), 0.02, "f"))
    message, noise = settled(NoiseLearner(), received, predicted)
    np.testing.assert_allclose(noise, powers, rtol=0.04)
    np.testing.assert_allclose(message.weighted_mean / message.precision, received, rtol=1e-5)
    check_block(NoiseLearner(), received, predicted)


@pytest.mark.parametrize("density", [0.03, 0.4])
def test_the_density_is_learned_from_the_entries_that_are_not_known(density):
    truth = SparseFading(rx_antennas=200, tx_antennas=100, density=density)(frames=2, rng=0)
    message = Information(Awgn(noise_power=0.2)(truth, rng=1) / 0.2, np.full((2, 1, 1), 5, "f"))
    dense = KnownRows(rows=40)(np.ones_like(truth))
    message.weighted_mean[:, :40] = 50
    belief, learned = settled(SparsityLearner(), message, known=dense)
    np.testing.assert_allclose(learned, density, rtol=0.06)
    assert (belief.mean[:, :40] == 1).all()
    check_block(SparsityLearner(), message)


def test_a_flat_message_teaches_no_density():
    flat = Information(np.zeros((1, 3, 3), "F"), np.zeros((1, 1, 1), "f"))
    assert SparsityLearner(start=0.3)(flat).density == pytest.approx(0.3)
