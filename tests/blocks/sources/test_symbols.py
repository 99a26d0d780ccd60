import numpy as np
import pytest

from risflow import InputError
from risflow.blocks import PilotFrame, RandomSymbols


@pytest.mark.parametrize(("kind", "fourth_moment"), [("gaussian", 2), ("qam16", 1.32), ("dft", 1)])
def test_symbols_have_unit_power_and_the_fourth_moment_of_their_kind(kind, fourth_moment):
    power = abs(RandomSymbols(streams=100, length=1000, kind=kind)(rng=0)) ** 2
    assert power.mean() == pytest.approx(1, abs=0.015)
    assert (power**2).mean() == pytest.approx(fourth_moment, rel=0.03)


def test_dft_pilots_are_orthogonal():
    (pilots,) = RandomSymbols(streams=6, length=10, kind="dft")(rng=0)
    np.testing.assert_allclose(pilots @ pilots.conj().T, 10 * np.eye(6), atol=1e-5)


def test_an_unknown_kind_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r'neither "gaussian" nor "dft".*qam16'):
        RandomSymbols(length=4, kind="gauss")


def test_a_frame_reveals_its_pilots_and_nothing_of_its_data():
    symbols, known = PilotFrame()(data=[[[5, 6]]], pilots=[[[1j]]])
    assert symbols.tolist() == [[[1j, 5, 6]]]
    assert known.mean.tolist() == [[[1j, 0, 0]]]
    assert known.variance.tolist() == [[[0, 1, 1]]]
