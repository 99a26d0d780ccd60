"""Against a real Dask scheduler and two worker processes on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import risflow
from risflow.installation import code_digest
from risflow.running import admission, cluster

pytestmark = pytest.mark.slow
GRAPH = """
params: {p: 0.1, folder: ""}
blocks:
  data: RandomBits
  encoder: {type: LdpcEncoder, code: tiny.alist}
  channel: {type: Flip, p: $p}
  trouble: {type: Trouble, folder: $folder}
  errors: ErrorRate
connections: [data -> encoder -> channel -> trouble -> errors, encoder -> errors.sent]
sweep: {p: [0.01, 0.1]}
run: {frames: 1500, errors: 300}
"""


class Dask:
    """A scheduler, and the workers that a test adds. They start in an empty folder."""

    def __init__(self, folder):
        self.folder, self.file, self.processes = folder, folder / "scheduler.json", []
        self.scheduler = self.start("scheduler", "--port", "0")

    def start(self, *arguments, first="pass"):
        """``first`` is Python code for the process to run before Dask."""
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        program = f"{first}; from dask.__main__ import main; main()"
        command = [sys.executable, "-c", program, *arguments, *common]
        command += ["--scheduler-file", self.file]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def worker(self, *arguments, first="pass"):
        return self.start("worker", "--nthreads", "1", "--no-nanny", *arguments, first=first)

    def address(self, workers):
        deadline = time.monotonic() + 120
        while not (self.file.exists() and self.file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        address = json.loads(self.file.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(workers, timeout=120)
        return address


@pytest.fixture
def dask(tmp_path_factory):
    started = Dask(tmp_path_factory.mktemp("elsewhere"))
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


def test_a_cluster_that_loses_a_worker_gives_a_local_runs_numbers(
    dask, graph_of, cli, toys, tmp_path, no_plots
):
    workers = [dask.worker(), dask.worker()]
    address = dask.address(workers=2)
    (tmp_path / "tiny.alist").write_text("3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n")
    graph = graph_of(GRAPH)
    expected = graph.run(workers=1).rows
    with Client(address) as client:
        assert graph.run(scheduler=client).rows == expected
    orders = tmp_path / "orders"
    orders.mkdir()
    (orders / "die").touch()
    options = [
        "--plugin",
        toys,
        "--set",
        f"folder={orders}",
        "--scheduler",
        address,
        "--out",
        "out",
    ]
    done = cli("run", "g.yaml", *options)
    assert done.returncode == 0, done.stderr
    assert risflow.load_results(tmp_path / "out").rows == expected
    assert sorted(worker.poll() is None for worker in workers) == [False, True]


def on_progress(monkeypatch, action):
    """Call ``action`` once, as soon as a run has counted a frame."""
    pending = [action]

    def show(share, done, points, frames):
        if frames and pending:
            pending.pop()()

    monkeypatch.setattr("risflow.api.run.progress_display", lambda *_: nullcontext(show))


def test_a_late_worker_without_risflow_is_named_and_survives(dask, flips, monkeypatch):
    dask.worker()
    without = "import sys; sys.modules['risflow'] = None"
    on_progress(monkeypatch, lambda: dask.worker("--name", "node7", first=without))
    with pytest.raises(risflow.SimulationError, match=r"node7 at tcp.* cannot load risflow"):
        flips.run(frames=10**9, scheduler=dask.address(workers=1))
    assert dask.processes[-1].poll() is None


def test_a_worker_is_admitted_only_with_the_same_python_version_and_code():
    ours, digest = admission.versions(), code_digest()
    assert admission.objection(ours, digest) is None
    assert "other code" in admission.objection(ours, digest[::-1])
    for name, version in ours.items():
        objection = admission.objection(ours | {name: "2.7"}, digest)
        assert objection == f"it has {name} {version}, and this run has 2.7"


def test_a_run_that_lost_its_scheduler_continues(dask, flips, tmp_path, monkeypatch, no_plots):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    dask.worker()
    with monkeypatch.context() as patch, pytest.raises(risflow.SimulationError, match="was lost"):
        on_progress(patch, dask.scheduler.kill)
        flips.run(frames=10**9, scheduler=dask.address(workers=1), out=tmp_path)
    frames = 16 + max(row.frames for row in risflow.load_results(tmp_path).rows)
    continued = flips.run(frames=frames, workers=1, out=tmp_path)
    assert continued.rows == flips.run(frames=frames, workers=1).rows


def test_a_scheduler_that_does_not_answer_is_named(flips, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(risflow.InputError, match=f"No Dask scheduler answers at {address}"):
            flips.run(scheduler=address)


def test_a_worker_with_another_copy_of_a_blocks_file_is_refused(dask, tmp_path, monkeypatch):
    @risflow.block
    def Calibrated(frames: risflow.Frames, file: Path = Path("gain.txt")) -> risflow.Mean:
        return np.full(frames, np.loadtxt(file))

    monkeypatch.chdir(tmp_path)
    Path("gain.txt").write_text("1"), (dask.folder / "gain.txt").write_text("10")
    dask.worker()
    graph, address = risflow.Flowgraph().add("m", Calibrated), dask.address(workers=1)
    with pytest.raises(risflow.SimulationError, match=r"refused: its .*gain.txt differs"):
        graph.run(scheduler=address)
    (dask.folder / "gain.txt").write_text("1")
    assert graph.run(scheduler=address).value("m") == 1
