"""When an equation runs in place of its kernel."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import risflow
from risflow import InputError, blocks, graphs
from risflow.blocks._kernels import switch
from risflow.blocks.coding import belief_propagation
from risflow.toolkit import kernels_enabled

DETECT = """
import numpy as np
from risflow import blocks
rng = np.random.default_rng(0)
y, h = (rng.normal(size=(1, 3, n)) + 1j * rng.normal(size=(1, 3, n)) for n in (20, 3))
print(abs(blocks.ExpectationPropagation()(y, h).extrinsic).sum())
"""


def python(program, folder, **environment):
    command, variables = [sys.executable, "-c", program], os.environ | environment
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def edit(tmp_path):
    """Edits a copy of risflow, which programs in ``tmp_path`` then import."""
    root = shutil.copytree(Path(risflow.__file__).parent, tmp_path / "risflow")
    for part in (blocks, graphs):
        folder = Path(part.__file__).parent
        shutil.copytree(folder, root / folder.name, dirs_exist_ok=True)

    def replace(name, old, new):
        text = (root / name).read_text("utf-8")
        assert old in text
        (root / name).write_text(text.replace(old, new), "utf-8")

    return replace


@pytest.mark.slow
def test_an_edit_to_what_an_equation_calls_takes_effect_but_a_comment_does_not(edit, tmp_path):
    file, line = "blocks/message_passing/inference.py", "fitted = total - message.precision"
    before = python(DETECT, tmp_path)
    edit(file, line, f"{line}  # A remark.")
    remarked = python(DETECT, tmp_path)
    assert remarked.stdout == before.stdout and "edited" not in remarked.stderr
    edit(file, line, f"{line} / 2")
    edited = python(DETECT, tmp_path)
    assert abs(float(edited.stdout) / float(before.stdout) - 1) > 0.01
    assert "propagate_on_grid has been edited" in edited.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (
            "message_passing/cancellation.py",
            "def error_covariance(",
            "@(lambda f: lambda gram, v: f(gram, 4 * v))\ndef error_covariance(",
        ),
        ("modulation/constellation.py", "return size if", "return 0.5 * size if"),
        ("message_passing/inference.py", "SMALLEST_PRECISION = ", "SMALLEST_PRECISION = 3 + "),
    ],
    ids=["a decorator", "a property", "a constant"],
)
def test_an_edit_of_any_kind_gives_what_it_gives_without_kernels(file, old, new, edit, tmp_path):
    before = python(DETECT, tmp_path, RISFLOW_NO_KERNELS="1").stdout
    edit(f"blocks/{file}", old, new)
    plain = python(DETECT, tmp_path, RISFLOW_NO_KERNELS="1").stdout
    assert python(DETECT, tmp_path).stdout == plain != before


def test_a_function_that_is_replaced_while_python_runs_counts_until_it_is_put_back(caplog):
    decode, llr = blocks.LdpcDecoder(code=[[1, 1, 1]]), [[3.0, -1.0, 2.0]]
    usual = decode(llr).extrinsic
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(belief_propagation, "sum_product", lambda q: q.sum(axis=-1))
        assert decode(llr).extrinsic.tolist() == [[1, 5, 2]]
    assert (decode(llr).extrinsic == usual).all()
    assert caplog.text.count("has been edited") == 1


@pytest.mark.slow
def test_a_mistake_in_an_edit_is_reported_at_its_line(edit, tmp_path):
    edit("blocks/message_passing/cancellation.py", "+ gain * m", "+ gian * m")
    program = "import risflow; risflow.load('idd_passive').trace('detector.extrinsic', frames=1)"
    with pytest.raises(AssertionError, match=r"'gian' is not defined \(at cancellation.py:\d+\)"):
        python(program, tmp_path)


@pytest.mark.slow
def test_a_folder_with_frames_from_before_and_after_an_edit_says_so_for_good(edit, tmp_path):
    def run(frames):
        options = f"sweep={{}}, frames={frames}, batch=8, errors=0, workers=1, out='out'"
        program = f"import risflow; risflow.load('siso_link').run({options})"
        return python(program, tmp_path, RISFLOW_NO_KERNELS="1").stderr

    file, usual, halved = "blocks/coding/belief_propagation.py", "2 * np.arct", "0.5 * np.arct"
    assert "other code" not in run(8)
    edit(file, usual, halved)
    assert "other code" in run(16)
    edit(file, halved, usual)
    assert "other code" in run(16)
    assert "mixes frames" in python("import risflow; risflow.load_results('out')", tmp_path).stderr


@pytest.mark.slow
def test_a_run_with_edited_code_does_not_pass_off_the_old_results(edit, tmp_path):
    arguments = "risflow run ldpc_awgn --set ebn0_db=2 --set code=regular:96,3,6 --frames 64"
    program = f"import sys, risflow.cli; sys.argv = {arguments.split()}; risflow.cli.main()"
    python(program, tmp_path)
    edit("blocks/coding/belief_propagation.py", "2 * np.arctanh", "0.5 * np.arctanh")
    python(program, tmp_path)
    old, new = (risflow.load_results(tmp_path / f"results/ldpc_awgn{n}") for n in ("", "-2"))
    assert new.value("ber") > 1.5 * old.value("ber")


def test_without_kernels_numba_is_not_even_loaded(tmp_path):
    program = f"{DETECT}; import sys; assert 'numba' not in sys.modules".replace("\n;", ";")
    plain = python(program, tmp_path, RISFLOW_NO_KERNELS="1")
    assert float(plain.stdout) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "is_slow"),
    [
        ("del numba.core.typed_passes.NativeLowering", False),
        ("del numba.core.caching.FunctionCache", False),
        ("del numba.extending.register_jitable", True),
    ],
)
def test_noise_is_drawn_although_a_part_of_numba_is_missing(damage, is_slow, tmp_path):
    draw = "from risflow.blocks import Awgn; print(Awgn()([[0j] * 999], rng=0).std())"
    program = f"import numba; numba.njit(lambda: 0)(); {damage}; {draw}"
    done = python(program, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert float(done.stdout) == pytest.approx(blocks.Awgn()([[0j] * 999], rng=0).std(), rel=1e-5)
    assert ("runs slowly" in done.stderr) == is_slow


def test_a_kernel_that_numba_cannot_compile_gives_way_once(monkeypatch, caplog):
    import numba

    decode = blocks.LdpcDecoder(code=[[1, 1, 1]], rule="min_sum", scale=1)
    pair = switch.PAIRS["coding.belief_propagation.belief_propagation"]
    pair.has_kernel()
    monkeypatch.setitem(vars(pair), "kernel", lambda *_: numba.njit(lambda: object())())
    for _ in range(2):
        assert decode([[3.0, -1.0, 2.0]]).extrinsic.tolist() == [[-1, 2, -1]]
    assert caplog.text.count("Numba cannot make its kernel") == 1


@risflow.block
def KernelsInUse(frames: risflow.Frames) -> risflow.Mean:
    return np.full(frames, float(kernels_enabled()))


def test_the_switch_reaches_the_workers_and_a_folder_holds_one_kind_of_run(tmp_path):
    graph = risflow.Flowgraph().add("used", KernelsInUse)
    with risflow.no_kernels():
        assert graph.run(frames=64, batch=8, workers=2, out=tmp_path).value("used") == 0
    assert json.loads((tmp_path / "run.json").read_text())["kernels"] is False
    assert graph.run(frames=64, batch=8, workers=2).value("used") == 1
    with pytest.raises(InputError, match="kernels"):
        graph.run(frames=128, batch=8, workers=1, out=tmp_path)
