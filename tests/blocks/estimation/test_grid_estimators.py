import numpy as np
import pytest
from scipy.special import j0

from risflow import Gaussian, InputError, check_block
from risflow import blocks as b

BLOCK = {"pilot_symbols": [2, 11]}
COMB = {"pilot_symbols": None, "pilot_spacing": 4}
SCATTERED = {"pilot_symbols": [0, 5], "pilot_spacing": 3, "streams": 2}
MOVING = {"delay_spread_ns": 300, "speed_kmh": 200}


def transmit(grid, profile, noise_power, frames, seed=0):
    """The channel, what arrives, and soft symbols from an independent noisy look at each bit."""
    rng = np.random.default_rng(seed)
    fading = b.StandardFading(profile=profile, rx_antennas=1, tx_antennas=1, **MOVING)
    each = [b.GridResponse(grid=grid)(fading(frames=frames, rng=rng)) for _ in range(grid.streams)]
    channel = np.concatenate(each, axis=-1)
    data = b.Mapper()(rng.integers(2, size=(frames, grid.streams, 2 * grid.data)))
    received = b.Awgn(noise_power=noise_power)(b.Propagate()(grid(data), channel), rng=rng)
    llr = b.Demapper(noise_power=0.3)(b.Awgn(noise_power=0.3)(data, rng=rng))
    return channel, received, b.SoftMapper()(llr)


def assert_as_predicted(estimate, channel):
    """In the mean over each OFDM symbol, to within four standard errors."""
    excess = abs(estimate.channel - channel) ** 2 - estimate.error
    excess = excess.reshape(len(channel), 14, -1).mean(axis=2)
    assert (abs(excess.mean(axis=0)) < 4 * excess.std(axis=0) / len(channel) ** 0.5).all()


@pytest.mark.parametrize("noise_power", [1, 1e-4])
@pytest.mark.parametrize("pilots", [BLOCK, COMB, SCATTERED])
@pytest.mark.parametrize("profile", ["TDL-C", "TDL-D"])
def test_the_measured_lmmse_error_is_the_predicted_one(profile, pilots, noise_power):
    grid = b.ResourceGrid(subcarriers=24, **pilots)
    channel, received, _ = transmit(grid, profile, noise_power, 1500)
    told = {"profile": profile, "power": 1, "noise_power": noise_power, **MOVING}
    assert_as_predicted(b.LmmseEstimator(grid=grid, **told)(received), channel)


@pytest.mark.parametrize("pilots", [BLOCK, SCATTERED])
def test_soft_symbols_lower_the_error_as_predicted(pilots):
    grid = b.ResourceGrid(subcarriers=12, **pilots)
    channel, received, soft = transmit(grid, "TDL-A", 0.5, 600)
    estimator = b.LmmseEstimator(grid=grid, profile="TDL-A", power=1, noise_power=0.5, **MOVING)
    aided = estimator(received, soft)
    assert_as_predicted(aided, channel)
    assert aided.error.mean() < estimator(received).error.mean() / 2


def test_lmmse_is_the_textbook_filter_for_uniform_delays():
    grid = b.ResourceGrid(subcarriers=10, symbols=6, **SCATTERED)
    _, received, _ = transmit(grid, "TDL-A", 0.1, 1)
    time, frequency = np.divmod(np.arange(60), 10)
    spread = (frequency[:, None] - frequency) * 30e3 * 12**0.5 * 300e-9
    doppler = 200 / 3.6 * 3.5e9 / 299_792_458
    r = j0(2 * np.pi * doppler * (time[:, None] - time) / 28e3)
    r = 3 * r * np.sinc(spread) * np.exp(-1j * np.pi * spread)
    estimate = b.LmmseEstimator(grid=grid, power=3, noise_power=0.1, **MOVING)(received)
    for stream, pilots in enumerate(grid(np.zeros((1, 2, grid.data)))[0]):
        x = np.diag(pilots)[pilots != 0]
        weights = r @ x.conj().T @ np.linalg.inv(x @ r @ x.conj().T + 0.1 * np.eye(len(x)))
        wanted = weights @ received[0, 0, pilots != 0]
        np.testing.assert_allclose(estimate.channel[0, :, 0, stream], wanted, atol=1e-4)
        error = (r - weights @ x @ r).diagonal().real
        np.testing.assert_allclose(estimate.error[0, :, 0, stream], error, rtol=1e-4)


def test_without_a_speed_each_symbol_is_estimated_by_itself():
    grid = b.ResourceGrid(subcarriers=12, **COMB)
    _, received, soft = transmit(grid, "TDL-A", 0.1, 2)
    whole = b.LmmseEstimator(grid=grid, speed_kmh=None)(received, soft)
    one = b.LmmseEstimator(grid=b.ResourceGrid(subcarriers=12, symbols=1, **COMB))
    third = one(received[..., 24:36], Gaussian(*(part[..., 18:27] for part in soft)))
    np.testing.assert_allclose(whole.channel[:, 24:36], third.channel, atol=1e-5)
    with pytest.raises(InputError, match="every symbol"):
        b.LmmseEstimator(grid=b.ResourceGrid(subcarriers=12), speed_kmh=None)


def test_least_squares_is_exact_on_a_bilinear_channel_and_predicts_its_noise():
    grid = b.ResourceGrid(subcarriers=12, **SCATTERED)
    time, frequency = np.divmod(np.arange(grid.uses), 12)
    ramp = (1 + 0.1j * time) * (2 - 0.2 * frequency)
    channel = np.tile(ramp[:, None, None] * [1, 2j], (2000, 1, 1, 1))
    clean = b.Propagate()(grid(np.ones((2000, 2, grid.data))), channel)
    estimator = b.LsEstimator(grid=grid, noise_power=0.2)
    np.testing.assert_allclose(estimator(clean[:1]).channel, channel[:1], atol=1e-4)
    assert_as_predicted(estimator(b.Awgn(noise_power=0.2)(clean, rng=0)), channel)


def test_nearest_interpolation_repeats_the_closest_pilot():
    grid = b.ResourceGrid(subcarriers=4, symbols=1, pilot_symbols=[0], pilot_spacing=3)
    estimate = b.LsEstimator(grid=grid, interpolation="nearest")(grid([[[0, 0]]]) * [1, 0, 0, 7])
    np.testing.assert_allclose(estimate.channel.ravel(), [1, 1, 7, 7], atol=1e-5)


@pytest.mark.parametrize("kind", [b.LsEstimator, b.LmmseEstimator])
def test_a_data_use_is_left_out_of_its_own_estimate(kind):
    grid = b.ResourceGrid(subcarriers=12, **SCATTERED)
    _, received, soft = transmit(grid, "TDL-A", 0.1, 2)
    estimator, erased = kind(grid=grid, noise_power=0.1), soft.mean.copy()
    erased[..., 8] = 0  # The ninth data symbol is use 12.
    aided, without = estimator(received, soft), estimator(received, soft._replace(mean=erased))
    for ours, theirs in zip(aided, without, strict=True):
        np.testing.assert_allclose(ours[:, 12], theirs[:, 12], rtol=1e-4)
    assert not np.allclose(aided.channel[:, 13], without.channel[:, 13], rtol=1e-4)
    faint = estimator(received, soft._replace(mean=1e-9 * soft.mean))
    for ours, theirs in zip(faint, estimator(received), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-4)
    check_block(estimator, received, soft)


@pytest.mark.parametrize("kind", [b.LsEstimator, b.LmmseEstimator])
def test_an_estimate_does_not_depend_on_the_unit(kind):
    grid = b.ResourceGrid(subcarriers=12)
    _, received, soft = transmit(grid, "TDL-A", 1, 2)
    for symbols in (None, soft):
        wanted = kind(grid=grid)(received, symbols)
        in_watts = kind(grid=grid, noise_power=1e-20)(1e-10 * received, symbols)
        np.testing.assert_allclose(1e10 * in_watts.channel, wanted.channel, atol=1e-4)
        np.testing.assert_allclose(1e20 * in_watts.error, wanted.error, rtol=1e-3)


@pytest.mark.parametrize("interpolation", ["linear", "nearest"])
def test_the_sparse_fit_to_data_is_the_dense_one(interpolation):
    grid = b.ResourceGrid(subcarriers=120, **SCATTERED)
    _, received, soft = transmit(grid, "TDL-A", 0.1, 1)
    sparse, dense = (b.LsEstimator(grid=grid, interpolation=interpolation) for _ in range(2))
    vars(dense)["_bases"] = [basis.toarray() for basis in sparse._bases]
    for found, expected in zip(sparse(received, soft), dense(received, soft), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-5)
