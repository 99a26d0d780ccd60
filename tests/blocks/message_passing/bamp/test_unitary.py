import numpy as np

from risflow import Gaussian, check_block
from risflow.blocks import (
    CascadeLmmse,
    CompressSlots,
    GaussianDenoiser,
    KnownRows,
    PilotFrame,
    TwoSidedUtamp,
    Utamp,
)


def normal(seed, *shape):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, 2, *shape))
    return (real + 1j * imaginary) / 2**0.5


def certain(mean):
    return Gaussian(mean, np.zeros((len(mean), 1, 1)))


def unknown(*shape):
    return Gaussian(np.zeros((2, *shape), complex), np.ones((2, 1, 1)))


def lmmse(matrix, y, noise_power):
    gram = matrix.conj().mT @ matrix
    return np.linalg.solve(gram + noise_power * np.eye(gram.shape[-1]), matrix.conj().mT @ y)


def test_utamp_with_a_gaussian_prior_reaches_lmmse_on_a_matrix_of_low_rank():
    right, y = normal(0, 12, 5) @ normal(1, 5, 20), normal(2, 4, 20)
    block = Utamp(denoiser="gaussian", iterations=60, noise_power=2, rank=5)
    previous = KnownRows(rows=1)(normal(3, 4, 12))
    message = block(y, certain(right), previous)
    expected = lmmse(right.mT, y.mT, 2).mT
    np.testing.assert_allclose(GaussianDenoiser()(message).mean[:, 1:], expected[:, 1:], atol=1e-5)
    assert not message.precision[:, 0].any()
    check_block(block, y, certain(right), previous)


def test_two_sided_utamp_on_compressed_slots_reaches_lmmse_on_all_of_them():
    left, x, y = normal(0, 5, 7), normal(1, 3, 9), normal(2, 5, 9)
    block = TwoSidedUtamp(denoiser="gaussian", iterations=100, noise_power=2)
    inputs = (*CompressSlots()(y, certain(x)), certain(left), unknown(7, 3))
    found = block(*inputs).posterior.mean
    for frame in range(2):
        expected = lmmse(np.kron(left[frame], x[frame].T), y[frame].ravel(), 2)
        np.testing.assert_allclose(found[frame].ravel(), expected, atol=1e-5)
    check_block(block, *inputs)


def test_compressing_fewer_slots_than_streams_keeps_the_noiseless_model():
    channel, x = normal(0, 6, 5), normal(1, 5, 3)
    received, root = CompressSlots()(channel @ x, certain(x))
    np.testing.assert_allclose(received, channel @ root, atol=1e-5)
    np.testing.assert_allclose(root @ root.conj().mT, x @ x.conj().mT, atol=1e-5)


def test_the_cascade_counts_channel_errors_as_noise_and_keeps_the_pilots():
    left, middle, y = normal(0, 8, 6), normal(1, 6, 3), normal(2, 8, 5)
    known = PilotFrame()(data=normal(3, 3, 3), pilots=normal(4, 3, 2)).known
    doubtful = Gaussian(left, np.full((2, 1, 1), 0.1))
    found = CascadeLmmse(noise_power=2)(y, doubtful, certain(middle), known).posterior.mean
    for frame in range(2):
        noise = 2 + 0.1 * np.linalg.norm(middle[frame]) ** 2
        expected = lmmse(left[frame] @ middle[frame], y[frame, :, 2:], noise)
        np.testing.assert_allclose(found[frame, :, 2:], expected, atol=1e-6)
    assert (found[..., :2] == known.mean[..., :2]).all()
