import logging

import numpy as np
import pytest
from scipy.io import savemat

import risflow
from risflow import InputError
from risflow.blocks import Code

SHIFTS = np.outer(range(6), range(11)) % 11
ARRAY_CODE = np.block([[np.roll(np.eye(11, dtype=int), s, 1) for s in row] for row in SHIFTS])
"""Its 66 rows have rank 61."""
REGULAR = Code.parse("regular:96,3,6")
H = REGULAR.matrix.toarray()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def matrix_of(name):
    return Code.parse(name).matrix.toarray()


def lines(rows):
    return [" ".join(map(str, row)) for row in rows]


def write(name, text):
    with open(name, "w") as file:
        file.write("\n".join(text))


@pytest.mark.parametrize("name", ["h.npy", "h.txt"])
def test_a_transposed_matrix_with_dependent_rows_is_its_own_code(name, caplog):
    np.save(name, ARRAY_CODE.T) if name == "h.npy" else np.savetxt(name, ARRAY_CODE.T)
    assert Code.parse(f"{name}:transposed").k == 60
    assert Code.parse(f"{name}:as_written").k == 5
    assert not caplog.text
    assert np.array_equal(matrix_of(name), ARRAY_CODE)
    assert "read as transposed" in caplog.text


def test_a_tall_array_gets_a_warning(caplog):
    Code.parse(ARRAY_CODE.T)
    assert "more checks (121) than bits (66)" in caplog.text


def test_a_generator_is_warned_of_and_gives_its_code_once_named(caplog):
    generator = REGULAR.encode(np.eye(48, dtype=np.uint8))
    np.savez("g.npz", G=generator, tG=generator.T)
    Code.parse("g.npz:G")
    assert "may be a generator matrix" in caplog.text
    for name in ("g.npz:G:generator", "g.npz:tG,generator,transposed"):
        words = Code.parse(name).encode(np.eye(48, dtype=np.uint8))
        assert not (H @ words.T % 2).any() and np.linalg.matrix_rank(words) == 48


def test_a_name_chooses_the_variable_and_the_punctured_columns():
    savemat("code.mat", {"A": np.ones((2, 9)), "H_code": H})
    with pytest.raises(InputError, match=r"Add :VARIABLE .* H_code \(48, 96\)"):
        Code.parse("code.mat")
    code, bits = Code.parse("code.mat:H_code:punctured=1-3+96"), np.eye(48, dtype=np.uint8)
    assert np.array_equal(code.encode(bits), REGULAR.encode(bits)[:, 3:95])


@pytest.mark.parametrize("name", ["t.npy", "t.txt", "t.qc"])
def test_a_bare_table_of_shifts_asks_for_its_lifting_size(name):
    table, lifted = SHIFTS.copy(), ARRAY_CODE.copy()
    table[0, 1], lifted[:11, 11:22] = -1, 0
    np.save(name, table) if name == "t.npy" else write(
        name, [t.replace("-1", "-") for t in lines(table)]
    )
    with pytest.raises(InputError, match="table of shifts: add :lifting=Z"):
        Code.parse(name)
    assert np.array_equal(matrix_of(f"{name}:lifting=11"), lifted)


COLUMNS, ROWS = (lines(np.flatnonzero(line) + 1 for line in side) for side in (H.T, H))
DEGREES = lines([H.sum(axis=0), H.sum(axis=1)])


@pytest.mark.parametrize(
    "rest", [COLUMNS, COLUMNS + ROWS, DEGREES + COLUMNS, DEGREES[:1] + COLUMNS]
)
def test_a_reduced_alist_is_read_unless_it_is_cut(rest):
    write("h.alist", ["96 48", "3 6", *rest])
    assert np.array_equal(matrix_of("h.alist"), H)
    write("h.alist", ["96 48", "3 6", *rest[:-1]])
    with pytest.raises(InputError, match=r"h\.alist:"):
        Code.parse("h.alist")


@pytest.mark.parametrize("degrees", [[], DEGREES[:1], DEGREES])
@pytest.mark.parametrize("sides", [[H.T], [H.T, H]])
def test_an_alist_may_count_from_zero(degrees, sides):
    lists = lines(np.flatnonzero(line) for side in sides for line in side)
    write("h.alist", ["96 48", "3 6", *degrees, *lists])
    assert np.array_equal(matrix_of("h.alist"), H)


def labelled(table, corner, first):
    """CSV with a header unless ``corner`` is None, and with row labels unless ``first`` is."""
    rows = [[first + i, *row] for i, row in enumerate(table)] if first is not None else list(table)
    header = [] if corner is None else [[*corner, *range(table.shape[1])]]
    return [",".join(map(str, row)) for row in header + rows]


@pytest.mark.parametrize(
    ("corner", "first", "is_guess"),
    [([""], 0, False), (["check"], 1, False), ([], None, True), (None, 0, True), (None, 1, True)],
)
def test_labels_are_neither_bits_nor_shifts(corner, first, is_guess, caplog):
    write("h.csv", labelled(H, corner, first))
    write("t.csv", labelled(SHIFTS, corner, first))
    assert np.array_equal(matrix_of("h.csv"), H)
    assert np.array_equal(matrix_of("t.csv:lifting=11"), ARRAY_CODE)
    assert caplog.text.count("taken as labels") == 2 * is_guess


@pytest.mark.parametrize("text", [lines(H), ["96 48", "3 6", *COLUMNS]])
def test_a_title_and_a_code_fence_are_skipped(text):
    write("h.txt", ["My code", "```text", *text, "```"])
    assert np.array_equal(matrix_of("h.txt"), H)


def test_shifts_that_count_up_can_be_kept(caplog):
    write("t.csv", labelled(SHIFTS[1:], None, None))
    write("t.txt", lines(SHIFTS[1:]))
    assert np.array_equal(matrix_of("t.csv:lifting=11:as_written"), ARRAY_CODE[11:])
    assert not caplog.text
    assert np.array_equal(matrix_of("t.txt:lifting=11"), ARRAY_CODE[11:])
    assert "taken as entries" in caplog.text


@pytest.mark.parametrize("options", ["lifting=11:transposed", "transposed:lifting=11"])
def test_lifting_comes_before_transposing(options):
    write("t.txt", lines(SHIFTS.T))
    blocks = [[np.roll(np.eye(11), -shift, 1) for shift in row] for row in SHIFTS]
    assert np.array_equal(matrix_of(f"t.txt:{options}"), np.block(blocks))


@pytest.mark.parametrize("name", ["code.npz", "code.npz:G", "G.npy"])
def test_a_sparse_matrix_named_like_a_generator_is_warned_of(name, caplog):
    np.savez("code.npz", G=H)
    np.save("G.npy", H)
    Code.parse(f"{name}:as_written")
    assert not caplog.text
    assert np.array_equal(matrix_of(name), H)
    assert "named G, which is taken as H" in caplog.text


@pytest.mark.parametrize(("columns", "lost"), [("1", 0), ("1+3", 0), ("1-2", 2), ("1-3+5", 3)])
def test_puncturing_that_loses_information_is_warned_of(columns, lost, caplog):
    write("h.txt", ["1 1 0 1 0 0", "0 0 1 0 1 0", "1 1 1 0 0 1"])
    Code.parse(f"h.txt:punctured={columns}:as_written")
    assert f"cannot recover {lost} of its 3" in caplog.text if lost else not caplog.text


def test_bits_need_no_separators():
    write("h.txt", [line.replace(" ", "") for line in lines(H)])
    assert np.array_equal(matrix_of("h.txt"), H)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("h.alist", lines(H), "rows of 0 and 1: name it .txt"),
        ("h.qc", ["96 48", "3 6", *COLUMNS], "an alist: name it .alist"),
        ("h.alist", ["11 6 11", *lines(SHIFTS)], "name it .qc"),
        ("h.txt", ROWS, "appears to hold lists"),
        ("h.txt", lines(np.argwhere(H) + 1), "places of the ones"),
        ("h.alist", ["4 3", "3 3", "0 1 2", "1 2 0", "0 1 0", "2 0 0"], "appears to count from 0"),
        ("h.alist", ["96 48", "3 5", *COLUMNS], "lack the rows' lists"),
        ("h.txt:transpose", lines(H), '"transpose" is no option'),
        ("h.txt:punctured=0-4", lines(H), "columns from 1 to 96"),
        ("h.csv:lifting=3", ["0,,1,2", "2,1,,0"], "a cell is empty"),
        ("h.txt:lifting=0", lines(H), "lifting takes the size"),
    ],
)
def test_a_refusal_says_what_the_file_appears_to_be_or_what_to_write(name, text, words):
    write(name.partition(":")[0], text)
    with pytest.raises(InputError, match=words):
        Code.parse(name)


def test_every_check_and_run_states_each_code_once(caplog):
    caplog.set_level(logging.INFO, "risflow")
    np.save("h.npy", ARRAY_CODE.T)
    graph = risflow.load("ldpc_awgn").set(code="h.npy")
    graph.check().run(frames=1, workers=1)
    assert caplog.text.count("Code h.npy: n = 121, k = 60, rate 0.4959.") == 2
    assert caplog.text.count("read as transposed") == 2


def test_a_run_on_a_file_with_options_continues_from_another_folder(cli, tmp_path, monkeypatch):
    run = ["run", "ldpc_awgn", "--set", "code=h.npy:transposed", "--set", "ebn0_db=1"]
    run += ["--frames", 1, "--workers", 1, "--out", tmp_path / "out"]
    for folder in ("first", "second"):
        (tmp_path / folder).mkdir()
        monkeypatch.chdir(tmp_path / folder)
        np.save("h.npy", ARRAY_CODE.T)
        said = cli(*run).stderr
    assert "already holds" in said
    monkeypatch.chdir(tmp_path)
    assert cli("run", "out/run.json", "--out", "again", "--workers", 1).returncode == 0


@pytest.mark.parametrize(
    ("name", "is_named"),
    [
        ("n_0006_k_0003_gen_matrix.txt", True),
        ("code-G.txt", True),
        ("myGeneratorMatrix.txt", True),
        ("ldpcgenerator.txt", True),
        ("hamming.gen", True),
        ("5G_bg1.txt", False),
        ("generated_gallager_802.11g.txt", False),
    ],
)
def test_any_part_of_a_files_name_can_speak_of_a_generator(tmp_path, name, is_named):
    (file := tmp_path / name).write_text("1 1 0 1 0 0\n0 1 1 0 1 0\n1 0 1 0 0 1\n")
    doubts = " ".join(Code.parse(str(file))._doubts)
    assert ("holds a matrix named" in doubts) == is_named
