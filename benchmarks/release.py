"""The default runs, sum-product and the first compilation, beside those of the last release.

    python benchmarks/release.py [GRAPH ...]

The release is installed from git into a temporary folder, unless RISFLOW_RELEASE names its Python.
Each side runs on one worker and counts the CPU time of its whole command, the best of several
alternating rounds, of which the first also compiles. Two graphs are measured at a time, so both
sides meet the same load.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import Row, Usage, command, report

import risflow

RELEASE = "8492530"
ROUNDS = 3
_LISTING = ["git", "-C", Path(__file__).parents[1], "ls-tree", "--name-only", f"{RELEASE}:graphs"]
_FILES = subprocess.check_output(_LISTING, text=True).split()
GRAPHS = [file.removesuffix(".yaml") for file in _FILES if file.endswith(".yaml")]
SMALL = "run idd_passive --frames 1 --workers 1"
LARGE = "run idd_passive --variant passive --set users=4 --set power_dbm=0 --frames 32 --workers 1"
DECODING = """
import sys, time, timeit, numpy as np
from risflow import blocks

llr = np.random.default_rng(0).normal(2.5, 5**0.5, (256, 4224)).astype(np.float32)
code = blocks.Code.parse("nr:2112,4224")
decoder = blocks.LdpcDecoder(code=code, iterations=20, early_stop=False, schedule=sys.argv[1])
print(min(timeit.repeat(lambda: decoder(llr), timer=time.process_time, number=1, repeat=30)))
"""


def installed(folder: Path) -> str:
    if given := os.environ.get("RISFLOW_RELEASE"):
        return given
    checkout, python = Path(__file__).parents[1], folder / "venv/bin/python"
    archive = folder / "release.tar.gz"
    git = ["git", "archive", "--prefix=release/", "-o", archive, RELEASE]
    subprocess.run(git, cwd=checkout, check=True)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", archive], check=True)
    return str(python)


def both(arguments: str, release: str, folder: Path) -> list[Usage]:
    def one(side: str, python: str) -> Usage:
        cache = str(folder / f"{side}-cache")
        return command(*arguments.format(side).split(), python=python, RISFLOW_CACHE=cache)

    return [one("ours", sys.executable), one("theirs", release)]


def largest_change(ours: risflow.Results, theirs: risflow.Results) -> float:
    """Of any final value, in half-widths of the release's 95 % interval.

    A value that is the same in all frames has no interval, beyond one made of rounding errors.
    """
    changes = [0.0]
    for row in theirs.rows:
        if row.iteration is not None or not row.high - row.low > 1e-7 * abs(row.value):
            continue
        change = ours.value(row.metric, row.variant, **row.point) - row.value
        changes.append(
            change / ((row.high if change > 0 else row.low) - row.value) if change else 0
        )
    return max(changes)


def default_run(name: str, release: str, folder: Path) -> list[Row]:
    run = f"run {name} --workers 1 --out {folder}/{name}-{{}}"
    rounds = [both(f"{run}{number}", release, folder) for number in range(ROUNDS)]
    ours, theirs = (min(usage.cpu_seconds for usage in side) for side in zip(*rounds, strict=True))
    most = 1.25 if name.startswith("sapit") else 1.1  # The release rounded SAPIT's products.
    results = (risflow.load_results(folder / f"{name}-{side}0") for side in ("ours", "theirs"))
    return [
        Row(f"`{name}`", f"{ours:.1f} s", f"release: {theirs:.1f} s", ours / theirs, at_most=most),
        Row("Its largest change, in half-intervals", "", "", largest_change(*results), at_most=1),
    ]


def least(seconds: Callable[[str], float], release: str, rounds: int) -> tuple[float, float]:
    """The least time of our Python and of the release's, which take turns."""
    times = [(seconds(sys.executable), seconds(release)) for _ in range(rounds)]
    ours, theirs = map(min, zip(*times, strict=True))
    return ours, theirs


def first_compilation(release: str) -> Row:
    """A small run with no machine code on disk, less the same run with it."""

    def seconds(python: str) -> float:
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (
                command(*SMALL.split(), python=python, NUMBA_CACHE_DIR=cache) for _ in "12"
            )
        return cold.cpu_seconds - warm.cpu_seconds

    ours, theirs = least(seconds, release, ROUNDS)
    work = "First compilation for `idd_passive`"
    return Row(work, f"{ours:.1f} s", f"release: {theirs:.1f} s", ours / theirs, at_most=0.667)


def sum_product(schedule: str, release: str, folder: Path) -> Row:
    def seconds(python: str) -> float:
        return float(subprocess.check_output([python, "-c", DECODING, schedule], cwd=folder))

    ours, theirs = least(seconds, release, 2 * ROUNDS)
    times = f"{1e3 * ours:.1f} ms", f"release: {1e3 * theirs:.1f} ms"
    return Row(f"Sum-product on 256 NR words, {schedule}", *times, ours / theirs, at_most=1)


def measure(names: list[str]) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        release, folder = installed(Path(scratch)), Path(scratch)
        if not names:
            yield first_compilation(release)
            yield from (sum_product(each, release, folder) for each in ("flooding", "layered"))
            used = command(*f"{LARGE} --set elements=4096".split()).megabytes
            yield Row("Memory at 4096 elements, in MB", f"{used:.0f} MB", "", used, at_most=1000)
        for rows in pool.map(lambda name: default_run(name, release, folder), names or GRAPHS):
            yield from rows


if __name__ == "__main__":
    report(measure(sys.argv[1:]))
