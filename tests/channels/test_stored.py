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
