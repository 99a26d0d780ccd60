import numpy as np
import pytest
from scipy.io import loadmat

from risflow import Flowgraph
from risflow import blocks as b

LONG = "x" * 70


def guessing(*sources):
    graph = Flowgraph().add("errors", b.ErrorRate())
    for name in sources:
        graph.add(name, b.RandomBits(length=8))
    return graph.connect(f"{sources[0]} -> errors.sent", f"{sources[1]} -> errors.decided")


def test_each_column_gets_a_matlab_name_of_its_own(tmp_path):
    names = {"\u03b1": "alpha", "_x": "x_x", "größe": "gro_e", "a_streams": "a_streams"}
    names |= {f"{LONG}1": LONG[:63], f"{LONG}2": f"{LONG[:57]}_2"}
    graph = guessing("a", "b")
    graph.params |= dict.fromkeys(names, 0)
    sweep = {name: [number] for number, name in enumerate(names, 2)} | {"a.streams": [1]}
    graph.run(sweep=sweep, frames=1, workers=1).save(tmp_path / "r.mat")
    columns = loadmat(tmp_path / "r.mat", simplify_cells=True)["results"]
    for name, saved in (names | {"a.streams": "a_streams_2"}).items():
        assert columns[saved][0] == sweep[name][0]


@pytest.mark.parametrize(("suffix", "load"), [(".mat", loadmat), (".npz", np.load)])
def test_each_recorded_port_is_saved_whatever_its_name(tmp_path, suffix, load):
    ports = {"a.bits": "a_bits_2", "a_bits": "a_bits", "file": "file"}
    ports["risflow_trace"] = "risflow_trace_2"
    trace = guessing("a", "a_bits", "file", "risflow_trace").trace(*ports, frames=4)
    trace.save(tmp_path / f"t{suffix}")
    saved = load(tmp_path / f"t{suffix}")
    assert saved["risflow_trace"] == 1
    for port, name in ports.items():
        np.testing.assert_array_equal(saved[name], trace[port])
