import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import logsumexp

from risflow import InputError
from risflow.blocks import LdpcCode, LdpcDecoder

FIXED = {"rule": "min_sum", "fixed_point": True, "schedule": "layered"}
SETTINGS = [{}, {"schedule": "layered"}, {"rule": "min_sum"}, FIXED]


def textbook(code, llr, iterations, schedule="flooding", scale=None, offset=0):
    """Posterior LLRs in double precision, on the whole matrix."""
    channel = np.zeros((code.matrix.shape[1], len(llr)))
    np.add.at(channel, code.sent, llr.T)
    checks = np.split(code.matrix.indices, code.matrix.indptr[1:-1])
    messages, beliefs = [np.zeros((len(bits), len(llr))) for bits in checks], channel.copy()
    for _ in range(iterations):
        source = beliefs if schedule == "layered" else beliefs.copy()
        for bits, old in zip(checks, messages, strict=True):
            own, others = source[bits] - old, ~np.eye(len(bits), dtype=bool)[..., None]
            if scale is None:
                product = np.where(others, np.tanh(own / 2), 1).prod(axis=1)
                new = 2 * np.arctanh(product.clip(-1 + 1e-15, 1 - 1e-15))
            else:
                size = np.maximum(scale * np.where(others, abs(own), np.inf).min(1) - offset, 0)
                new = np.where(others, np.sign(own), 1).prod(axis=1) * size
            beliefs[bits] += new - old
            old[:] = new
    return beliefs[code.sent].T


def test_sum_product_on_a_tree_equals_enumeration_of_all_codewords():
    code = LdpcCode([[1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1, 0], [0, 0, 0, 0, 0, 1, 1]])
    words = code.encode(np.array(list(itertools.product([0, 1], repeat=code.k))))
    llr = np.random.default_rng(0).normal(0, 4, (20, 7))
    weights = -llr @ words.T
    exact = [logsumexp(weights[:, b == 0], 1) - logsumexp(weights[:, b == 1], 1) for b in words.T]
    decoded = LdpcDecoder(code=code, early_stop=False)(llr)
    np.testing.assert_allclose(decoded.posterior, np.transpose(exact), atol=1e-4)
    np.testing.assert_allclose(decoded.extrinsic, np.transpose(exact) - llr, atol=1e-4)


def test_sum_product_keeps_its_precision_where_tanh_rounds_to_one():
    extrinsic = LdpcDecoder(code=[[1, 1, 1]])([[20.0, 20.0, 21.0]]).extrinsic
    assert extrinsic[0, 2] == pytest.approx(20 - np.log(2), abs=0.01)


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("degree", [*range(2, 14), 40, 201])
def test_a_check_of_any_degree_is_exact_up_to_the_largest_inputs(degree, schedule):
    rng = np.random.default_rng(degree)
    sizes = rng.uniform(np.linspace(0, 25, 48)[:, None], 25, (48, degree))
    llr = sizes * rng.choice([-1, 1], sizes.shape)
    llr[-2:] = [[25], [-25]]
    llr[:3, rng.integers(degree)] = 0
    even, odd = np.zeros(llr.shape), np.full(llr.shape, -np.inf)
    for bit, own in enumerate(np.eye(degree, dtype=bool)):
        one = np.where(own, -np.inf, -llr[:, [bit]])
        even, odd = np.logaddexp(even, odd + one), np.logaddexp(odd, even + one)
    decoded = LdpcDecoder(code=[[1] * degree], schedule=schedule)(llr)
    np.testing.assert_allclose(decoded.extrinsic, even - odd, atol=1e-4)


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("degree", range(3, 14))
def test_two_erasures_in_a_check_stay_undecided(degree, schedule):
    places = np.array(list(itertools.combinations(range(degree), 2)))
    llr = np.random.default_rng(degree).normal(0, 5, (len(places), degree))
    np.put_along_axis(llr, places, 0, axis=1)
    decoded = LdpcDecoder(code=[[1] * degree], schedule=schedule)(llr)
    assert not np.take_along_axis(decoded.posterior, places, axis=1).any()


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("form", ["regular:96,3,6", "nr:44,100,bg1", "nr:30,400"])
def test_sum_product_equals_the_textbook_in_double_precision(form, schedule, noisy_words):
    code = LdpcCode.parse(form)
    _, llr = noisy_words(code, 37, -1)
    decoded = LdpcDecoder(code=code, iterations=3, schedule=schedule, early_stop=False)(llr)
    np.testing.assert_allclose(decoded.posterior, textbook(code, llr, 3, schedule), atol=2e-3)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (0.75, 0), (1, 0.5)])
def test_min_sum_equals_the_textbook(scale, offset, noisy_words):
    code = LdpcCode.parse("nr:44,100,bg1")
    _, llr = noisy_words(code, 37, 1)
    settings = {"iterations": 3, "scale": scale, "offset": offset}
    decoded = LdpcDecoder(code=code, rule="min_sum", early_stop=False, **settings)(llr)
    np.testing.assert_allclose(decoded.posterior, textbook(code, llr, **settings), atol=1e-3)


@pytest.mark.parametrize("offset", [0, 0.5])
def test_fixed_point_is_exact_on_multiples_of_its_step(offset, noisy_words):
    code = LdpcCode.parse("regular:96,3,6")
    llr = (32 * noisy_words(code, 37, 1)[1]).round() / 32
    settings = {"iterations": 3, "scale": 1, "offset": offset}
    decoded = LdpcDecoder(code=code, early_stop=False, **settings, **FIXED)(llr)
    assert np.array_equal(decoded.posterior, textbook(code, llr, schedule="layered", **settings))


def test_fixed_point_rounds_a_scaled_message_to_the_nearest_step():
    decoder = LdpcDecoder(code=[[1, 1, 1]], scale=0.8, **FIXED)
    assert (32 * decoder([[3.0, -1.0, 2.0]]).extrinsic).tolist() == [[-26, 51, -26]]


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
def test_clipping_loses_no_word_that_double_precision_decodes(schedule, noisy_words):
    code = LdpcCode.parse("nr:66,150,bg1")
    bits, llr = noisy_words(code, 300, 2.5)
    ours = LdpcDecoder(code=code, iterations=15, schedule=schedule, early_stop=False)(llr)
    sent = code.encode(bits)
    exact_wrong = ((textbook(code, llr, 15, schedule) < 0) != sent).any(axis=1)
    assert 0 < exact_wrong.sum() < 100
    assert np.array_equal(((ours.posterior < 0) != sent).any(axis=1), exact_wrong)


@pytest.mark.parametrize("settings", SETTINGS)
def test_a_word_does_not_depend_on_its_neighbours(settings, noisy_words):
    decoder = LdpcDecoder(code="regular:96,3,6", iterations=30, **settings)
    _, llr = noisy_words(decoder.code, 150, 2)
    together, alone = decoder(llr), [decoder(word[None]) for word in llr]
    assert 0 < together.valid.sum() < 150
    for port, parts in zip(together, zip(*alone, strict=True), strict=True):
        assert np.array_equal(port, np.concatenate(parts))


@pytest.mark.parametrize("settings", SETTINGS)
def test_early_stop_gives_the_first_iteration_whose_checks_hold(settings, noisy_words):
    code = LdpcCode.parse("regular:96,3,6")
    _, llr = noisy_words(code, 100, 2.5)
    expected = None
    for count in range(8, 0, -1):
        full = LdpcDecoder(code=code, iterations=count, early_stop=False, **settings)(llr)
        holds = ~(code.matrix @ (full.posterior < 0).T.astype(int) % 2).any(axis=0)
        assert np.array_equal(full.valid, holds & full.posterior[:, code.information].all(axis=1))
        expected = np.where(full.valid[:, None] | (count == 8), full.posterior, expected)
    assert np.array_equal(LdpcDecoder(code=code, iterations=8, **settings)(llr).posterior, expected)


@pytest.mark.parametrize("settings", SETTINGS)
def test_a_word_without_evidence_is_not_valid(settings):
    decoded = LdpcDecoder(code="regular:96,3,6", **settings)(np.zeros((1, 2, 96)))
    assert decoded.valid.tolist() == [[False, False]]
    assert not decoded.extrinsic.any()


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("size", [50, 1e6, np.inf])
@pytest.mark.parametrize("form", ["regular:96,3,6", "nr:100,1000"])
def test_huge_inputs_with_one_wrong_sign_are_corrected(form, size, settings, noisy_words):
    code = LdpcCode.parse(form)
    bits, _ = noisy_words(code, 8, 0)
    llr = size * (1 - 2.0 * code.encode(bits))
    llr[range(8), range(8)] *= -1
    decoded = LdpcDecoder(code=code, early_stop=False, **settings)(llr)
    assert np.isfinite(decoded.extrinsic).all() and np.isfinite(decoded.posterior).all()
    assert np.array_equal(decoded.bits, bits)


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("size", [24, 25, np.inf])
@pytest.mark.parametrize("form", ["nr:100,200", "commpy:1440.720"])
def test_checks_outvote_any_one_certain_but_wrong_bit(form, size, schedule):
    code = LdpcCode.parse(form)
    decoded = LdpcDecoder(code=code, schedule=schedule)(size * (1 - 2 * np.eye(code.n)))
    assert decoded.valid.all() and (decoded.posterior > 0).all()


@pytest.mark.parametrize("checks", [2, 4, 5, 6, 7, 9, 400])
def test_flooding_sums_strong_messages_in_any_order(checks):
    star = np.hstack([np.ones((checks, 1), int), np.eye(checks, dtype=int)])
    llr = np.random.default_rng(checks).uniform(-25, 25, (64, checks + 1))
    llr[::2] = np.sort(llr[::2] - llr[::2].mean(axis=1, keepdims=True)).clip(-25, 25)
    posterior = LdpcDecoder(code=star, iterations=1)(llr).posterior
    np.testing.assert_allclose(posterior[:, 0], llr.sum(axis=1).clip(-62, 62), atol=1e-3)


def test_fixed_point_warns_where_a_sum_can_saturate(caplog):
    for checks in (63, 64):
        LdpcDecoder(code=np.c_[np.ones(checks, int), np.eye(checks, dtype=int)], **FIXED)
        assert ("is in 64 checks" in caplog.text) == (checks == 64)


def test_fixed_point_is_refused_for_sum_product():
    with pytest.raises(InputError, match="min_sum"):
        LdpcDecoder(code="regular:96,3,6", fixed_point=True)


@pytest.mark.slow
def test_the_portable_fixed_point_code_is_right_too():
    """The only kernel with an instruction of its own for one processor."""
    program = (
        "from risflow.blocks import LdpcDecoder\n"
        f"decoder = LdpcDecoder(code=[[1, 1, 1]], scale=0.8, **{FIXED})\n"
        "print((32 * decoder([[3.0, -1.0, 2.0]]).extrinsic).tolist())"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    output = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert output.strip() == "[[-26.0, 51.0, -26.0]]"
