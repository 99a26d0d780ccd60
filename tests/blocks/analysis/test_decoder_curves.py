import json
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm

import risflow
from risflow import InputError
from risflow import blocks as b
from risflow.blocks.coding.code import Decoded
from risflow.running.table_cache import cached_table

# Each of 64 bits is sent twice, so at an SINR of rho the BER of QPSK is Q(sqrt(2 rho)).
TWICE = np.hstack([np.eye(64, dtype=int)] * 2)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RISFLOW_CACHE", str(tmp_path))
    return tmp_path


def measure(decoder=None, code=TWICE):
    decoder = decoder or b.LdpcDecoder(code=code)
    return b.DecoderCurves(encoder=b.LdpcEncoder(code=code), decoder=decoder, target_ber=0.02)()


def adding_decoder(weight):
    """A user's decoder, whose edits show in no parameter."""

    @dataclass(frozen=True)
    class Adding(risflow.Block):
        def process(self, llr: risflow.Llr) -> Decoded:
            total = llr[..., :64] + weight * llr[..., 64:]
            both = np.concatenate([total, total], axis=-1)
            return Decoded(total < 0, both - llr, both, np.zeros(llr.shape[:-1], bool))

    return Adding()


def test_curves_of_a_repetition_code_equal_the_closed_forms():
    curves, sinr = measure(adding_decoder(1)), np.array([0.2, 0.5, 1.0, 2.0])
    ber = norm.sf(np.sqrt(2 * sinr))
    np.testing.assert_allclose(curves.errors_at(sinr)[0], ber, rtol=0.07)
    np.testing.assert_allclose(curves.errors_at(sinr)[1], 1 - (1 - ber) ** 64, rtol=0.05)
    assert curves.target_sinr == pytest.approx(norm.isf(0.02) ** 2 / 2, rel=0.03)

    # Averaging over a word of only 64 symbols lifts the variance a little.
    half_llr = 2 * sinr + np.sqrt(2 * sinr) * norm.ppf(np.arange(0.5, 2000) / 2000)[:, None]
    mmse = 1 - np.tanh(half_llr).mean(axis=0)
    np.testing.assert_allclose(curves.variance_at(sinr), 1 / (1 / mmse - sinr), atol=0.02)
    np.testing.assert_allclose(curves.sinr_for(curves.variance_at(sinr)), sinr)


def test_a_table_is_measured_once_and_says_so(cache, caplog):
    with caplog.at_level(logging.INFO, "risflow"):
        first, second = measure(adding_decoder(1)), measure(adding_decoder(1))
    assert caplog.text.count("Measuring Adding") == 1
    np.testing.assert_array_equal(first.ber, second.ber)
    (file,) = cache.glob("*.json")
    assert json.loads(file.read_text())["version"] == 1


def test_an_edited_decoder_gets_its_own_table():
    both, one = measure(adding_decoder(1)), measure(adding_decoder(0))
    assert one.target_sinr / both.target_sinr == pytest.approx(2, rel=0.05)


def test_another_code_of_the_same_size_gets_its_own_table(cache):
    for code in (TWICE, np.hstack([np.eye(64, dtype=int), np.eye(64, dtype=int)[::-1]])):
        measure(code=code)
    assert len(list(cache.glob("*.json"))) == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:30],
        lambda text: "[]",
        lambda text: text.replace("2.5", "3.5"),
        lambda text: text.replace('"version": 1', '"version": 2'),
    ],
)
def test_a_damaged_table_is_measured_again(cache, damage):
    cached_table("t", {}, lambda: np.array([[2.5]]))
    (file,) = cache.glob("*.json")
    file.write_text(damage(file.read_text()))
    assert cached_table("t", {}, lambda: np.array([[7.0]])) == 7


def test_only_one_of_several_workers_measures():
    calls = []

    def slowly():
        calls.append(1)
        time.sleep(0.1)
        return np.ones((1, 1))

    with ThreadPoolExecutor(3) as pool:
        tables = list(pool.map(lambda _: cached_table("t", {}, slowly), range(3)))
    assert len(calls) == 1 and tables == [1, 1, 1]


def test_blocks_that_do_not_belong_together_are_refused():
    with pytest.raises(InputError, match="HardDecision is no soft-output decoder"):
        measure(b.HardDecision())
    with pytest.raises(InputError, match=r"k=64.*k=48"):
        measure(b.LdpcDecoder(code="regular:96,3,6"))
