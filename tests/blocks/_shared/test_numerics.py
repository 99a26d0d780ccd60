import numpy as np
import pytest
from scipy import stats

from risflow.blocks._shared.numerics import box_muller, complex_normal, gram


def test_the_polynomials_equal_the_box_muller_transform_also_in_the_tail():
    radii = np.unique(np.geomspace(1, 2**32, 5000).astype(np.int64) - 1).astype(np.uint32)
    phases = np.random.default_rng(0).integers(2**32, size=len(radii), dtype=np.uint32)
    noise = box_muller(np.concatenate([radii, phases]), 3)
    exact = np.sqrt(-3 * np.log((radii + 0.5) / 2**32)) * np.exp(2j * np.pi * phases / 2**32)
    # Single precision rounds the last uniform number to 1, and so its tiny radius to 0.
    np.testing.assert_allclose(noise[:-1], exact[:-1], rtol=2e-5)
    assert abs(noise[-1]) < 1e-4


@pytest.mark.parametrize("source", [np.random.SFC64, np.random.PCG64])
def test_noise_takes_numpys_words_and_leaves_its_generator_where_numpy_would(source):
    ours, theirs = (np.random.Generator(source(5)) for _ in range(2))
    for size in (1, 0, 1001):
        words = theirs.integers(2**64, size=size, dtype=np.uint64)
        expected = box_muller(words.view(np.uint32), 1)
        np.testing.assert_array_equal(complex_normal(ours, (size,)), expected)
        assert ours.random(dtype=np.float32) == theirs.random(dtype=np.float32)  # Half a word.


def test_noise_is_circular_and_gaussian():
    noise = complex_normal(np.random.default_rng(0), (200_000,), 2.0)
    assert min(stats.kstest(part, "norm").pvalue for part in (noise.real, noise.imag)) > 0.01
    assert abs(np.mean(noise**2)) < 4 * np.sqrt(8 / len(noise))


@pytest.mark.parametrize("size", [1, 16, 35])
def test_gram_matrices_equal_numpys_in_any_layout(size):
    rng = np.random.default_rng(0)
    first, second = complex_normal(rng, (2, size, 5)).mT, complex_normal(rng, (2, 3, size))
    one, other = (each.conj().mT @ each.astype(complex) for each in (first, second))
    np.testing.assert_allclose(gram(first), one, atol=1e-12)
    np.testing.assert_allclose(gram(first, second), one * other, atol=1e-12)
    np.testing.assert_allclose(gram(first, second[:1]), one * other[:1], atol=1e-12)
