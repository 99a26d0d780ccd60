import numpy as np
import pytest

from risflow import Gaussian, Information
from risflow.blocks import BernoulliGaussianDenoiser, DiscreteDenoiser, GaussianDenoiser

ALL = [GaussianDenoiser(), BernoulliGaussianDenoiser(density=0.1), DiscreteDenoiser()]


@pytest.mark.parametrize("density", [0.2, 1])
@pytest.mark.parametrize("seen", [0.1, -2.5, 0.3 + 0.2j, 2 - 1j])
def test_sparse_and_gaussian_posteriors_equal_numerical_integration(density, seen):
    line, circular = np.linspace(-20, 20, 401), isinstance(seen, complex)
    x = np.append(line[:, None] + 1j * line if circular else line, 0)
    half = 1 if circular else 0.5
    weights = np.exp(-half * abs(x) ** 2 * density / 2)
    weights *= density / weights[:-1].sum()
    weights[-1] = 1 - density
    weights *= np.exp(-half * abs(x - seen) ** 2 / 0.7)
    mean = np.average(x, weights=weights)
    wanted = mean, np.average(abs(x - mean) ** 2, weights=weights)
    message = Gaussian(np.array([[seen]]), np.array([[0.7]]))
    sparse = BernoulliGaussianDenoiser(density=density, variance=2)
    for denoiser in [sparse] + [GaussianDenoiser(variance=2)] * (density == 1):
        np.testing.assert_allclose(np.ravel(denoiser(message)), wanted, rtol=1e-6)


def test_a_zero_one_alphabet_gives_the_logistic_function():
    seen = np.linspace(-1, 2, 7)[None]
    belief = DiscreteDenoiser(alphabet=[0, 1])(Gaussian(seen, np.full((1, 1), 0.3)))
    mean = 1 / (1 + np.exp((0.5 - seen) / 0.3))
    np.testing.assert_allclose(belief, (mean, mean * (1 - mean)))


@pytest.mark.parametrize("denoiser", ALL)
def test_a_flat_message_gives_the_prior_except_at_known_entries(denoiser):
    flat = Information(np.zeros((2, 3, 4), np.complex64), np.zeros((2, 1, 1), np.float32))
    unknown = np.tile(np.float32([0, 1, 1, 1]), (2, 1, 1))
    belief = denoiser(flat, Gaussian(np.full((2, 3, 4), 2j, np.complex64), unknown))
    assert (belief.mean.dtype, belief.variance.dtype) == (np.complex64, np.float32)
    np.testing.assert_allclose(belief.mean, np.broadcast_to(2j * (1 - unknown), (2, 3, 4)))
    np.testing.assert_allclose(belief.variance, np.broadcast_to(unknown, (2, 3, 4)), rtol=1e-5)


@pytest.mark.parametrize("denoiser", ALL)
def test_a_message_without_noise_is_believed(denoiser):
    seen = np.complex64([[1 + 1j, 1 - 1j]]) / 2**0.5
    belief = denoiser(Gaussian(seen, np.zeros((1, 1), np.float32)))
    np.testing.assert_allclose(belief.mean, seen, rtol=1e-6)
    assert belief.variance.max() < 1e-12


def test_bit_priors_weight_the_points_of_a_discrete_denoiser():
    denoiser, llr = DiscreteDenoiser(alphabet="qam16"), np.array([1.0, -2.0, 0.5, 3.0])
    points, labels = denoiser.alphabet.points, np.arange(16)[:, None] >> np.arange(4)[::-1] & 1
    weights = np.exp(-(abs(0.2 - 0.4j - points) ** 2) / 0.5 - labels @ llr)
    mean = np.average(points, weights=weights)
    belief = denoiser(Gaussian(np.array([[0.2 - 0.4j]]), np.array([[0.5]])), prior=llr[None])
    np.testing.assert_allclose(belief.mean, mean)
    np.testing.assert_allclose(belief.variance, np.average(abs(points - mean) ** 2, 0, weights))


@pytest.mark.parametrize("density", [0.05, 1])
def test_the_compiled_sparse_denoiser_agrees_with_double_precision(density):
    rng = np.random.default_rng(0)
    precision = np.logspace(-3, 6, 37)[None, :, None]
    seen = rng.standard_normal((1, 37, 62)).view(complex) * np.logspace(-3, 1, 31)
    denoiser = BernoulliGaussianDenoiser(density=density, variance=2)
    single = denoiser(Information((seen * precision).astype("F"), precision.astype("f")))
    for ours, exact in zip(single, denoiser(Information(seen * precision, precision)), strict=True):
        np.testing.assert_allclose(ours, exact, rtol=1e-4)


@pytest.mark.parametrize("entries", [7, 100])
def test_a_frames_sparse_estimate_does_not_depend_on_its_batch(entries):
    seen = np.random.default_rng(0).standard_normal((200, entries, 2), "f").view("F")
    denoiser, precision = BernoulliGaussianDenoiser(density=0.1), np.ones(seen.shape, "f")
    alone, together = (denoiser(Information(seen[:n], precision[:n])) for n in (1, 200))
    np.testing.assert_array_equal(alone.mean, together.mean[:1])
