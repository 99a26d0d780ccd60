"""Show that what a user stored with a release survives an upgrade.

    python upgrade.py write FOLDER      with the release installed
    python upgrade.py check FOLDER      with today's code installed

Both use only the commands and public names. ``check`` works on a copy, so it can be repeated.
"""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import risflow

COMMAND = [sys.executable, "-m", "risflow"]
GRAPHS = {
    "gsic_power": "--set elements=20",
    "gsic_ber": "--set elements=20 --set margin_db=0",
    "bamp": "--set snr_db=20 --set iterations=10",
    "frm_rate": "--set elements=32",
    "frm_region": "--set elements=32",
    "frm_ber": "--set groups=8 --set power_dbw=0",
    "idd_passive": "--set power_dbm=4",
    "idd_active": "--set power_dbm=-8",
    "sapit_uncoded": "--set elements=128 --set direct_link=true --set power_dbm=10",
    # So few uses keep products exact. Decoders in a loop amplify 16-bit rounding in single frames.
    "sapit_coded": "--set elements=128 --set sub_blocks=30 --set power_dbm=6",
    "sapit_rate": "--set elements=100",
    "ldpc_awgn": "--set ebn0_db=1",
    "conv_awgn": "--set ebn0_db=1",
}
"""The release's graphs, with options that make them quick."""
LONG = "run idd_passive --variant passive --sweep power_dbm=3,4 --frames 2000 --errors 0"
OWN = "run idd_passive --plugin my_detector.py --swap detector=MatchedFilter,Lmmse --errors 0"


def run(folder: Path, arguments: str) -> str:
    done = subprocess.run([*COMMAND, *arguments.split()], cwd=folder, capture_output=True)
    require(done.returncode == 0, f"risflow {arguments} failed:\n{done.stderr.decode()}")
    return done.stderr.decode()


def require(holds: bool, problem: str) -> None:
    if not holds:
        raise SystemExit(problem)


def require_same(first: Path, second: Path) -> None:
    """The same rows and frames, and values that differ by no more than rounding can explain.

    Rounding can tip a few bits, or the end of a search. Other draws would change far more.
    """
    old, new = (risflow.load_results(folder).rows for folder in (first, second))
    require(len(old) == len(new), f"{first.name} and {second.name} hold different rows.")
    for was, now in zip(old, new, strict=True):
        same = now._replace(value=was.value, low=was.low, high=was.high, errors=was.errors) == was
        close = math.isclose(now.value, was.value, rel_tol=1e-2, abs_tol=1e-4)
        require(same and close, f"{first.name} has {was},\nbut {second.name} has {now}.")


def options(folder: Path, name: str) -> str:
    """Every variant that the release's copy of the graph has, on two frames."""
    variants = [v for v in risflow.load(folder / f"{name}.yaml").variants if v[0] != "_"]
    chosen = f"--variant {','.join(variants)}" if variants else ""
    return f"{GRAPHS[name]} {chosen} --frames 2 --workers 1"


def warm_up(folder: Path) -> None:
    """The release's power control rounds differently in the process that compiles it."""
    run(folder, "run gsic_power --set elements=20 --variant groupwise --frames 1 --workers 1")


def write(folder: Path) -> None:
    def store(name: str) -> None:
        run(folder, f"copy {name} {name}.yaml")
        run(folder, f"run {name} {options(folder, name)} --out {name}")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(store, GRAPHS))
    shutil.copy(folder / "examples/my_detector.py", folder)
    run(folder, f"{OWN} --frames 32 --out own_half")
    run(folder, f"{OWN} --frames 64 --out own_whole")
    run(folder, f"{LONG} --out whole")
    arguments = [*COMMAND, *LONG.split(), "--workers", "1", "--out", "half"]
    with subprocess.Popen(arguments, cwd=folder, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (folder / "half/checkpoint.json").exists():
            time.sleep(0.01)
        process.terminate()
    description = json.loads((folder / "half/run.json").read_text())
    require(not description["complete"], "The run ended before it could be interrupted.")


def check(folder: Path) -> None:
    def reopen(name: str) -> None:
        run(folder, f"run {name} {options(folder, name)} --out {name}_today")
        require_same(folder / name, folder / f"{name}_today")
        said = run(folder, f"run {name} {options(folder, name)} --out {name}")
        require("already holds" in said, f"The finished run of {name} was not recognised.")

    def example(script: Path) -> None:
        subprocess.run([sys.executable, script], cwd=folder, check=True, stdout=subprocess.DEVNULL)

    for name in GRAPHS:
        risflow.load(folder / f"{name}.yaml").check()
        risflow.load_results(folder / name).plot(path=folder / f"{name}.png")
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(reopen, GRAPHS))
        list(pool.map(example, sorted(folder.glob("examples/*.py"))))
    run(folder, "run idd_active/run.json --out repeated")
    require_same(folder / "idd_active", folder / "repeated")
    for half, command in (("half", LONG), ("own_half", f"{OWN} --frames 64")):
        run(folder, f"plot {half} -o {half}.png")
        said = run(folder, f"{command} --out {half}")
        require("Continuing" in said, f"The run in {half} started again.")
        require_same(folder / half, folder / half.replace("half", "whole"))
    print(f"The release's {len(GRAPHS)} graphs give its results; its runs open and continue.")


if __name__ == "__main__":
    step, stored = sys.argv[1], Path(sys.argv[2]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        if step == "write":
            warm_up(Path(scratch))
            write(stored)
        else:
            check(Path(shutil.copytree(stored, Path(scratch) / "copy")))
