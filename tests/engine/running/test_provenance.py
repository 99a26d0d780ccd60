"""Stored results never outlive what made them, and run.json tells what they rest on."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import risflow
from risflow import Flowgraph, Frames, InputError, Mean
from risflow.running import provenance

pytestmark = pytest.mark.usefixtures("no_plots")
HEAD = "import numpy as np, risflow\n"
BLOCK = """
@risflow.block
def Gain(frames: risflow.Frames) -> risflow.Mean:
    {}
    return np.full(frames, float(gain))
"""
PRINT = """
from risflow.running.sources import fingerprint
def show(): print(fingerprint(Gain()))
"""
HIDDEN = {
    "import inside": {"main.py": BLOCK.format("from helper import gain"), "helper.py": "gain = K"},
    "import of an import": {
        "main.py": BLOCK.format("import lab.outer; gain = lab.outer.get()"),
        "lab/__init__.py": "",
        "lab/outer.py": "def get():\n    from . import inner\n    return inner.gain",
        "lab/inner.py": "gain = K",
    },
    "computed import": {
        "main.py": "import importlib"
        + BLOCK.format("gain = importlib.import_module('h' + str(1)).g"),
        "h1.py": "g = K",
    },
    "getattr": {
        "main.py": "import helper" + BLOCK.format("gain = getattr(helper, 'g' + str(1))"),
        "helper.py": "g1 = K",
    },
    "special method": {
        "main.py": "class A:\n    def __float__(self): return K." + BLOCK.format("gain = A()")
    },
    "slots": {
        "main.py": "class A: __slots__ = ['x']\na = A(); a.x = K" + BLOCK.format("gain = a.x")
    },
    "globals": {"main.py": "def f1(): return K" + BLOCK.format("gain = globals()['f1']()")},
    "registry": {
        "main.py": "import functools\nf = functools.singledispatch(abs)\n"
        "@f.register(int)\ndef of_int(x): return K" + BLOCK.format("gain = f(1)")
    },
}


def test_an_edit_to_any_code_behind_a_block_counts_but_a_comment_does_not(tmp_path):
    """Each script runs as the main module, for which the least is taken on trust."""
    for index, files in enumerate(HIDDEN.values()):
        for version, (gain, comment) in enumerate([("1", ""), ("1", "# Why.\n"), ("2", "")]):
            for name, text in files.items():
                file = tmp_path / f"{index}-{version}" / name
                file.parent.mkdir(parents=True, exist_ok=True)
                text = f"{HEAD}{text}{PRINT}" if name == "main.py" else text
                file.write_text(comment + text.replace("K", gain))
    driver = f"""
import os, sys, risflow.running.sources
for index in range({len(HIDDEN)}):
    for version in range(3):
        if os.fork() == 0:
            sys.path.insert(0, f"{{index}}-{{version}}")
            __file__ = os.path.abspath(f"{{sys.path[0]}}/main.py")
            exec(compile(open(__file__).read(), __file__, "exec"))
            show(), sys.stdout.flush(), os._exit(0)
        os.wait()
"""
    if not hasattr(os, "fork"):
        pytest.skip("The driver forks, to import NumPy only once.")
    command = [sys.executable, "-c", driver]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    for name, (first, commented, edited) in zip(HIDDEN, np.reshape(printed, (-1, 3)), strict=True):
        assert first == commented != edited, name


@risflow.block
def Load(frames: Frames, path: Path = Path("data/gain.txt"), pattern: str = "") -> Mean:
    return np.ones(frames)


@pytest.mark.parametrize(
    "params", [{}, {"path": "data"}, {"path": "none", "pattern": "data/*.txt"}]
)
def test_a_file_counts_by_default_in_a_folder_and_by_pattern(tmp_path, monkeypatch, params):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("data/gain.txt").write_text("1")
    graph = Flowgraph().add("m", Load, **params)
    for _ in range(2):
        graph.run(workers=1, out="data/out")
    Path("data/gain.txt").write_text("2")
    with pytest.raises(InputError, match=r"data.* has changed"):
        graph.run(workers=1, out="data/out")


def test_a_folder_that_a_block_writes_to_continues_with_a_warning(flips, tmp_path, caplog):
    (tmp_path / "log").mkdir()
    flips.set(folder=str(tmp_path / "log"))
    for frames in (16, 32):
        flips.run(frames=frames, workers=1, out=tmp_path / "out")
    assert "log changed during the last run" in caplog.text


def test_run_json_repeats_what_several_commands_have_made(flips, tmp_path):
    out = tmp_path / "out"
    flips.run(variants="plain", sweep={"p": [0.01]}, frames=320, workers=1, out=out)
    stored = flips.run(variants="worse", sweep={"p": [0.1]}, errors=5, workers=1, out=out)
    graph = risflow.load(out / "run.json")
    assert graph.run(workers=1).rows == stored.rows
    assert {row.frames for row in graph.run(frames=16, workers=1).rows} == {16}


def test_run_json_is_json_with_infinities_and_one_that_has_the_word_still_runs(flips, tmp_path):
    flips.params["cap"] = -np.inf
    stored = flips.set({"channel.p": "max($p, $cap)"}).run(workers=1, out=tmp_path / "out")
    file = tmp_path / "out/run.json"
    json.loads(file.read_text(), parse_constant=pytest.fail)
    for word in ("1e999", "Infinity"):
        file.write_text(file.read_text().replace("1e999", word))
        assert risflow.load(file).run(workers=1).rows == stored.rows


def test_run_json_notices_a_changed_input(tmp_path, caplog):
    np.save(tmp_path / "h.npy", np.ones(4))
    graph = Flowgraph().add("h", "ChannelFile", file=tmp_path / "h.npy", axes="frame")
    graph.add("gain", "ChannelGain").connect("h -> gain").run(workers=1, out=tmp_path / "out")
    for gain, changed in ((1, False), (2, True)):
        np.save(tmp_path / "h.npy", gain * np.ones(4))
        risflow.load(tmp_path / "out/run.json").run(workers=1)
        assert ("h.npy changed" in caplog.text) == changed


def test_run_json_follows_a_project_that_has_moved(tmp_path, caplog):
    (tmp_path / "a").mkdir()
    np.save(tmp_path / "a/h.npy", np.arange(4))
    graph = Flowgraph().add("h", "ChannelFile", file=tmp_path / "a/h.npy", axes="frame")
    graph.add("gain", "ChannelGain").connect("h -> gain")
    stored = graph.run(workers=1, out=tmp_path / "a/out")
    (tmp_path / "a").rename(tmp_path / "b")
    assert risflow.load(tmp_path / "b/out/run.json").run(workers=1).rows == stored.rows
    assert "changed" not in caplog.text


def test_run_json_credits_the_versions_that_computed(flips, tmp_path, monkeypatch, caplog):
    def versions(frames):
        return flips.run(frames=frames, workers=1, out=tmp_path / "out").description["packages"]

    first = versions(16)
    monkeypatch.setattr(provenance, "_version", lambda _: "9")
    assert versions(16) == first and "and this is 9" in caplog.text
    assert versions(32)["risflow"] == versions(32)["risflow"] == f"{first['risflow']}, 9"


class TestStoredChannels:
    @pytest.fixture
    def route(self, tmp_path):
        """Outage along a route on which the first 30 of 100 places are in the shade."""
        np.save(tmp_path / "h.npy", np.where(np.arange(100) < 30, 0.1, 10))
        graph = Flowgraph().add("h", "ChannelFile", file=tmp_path / "h.npy", axes="frame")
        graph.add("snr", "StreamSinr").add("outage", "Outage", threshold_db=0)
        return graph.connect("h -> snr -> outage")

    @pytest.fixture
    def noisy(self, route):
        return route.add("u", "Draw").add("m", "First").connect("u -> m")

    def test_the_error_rule_waits_for_a_whole_pass(self, noisy, tmp_path):
        for workers, errors, frames in ((1, 5, 100), (2, 40, 200), (1, 70, 300)):
            results = noisy.run(errors=errors, workers=workers, out=tmp_path / "out")
            assert results.value("outage") == pytest.approx(0.3)
            assert results.rows == noisy.run(frames=frames, errors=0, workers=1).rows

    def test_the_graphs_own_frames_grow_to_a_whole_pass(self, noisy):
        noisy.settings["frames"] = 40
        assert noisy.run(workers=1).value("outage") == pytest.approx(0.3)

    def test_too_few_and_repeated_channels_get_a_warning(self, noisy, caplog):
        noisy.run(frames=40, workers=1)
        assert "use only the first of the 100" in caplog.text
        noisy.run(frames=250, workers=1)
        assert "hold only for those channels" in caplog.text and "first 50 count" in caplog.text

    def test_repeating_a_file_does_not_narrow_the_intervals(self, route):
        once = route.run(frames=100, errors=0, workers=1)
        assert route.run(frames=5000, errors=0, workers=1).rows == once.rows
