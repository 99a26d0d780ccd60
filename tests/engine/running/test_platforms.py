"""What differs on other Pythons and systems, imitated where this one is not such."""

import io
import os
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path

import h5py
import pytest
from packaging.requirements import Requirement

import risflow
from risflow.blocks._files import arrays
from risflow.drafts.draft import Draft
from risflow.workbench import runs

STUDY = """
import sys
from dataclasses import dataclass
from risflow import Block, Flowgraph, Frames, Mean
import numpy as np

@dataclass(frozen=True)
class Level(Block):
    height: float = 1.0

    def process(self, frames: Frames) -> Mean:
        return np.full(frames, self.height)

if sys.version_info < (3, 14):  # Later ones give each class such a function.
    def annotator(line):
        def __annotate__(format):
            return line
        return __annotate__
    Level.__annotate_func__ = annotator(sys._getframe().f_lineno)

Flowgraph().add("level", Level()).run(frames=10, workers=1, out="out")
"""
INTERRUPTED = """
import signal, sys
from llvmlite.binding import ExecutionEngine
from risflow.cli import main

usual = ExecutionEngine._find_module_ptr

def interrupted(*arguments):
    if sys._getframe(1).f_code.co_name == "_raw_object_cache_notify":
        signal.raise_signal(signal.SIGINT)
    return usual(*arguments)

ExecutionEngine._find_module_ptr = interrupted
sys.argv = "risflow run siso_link --frames 20000 --workers 1".split()
main()
"""


def python(*arguments, folder, **environment):
    command, variables = [sys.executable, *arguments], os.environ | environment
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


@pytest.mark.slow
def test_a_comment_above_a_scripts_block_keeps_the_experiment(tmp_path):
    for text in (STUDY, f"# A remark.\n{STUDY}"):
        (tmp_path / "study.py").write_text(text)
        done = python("study.py", folder=tmp_path)
        assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_ctrl_c_inside_a_callback_of_the_compiler_ends_the_run_quietly(tmp_path):
    done = python("-c", INTERRUPTED, folder=tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.returncode == 130 and "Traceback" not in done.stderr, done.stderr


@pytest.mark.parametrize(("version", "is_needed"), [("3.14", True), ("3.15", False)])
def test_h5py_is_required_only_where_it_has_a_wheel(version, is_needed):
    (needed,) = (r for r in map(Requirement, metadata.requires("risflow")) if r.name == "h5py")
    assert needed.marker.evaluate({"python_version": version}) == is_needed


def test_without_h5py_an_hdf5_file_says_what_to_install(monkeypatch):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file["unread"] = [1.0]
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(risflow.InputError, match="pip install h5py"):
        arrays.parse_arrays(stream.getvalue(), ".h5")


@pytest.mark.slow
def test_without_signals_the_workbench_stops_a_run_and_it_is_stored(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runs, "HAS_SIGNALS", False)
    text = "{risflow: 1, extends: siso_link, run: {frames: 1000000000, errors: 0}}"
    Path("long.yaml").write_text(text)
    server = runs.Runs([], 1)
    server.start(Draft(text, "long.yaml"))
    while server.current and not server.states["long.yaml"]["share"]:
        time.sleep(0.05)
    server.stop()
    while server.current:
        time.sleep(0.05)
    assert server.states["long.yaml"]["status"] == "stopped", server.states
    assert risflow.load_results("results/long").rows[0].frames > 0
    assert "Traceback" not in capfd.readouterr().err
