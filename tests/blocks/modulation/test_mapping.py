import pickle

import numpy as np
import pytest
from scipy.special import erfc, logsumexp, softmax

from risflow import Gaussian, Information, InputError
from risflow.blocks import Awgn, AwgnAtEbN0, Constellation, Demapper, Mapper, RandomBits, SoftMapper
from risflow.blocks.modulation.soft import posterior, soft_symbols

NAMES = ["bpsk", "qpsk", "psk8", "pam4", "qam8", "qam16", "qam64", "qam512"]
ODD = [[0, 1], [1j, -1j], [1 + 1j, -1 + 1j], [1, 1j, -1j, -1], [0.1, 2j, -1, 1 - 3j, 2, 3, 4, 5j]]


def q(x):
    return erfc(x / np.sqrt(2)) / 2


def labels(bits):
    return np.array([[int(digit) for digit in f"{i:0{bits}b}"] for i in range(2**bits)])


def random_case(form):
    constellation, rng = Constellation.parse(form), np.random.default_rng(1)
    seen = (rng.normal(size=(2, 3, 5)) + 1j * rng.normal(size=(2, 3, 5))).astype(np.complex64)
    variance = rng.uniform(0.02, 2, (2, 3, 1)).astype(np.float32)
    prior = rng.normal(0, 3, (2, 3, 5 * constellation.bits)).astype(np.float32)
    likelihood = -(abs(seen[..., None] - constellation.points) ** 2) / variance[..., None]
    log_prior = -prior.reshape(2, 3, 5, -1) @ labels(constellation.bits).T
    return constellation, Gaussian(seen, variance), prior, likelihood, log_prior


@pytest.mark.parametrize("name", NAMES)
def test_named_constellations_have_unit_energy_and_gray_labels(name):
    points = Constellation.parse(name).points
    distance = abs(points[:, None] - points) + 9 * np.eye(len(points))
    first, second = np.nonzero(distance < distance.min() * 1.001)
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    assert (np.bitwise_count(first ^ second) == 1).all()


def test_qam512_is_a_32_by_16_grid():
    points = Constellation.parse("qam512").points
    assert (len(set(points.real)), len(set(points.imag))) == (32, 16)


@pytest.mark.parametrize(("name", "bits"), [("QPSK", 2), ("16QAM", 4), ("256QAM", 8)])
def test_qam_labels_equal_those_of_py3gpp(name, bits):
    from py3gpp import nrSymbolModulate

    sent = labels(bits).ravel()
    ours = Mapper(constellation=f"qam{2**bits}")(sent[None])[0]
    np.testing.assert_allclose(ours, nrSymbolModulate(sent, name), atol=1e-6)


def test_a_commpy_modem_keeps_its_labels():
    from commpy.modulation import QAMModem

    modem, sent = QAMModem(16), labels(4).ravel()
    ours = Mapper(constellation=modem)(sent[None])[0]
    np.testing.assert_allclose(ours, modem.modulate(sent) / np.sqrt(10), atol=1e-6)


def test_blocks_with_equal_constellations_are_equal_after_pickling():
    assert pickle.loads(pickle.dumps(Mapper(constellation="QAM4"))) == Mapper()
    assert Mapper(constellation=["1+1j", "1 - 1j", "-1+1j", "-1-1j"]) == Mapper()


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("16QAM", 'Write "qam16"'),
        ("qam12", "not 12"),
        ("qam1048576", "not 1048576"),
        ("ask", "unknown constellation"),
        ([1, 2, 3], "not 3"),
        ([1, 1], "all different"),
        ([1, float("nan")], "finite"),
        ([[1, 0], [0, 1]], "expected"),
        (16, "expected"),
    ],
)
def test_bad_constellations_are_explained(form, message):
    with pytest.raises(InputError, match=message):
        Mapper(constellation=form)


def test_bits_that_do_not_fill_symbols_are_refused_with_both_numbers():
    with pytest.raises(InputError, match=r"1024.*6"):
        Mapper(constellation="qam64")(np.zeros((1, 1, 1024), np.uint8))


@pytest.mark.parametrize("form", NAMES + ODD)
def test_extrinsic_llrs_equal_enumeration(form):
    constellation, belief, prior, likelihood, log_prior = random_case(form)
    for given, metric in ((None, likelihood), (prior, likelihood + log_prior)):
        sums = [
            logsumexp(metric[..., ones == 0], axis=-1) - logsumexp(metric[..., ones == 1], axis=-1)
            for ones in labels(constellation.bits).T
        ]
        wanted = np.stack(sums, axis=-1).reshape(prior.shape) - (0 if given is None else given)
        llr = Demapper(constellation=form)(belief, given)
        assert llr.dtype == np.float32
        np.testing.assert_allclose(llr, wanted, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("form", NAMES + ODD)
def test_prior_and_posterior_moments_equal_enumeration(form):
    constellation, (seen, variance), prior, likelihood, log_prior = random_case(form)
    message = Information(seen / variance, 1 / variance)
    for belief, metric in (
        (SoftMapper(constellation=form)(prior), log_prior),
        (posterior(constellation, message), likelihood),
        (posterior(constellation, message, prior), likelihood + log_prior),
    ):
        weights = softmax(metric.astype(float), axis=-1)
        mean = weights @ constellation.points
        spread = weights @ abs(constellation.points) ** 2 - abs(mean) ** 2
        assert (belief.mean.dtype, belief.variance.dtype) == (np.complex64, np.float32)
        np.testing.assert_allclose(belief.mean, mean, atol=2e-5)
        np.testing.assert_allclose(belief.variance, spread, atol=2e-5)


@pytest.mark.parametrize("name", ["bpsk", "pam4"])
def test_real_noise_acts_like_circular_noise_of_twice_the_variance(name):
    seen, demapper = np.array([[0.3]]), Demapper(constellation=name, noise_power=1.0)
    llr = demapper(Gaussian(seen, np.array([[0.5]])))
    np.testing.assert_allclose(llr, demapper(seen))
    assert name != "bpsk" or llr == pytest.approx(1.2)


@pytest.mark.parametrize("name", NAMES[:-1])
@pytest.mark.parametrize("noise_power", [1e-3, 1e-12, 1e-60])
def test_llrs_are_finite_and_have_the_right_sign_at_high_snr(name, noise_power):
    bits = RandomBits(length=12_000)(frames=4, rng=0)
    received = Awgn(noise_power=noise_power)(Mapper(constellation=name)(bits), rng=1)
    demapper = Demapper(constellation=name, noise_power=noise_power)
    for prior in (None, np.where(bits, -np.inf, np.inf).astype(np.float32)):
        llr = demapper(received, prior)
        assert np.isfinite(llr).all()
        assert ((llr < 0) == bits).all()


@pytest.mark.parametrize("name", ["qpsk", "psk8", "qam16"])
@pytest.mark.parametrize("size", [50, 1e6, np.inf])
def test_certain_llrs_give_the_point_itself(name, size):
    bits = RandomBits(length=120)(frames=1, rng=0)
    belief = SoftMapper(constellation=name)(np.where(bits, -size, size).astype(np.float32))
    np.testing.assert_allclose(belief.mean, Mapper(constellation=name)(bits), atol=1e-6)
    assert belief.variance.min() >= 0 and belief.variance.max() < 1e-12


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "qam16"])
def test_uncoded_ber_over_awgn_equals_the_closed_form(name):
    ebn0 = 10**0.4
    step = np.sqrt(0.8 * ebn0)
    wanted = (3 * q(step) + 2 * q(3 * step) - q(5 * step)) / 4
    wanted = wanted if name == "qam16" else q(np.sqrt(2 * ebn0))
    bits = RandomBits(length=100_000)(frames=10, rng=0)
    received = AwgnAtEbN0(ebn0_db=4)(Mapper(constellation=name)(bits), bits, rng=1)
    ber = np.mean((Demapper(constellation=name)(received) < 0) != bits)
    assert ber == pytest.approx(wanted, abs=4 * np.sqrt(wanted / bits.size))


def test_ebn0_counts_the_tail_of_a_code():
    received = AwgnAtEbN0(ebn0_db=10)(np.ones((2, 1, 26)), np.ones((2, 1, 7)), rng=0)
    assert received.variance == pytest.approx(26 / 7 / 10)


@pytest.mark.parametrize(("size", "side", "energy"), [(32, 6, 20), (128, 12, 82), (512, 24, 330)])
def test_a_cross_is_a_square_without_corners_and_saves_over_a_decibel(size, side, energy):
    points = Constellation.parse(f"cross{size}").points * energy**0.5
    levels = range(1 - side, side, 2)
    wanted = {(x, y) for x in levels for y in levels if min(abs(x), abs(y)) < 2 * side / 3}
    assert {(round(p.real, 9), round(p.imag, 9)) for p in points} == wanted
    rectangle = Constellation.parse(f"qam{size}").points
    assert 1.1 < 20 * np.log10(energy**-0.5 / abs(rectangle.real).min()) < 1.15
    first, second = np.nonzero(np.isclose(abs(points[:, None] - points), 2))
    assert np.bitwise_count(first ^ second).mean() < 1.2
    bits = RandomBits(length=630)(rng=0)
    llr = Demapper(constellation=f"cross{size}", noise_power=1e-4)(
        Mapper(constellation=f"cross{size}")(bits)
    )
    assert ((llr < 0) == bits).all()


@pytest.mark.parametrize("name", ["bpsk", "qpsk"])
def test_many_soft_symbols_equal_the_hyperbolic_tangent(name):
    llr = np.random.default_rng(0).normal(scale=8, size=(1, 3, 2002)).astype(np.float32)
    llr[0, 0, :4] = 0, 0, np.inf, -np.inf
    found = soft_symbols(Constellation.parse(name), llr)
    levels = np.tanh(llr.astype(float) / 2)
    mean = levels if name == "bpsk" else levels.view(complex) / 2**0.5
    np.testing.assert_allclose(found.mean, mean, atol=1e-6)
    np.testing.assert_allclose(found.variance, 1 - abs(mean) ** 2, atol=1e-6)
    assert found.mean[0, 0, 0] == 0 and found.variance.min() == 0


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "qam16"])
@pytest.mark.parametrize("length", [4, 36, 2048])
def test_a_frames_soft_symbols_do_not_depend_on_its_batch(name, length):
    llr = np.random.default_rng(0).normal(0, 5, (1100, 1, length)).astype("f")
    mapper = SoftMapper(constellation=name)
    for alone, together in zip(mapper(llr[:1]), mapper(llr), strict=True):
        np.testing.assert_array_equal(alone, together[:1])


def test_a_nearly_certain_bit_keeps_its_small_variance():
    llr = np.array([[0, -3, 12, -17, 18, 20]], "f")
    variance = SoftMapper(constellation="bpsk")(llr).variance
    np.testing.assert_allclose(variance, np.cosh(llr.astype(float) / 2) ** -2, rtol=1e-5)
