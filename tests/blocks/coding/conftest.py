import numpy as np
import pytest


@pytest.fixture
def noisy_words():
    """Random information bits, and their LLRs after BPSK and noise."""

    def make(code, words, ebn0_db, seed=0):
        rng = np.random.default_rng(seed)
        bits = rng.integers(2, size=(words, code.k), dtype=np.uint8)
        variance = 1 / (2 * code.rate * 10 ** (ebn0_db / 10))
        received = 1 - 2.0 * code.encode(bits) + rng.normal(0, variance**0.5, (words, code.n))
        return bits, (2 * received / variance).astype(np.float32)

    return make
