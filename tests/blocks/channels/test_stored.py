import h5py
import numpy as np
import pytest
from scipy.io import savemat

import risflow
from risflow import InputError
from risflow.blocks import ChannelFile, TapsFile


def draw(*shape):
    return (np.random.default_rng(sum(shape)).normal(size=(*shape, 2)) @ [1, 1j]).astype("c8")


def save_v73(path, variables):
    """As MATLAB does: HDF5 after a header, with the axes reversed and a compound complex type."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            stored = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
            file.create_dataset(name, data=stored).attrs["MATLAB_class"] = np.bytes_("single")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {"h.npz": lambda path, v: np.savez(path, **v), "h.mat": savemat, "v73.mat": save_v73}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_stored_channels_in_order(tmp_path, name):
    stored = draw(3, 3, 5)
    WRITERS[name](tmp_path / name, {"H": stored, "other": draw(2, 2)})
    block = ChannelFile(file=tmp_path / name, variable="H", axes="rx tx frame")
    expected = [stored[:, :, frame % 5] for frame in range(7)]
    np.testing.assert_array_equal(block(frames=7), expected)


def test_unit_axes_struct_fields_taps_and_conjugates(tmp_path):
    stored = draw(1, 4, 1, 6)
    savemat(tmp_path / "h.mat", {"scene": {"cir": stored}})
    block = TapsFile(file=tmp_path / "h.mat", variable="scene.cir", axes="rx, tap", conjugate=True)
    np.testing.assert_array_equal(block(frames=2)[1, :, :, 0], stored[0, :, 0].conj().T)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"axes": "rx tx frame"}, r"needs a variable. It holds: H \(4, 4, 4\), bad"),
        ({"variable": "G"}, 'no numeric array "G"'),
        ({"variable": "H"}, r"H has shape \(4, 4, 4\), but \"axes\" names 0"),
        ({"variable": "H", "axes": "frame subcarrier rx tx"}, '"axes" names 4'),
        ({"variable": "H", "axes": "rx rx frame"}, "listed twice"),
        ({"variable": "H", "axes": "rx element frame"}, 'unknown axis "element"'),
        ({"variable": "bad", "axes": "rx"}, "holds NaN"),
    ],
)
def test_what_is_ambiguous_or_wrong_gets_a_message(tmp_path, options, words):
    np.savez(tmp_path / "h.npz", H=draw(4, 4, 4), bad=[1, np.nan])
    with pytest.raises(InputError, match=words):
        ChannelFile(file=tmp_path / "h.npz", **options)


def test_a_prebuilt_graph_runs_on_links_from_a_file(tmp_path):
    h, f, g = draw(40, 4, 2), draw(40, 8, 2), draw(40, 4, 8)
    np.savez(tmp_path / "h.npz", H=h, F=f, G=g)
    graph = risflow.load("idd_passive").set(users=2, power_dbm=-100, power_share=1)
    graph.swap("links", "links_file", file=tmp_path / "h.npz", axes="frame rx tx")
    trace = graph.trace("known_channel", "surface", frames=40)
    expected = h + g * trace["surface"][:, None] @ f
    np.testing.assert_allclose(trace["known_channel"], expected, atol=1e-5)
    with pytest.raises(InputError, match="sizes disagree"):
        graph.set(users=3).check()


def test_matlabs_dropped_axes_come_back_but_numpy_has_none(tmp_path):
    stored = draw(5, 3)
    for name in ("h.mat", "v73.mat"):
        WRITERS[name](tmp_path / name, {"H": stored})
        draws = ChannelFile(file=tmp_path / name, axes="frame rx tx").draws
        np.testing.assert_array_equal(draws, stored[..., None])


def test_every_axis_of_a_ray_tracer_can_be_named_and_picked(tmp_path, caplog):
    stored = draw(5, 2, 4, 1, 1, 6, 3)
    np.save(file := tmp_path / "h.npy", stored)
    block = TapsFile(file=file, axes="frame receiver=1 rx _ tx tap time=-1")
    np.testing.assert_array_equal(block.draws, stored[:, 1, :, 0, :, :, 2].transpose(0, 3, 1, 2))
    assert not caplog.text
    with pytest.raises(InputError, match=r"length 3 .* write time=0"):
        TapsFile(file=file, axes="frame receiver=1 rx _ tx tap time")
    with pytest.raises(InputError, match="indices 0 to 1"):
        TapsFile(file=file, axes="frame receiver=2 rx _ tx tap time=0")


@pytest.mark.parametrize(
    ("shape", "read", "warns"),
    [
        ((5, 4, 2, 1), (5, 4, 2), False),
        ((5, 4, 1, 1), (5, 4, 1), False),
        ((5, 4, 1, 14), (5, 4, 14), True),
        ((5, 1, 4, 1, 1, 1), (5, 4, 1), True),
        ((5, 1, 1, 1, 4, 1), (5, 1, 4), True),
        ((5, 1, 4, 1), None, False),
    ],
)
def test_an_unnamed_axis_never_takes_a_name_silently(tmp_path, caplog, shape, read, warns):
    np.save(file := tmp_path / "h.npy", draw(*shape))
    if read:
        assert ChannelFile(file=file, axes="frame rx tx").draws.shape == read
    else:
        with pytest.raises(InputError, match="Name each axis"):
            ChannelFile(file=file, axes="frame rx tx")
    assert ("Name every axis" in caplog.text) == warns


def test_plain_hdf5_keeps_its_axes_whatever_its_name(tmp_path):
    stored = draw(5, 4, 2)
    with h5py.File(tmp_path / "h.mat", "w") as file:
        file["scene/H"], file["note"] = stored, "text"
    block = ChannelFile(file=tmp_path / "h.mat", variable="/scene/H", axes="frame rx tx")
    np.testing.assert_array_equal(block.draws, stored)


def save_cells(path, stack):
    cells, structs = np.empty((1, 3), object), np.empty((3, 1), [("H", object)])
    for index, matrix in enumerate(stack):
        cells[0, index] = structs["H"][index, 0] = matrix
    ragged = cells.copy()
    ragged[0, 0] = np.eye(7)
    savemat(path, {"cells": cells, "users": structs, "ragged": ragged})


def save_cells_v73(path, stack):
    save_v73(path, {f"#refs#/{index}": matrix for index, matrix in enumerate([*stack, np.eye(7)])})
    with h5py.File(path, "r+") as file:
        for name, order in ("cells", "012"), ("users/H", "012"), ("ragged", "312"):
            references = [[file[f"#refs#/{index}"].ref] for index in order]
            file.create_dataset(name, data=references, dtype=h5py.ref_dtype)
        file["cells"].attrs["MATLAB_class"] = file["ragged"].attrs["MATLAB_class"] = b"cell"


@pytest.mark.parametrize("save", [save_cells, save_cells_v73])
def test_cells_and_struct_arrays_are_stacked_or_picked_as_in_matlab(tmp_path, save):
    stack = draw(3, 4, 2)
    save(file := tmp_path / "h.mat", stack)
    for name in ("cells", "users.H", "users(:).H"):
        draws = ChannelFile(file=file, variable=name, axes="frame rx tx").draws
        np.testing.assert_array_equal(draws, stack)
    for name in ("cells{2}", "users(2).H", "ragged{2}"):
        draws = ChannelFile(file=file, variable=name, axes="rx tx").draws
        np.testing.assert_array_equal(draws[0], stack[1])
    with pytest.raises(InputError, match=r"ragged\{1\} \(7, 7\)"):
        ChannelFile(file=file, variable="ragged", axes="frame rx tx")


@pytest.mark.parametrize("name", ["cells", "ragged"])
def test_one_index_runs_down_the_columns_of_a_cell_array(tmp_path, name):
    stack, cells = draw(2, 3, 4, 2), np.empty((2, 3), object)
    for place in np.ndindex(2, 3):
        cells[place] = stack[place]
    ragged = cells.copy()
    ragged[0, 0] = np.eye(7)
    savemat(file := tmp_path / "h.mat", {"cells": cells, "ragged": ragged, "row": cells[:1]})
    for variable, place in (name + "{2}", (1, 0)), (name + "{2,3}", (1, 2)), ("row{1,2}", (0, 1)):
        draws = ChannelFile(file=file, variable=variable, axes="rx tx").draws
        np.testing.assert_array_equal(draws[0], stack[place])
    for variable in (name + "{7}", name + "{3,1}", "row{2,1}"):
        with pytest.raises(InputError, match="no numeric array"):
            ChannelFile(file=file, variable=variable, axes="rx tx")


@pytest.mark.parametrize("name", ["h.h5", "h.npy"])
def test_the_parts_of_a_compound_are_told_by_name(tmp_path, name):
    stored = draw(3, 2)
    pairs = np.rec.fromarrays([stored.imag, stored.real], names="Imag,Real")
    np.save(tmp_path / "h.npy", pairs)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = pairs
    np.testing.assert_array_equal(ChannelFile(file=tmp_path / name, axes="rx tx").draws[0], stored)


LISTED = "tx,rx,re,im\n2,1,0.5,0\n1,1,1,2\n1,2,0,-3\n2,2,4,-0.001\n"


@pytest.mark.parametrize(
    "text",
    [
        "1+2i,0.5+0i\n0-3i,4-1e-3i",
        " (1+2j)  (0.5+0j)\n (0-3j)  (4-0.001j)\n",
        "Measured\n\n1 + 2i;0,5;\n-3i;4-0,001i;\n;;\n",
        ",0,1\n0,(1+2j),(0.5+0j)\n1,-3j,(4-0.001j)\n",
        "0,1\n(1+2j),(0.5+0j)\n-3j,(4-0.001j)\n",
        "1+2*I,0.5\n-3*I,4-1*^-3*I",
        "1.0 + 2.0im   0.5\n0.0 - 3.0im   4.0 - 0.001im",
        LISTED,
        LISTED.replace("re,im", "h_re,h_im"),
        LISTED.replace("re,im", "Real(H),Imag(H)"),
        LISTED.replace("re,im", "I,Q"),
        LISTED.replace(",", "\t").upper(),
    ],
)
def test_csv_gives_the_same_matrix_as_each_tool_writes_it(tmp_path, text):
    (tmp_path / "H.csv").write_text(text, encoding="utf-16")
    draws = ChannelFile(file=tmp_path / "H.csv", axes="rx tx").draws
    np.testing.assert_allclose(draws[0], [[1 + 2j, 0.5], [-3j, 4 - 0.001j]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2\n3\n", "line 2 has 1 cells"),
        ("1,2\n#N/A,4\n", "line 2: expected a number"),
        ("1,(2)\n3,4\n", "line 1: expected a number"),
        ("1+2*k,2+k\n3,4\n", "line 1: expected a number"),
        ("NA,NA\n3,4\n", "line 1: expected a number"),
        ("mag,phase\n0.5,1.2\n", '"phase" appears to hold a phase'),
        ("rx,tx,gain_db\n0,0,-3\n", '"gain_db" appears to hold'),
        ("rx,tx,re,im\n0,nan,1,0\n", 'line 2: "tx" counts as an index'),
        ("rx,re\n1,2\n", "one column re and one column im"),
        (LISTED[:-14], "2 tx x 2 rx need 4 lines"),
        (LISTED + "1,1,0,0", "line 6 repeats"),
    ],
)
def test_a_faulty_csv_is_refused_with_its_cause(tmp_path, text, words):
    (tmp_path / "H.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        ChannelFile(file=tmp_path / "H.csv", axes="rx tx")


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("rx,0,1\n0,{}\n1,{}\n2,{}", None),
        (",a,b\nx,{}\ny,{}\nz,{}", None),
        ("x,{}\ny,{}\nz,{}", None),
        ("antenna,a,b\n0,{}\n1,{}\n2,{}", "0, 1, 2 in its first column: these are taken as labels"),
        ("rx,a,b\n1,{}\n2,{}\n3,{}", "1, 2, 3 in its first column: these are taken as labels"),
        ("0,{}\n1,{}\n2,{}", "0, 1, 2 in its first column: these are taken as labels"),
        (",0,1\n7,{}\n2,{}\n4,{}", "7, 2, 4 in its first column: these are taken as labels"),
        ("1,2\n{}\n{}\n{}", "1, 2 on line 1: these are taken as labels"),
        ("{}\n,\n{}\n{}", "only empty cells on line 2"),
    ],
)
def test_labels_are_no_coefficients_and_a_guess_is_stated(tmp_path, caplog, text, notice):
    (file := tmp_path / "H.csv").write_text(text.format("0.5,1j", "2.0,-1j", "3j,0.25"))
    draws = ChannelFile(file=file, axes="rx tx").draws
    np.testing.assert_array_equal(draws[0], [[0.5, 1j], [2, -1j], [3j, 0.25]])
    assert notice in caplog.text if notice else not caplog.text


@pytest.mark.parametrize(
    ("text", "matrix", "notice"),
    [
        ("1,2,3\n4,5,6", [[1, 2, 3], [4, 5, 6]], "taken as entries"),
        ("0,25\n1,75", [[0, 25], [1, 75]], "If its commas are decimal"),
        ("a,b,c\n0.5,1.5,\n2.5,3.5,", [[0.5, 1.5], [2.5, 3.5]], "3 names on line 1, but 2"),
        ("```csv\n0.5,1.5\n```", [[0.5, 1.5]], None),
        ("0,25;\n1,75;", [[0.25], [1.75]], None),
        ("1\n0.5\n0.25", [[1], [0.5], [0.25]], None),
        ("1,0\n0,1", [[1, 0], [0, 1]], None),
        ("0.0,1.0\n0.5,0.25", [[0, 1], [0.5, 0.25]], None),
    ],
)
def test_whole_coefficients_stay(tmp_path, caplog, text, matrix, notice):
    (file := tmp_path / "H.csv").write_text(text)
    np.testing.assert_array_equal(ChannelFile(file=file, axes="rx tx").draws[0], matrix)
    assert notice in caplog.text if notice else not caplog.text


@pytest.mark.parametrize(
    ("rx", "taps", "response", "notice"),
    [
        (0, (0, 3), [1, 0, 0, 2j], None),
        (1, (0, 3), [1, 0, 0, 2j], None),
        (1, (1, 4), [1, 0, 0, 2j], None),
        (0, (1, 3), [0, 1, 0, 2j], "count from 0"),
        (1, (2, 4), [0, 1, 0, 2j], "count from 1"),
    ],
)
def test_a_listed_tap_sits_at_its_delay(tmp_path, caplog, rx, taps, response, notice):
    (file := tmp_path / "h.csv").write_text(f"rx,n,re,im\n{rx},{taps[1]},0,2\n{rx},{taps[0]},1,0")
    np.testing.assert_array_equal(TapsFile(file=file, axes="rx tap").draws.ravel(), response)
    assert notice in caplog.text if notice else not caplog.text


@pytest.mark.parametrize(
    ("tap", "words"), [(2.5, "whole samples"), (-1, "0 or more"), (1e30, "too long a delay")]
)
def test_a_tap_that_is_no_delay_in_samples_is_refused(tmp_path, tap, words):
    (file := tmp_path / "h.csv").write_text(f"tap,re,im\n0,1,0\n{tap},1,0")
    with pytest.raises(InputError, match=words):
        TapsFile(file=file)


def test_a_gap_between_subcarriers_is_stated(tmp_path, caplog):
    (file := tmp_path / "h.csv").write_text("subcarrier,re,im\n-1,1,0\n1,2,0\n2,3,0")
    np.testing.assert_array_equal(ChannelFile(file=file).draws.ravel(), [1, 2, 3])
    assert "unevenly spaced subcarriers" in caplog.text


def test_links_take_their_own_axes_need_no_direct_path_and_should_pair_up(tmp_path, caplog):
    f, g = draw(6, 8, 2), draw(4, 8, 5)
    np.savez(tmp_path / "h.npz", F=f, G=g)
    graph = risflow.load("idd_passive").set(users=2, power_dbm=-100, power_share=1)
    graph.swap("links", "links_file", file=tmp_path / "h.npz", axes="frame rx tx", direct=None)
    graph.set({"links.from_surface_axes": "rx tx frame"}).save(tmp_path / "saved.yaml")
    links = risflow.load(tmp_path / "saved.yaml").trace("links", frames=5)["links"]
    assert not links.direct.any()
    np.testing.assert_array_equal(links.from_surface, g.transpose(2, 0, 1))
    assert caplog.text.count("6 in links.first_hop, 5 in links.second_hop") == 1
    caplog.clear()
    graph.set({"links.from_surface_axes": "rx tx frame=0"}).check()
    assert "unequal numbers" not in caplog.text
