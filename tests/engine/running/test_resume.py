import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import risflow
from risflow import InputError, SimulationError
from risflow.running.checkpoint import Checkpoint

pytestmark = pytest.mark.usefixtures("no_plots")


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return bool(state.stdout.strip()) and "Z" not in state.stdout


@pytest.fixture
def orders(tmp_path):
    folder = tmp_path / "orders"
    folder.mkdir()
    (folder / "calls").touch()
    return folder


def calls(orders):
    return (orders / "calls").stat().st_size


def test_a_run_that_is_killed_again_and_again_ends_with_the_same_numbers(
    flips, samples, toys, orders, tmp_path
):
    out = tmp_path / "out"
    command = [sys.executable, "-m", "risflow", "run", samples / "flips.yaml", "--plugin", toys]
    command += ["--set", f"folder={orders}", "--frames", "20000", "--errors", "500", "--out", out]
    checkpoint = out / "checkpoint.json"

    def stored():
        counts = json.loads(checkpoint.read_text())["counts"] if checkpoint.exists() else []
        return sum(count["frames"] for count in counts)

    (orders / "slow").touch()
    blows = [(signal.SIGKILL, 2, 3), (signal.SIGINT, 2, 30), (signal.SIGKILL, 2, None)]
    for blow, workers, more_calls in [*blows, (signal.SIGTERM, 1, 11), (signal.SIGKILL, 1, None)]:
        before, called = stored(), calls(orders)
        process = subprocess.Popen(
            [*command, "--workers", str(workers)], stderr=subprocess.PIPE, start_new_session=True
        )
        if more_calls:
            until(lambda: calls(orders) >= called + more_calls)  # noqa: B023
        else:
            until(lambda: stored() > before)  # noqa: B023
        # A terminal sends Ctrl-C to the workers too; kill reaches the main process alone.
        (os.killpg if blow == signal.SIGINT else os.kill)(process.pid, blow)
        errors = process.communicate(timeout=60)[1].decode()
        assert process.returncode == (-blow if blow == signal.SIGKILL else 130)
        if blow != signal.SIGKILL:
            assert stored() > before and "Traceback" not in errors
            frames = max(row.frames for row in risflow.load_results(out).rows)
            assert f"{frames:,}" in (out / "report.html").read_text()
        pids = [int(file.name[4:]) for file in orders.glob("pid-*")]
        until(lambda: not any(map(is_alive, pids)))  # noqa: B023
    (orders / "slow").unlink()
    subprocess.run([*command, "--workers", "1"], check=True, capture_output=True)
    assert risflow.load_results(out).rows == flips.run(frames=20000, errors=500, workers=1).rows


def test_more_frames_points_and_variants_add_to_what_is_there(flips, orders, tmp_path):
    options = {"workers": 1, "out": tmp_path / "out"}
    flips.set(folder=str(orders))
    flips.run(variants="plain", sweep={"p": [1e-2]}, frames=100, **options)
    before = calls(orders)
    flips.run(variants="plain", sweep={"p": [1e-2]}, frames=160, **options)
    assert calls(orders) - before == 4
    flips.run(variants="worse", frames=160, **options)
    grown = flips.run(variants="plain", sweep={"p": [1e-3]}, frames=160, **options)
    assert grown.rows == flips.run(frames=160, workers=1).rows
    assert risflow.load_results(tmp_path / "out").rows == grown.rows


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda graph: graph, {"seed": 7}, "run seed: 0 there, 7 here"),
        (lambda graph: graph.set(length=41), {}, "params length: 40 there, 41 here"),
        (lambda graph: graph.swap("trouble", "Flip"), {}, "trouble.type: Trouble there, Flip here"),
        (lambda graph: graph.add_variant("worse"), {}, "variants worse"),
        (lambda graph: graph, {"sweep": {"length": [40]}}, "sweep parameters"),
    ],
)
def test_a_different_experiment_is_refused_with_the_difference(
    flips, tmp_path, change, options, words
):
    flips.run(frames=16, workers=1, out=tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.glob("[!.]*")}
    with pytest.raises(InputError, match=words):
        change(flips).run(frames=32, workers=1, out=tmp_path, **options)
    assert {file: file.read_bytes() for file in before} == before


def test_a_changed_input_file_is_a_different_experiment(graph_of, tmp_path):
    matrix = tmp_path / "my code.alist"
    text = "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n"
    matrix.write_text(text)
    graph = graph_of("""
blocks: {data: RandomBits, encoder: {type: LdpcEncoder, code: my code.alist}, errors: ErrorRate}
connections: [data -> encoder, "encoder -> errors.sent, errors.decided"]
""")
    graph.run(frames=1, workers=1, out=tmp_path / "out")
    matrix.write_text("3 2\n2 2\n2 1 1\n2 2\n1 2\n1\n2\n1 2\n1 3\n")
    with pytest.raises(InputError, match=r"file .*my code\.alist: SHA-256"):
        graph.run(frames=1, workers=1, out=tmp_path / "out")


def test_an_edited_block_is_a_different_experiment(flips, tmp_path):
    plugin = tmp_path / "mine.py"
    source = "import risflow\ndef helper(b):\n    return {}\n@risflow.block\n"
    source += "def Mine(bits: risflow.Bits) -> risflow.Bits:\n    return helper(bits)\n"
    plugin.write_text(source.format("b"))
    risflow.load_plugin(plugin)
    flips.swap("trouble", "Mine").run(frames=1, workers=1, out=tmp_path / "out")
    plugin.write_text(source.format("1 - b"))
    risflow.load_plugin(plugin)
    with pytest.raises(InputError, match="code of Mine"):
        flips.run(frames=1, workers=1, out=tmp_path / "out")


def test_a_folder_in_use_is_refused(flips, tmp_path):
    other = Checkpoint(tmp_path)
    with pytest.raises(InputError, match="in use by another run"):
        flips.run(workers=1, out=tmp_path)
    other.close()


def test_a_dead_workers_batch_runs_again(flips, orders):
    expected = flips.run(workers=1).rows
    (orders / "die").touch()
    assert flips.set(folder=str(orders)).run(workers=2).rows == expected
    assert len(list(orders.glob("pid-*"))) >= 2


def test_a_block_that_always_crashes_its_worker_ends_the_run(flips, orders):
    (orders / "crash").touch()
    with pytest.raises(SimulationError, match="died 3 times at variant plain"):
        flips.set(folder=str(orders)).run(workers=2, sweep={"p": 0.1}, frames=1)


def test_a_block_that_raises_is_named_and_finished_work_is_kept(flips, orders, tmp_path):
    (orders / "raise").touch()
    flips.set(folder=str(orders))
    where = r"trouble \(Trouble\) failed: ZeroDivisionError.*\n.*variant worse, p = 0.001, batch 1"
    with pytest.raises(SimulationError, match=where):
        flips.run(workers=1, out=tmp_path / "out")
    assert sum(row.frames for row in risflow.load_results(tmp_path / "out").rows) == 5 * 16 * 2
    (orders / "raise").unlink()
    assert flips.run(workers=1, out=tmp_path / "out").rows == flips.run(workers=1).rows


def test_a_full_disk_leaves_the_last_checkpoint_readable(flips, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    first = flips.run(frames=32, workers=1, out=tmp_path)
    with monkeypatch.context() as patch, pytest.raises(SimulationError, match="No space left"):
        patch.setattr(os, "fsync", full)
        flips.run(frames=64, workers=1, out=tmp_path)
    assert not list(tmp_path.glob("*.tmp"))
    assert flips.run(frames=32, workers=1, out=tmp_path).rows == first.rows


def test_files_of_format_1_open_and_continue(samples, tmp_path):
    out = shutil.copytree(samples / "format_1", tmp_path / "out")
    stored = risflow.load_results(out)
    graph = risflow.load(out / "graph.yaml")
    assert stored.variants == ["soft_ic", "zero_forcing"] and len(stored.rows) == 32
    assert stored.curve("ber", "soft_ic", iteration=2).frames.tolist() == [20, 20]
    assert risflow.load(out / "run.json").check().loops["turbo"].until == "decoder.valid"
    reopened = graph.run(frames=20, workers=1, out=out)
    assert [row.value for row in reopened.rows] == [row.value for row in stored.rows]
    assert graph.run(frames=40, workers=1, out=out).curve("ber", "soft_ic").frames[0] == 40


@pytest.mark.parametrize("name", ["graph.yaml", "run.json", "checkpoint.json"])
def test_a_newer_format_is_refused_clearly(samples, tmp_path, name):
    out = shutil.copytree(samples / "format_1", tmp_path / "out")
    (out / name).write_text((out / name).read_text().replace(": 1", ": 99", 1))
    with pytest.raises(InputError, match=rf"{name}.*format version 99 is newer"):
        risflow.load_results(out)
        risflow.load(out / "graph.yaml").run(workers=1, out=out)


def test_a_damaged_checkpoint_is_refused_and_left_alone(flips, tmp_path):
    flips.run(frames=16, workers=1, out=tmp_path)
    text = (tmp_path / "checkpoint.json").read_text()
    for damaged in (text[:-9], text.replace('"frames": 16', '"frames": "x"'), "[]"):
        (tmp_path / "checkpoint.json").write_text(damaged)
        with pytest.raises(InputError, match=r"checkpoint\.json"):
            flips.run(frames=32, workers=1, out=tmp_path)
        assert (tmp_path / "checkpoint.json").read_text() == damaged


def test_a_folder_continues_under_another_text_of_the_same_plans(graph_of, tmp_path):
    text = "blocks: {u: {type: Draw, width: %s}, x: First}\nconnections: u -> x\n%s"
    graph_of(text % (3, "")).run(frames=40, workers=1, out=tmp_path / "out")
    rewritten = graph_of(text % ("$n", "params: {n: 3}"))
    continued = rewritten.run(frames=90, workers=1, out=tmp_path / "out")
    assert continued.rows == rewritten.run(frames=90, workers=1).rows
    with pytest.raises(risflow.InputError, match="different experiment"):
        rewritten.set(n=4).run(frames=99, workers=1, out=tmp_path / "out")


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks its workers.")
def test_forked_workers_use_one_blas_thread():
    script = """
import numpy as np, risflow, threadpoolctl
from risflow.running import processes

@risflow.block
def Threads(frames: risflow.Frames) -> risflow.Mean:
    import scipy.linalg  # Its own BLAS may load only now.
    return np.full(frames, max(p["num_threads"] for p in threadpoolctl.threadpool_info()))

processes._can_fork = lambda: True
threadpoolctl.threadpool_limits(2)
print(risflow.Flowgraph().add("threads", Threads()).run(frames=2, workers=2).value("threads"))
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert float(subprocess.check_output([sys.executable, "-c", script], env=environment)) == 1
