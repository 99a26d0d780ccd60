"""What every benchmark shares: CPU time on one thread, and a table of ratios against targets."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from threadpoolctl import threadpool_limits


class Row(NamedTuple):
    """One comparison. ``ratio`` must reach ``at_least`` or stay below ``at_most``, if given."""

    work: str
    ours: str
    peer: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None

    def is_within(self, share: float) -> bool:
        """Whether the ratio misses its target by no more than this share of it."""
        low = -float("inf") if self.at_least is None else self.at_least * (1 - share)
        high = float("inf") if self.at_most is None else self.at_most * (1 + share)
        return low <= self.ratio <= high

    def __str__(self) -> str:
        target = ""
        if self.at_least is not None:
            target = f"at least {self.at_least:g}"
        elif self.at_most is not None:
            target = f"at most {self.at_most:g}"
        verdict = "**missed**, by under 10 %" if self.is_within(0.1) else "**missed**"
        verdict = ("met" if self.is_within(0) else verdict) if target else ""
        ratio = f"{self.ratio:.0f}" if abs(self.ratio) >= 100 else f"{self.ratio:.3g}"
        return f"| {self.work} | {self.ours} | {self.peer} | {ratio} | {target} | {verdict} |"


def cpu_seconds(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least CPU time of each function on one thread, after a warm-up.

    The functions take turns, so that a noisy moment of the machine hits them alike. A peer with
    its own thread pool (torch) must be limited to one thread by the caller.
    """
    for work in works:
        work()
    best = [float("inf")] * len(works)
    with threadpool_limits(1):
        for _ in range(rounds):
            for index, work in enumerate(works):
                start = time.process_time()
                work()
                best[index] = min(best[index], time.process_time() - start)
    return best


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    cpu_seconds: float


def command(*arguments: str, python: str = sys.executable, **environment: str) -> Usage:
    """What a command of risflow takes, run in an empty folder.

    A checkout may keep its bytecode, as an installed package does.
    """
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(
            [python, "-m", "risflow", *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,
            **quiet,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"risflow {' '.join(arguments)} failed.")
        seconds = time.perf_counter() - start
        return Usage(seconds, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)


def report(rows: Iterable[Row]) -> None:
    """Print rows as a Markdown table."""
    print("| Work | risflow | Compared with | Ratio | Target | |\n|---|---|---|---|---|---|")
    for row in rows:
        print(row, flush=True)
