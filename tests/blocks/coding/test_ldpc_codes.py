import pickle

import numpy as np
import pytest
from scipy import sparse

from risflow import InputError
from risflow.blocks import Code, LdpcCode, LdpcDecoder, LdpcEncoder


def rank(matrix):
    rows, found = np.array(matrix, bool), 0
    for column in range(rows.shape[1]):
        if rows[:, column].any():
            rows[rows[:, column]] ^= rows[rows[:, column].argmax()]
            found += 1
    return found


def assert_encodes(code, words=70):
    bits = np.random.default_rng(1).integers(2, size=(words, code.k), dtype=np.uint8)
    encoded = LdpcEncoder(code=code)(bits)
    assert not (code.matrix @ encoded.T % 2).any()
    assert np.array_equal(encoded[:, code.information], bits)
    return bits, encoded


@pytest.mark.parametrize(("n", "dv", "dc"), [(48, 3, 6), (512, 3, 6), (400, 3, 12), (300, 4, 8)])
def test_grown_codes_are_regular_with_the_largest_rank_and_no_4_cycles(n, dv, dc):
    code = LdpcCode.parse(f"regular:{n},{dv},{dc}")
    matrix = code.matrix.toarray().astype(int)
    assert set(matrix.sum(axis=0)) == {dv} and set(matrix.sum(axis=1)) == {dc}
    assert np.triu(matrix @ matrix.T, 1).max() == 1
    assert n - code.k == rank(matrix) == len(matrix) - (dv % 2 == 0)
    assert_encodes(code)


def test_a_short_form_names_the_same_matrix_in_every_release():
    first = LdpcCode.parse("regular:512,3,6").matrix
    assert first.indices[:6].tolist() == [60, 113, 194, 269, 419, 435]
    assert int(first.indices.astype(np.int64) @ np.arange(first.nnz)) == 302065810
    assert (first != LdpcCode.parse("regular:512,3,6,1").matrix).nnz


@pytest.mark.parametrize("seed", range(40))
def test_any_matrix_encodes_with_k_from_its_rank(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 30), rng.integers(30, 60)
    matrix = rng.random((rows, columns)) < rng.uniform(0.04, 0.6)
    matrix = np.vstack([matrix, matrix[0] ^ matrix[1], np.zeros(columns, bool)])
    code = LdpcCode(matrix)
    assert code.k == columns - rank(matrix)
    assert_encodes(code)
    if rank(matrix[:, code.k :]) == rank(matrix):
        assert np.array_equal(code.information, np.arange(code.k))


def test_dependent_rows_leave_96_3_963_with_50_information_bits():
    code = LdpcCode.parse("commpy:96.3.963")
    assert (code.k, code.n, code.rate) == (50, 96, 50 / 96)


def test_messages_survive_a_round_trip_after_the_columns_are_shuffled():
    matrix = LdpcCode.parse("commpy:96.3.963").matrix
    code = LdpcCode(matrix[:, np.random.default_rng(0).permutation(96)])
    bits, words = assert_encodes(code)
    assert np.array_equal(LdpcDecoder(code=code)(5 - 10.0 * words).bits, bits)


def test_a_dvb_sized_staircase_code_encodes_with_one_xor_per_edge():
    m = 32400
    rows = np.random.default_rng(0).integers(m, size=3 * m)
    left = sparse.coo_array((np.ones(3 * m), (rows, np.arange(3 * m) // 3)), (m, m)).tocsr() > 0
    code = LdpcCode(sparse.hstack([left, sparse.eye(m) + sparse.eye(m, k=-1)]))
    assert (code.k, code.n) == (32400, 64800)
    assert len(code._program.sources) < code.matrix.nnz
    assert_encodes(code, words=2)


@pytest.mark.parametrize("kind", [list, np.array, sparse.csc_matrix, sparse.dok_array])
def test_lists_and_dense_and_sparse_arrays_are_codes(kind):
    rows = [[1, 1, 0, 1, 0], [0, 1, 1, 0, 1]]
    code = Code.parse(rows if kind is list else kind(np.array(rows)))
    assert code.matrix.toarray().tolist() == rows


def test_an_encoder_survives_pickling():
    encoder, bits = LdpcEncoder(code="nr:40,100"), np.ones((1, 2, 40), np.uint8)
    assert np.array_equal(pickle.loads(pickle.dumps(encoder))(bits), encoder(bits))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("regular:512,3", "expected regular:N,DV,DC"),
        ("regular:511,3,6", "a multiple of DC"),
        ("regular:12,3,6", "without 4-cycles"),
        ("regular:6000000,3,6", "above the limit"),
        ("reguler:512,3,6", 'Did you mean "regular"'),
        ("nr:200,100", "0 < K < N"),
        ("nr:100,200,bg3", "bg1 or bg2"),
        ("nr:9000,18000", "up to 8448"),
        ("nr:4000,20000", "Add ,bg1"),
        ("commpy:1440.72", 'Did you mean "1440.720"'),
        ("conv:100,5,7", "ChannelEncoder"),
        ("missing.alist", "no such file"),
        ([[1, 2, 0]], "column 2 holds 2"),
        ([[1, 0], [1]], "differ in length"),
        ([[1, 0], [0, 1], [1, 1]], "transposed"),
        (512, "expected a matrix"),
    ],
)
def test_a_bad_code_is_refused_with_its_cause(value, message):
    with pytest.raises(InputError, match=message):
        LdpcEncoder(code=value)
