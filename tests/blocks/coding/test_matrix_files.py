import io
import pickle
import zipfile

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

from risflow import InputError
from risflow.blocks import LdpcCode
from risflow.blocks._files.arrays import read_arrays

H = np.array([[1, 0, 1, 0, 0, 0], [0, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1]])
ALIST = "6 3\n2 3\n1 1 2 2 1 1\n2 3 3\n1\n2\n1 3\n2 3\n2\n3\n1 3\n2 4 5\n3 4 6\n"
PADDED = "6 3\n2 3\n1 1 2 2 1 1\n2 3 3\n1 0\n2 0\n1 3\n2 3\n2 0\n3 0\n1 3 0\n2 4 5\n3 4 6\n"
ROWS_FIRST = "3 6\n3 2\n2 3 3\n1 1 2 2 1 1\n1 3\n2 4 5\n3 4 6\n1\n2\n1 3\n2 3\n2\n3\n"
QC = "4 2 3\n\n0 -1 1 2\n2 1 -1 0\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my codes")

    def load(contents, name="h.alist"):
        (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return LdpcCode.parse(folder / name)

    return load


def saved(write, *arguments, **named):
    write(stream := io.BytesIO(), *arguments, **named)
    return stream.getvalue()


def matlab_7_3(fill):
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        fill(file)
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


def sparse_group(file):
    group, columns = file.create_group("code/H"), sparse.csc_array(H.astype(float))
    group.attrs["MATLAB_sparse"] = np.uint64(3)
    group["data"], group["ir"] = columns.data, columns.indices.astype(np.uint64)
    group["jc"] = columns.indptr.astype(np.uint64)


@pytest.mark.parametrize(
    "contents",
    [
        ALIST,
        PADDED,
        ROWS_FIRST,
        ALIST.replace(" ", "\t"),
        ALIST.replace("\n", "\r\n"),
        ALIST.replace("\n", " \n\n"),
        PADDED.replace("\n", " "),
        ALIST.replace("2 4 5", "5 2\n4"),
        ALIST.rstrip(),
        "# sizes\n" + ALIST.replace("2 3 3\n", "2 3 3 % rows\n// lists\n"),
        ALIST.encode("utf-8-sig"),
        ALIST.encode("utf-16"),
        f"# Größe\n{ALIST}".encode("cp1252"),
    ],
)
@pytest.mark.parametrize("name", ["h.alist", "H.TXT"])
def test_every_alist_dialect_gives_the_same_matrix(load, contents, name):
    assert np.array_equal(load(contents, name).matrix.toarray(), H)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (ALIST[:-8], r"h.alist:12: the file ends early"),
        (ALIST.replace("3 4 6", "3 4 7"), r"h.alist:13: 7 is outside 1 to 6"),
        (ALIST.replace("2 4 5", "2 4 6"), r"h.alist:12: row 2 lists column 6, which does not"),
        (ALIST.replace("2 4 5", "2 4 4"), r"h.alist:12: row 2 lists 4 twice"),
        (
            ALIST.replace("2 4 5", "2 4"),
            r"h.alist:12: this list has 2 entries, but its degree is 3",
        ),
        (ALIST.replace("2 4 5", "2 x 5"), r"h.alist:12: expected a whole number, not 'x'"),
        (ALIST + "4\n", r"h.alist:14: there are numbers after"),
        ("99999999999 3\n", r"h.alist:1: a matrix needs 1 to 1,048,576"),
        ("", r"h.alist:1: the file holds no numbers"),
    ],
)
def test_a_damaged_alist_is_refused_with_its_file_and_line(load, contents, message):
    with pytest.raises(InputError, match=message):
        load(contents)


@pytest.mark.parametrize("contents", [QC, QC.replace("-", "\N{MINUS SIGN}").replace(" ", "\t")])
def test_a_qc_file_lifts_each_shift_to_a_rotated_identity(load, contents):
    p = [np.roll(np.eye(3), shift, axis=1) for shift in range(3)] + [np.zeros((3, 3))]
    expected = np.block([[p[0], p[-1], p[1], p[2]], [p[2], p[1], p[-1], p[0]]])
    assert np.array_equal(load(contents, "h.qc").matrix.toarray(), expected)


def test_the_flags_of_a_qc_file_choose_the_bits_that_are_sent(load):
    whole, punctured = load(QC, "h.qc"), load(QC + "\n1 0 1 1\n", "h.qc")
    bits = np.eye(whole.k, dtype=np.uint8)
    assert np.array_equal(punctured.encode(bits), np.delete(whole.encode(bits), [3, 4, 5], axis=1))


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (QC.replace("-1 0", "-1"), "h.qc:4: expected 4 numbers"),
        (QC.replace("-1 0", "-2 0"), "h.qc:4: -2 is outside"),
        (QC[:-9], "h.qc:3: the file ends after 1 of 2 rows"),
        (QC.replace("4 2 3", "4 2 999999999"), "h.qc:1: a matrix needs"),
    ],
)
def test_a_damaged_qc_file_is_refused_with_its_line(load, contents, message):
    with pytest.raises(InputError, match=message):
        load(contents, "h.qc")


ARRAY_FILES = {
    "plain.txt": saved(np.savetxt, H),
    "plain.csv": saved(np.savetxt, H, "%d", ";"),
    "dense.npy": saved(np.save, np.asfortranarray(H, bool)),
    "named.npz": saved(np.savez_compressed, G=np.eye(3), H=H),
    "csr.npz": saved(sparse.save_npz, sparse.csr_array(H)),
    "csc.npz": saved(sparse.save_npz, sparse.csc_matrix(H), compressed=False),
    "coo.npz": saved(sparse.save_npz, sparse.coo_array(H)),
    "only.mat": saved(savemat, {"checks": H, "n": 6, "note": "text"}),
    "struct.mat": saved(savemat, {"s": {"H": sparse.csc_array(H * 1.0)}}, do_compression=True),
    "dense_7_3.mat": matlab_7_3(lambda file: file.create_dataset("H", data=H.T)),
    "sparse_7_3.mat": matlab_7_3(sparse_group),
}


@pytest.mark.parametrize("name", ARRAY_FILES)
def test_numpy_matlab_and_plain_files_give_the_same_matrix(load, name):
    assert np.array_equal(load(ARRAY_FILES[name], name).matrix.toarray(), H)


def test_a_spreadsheets_error_cell_is_not_taken_for_a_comment(load):
    with pytest.raises(InputError, match=r"h.csv:3: .*#VALUE!"):
        load("sep=;\n1;1;0\n#VALUE!;1;1\n", "h.csv")


def test_an_alist_with_many_redundant_checks_is_not_transposed(load):
    lists = "1 2\n1 3\n2 3\n" * 2
    code = load(f"3 4\n2 2\n2 2 2\n2 2 2 0\n{lists}")
    assert (code.k, code.n) == (1, 3)


def test_complex_arrays_keep_their_matlab_shape(tmp_path):
    values = np.arange(24).reshape(2, 3, 4) * (1 + 2j)
    pairs = values.T.copy().view([("real", float), ("imag", float)])
    (tmp_path / "g.mat").write_bytes(matlab_7_3(lambda file: file.create_dataset("g", data=pairs)))
    assert np.array_equal(read_arrays(tmp_path / "g.mat")["g"], values)


def test_several_unnamed_matrices_are_listed(load):
    with pytest.raises(InputError, match=r"h.npz: .*several matrices \(A, B\)"):
        load(saved(np.savez, A=H, B=H), "h.npz")


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_a_pickle_is_never_loaded(load, tmp_path):
    trap = Trap(tmp_path / "ran")
    for contents in saved(np.savez, H=np.array([trap])), pickle.dumps(trap):
        with pytest.raises(InputError, match=r"h\.npz: "):
            load(contents, "h.npz")
    assert not (tmp_path / "ran").exists()


def test_a_matlab_file_cannot_pull_in_another_file(load, tmp_path):
    (tmp_path / "other").write_bytes(H.astype(np.uint8).tobytes())
    outside = [(str(tmp_path / "other"), 0, 18)]
    contents = matlab_7_3(lambda file: file.create_dataset("H", (6, 3), "u1", external=outside))
    with pytest.raises(InputError, match="refers to other files"):
        load(contents, "h.mat")


def test_sizes_that_a_file_only_claims_are_refused(load, monkeypatch):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with pytest.raises(InputError, match="ends before its array"):
        load(saved(np.lib.format.write_array_header_1_0, header), "h.npy")
    with pytest.raises(InputError, match="above the limit"):
        load(matlab_7_3(lambda file: file.create_dataset("H", (10**6, 10**6), "f8")), "h.mat")
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("H.npy", bytes(2**20))
    monkeypatch.setattr("risflow.blocks._files.arrays.ARRAY_BYTES", 2**19)
    with pytest.raises(InputError, match="unpacked is above the limit"):
        load(stream.getvalue(), "h.npz")


def check_damaged(load, name, contents, data):
    piece = st.binary(max_size=4) | st.sampled_from([b"0", b"-1", b" 7", b"\n", b"9" * 30, b"1e99"])
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(contents))), data.draw(st.integers(0, 4))
        new = data.draw(piece)
        contents = contents[:at] + new + contents[at + (cut or len(new)) :]
    try:
        code = load(contents, name)
    except InputError as error:
        assert name in str(error)
    else:
        assert code.encode(np.ones((1, code.k), np.uint8)).shape == (1, code.n)


@pytest.mark.parametrize("name", ["h.alist", "h.qc", "plain.csv", "dense.npy", "csc.npz"])
@settings(max_examples=120, derandomize=True, database=None, deadline=None)
@given(data=st.data())
def test_damage_gives_a_code_or_our_error(load, name, data):
    samples = {"h.alist": PADDED.encode(), "h.qc": QC.encode()} | ARRAY_FILES
    check_damaged(load, name, samples[name], data)


@settings(max_examples=5, derandomize=True, database=None, deadline=None)
@given(name=st.sampled_from(["only.mat", "sparse_7_3.mat"]), data=st.data())
def test_damage_to_a_matlab_file_gives_a_code_or_our_error(load, name, data):
    check_damaged(load, name, ARRAY_FILES[name], data)
