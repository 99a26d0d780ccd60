import numpy as np
import pytest

from risflow import Gaussian, InputError
from risflow.blocks import MeanSquaredError, NormalisedError


def test_squared_error_takes_the_mean_of_a_belief_frame_by_frame():
    belief = Gaussian(np.array([[1j, 1], [3, 0]]), np.ones((2, 1)))
    assert MeanSquaredError()(belief, np.array([[1, 1], [0, 4j]])) == pytest.approx([1, 12.5])


def test_normalised_error_does_not_realign_the_estimate():
    truth = np.array([[1, 2j], [5, 7]])
    assert NormalisedError()(truth * [[-1], [0.5]], truth) == pytest.approx([4, 0.25])


def test_normalised_error_refuses_a_truth_without_energy():
    with pytest.raises(InputError, match="all zero"):
        NormalisedError()(np.ones((1, 2)), np.zeros((1, 2)))
