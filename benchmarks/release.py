"""The default runs of the system graphs, and a large design, beside release 0.1.0.

    python benchmarks/release.py [GRAPH ...]

The release is installed from git into a temporary folder, unless RISFLOW_RELEASE names its Python.
Each side runs on one worker and counts the CPU time of its whole command, the best of several
alternating rounds. Two graphs are measured at a time, so both sides meet the same load.
"""

import math
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import Row, Usage, command, report

import risflow

RELEASE = "a4c2228"
ROUNDS = 3
GRAPHS = {
    "idd_passive": "--set power_dbm=4",
    "idd_active": "--set power_dbm=-8",
    "gsic_power": "--set elements=20",
    "gsic_ber": "--set elements=20 --set margin_db=0",
    "sapit_uncoded": "--set elements=128 --set power_dbm=10",
    "sapit_coded": "--set elements=128 --set power_dbm=6",
    "sapit_rate": "--set elements=100",
    "frm_rate": "--set elements=32",
    "frm_region": "--set elements=32",
    "frm_ber": "--set power_dbw=0",
    "bamp": "--set snr_db=20 --set iterations=3",
}
"""With the options of a short run, which compiles the kernels and measures the decoder's curves."""
LARGE = "run idd_passive --variant passive --set users=4 --set power_dbm=0 --frames 32 --workers 1"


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
    """With the variants that the release runs."""
    warm = f"run {name} {GRAPHS[name]} --frames 1 --workers 1 --out {folder}/warm-{name}-{{}}"
    both(warm, release, folder)
    variants = ",".join(risflow.load_results(folder / f"warm-{name}-theirs").variants)
    run = f"run {name} --variant {variants} --workers 1 --out {folder}/{name}-{{}}"
    rounds = [both(f"{run}{number}", release, folder) for number in range(ROUNDS)]
    ours, theirs = (min(usage.cpu_seconds for usage in side) for side in zip(*rounds, strict=True))
    results = (risflow.load_results(folder / f"{name}-{side}0") for side in ("ours", "theirs"))
    return [
        Row(f"`{name}`", f"{ours:.1f} s", f"release: {theirs:.1f} s", theirs / ours, at_least=1),
        Row("Its largest change, in half-intervals", "", "", largest_change(*results), at_most=1),
    ]


def large_surface(release: str, folder: Path) -> list[Row]:
    both(f"{LARGE} --set elements=100", release, folder)
    ours, theirs = both(f"{LARGE} --set elements=2048", release, folder)
    larger = command(*f"{LARGE} --set elements=4096".split()).megabytes
    texts = [f"{usage.cpu_seconds:.1f} s, {usage.megabytes:.0f} MB" for usage in (ours, theirs)]
    work = "`idd_passive`, 4 users, 32 frames"
    ratio = theirs.cpu_seconds / ours.cpu_seconds
    return [
        Row(f"{work}, 2048 elements", texts[0], f"release: {texts[1]}", ratio),
        Row("Its memory at 4096 elements, in MB", f"{larger:.0f} MB", "", larger, at_most=1000),
    ]


def measure(names: list[str]) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        places = installed(Path(scratch)), Path(scratch)
        large = None if names else pool.submit(large_surface, *places)
        runs = list(pool.map(lambda name: default_run(name, *places), names or GRAPHS))
        mean = math.prod(timed.ratio for timed, _ in runs) ** (1 / len(runs))
        rows = [*(row for run in runs for row in run), Row("Geometric mean", "", "", mean, 2)]
        return rows + (large.result() if large else [])


if __name__ == "__main__":
    report(measure(sys.argv[1:]))
