import numpy as np
from scipy import stats

from risflow.blocks._kernels.gaussian import box_muller
from risflow.blocks._shared.numerics import complex_normal


def test_the_polynomials_equal_the_box_muller_transform_also_in_the_tail():
    radii = np.unique(np.geomspace(1, 2**32, 5000).astype(np.int64) - 1).astype(np.uint32)
    phases = np.random.default_rng(0).integers(2**32, size=len(radii), dtype=np.uint32)
    noise = np.empty(len(radii), np.complex64)
    box_muller(np.concatenate([radii, phases]), np.float32(3), noise.view(np.float32))
    exact = np.sqrt(-3 * np.log((radii + 0.5) / 2**32)) * np.exp(2j * np.pi * phases / 2**32)
    # Single precision rounds the last uniform number to 1, and so its tiny radius to 0.
    np.testing.assert_allclose(noise[:-1], exact[:-1], rtol=2e-5)
    assert abs(noise[-1]) < 1e-4


def test_noise_is_circular_and_gaussian():
    noise = complex_normal(np.random.default_rng(0), (200_000,), 2.0)
    assert min(stats.kstest(part, "norm").pvalue for part in (noise.real, noise.imag)) > 0.01
    assert abs(np.mean(noise**2)) < 4 * np.sqrt(8 / len(noise))
