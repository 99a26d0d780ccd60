import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc, logsumexp

from risflow import InputError
from risflow import blocks as b


def gaussian_mean(function):
    return quad(lambda z: function(z) * np.exp(-z * z / 2), -12, 12)[0] / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("snr", [0.0, 0.01, 1.0, 7.0, 25.0])
def test_qpsk_errors_equal_their_closed_forms(snr):
    found = b.SymbolEvolution(constellation="qpsk")([[snr]])
    mmse = gaussian_mean(lambda z: 1 - np.tanh(snr + np.sqrt(snr) * z))
    assert found.variance.item() == pytest.approx(mmse, rel=3e-3)
    assert found.ber.item() == pytest.approx(erfc(np.sqrt(snr / 2)) / 2, rel=3e-3)


@pytest.mark.parametrize("snr", [0.3, 10.0, 1e4])
def test_bpsk_on_one_and_two_rayleigh_branches_has_the_textbook_ber(snr):
    wrong = (1 - np.sqrt(snr / (1 + snr))) / 2
    for branches, ber in (1, wrong), (2, wrong**2 * (3 - 2 * wrong)):
        found = b.SymbolEvolution(constellation="bpsk", branches=branches)([[snr]])
        assert found.ber.item() == pytest.approx(ber, rel=3e-3)


@pytest.mark.parametrize(
    ("name", "snr", "branches"), [("psk8", 9.0, None), ("psk8", 3.0, 2), ("qam512", 200.0, None)]
)
def test_quadrature_agrees_with_a_sampled_channel(name, snr, branches):
    bits = b.RandomBits(length=9 * 20_000)(rng=0)
    symbols = b.Mapper(constellation=name)(bits)
    message = b.ScalarChannel(branches=branches)(symbols, [[snr]], rng=1)
    belief = b.DiscreteDenoiser(alphabet=name)(message)
    ber = np.mean((b.Demapper(constellation=name)(message) < 0) != bits)
    found = b.SymbolEvolution(constellation=name, branches=branches)([[snr]])
    sampled = b.WeightedVariance()(belief, message).item(), np.mean(abs(belief.mean - symbols) ** 2)
    np.testing.assert_allclose(np.ravel(found), [*sampled, ber], rtol=0.04)


def test_decoder_priors_leave_the_mmse_that_they_are_asked_for():
    priors = b.DecoderPriors(constellation="qam16", points=5, exponent=2)()
    left = b.SymbolEvolution(constellation="qam16")(np.zeros((1, 5)), priors).variance
    np.testing.assert_allclose(left[0], [1, 9 / 16, 1 / 4, 1 / 16, 0], atol=1e-9)


def test_the_rate_on_parallel_channels_is_their_mutual_information():
    levels = np.array([-3, -1, 1, 3]) * np.sqrt(2 * 6 / 10)

    def surprise(z):
        seen = levels[:, None] + z
        return np.mean(logsumexp((z * z - (seen - levels) ** 2) / 2, axis=1))

    bits = 2 * (2 - gaussian_mean(surprise) / np.log(2))
    rate = b.TurboLmmseRate(constellation="qam16")(np.sqrt(6) * np.eye(3)[None])
    assert rate.item() == pytest.approx(3 * bits, rel=1e-3)


def test_a_dense_constellation_at_low_snr_nears_the_log_determinant():
    channel = 0.4 * b.Fading(rx_antennas=6, tx_antennas=8)(rng=0)
    capacity = np.linalg.slogdet(np.eye(6) + channel[0] @ channel[0].conj().T)[1] / np.log(2)
    assert b.TurboLmmseRate()(channel).item() == pytest.approx(capacity, rel=1e-5)
    assert 0.98 * capacity < b.TurboLmmseRate(constellation="qam256")(channel).item() < capacity


def test_a_jump_of_the_sinr_cannot_lift_a_rate_above_the_bits_of_the_symbols():
    links = b.JoinLinks()(np.ones((1, 5, 2)), np.ones((1, 3, 5)))
    sinr, prior = [[0.01, 1e6]], [[0.0, 1e-3]]
    rates = b.MatchedRates(pilots=1, slots=2)(sinr, prior, sinr, prior, links)
    np.testing.assert_allclose(np.ravel(rates), [6, 2 * 2, 4 / 2], rtol=3e-3)


def test_pilots_must_leave_elements_for_data():
    links = b.JoinLinks()(np.ones((1, 5, 2)), np.ones((1, 3, 5)))
    with pytest.raises(InputError, match="5 pilots leave none of the 5 elements"):
        b.MatchedRates(pilots=5)(*[[[1.0]]] * 4, links)
