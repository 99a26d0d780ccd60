import numpy as np
import pytest

from risflow import blocks as b


def test_each_link_gets_the_stated_relative_error_and_a_blocked_one_stays_zero():
    ones = np.ones((1, 100, 100), np.complex64)
    links = b.Blockage()(b.Links(ones, 30 * ones, 1e-3 * ones))
    known = b.NoisyCsi(nmse_db=-20)(links, rng=0)
    assert not known.direct.any()
    for estimate, truth in zip(known[1:], links[1:], strict=True):
        assert np.mean(abs(estimate / truth - 1) ** 2) == pytest.approx(0.01, rel=0.04)
