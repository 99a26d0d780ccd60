import numpy as np

from risflow.blocks import Deinterleaver, Interleaver

RAMP = np.tile(np.arange(100, dtype=np.float32), (2, 3, 1))


def test_each_stream_has_its_own_permutation_in_every_frame():
    shuffled = Interleaver()(RAMP)
    assert np.array_equal(np.sort(shuffled), RAMP)
    assert np.array_equal(shuffled[0], shuffled[1])
    assert (shuffled[0, 0] == shuffled[0, 1]).mean() < 0.1
    assert (shuffled == Interleaver(seed=1)(RAMP)).mean() < 0.1


def test_deinterleaving_undoes_interleaving():
    values = np.random.default_rng(0).integers(2, size=RAMP.shape, dtype=np.uint8)
    restored = Deinterleaver(seed=5)(Interleaver(seed=5)(values))
    assert restored.dtype == np.uint8 and np.array_equal(restored, values)
