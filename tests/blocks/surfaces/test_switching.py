import numpy as np
import pytest

from risflow import InputError
from risflow import blocks as b


def test_each_slot_meets_the_channel_of_its_own_sub_block():
    rng = np.random.default_rng(0)
    h, f, g, x = (rng.normal(size=(1, *s)) + 0j for s in [(3, 2), (5, 2), (3, 5), (2, 12)])
    data = np.exp(2j * np.pi * rng.integers(8, size=(1, 3, 4)) / 8)
    pattern, pilots = b.SurfaceModulator(constellation="psk8", pilots=2)(data, rng=1)
    np.testing.assert_array_equal(pattern, np.hstack([pilots, data]))
    np.testing.assert_allclose(pilots**8, 1, atol=1e-5)
    received = b.SwitchingReflector(slots=3)(x, b.Links(h, f, g), pattern)
    for use in range(12):
        channel = h[0] + g[0] @ np.diag(pattern[0, :, use // 3]) @ f[0]
        np.testing.assert_allclose(received[0, :, use], channel @ x[0, :, use])


def test_a_surface_refuses_a_constellation_of_several_amplitudes():
    with pytest.raises(InputError, match="only turns phases"):
        b.SurfaceModulator(constellation="qam16", pilots=1)


def test_a_switching_surface_cannot_amplify():
    one = np.ones((1, 1, 1))
    with pytest.raises(InputError, match="cannot amplify"):
        b.SwitchingReflector()(one, b.Links(one, one, one), 2 * one)
