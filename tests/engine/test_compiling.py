"""The kernels' cache, on a package of two files that each test imports afresh."""

import importlib
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.codegen import JITCPUCodegen

import risflow.blocks
from risflow import compiling, files, installation

KERNEL = """
from risflow.compiling import compiled
from ._inlined import FACTOR

@compiled
def scale(x):
    return FACTOR * x
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "toy/library"
    folder.mkdir(parents=True)
    (folder / "_kernel.py").write_text(KERNEL)
    (folder / "_inlined.py").write_text("FACTOR = 2")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return folder


def scaled(x=10):
    """The result in a new process, and whether the machine code came from the disk."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    installation.private_digest.cache_clear()
    compiling._edition.cache_clear()
    scale = importlib.import_module("toy.library._kernel").scale
    return scale(x), bool(scale.stats.cache_hits)


def stored(package):
    return sorted(package.glob("__pycache__/*.nb?"))


def test_an_edit_to_an_inlined_file_takes_effect_and_clears_the_old_code(package):
    assert [scaled(), scaled()] == [(20, False), (20, True)]
    (package / "block.py").write_text("# No kernel reads this.")
    assert scaled() == (20, True)
    (package / "_inlined.py").write_text("FACTOR = 3")
    assert [scaled(), scaled()] == [(30, False), (30, True)]
    assert len(stored(package)) == 1


def test_stored_code_runs_without_the_compiler_which_is_still_there_when_needed(package):
    scaled(np.ones(2))
    program = (
        "import sys, numpy; from toy.library._kernel import scale;"
        "print(scale(numpy.ones(2)), 'numba.np.linalg' in sys.modules, scale(1j))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=package.parents[1])
    assert printed.split() == b"[2. 2.] False 2j".split()


def test_another_version_compiles_again(package, monkeypatch):
    scaled()
    monkeypatch.setattr(compiling.metadata, "version", lambda _: "7.0")
    assert scaled() == (20, False)


def test_two_cpus_that_share_a_disk_keep_their_own_code(package, monkeypatch):
    scaled()
    with monkeypatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("other", "cpu", ""))
        assert scaled() == (20, False)
    assert scaled() == (20, True)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-9], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_file_heals(package, damage):
    scaled()
    (file,) = stored(package)
    file.write_bytes(damage(file.read_bytes()))
    assert [scaled(), scaled()] == [(20, False), (20, True)]


def test_code_for_another_signature_is_not_run(package):
    scaled(1), scaled(0.25)
    first, second = stored(package)
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert scaled(0.25) == (0.5, False)


def test_a_full_disk_costs_only_the_compilation(package, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files, "write_atomically", refuse)
    assert [scaled(), scaled()] == [(20, False), (20, False)]
    assert caplog.text.count("Cannot keep compiled kernels") == 1


def test_without_a_private_hook_numbas_own_cache_serves(package, monkeypatch):
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    assert [scaled(), scaled()] == [(20, False), (20, True)]
    assert not stored(package)
    (package / "_inlined.py").write_text("FACTOR = 3")
    assert scaled() == (30, False)


def test_a_script_or_a_notebook_can_compile_too(tmp_path):
    program = "from risflow.toolkit import compiled\n@compiled\ndef f(x): return 2 * x\nprint(f(4))"
    (tmp_path / "study.py").write_text(program)
    for arguments in (["study.py"], ["-c", program]):
        assert subprocess.check_output([sys.executable, *arguments], cwd=tmp_path).strip() == b"8"


def test_all_that_the_librarys_kernels_can_inline_counts_as_their_source():
    root = Path(risflow.blocks.__file__).parent
    texts = {file: file.read_text(encoding="utf-8") for file in root.rglob("*.py")}
    kernels = [f for f, text in texts.items() if "@kernel" in text or "from numba" in text]
    assert len(kernels) > 10
    assert all("/_" in f"/{file.relative_to(root).as_posix()}" for file in kernels)
