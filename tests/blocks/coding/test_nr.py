import numpy as np
import py3gpp
import pytest
from py3gpp.nrDLSCHInfo import getZarray
from py3gpp.nrLDPCEncode import _load_basegraph

from risflow.blocks import LdpcCode, LdpcDecoder

SETS = {int(size): index for index, sizes in enumerate(getZarray()) for size in sizes}


def random_bits(k):
    return np.random.default_rng(k).integers(2, size=k, dtype=np.uint8)


def filling(graph, size):
    """The largest K that has this lifting size."""
    if graph == 1:
        return 22 * size
    choices = (10, 641, 3840), (9, 561, 640), (8, 193, 560), (6, 1, 192)
    return next(c * size for c, low, high in choices if low <= c * size <= high)


@pytest.mark.parametrize("graph", [1, 2])
def test_codewords_satisfy_the_standards_checks_at_every_lifting_size(graph):
    tables = [_load_basegraph(index, graph).astype(int) for index in range(8)]
    assert len(SETS) == 51
    for size, index in SETS.items():
        table, k = tables[index], filling(graph, size)
        rows, columns = table.shape
        code = LdpcCode.parse(f"nr:{k},{k + (rows - 2) * size},bg{graph}")
        assert code.lifting == size
        bits = random_bits(k)
        sent = code.encode(bits)
        assert np.array_equal(sent[: k - 2 * size], bits[2 * size :])
        fillers = np.zeros((columns - rows) * size - k, np.uint8)
        word = np.concatenate([bits, fillers, sent[k - 2 * size :]]).reshape(columns, size)
        for shifts in table:
            assert not (sum(np.roll(word[c], -s) for c, s in enumerate(shifts) if s >= 0) % 2).any()


# py3gpp cannot encode base graph 2 with a lifting size up to 64.
@pytest.mark.parametrize(
    ("k", "n", "graph"),
    [
        (44, 120, 1),
        (500, 600, 1),
        (2112, 4224, 1),
        (4000, 15000, 1),
        (700, 5000, 2),
        (2100, 4224, 2),
    ],
)
def test_encoding_and_rate_matching_equal_py3gpp(k, n, graph):
    code, bits = LdpcCode.parse(f"nr:{k},{n},bg{graph}"), random_bits(k)
    block = np.r_[bits, np.full(code.fillers, -1)][:, None]
    theirs = py3gpp.nrRateMatchLDPC(py3gpp.nrLDPCEncode(block, graph), n, 0, "BPSK", 1)
    assert np.array_equal(code.encode(bits), theirs)


@pytest.mark.parametrize(
    ("k", "lifting"), [(568, 64), (192, 32), (193, 26), (560, 72), (561, 64), (640, 72), (641, 72)]
)
def test_lifting_sizes_of_base_graph_2_follow_the_standard(k, lifting):
    code = LdpcCode.parse(f"nr:{k},{2 * k}")
    assert (code.base_graph, code.lifting, code.fillers) == (2, lifting, 10 * lifting - k)


@pytest.mark.parametrize(
    ("k", "n", "graph"),
    [
        (292, 300, 2),
        (293, 301, 1),
        (670, 1000, 2),
        (671, 1000, 1),
        (3825, 7650, 1),
        (3840, 15360, 2),
    ],
)
def test_the_base_graph_follows_the_selection_rule(k, n, graph):
    assert LdpcCode.parse(f"nr:{k},{n}").base_graph == graph


def test_100_bits_into_1000_wrap_the_buffer_skip_fillers_and_add_repeated_llrs():
    code = LdpcCode.parse("nr:100,1000")
    period = 50 * 18 - 80
    word = code.encode(np.ones(100, np.uint8))
    assert word[:64].all() and word[64:144].any()
    assert np.array_equal(word[period:], word[: 1000 - period])

    llr = np.random.default_rng(0).normal(0, 1, (3, 1000)).astype(np.float32)
    summed = llr[:, :period].copy()
    summed[:, : 1000 - period] += llr[:, period:]
    wrapped = LdpcDecoder(code=code, iterations=2)(llr)
    once = LdpcDecoder(code=f"nr:100,{period}", iterations=2)(summed)
    np.testing.assert_allclose(wrapped.posterior[:, :period], once.posterior, atol=1e-5)
    np.testing.assert_allclose(wrapped.extrinsic, wrapped.posterior - llr, atol=1e-5)


@pytest.mark.parametrize("form", ["nr:1,20", "nr:12,30", "nr:1000,1120", "nr:8448,9216"])
def test_the_shortest_and_highest_rate_codes_survive_a_round_trip(form):
    code = LdpcCode.parse(form)
    bits = random_bits(code.k)[None]
    decoded = LdpcDecoder(code=code)(10 - 20.0 * code.encode(bits))
    assert np.array_equal(decoded.bits, bits) and decoded.valid.all()
