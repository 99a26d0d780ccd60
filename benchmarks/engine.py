"""The engine's own costs: workers, start-up, scaling and memory.

Workers and start-up are in wall time, so they need an idle machine with two cores or more.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import Row, command, cpu_seconds, report

import risflow
from risflow import Flowgraph, blocks

STOPWATCH = """
import os, time, risflow
from typing import Annotated

@risflow.block
def Stopwatch(symbols: Annotated[risflow.Symbols, "..."]) -> Annotated[risflow.Symbols, "..."]:
    with open(os.environ["STOPWATCH"], "a") as file:
        print(time.time(), file=file)
    return symbols
"""


def workers() -> list[Row]:
    """The second row tells an idle worker from cores that slow each other."""
    run = ("run", "idd_passive", "--frames", "1600", "--errors", "0", "--workers")
    (one, _, _), (two, _, busy) = (command(*run, count) for count in "12")
    work = "Two workers, whole command, `idd_passive`"
    return [
        Row(work, f"{two:.1f} s", f"one worker: {one:.1f} s", one / two, at_least=1.8),
        Row("The cores that they keep busy", f"{busy:.1f} CPU s", f"{two:.1f} s", busy / two),
    ]


def start_up() -> list[Row]:
    helping = min(command("--help")[0] for _ in range(5))
    with tempfile.TemporaryDirectory() as name:
        folder, waits = Path(name), []
        (folder / "stopwatch.py").write_text(STOPWATCH)
        graph = risflow.load("idd_passive")
        risflow.load_plugin(folder / "stopwatch.py")
        graph.add("watch", "Stopwatch").disconnect("mapper -> air").connect(
            "mapper -> watch -> air"
        )
        graph.save(folder / "watched.yaml")
        run = ("run", str(folder / "watched.yaml"), "--plugin", str(folder / "stopwatch.py"))
        for attempt in range(3):
            start, log = time.time(), folder / f"{attempt}.txt"
            command(*run, "--frames", "1", STOPWATCH=str(log))
            waits.append(min(map(float, log.read_text().split())) - start)
    return [
        Row("`risflow --help`, in s", f"{helping:.2f} s", "", helping, at_most=0.3),
        Row(
            "Until `idd_passive` simulates, in s", f"{min(waits):.2f} s", "", min(waits), at_most=2
        ),
    ]


def long_sweep() -> Row:
    sweep = "run idd_passive --variant passive --sweep power_dbm=0:0.001:9.999"
    with tempfile.TemporaryDirectory() as folder:
        start, arguments = time.perf_counter(), [sys.executable, "-m", "risflow", *sweep.split()]
        with subprocess.Popen(arguments, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
            next(line for line in process.stderr if "/10,000 points" in line)
            seconds = time.perf_counter() - start
            process.kill()
    return Row("Progress on 10,000 points, in s", f"{seconds:.2f} s", "", seconds, at_most=3)


def scaling() -> list[Row]:
    def chain(stages: int) -> Flowgraph:
        """So many loops in sequence, of three blocks each."""
        graph = Flowgraph().add("data", blocks.RandomBits(length=8)).add("s0", "Mapper")
        graph.connect("data -> s0")
        for i in range(1, stages + 1):
            graph.add(f"d{i}", "Demapper").add(f"h{i}", "HardDecision").add(f"s{i}", "Mapper")
            graph.connect(f"s{i - 1} -> d{i} -> h{i} -> s{i}")
            graph.loop(f"loop{i}", f"d{i} -> d{i}.prior", iterations=2)
        graph.add("errors", "ErrorRate")
        return graph.connect(f"h{stages} -> errors.decided", "data -> errors.sent")

    few, many = cpu_seconds(chain(100).check, chain(1000).check, rounds=2)
    run = ("run", "idd_passive", "--variant", "no_ris", "--set", "power_dbm=5", "--errors", "0")
    (base, _, _), (short, low, _), (long, high, _) = (
        command(*run, "--workers", "1", "--frames", frames) for frames in ("1", "5000", "50000")
    )
    short, long = short - base, long - base
    return [
        Row("Checking 3000 blocks", f"{many:.2f} s", f"300: {few:.3f} s", many / few, at_most=15),
        Row(
            "Time for 50,000 frames",
            f"{long:.1f} s",
            f"5000: {short:.1f} s",
            long / short,
            at_most=12,
        ),
        Row(
            "Memory for 50,000 frames",
            f"{high:.0f} MB",
            f"5000: {low:.0f} MB",
            high / low,
            at_most=1.05,
        ),
    ]


def measure() -> list[Row]:
    return [*workers(), *start_up(), long_sweep(), *scaling()]


if __name__ == "__main__":
    report(measure())
