import itertools

import numpy as np
import pytest
from commpy.channelcoding import Trellis, conv_encode
from scipy.special import logsumexp

from risflow import InputError
from risflow.blocks import (
    BcjrDecoder,
    ConvolutionalCode,
    ConvolutionalEncoder,
    ViterbiDecoder,
)
from risflow.blocks.coding import _bcjr

TWO_INPUTS = Trellis(np.array([2, 1]), np.array([[5, 7, 0], [0, 2, 3]]))
SHORT_CODES = [
    "conv:8,5,7",
    "conv:8,171,133",
    "conv:8,561,753",
    "conv:8,13,15,feedback=13,puncture=11/10",
    "conv:8,13,15,17",
    {"length": 8, "trellis": TWO_INPUTS},
]


def enumerated(form):
    code = ConvolutionalCode.parse(form)
    messages = np.array(list(itertools.product([0, 1], repeat=code.k)), np.uint8)
    words = code.encode(messages)
    llr = np.random.default_rng(0).normal(0, 3, (20, code.n))
    return code, llr, messages, words, -llr @ words.T


def marginals(weights, words, join=logsumexp):
    """The LLR of each column of ``words`` that is not constant, and which those are."""
    free = words.any(axis=0)
    sides = [[join(weights[:, b == value], axis=1) for b in words.T[free]] for value in (0, 1)]
    return np.subtract(*sides).T, free


@pytest.mark.parametrize("form", SHORT_CODES)
def test_bcjr_equals_enumeration_of_all_codewords(form):
    code, llr, messages, words, weights = enumerated(form)
    decoded, (exact, free) = BcjrDecoder(code=code)(llr), marginals(weights, words)
    np.testing.assert_allclose(decoded.posterior[:, free], exact, atol=1e-4)
    np.testing.assert_allclose(decoded.extrinsic[:, free], exact - llr[:, free], atol=1e-4)
    assert (decoded.posterior[:, ~free] > 100).all() and np.isfinite(decoded.posterior).all()
    data, _ = marginals(weights, messages)
    assert np.array_equal(decoded.bits, data < 0)
    assert np.array_equal(decoded.valid, (1 / (1 + np.exp(abs(data)))).sum(axis=1) < 1e-3)


@pytest.mark.parametrize("form", SHORT_CODES[:4] + SHORT_CODES[5:])
def test_viterbi_and_max_log_find_the_likeliest_codeword(form):
    code, llr, messages, words, weights = enumerated(form)
    decoded, (exact, free) = (
        BcjrDecoder(code=code, max_log=True)(llr),
        marginals(weights, words, np.max),
    )
    np.testing.assert_allclose(decoded.posterior[:, free], exact, atol=1e-4)
    assert np.array_equal(decoded.bits, messages[weights.argmax(axis=1)])
    assert np.array_equal(ViterbiDecoder(code=code)(llr), decoded.bits)


def test_checkpoints_of_a_long_word_change_nothing(noisy_words, monkeypatch):
    decoder = BcjrDecoder(code="conv:5000,171,133")
    bits, llr = noisy_words(decoder.code, 2, 4)
    in_segments = decoder(llr)
    monkeypatch.setattr(_bcjr, "_SEGMENT_BYTES", 2**30)
    np.testing.assert_allclose(in_segments.posterior, decoder(llr).posterior, atol=1e-4)
    assert np.array_equal(in_segments.bits, bits)


def test_a_word_does_not_depend_on_its_neighbours(noisy_words):
    decoder = BcjrDecoder(code="conv:999,171,133")
    _, llr = noisy_words(decoder.code, 40, 1)
    together = decoder(llr.reshape(20, 2, -1)).extrinsic
    assert np.array_equal(together[19, 1], decoder(llr[39:]).extrinsic[0])


@pytest.mark.parametrize("size", [50, 1e6, np.inf])
def test_huge_inputs_with_one_wrong_sign_are_corrected(size, noisy_words):
    code = ConvolutionalCode.parse("conv:100,171,133")
    bits, _ = noisy_words(code, 8, 0)
    llr = size * (1 - 2.0 * code.encode(bits))
    llr[range(8), range(0, 80, 10)] *= -1
    decoded = BcjrDecoder(code=code)(llr)
    assert np.isfinite(decoded.extrinsic).all() and np.isfinite(decoded.posterior).all()
    assert np.array_equal(decoded.bits, bits)
    assert np.array_equal(ViterbiDecoder(code=code)(llr), bits)


def test_confident_nonsense_gives_finite_outputs():
    llr = np.random.default_rng(0).choice([-1e9, 1e9], (4, 1012))
    assert np.isfinite(BcjrDecoder(code="conv:500,171,133")(llr).extrinsic).all()


@pytest.mark.parametrize("generators", [(0o5, 0o7), (0o171, 0o133), (0o13, 0o15, 0o17)])
def test_the_encoder_equals_commpys(generators):
    memory = np.array([max(generators).bit_length() - 1])
    trellis = Trellis(memory, np.array([generators]), polynomial_format="Matlab")
    bits = np.random.default_rng(0).integers(2, size=50)
    for code in {"generators": [oct(g) for g in generators]}, {"trellis": trellis}:
        ours = ConvolutionalEncoder(code={"length": 50, **code})([bits])[0]
        assert np.array_equal(ours, conv_encode(bits, trellis))


def test_a_trellis_with_two_inputs_encodes_as_in_commpy():
    bits = np.random.default_rng(0).integers(2, size=50)
    ours = ConvolutionalCode(length=50, trellis=TWO_INPUTS).encode(bits)
    assert np.array_equal(ours, conv_encode(bits, TWO_INPUTS))


def test_a_recursive_code_equals_commpys_and_ends_in_state_zero():
    bits = np.random.default_rng(0).integers(2, size=50)
    word = ConvolutionalCode.parse("conv:50,13,15,feedback=13").encode(bits)
    # CommPy feeds its generators the input, not the register's newest bit. Its own tail does not
    # reach zero, so it gets ours, and then zeros.
    taps = np.array([[0o10, 0o16]])
    trellis = Trellis(np.array([3]), taps, np.array([[0o13]]), "rsc", "Matlab")
    theirs = conv_encode(np.r_[word[::2], 0, 0, 0], trellis, "cont")
    assert np.array_equal(word[:100:2], bits)
    assert np.array_equal(theirs, np.r_[word, [0] * 6])


@pytest.mark.parametrize("generators", [[15, 17], ["015", "017"], ["0o15", "0o17"], "15, 17"])
def test_an_impulse_into_15_17_gives_11_11_01_11(generators):
    code = ConvolutionalCode(length=1, generators=generators)
    assert code.encode(np.array([1])).tolist() == [1, 1, 1, 1, 0, 1, 1, 1]


def test_94_bits_punctured_by_101_110_become_128_and_come_back():
    code, ones = ConvolutionalCode.parse("conv:94,5,7,puncture=101/110"), np.ones((1, 94))
    word, whole = code.encode(ones), ConvolutionalCode.parse("conv:94,5,7").encode(ones)
    assert word.shape == (1, 128)
    assert np.array_equal(word[0], whole.reshape(-1, 6)[:, [0, 1, 3, 4]].ravel())
    assert BcjrDecoder(code=code)(4 - 8.0 * word).bits.all()
    assert ViterbiDecoder(code=code)(4 - 8.0 * word).all()


def test_7_bits_and_a_tail_become_26_and_come_back():
    code, bits = ConvolutionalCode.parse("conv:7,171,133"), np.array([[1, 0, 1, 1, 0, 0, 1]])
    assert (code.n, code.rate) == (26, 7 / 26)
    assert np.array_equal(ViterbiDecoder(code=code)(4 - 8.0 * code.encode(bits)), bits)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("conv:100,171,138", "octal digits"),
        ({"length": 9, "generators": [0o171, 0o133]}, "octal digits"),
        ("conv:100", "2 to 16,384 states"),
        ("conv:0,5,7", "length must be"),
        ("conv:100,7777777,5", "2 to 16,384 states"),
        ("conv:100,13,15,feedback=7", "shorter than"),
        ("conv:100,5,7,puncture=101", "2 equally long rows"),
        ("conv:100,5,7,puncture=100/000", "leaves 34 bits"),
        ("conv:100,5,7,feedbak=7", 'Did you mean "feedback"'),
        ({"length": 9, "generators": [5, 7], "puncture": [101, 11]}, "2 equally long rows"),
        ({"length": 9, "trellis": TWO_INPUTS}, "no multiple of the 2"),
        (TWO_INPUTS, "needs a length"),
        ("nr:100,200", "expected conv:K"),
    ],
)
def test_a_bad_code_is_refused_with_its_cause(value, message):
    with pytest.raises(InputError, match=message):
        ConvolutionalEncoder(code=value)
