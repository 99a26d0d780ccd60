"""Against a real Dask scheduler and two worker processes on loopback."""

import json
import socket
import subprocess
import sys
import time

import pytest
from distributed import Client

import risflow
from risflow.running import cluster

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


@pytest.fixture
def dask(tmp_path_factory):
    """The scheduler's address, and the workers. They start in an empty folder."""
    folder = tmp_path_factory.mktemp("elsewhere")
    file = folder / "scheduler.json"

    def start(*arguments):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *common, "--scheduler-file", file]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_a_local_runs_numbers(
    dask, graph_of, cli, toys, tmp_path, no_plots
):
    address, workers = dask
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


def test_a_scheduler_that_does_not_answer_is_named(flips, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(risflow.InputError, match=f"No Dask scheduler answers at {address}"):
            flips.run(scheduler=address)
