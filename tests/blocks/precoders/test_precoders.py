import numpy as np
import pytest
from scipy.optimize import minimize

from risflow import InputError, check_block
from risflow import blocks as b
from risflow.blocks.precoders.water_filling import water_fill

PRECODERS = [b.MrtPrecoder(), b.ZfPrecoder(), b.RzfPrecoder(), b.WmmsePrecoder()]


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def sinr(precoder, channel):
    return b.StreamSinr()(b.PrecodedChannel()(channel, precoder(channel)))


@pytest.mark.parametrize("precoder", [*PRECODERS, b.WaterFilling()], ids=repr)
@pytest.mark.parametrize("shape", [(5, 3, 4), (5, 2, 3, 3)])
def test_the_power_is_1_and_a_blocked_user_does_no_harm(precoder, shape):
    channel = normal(*shape)
    power = (abs(precoder(channel)) ** 2).sum(axis=(-2, -1))
    np.testing.assert_allclose(power.reshape(5, -1).mean(axis=1), 1)
    check_block(precoder, channel)
    channel[..., 0, :] = 0
    for scale in (0, 1e-12, 1, 1e12):
        assert (abs(precoder(scale * channel)) ** 2).sum() <= power.sum() * (1 + 1e-9)


@pytest.mark.parametrize("precoder", PRECODERS, ids=repr)
def test_a_single_user_gets_the_gain_of_all_antennas(precoder):
    channel = normal(5, 1, 6)
    np.testing.assert_allclose(sinr(precoder, channel), (abs(channel) ** 2).sum(axis=2))


def test_zero_forcing_has_the_mean_snr_of_an_erlang_variable():
    users, antennas, frames = 3, 8, 4000
    found = sinr(b.ZfPrecoder(), normal(frames, users, antennas))[:, 0] * users
    freedom = antennas - users + 1
    assert found.mean() == pytest.approx(freedom, abs=4 * (freedom / frames) ** 0.5)
    assert np.ptp(sinr(b.ZfPrecoder(powers="equal_sinr"), normal(5, 3, 4)), axis=1).max() < 1e-9


def test_regularised_zero_forcing_lies_between_its_two_limits():
    channel = normal(5, 3, 4)
    np.testing.assert_allclose(
        b.RzfPrecoder(ridge=1e-9)(channel), b.ZfPrecoder()(channel), atol=1e-6
    )
    np.testing.assert_allclose(
        b.RzfPrecoder(ridge=1e9)(channel), b.MrtPrecoder()(channel), atol=1e-6
    )


def test_weighted_water_filling_equals_a_general_solver():
    gains, weights = np.array([9, 0.3, 2, 0, 4]), np.array([1, 2, 0.5, 1, 0])
    found = minimize(
        lambda p: -weights @ np.log1p(p * gains),
        np.full(5, 0.2),
        bounds=[(0, 1)] * 5,
        constraints={"type": "eq", "fun": lambda p: p.sum() - 1},
        tol=1e-12,
    )
    np.testing.assert_allclose(water_fill(gains, weights), found.x, atol=1e-5)


@pytest.mark.parametrize("users", [2, 3])
def test_wmmse_ends_where_a_general_solver_finds_nothing_better(users):
    channel, weights = 2 * normal(1, users, 2, seed=3), np.arange(1, users + 1)

    def rate(precoder):
        powers = abs(channel[0] @ precoder / np.linalg.norm(precoder)) ** 2
        total = 1 + powers.sum(axis=1)
        return weights @ np.log2(total / (total - powers.diagonal()))

    found = b.WmmsePrecoder(weights=weights.tolist(), tolerance=1e-10, max_steps=2000)(channel)[0]
    start = np.ascontiguousarray(found + 1e-3).view(float).ravel()
    polished = minimize(lambda x: -rate(x.view(complex).reshape(2, users)), start)
    assert rate(found) == pytest.approx(-polished.fun, abs=1e-5)
    assert rate(found) > rate(b.RzfPrecoder()(channel)[0])


@pytest.mark.parametrize("shape", [(1, 2, 3), (1, 4, 2, 3)])
def test_the_equaliser_sees_the_sinr_that_is_predicted(shape):
    channel, uses = 3 * normal(*shape), 80_000
    covariance = np.broadcast_to(np.eye(2) * 2, (*shape[:-1], 2))
    precoder, sent = b.MrtPrecoder()(channel), normal(1, 2, uses, seed=1)
    received = b.Awgn(noise_power=2)(b.Propagate()(b.Precode()(sent, precoder), channel), rng=0)
    streams = b.PrecodedChannel()(channel, precoder)
    weighted, precision = b.OneTapEqualiser()(received, streams, covariance)
    predicted = b.StreamSinr()(streams, covariance).reshape(2, -1)
    errors = abs(weighted / precision - sent).reshape(2, -1, predicted.shape[1]) ** 2
    np.testing.assert_allclose(1 / errors.mean(axis=1), predicted, rtol=4 / errors.shape[1] ** 0.5)


@pytest.mark.parametrize(("receiver", "detector"), [("mmse", b.Lmmse()), ("zf", b.ZeroForcing())])
def test_the_predicted_sinr_is_that_of_the_detector(receiver, detector):
    channel = normal(6, 4, 3)
    expected = detector(np.zeros((6, 4, 1), complex), channel).sinr[..., 0]
    np.testing.assert_allclose(b.StreamSinr(receiver=receiver)(channel), expected, rtol=1e-4)


def test_sizes_that_a_precoder_cannot_serve_are_refused():
    with pytest.raises(InputError, match="3 streams with 2 antennas"):
        b.ZfPrecoder()(normal(1, 3, 2))
    with pytest.raises(InputError, match="precoder missing"):
        b.StreamSinr()(normal(1, 3, 2))
