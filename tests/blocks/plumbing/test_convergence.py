import numpy as np
import pytest

from risflow import Memory
from risflow import blocks as b


def signals(block, *values):
    memory = Memory()
    return [block(np.array(value), memory=memory).tolist() for value in values]


def test_relative_change_is_judged_for_each_frame_from_the_second_iteration():
    first, second = [[100.0, 0], [1, 0]], [[100.0, 0.5], [1, 0.5]]
    assert signals(b.Converged(tolerance=0.01), first, second) == [[False, False], [True, False]]


def test_absolute_change_is_that_of_the_largest_entry():
    values = [[100.0, 0]], [[100.0, 0.5]], [[100.3, 0.8]]
    assert signals(b.Converged(tolerance=0.4, relative=False), *values) == [
        [False],
        [False],
        [True],
    ]


def test_small_integers_do_not_overflow_in_the_norm():
    values = (np.array([[first, 3000]], np.int16) for first in (2000, 3000, 3010))
    assert signals(b.Converged(tolerance=0.01), *values) == [[False], [False], [True]]


@pytest.mark.parametrize("unit", [1e-25, 1, 1e25])
def test_a_relative_change_does_not_depend_on_the_unit(unit):
    values = (unit * np.array(v, np.float32) for v in ([[1], [1]], [[1.001], [1.1]]))
    assert signals(b.Converged(tolerance=0.01), *values) == [[False, False], [True, False]]
