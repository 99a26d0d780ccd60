import numpy as np
import pytest

import risflow
from risflow import Gaussian, Information, InputError
from risflow import blocks as b


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5


def dense_matrices(channel, powers, symbols=1):
    """A_k = G_k W_k F for one frame, with rows in the order (antenna, OFDM symbol, subcarrier)."""
    size, antennas, users = channel.shape
    dft = np.exp(-2j * np.pi * np.outer(range(size), range(size)) / size) / size**0.5
    gains = channel * np.sqrt(powers.repeat(size // len(powers), axis=0))[:, None]
    return [
        np.vstack([np.kron(np.eye(symbols), gains[:, m, k, None] * dft) for m in range(antennas)])
        for k in range(users)
    ]


@pytest.mark.parametrize(("antennas", "users", "symbols"), [(3, 2, 1), (2, 5, 1), (2, 3, 2)])
def test_ese_equals_the_dense_equations(antennas, users, symbols):
    rng, size, noise = np.random.default_rng(0), 12, 0.7
    uses = size * symbols
    channel, powers = normal(rng, size, antennas, users), rng.uniform(0.2, 3, (3, users))
    received, mean = normal(rng, antennas, uses), normal(rng, users, uses)
    variance = rng.uniform(0.1, 1, users)
    prior = Gaussian(mean[None], variance[None, :, None])
    (weighted, precision), sinr = b.LmmseEse(noise_power=noise)(
        received[None], channel[None], powers[None], prior
    )

    matrices = dense_matrices(channel, powers, symbols)
    covariance = sum(v * a @ a.conj().T for v, a in zip(variance, matrices, strict=True))
    inverse = np.linalg.inv(covariance + noise * np.eye(antennas * uses))
    residual = received.ravel() - sum(a @ m for a, m in zip(matrices, mean, strict=True))
    for k, (a, v, m) in enumerate(zip(matrices, variance, mean, strict=True)):
        v_post = v - v**2 * np.trace(a.conj().T @ inverse @ a).real / uses
        x_post = m + v * a.conj().T @ inverse @ residual
        v_ext = 1 / (1 / v_post - 1 / v)
        assert sinr[0, k, 0] == pytest.approx(1 / v_ext, rel=1e-5)
        x_ext = v_ext * (x_post / v_post - m / v)
        np.testing.assert_allclose(weighted[0, k] / precision[0, k], x_ext, atol=2e-5)

    predicted = b.EseTransfer()(channel[None], powers[None] / noise, variance[None])
    np.testing.assert_allclose(predicted, sinr[..., 0], rtol=1e-5)


def test_decoded_users_are_cancelled_exactly():
    rng = np.random.default_rng(1)
    channel, symbols = normal(rng, 1, 16, 2, 3), normal(rng, 1, 3, 16)
    received = b.Propagate()(b.DftPrecoder(subcarriers=16)(symbols), channel)
    known = np.array([0, 1, 1])[None, :, None]
    message, sinr = b.LmmseEse()(received, channel, prior=Gaussian(symbols * known, 1.0 - known))
    alone = (abs(channel[0, :, :, 0]) ** 2).sum(axis=1)
    assert sinr[0, 0, 0] == pytest.approx(1 / np.mean(1 / (1 + alone)) - 1, rel=1e-5)
    assert np.isfinite(message.weighted_mean).all()


def test_time_domain_chain_equals_the_dense_model():
    rng, size = np.random.default_rng(2), 16
    links = b.JoinTapLinks()(
        normal(rng, 1, 2, 5, 3), normal(rng, 1, 5, 2, 5), normal(rng, 1, 6, 2, 3)
    )
    reflection, powers = np.exp(1j * rng.uniform(0, 7, (1, 5))), rng.uniform(0.2, 3, (1, 4, 3))
    symbols, ofdm = normal(rng, 1, 3, size), {"subcarriers": size, "prefix": 5}
    samples = b.OfdmModulator(**ofdm)(b.DftPrecoder(subcarriers=size)(symbols, powers))
    received = b.OfdmDemodulator(**ofdm)(
        b.Convolve()(samples, b.EffectiveTaps()(links, reflection))
    )

    direct, first, second = (np.fft.fft(taps[0], size, axis=0) for taps in links)
    matrices = dense_matrices(direct + second * reflection @ first, powers[0])
    expected = sum(a @ x for a, x in zip(matrices, symbols[0], strict=True))
    np.testing.assert_allclose(received.ravel(), expected, atol=1e-6 * abs(expected).max())


def test_a_partly_filled_ofdm_symbol_is_refused():
    with pytest.raises(InputError, match=r"10 symbols .* 4 active subcarriers"):
        b.DftPrecoder(subcarriers=4)(np.ones((1, 1, 10)))


def test_extrinsic_update_divides_two_gaussians():
    posterior = Gaussian(np.array([[0.5 + 0j, -0.2j]]), np.array([[0.1, 0.3]]))
    x_ext, v_ext = np.array([[1 + 1j, -1j]]), 0.8
    mean, variance = b.ExtrinsicUpdate()(posterior, Information(x_ext / v_ext, np.array([[1.25]])))
    v = 1 / (1 / 0.2 - 1 / v_ext)
    np.testing.assert_allclose(variance, [[v]])
    np.testing.assert_allclose(mean, v * (posterior.mean / 0.2 - x_ext / v_ext))


@pytest.mark.parametrize("spread", [0.5, 0.8, 0.9])
def test_a_decoder_that_adds_nothing_sends_the_prior(spread):
    ones = np.ones((1, 2))
    result = b.ExtrinsicUpdate()(Gaussian(ones, spread * ones), Information(ones, 1.25 * ones))
    assert not result.mean.any() and (result.variance == 1).all()


@pytest.mark.parametrize("name", ["qpsk", "qam16"])
def test_a_valid_word_comes_back_as_its_symbols_with_variance_zero(name):
    bits = np.random.default_rng(3).integers(2, size=(1, 2, 16), dtype=np.uint8)
    llr = b.HardenValid()(1 - 2 * bits.astype(np.float32), [[True, False]])
    message = Information(np.ones((1, 2, 1), np.complex64), np.full((1, 2, 1), 0.1, np.float32))
    mean, variance = b.ExtrinsicUpdate().process(b.SoftMapper(constellation=name)(llr), message)
    np.testing.assert_allclose(mean[0, 0], b.Mapper(constellation=name)(bits)[0, 0], atol=1e-6)
    assert variance[0, 0] < 1e-12 and variance[0, 1] > 0.5


def test_ese_keeps_the_rules_of_a_block():
    rng = np.random.default_rng(4)
    prior = Gaussian(normal(rng, 3, 2, 8).astype(np.complex64), rng.random((3, 2, 1)))
    inputs = normal(rng, 3, 2, 8), normal(rng, 3, 8, 2, 2), rng.random((3, 2, 2)), prior
    risflow.check_block(b.LmmseEse(), *inputs)


@pytest.mark.parametrize("detector", [b.Lmmse(), b.ZeroForcing(), b.SoftIcMmse()], ids=repr)
def test_behind_any_filter_and_with_a_channel_error_the_message_has_the_sinr_that_it_claims(
    detector,
):
    rng, size = np.random.default_rng(3), 8192
    known, powers = normal(rng, 1, size, 3, 2), np.array([[[2.0, 0.5], [1.0, 4.0]]])
    error = np.broadcast_to(rng.uniform(0.05, 0.3, (1, 1, 3, 2)), known.shape)
    mean, variance = 0.8 * normal(rng, 1, 2, size), np.full((1, 2, 1), 0.36)
    symbols = mean + 0.6 * normal(rng, 1, 2, size)
    sent = b.DftPrecoder(subcarriers=size)(symbols, powers)
    received = b.Propagate()(sent, known + error**0.5 * normal(rng, *known.shape))
    received += 0.5**0.5 * normal(rng, 1, 3, size)
    ese = b.LmmseEse(noise_power=0.5, detector=detector)
    message, sinr = ese(received, known, powers, Gaussian(mean, variance), error)
    measured = np.mean(abs(message.weighted_mean / sinr - symbols) ** 2, axis=-1, keepdims=True)
    np.testing.assert_allclose(measured * sinr, 1, rtol=0.05)


def test_without_spreading_the_powered_channel_carries_the_symbols():
    rng = np.random.default_rng(4)
    channel, symbols, powers = normal(rng, 1, 6, 3, 2), normal(rng, 1, 2, 12), rng.random((1, 3, 2))
    sent = b.DftPrecoder(subcarriers=6, spread=False)(symbols, powers)
    through = b.Propagate()(symbols, b.PoweredChannel()(channel, powers).channel)
    np.testing.assert_allclose(b.Propagate()(sent, channel), through, atol=1e-5)
