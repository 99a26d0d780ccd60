"""Show that what a user stored with a release survives an upgrade.

    python upgrade.py write FOLDER      with a release installed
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
from importlib import metadata, resources
from pathlib import Path

import numpy as np
from scipy.io import loadmat

import risflow

COMMAND = [sys.executable, "-m", "risflow"]
GRAPHS = {
    "gsic_power": "--set elements=20",
    "gsic_ber": "--set elements=20 --set margin_db=0",
    "bamp": "--set snr_db=20 --set iterations=10",
    "frm_rate": "--set elements=32",
    "frm_region": "--set elements=32",
    # In two frames, one tipped bit would be over 1 % of the errors.
    "frm_ber": "--set groups=8 --set power_dbw=0 --frames 16",
    "idd_passive": "--set power_dbm=4",
    "idd_active": "--set power_dbm=-8",
    "sapit_uncoded": "--set elements=128 --set direct_link=true --set power_dbm=10",
    # At 6 dBm a frame is on the edge of decoding, where 1e-5 dB moves a release by over 1 %.
    "sapit_coded": "--set elements=128 --set power_dbm=4",
    "sapit_rate": "--set elements=100",
    "ldpc_awgn": "--set ebn0_db=1",
    "conv_awgn": "--set ebn0_db=1",
    "frm_exact": "--set elements=32 --set power_dbw=-5",
    "siso_link": "",
    "downlink_rate": "--set power_dbm=0",
    "downlink_ber": "--set power_dbm=-4",
    "mimo_rate": "--set power_dbm=30",
    "bd_link": "",
    "chamber_link": "--set distance_out_m=1",
    "correlated_link": "--set elements=100",
    "near_field": "--set elements=1024",
    "star_downlink": "--set power_dbm=20",
    "mobile_ofdm": "--set snr_db=0",
}
"""The graphs of all releases, with options that make them quick."""
CORRECTED = {("downlink_rate", "active")}
"""Variants whose released results were too low, as docs/upgrading.md tells."""
RICH = "run outage.yaml --variant diagonal,random_phase --cdf power_dbm --workers 1"
"""It writes the formats that came with 0.2.0: checkpoint 2, distributions, groups and digests."""
RECORD = "record idd_passive detector.extrinsic --frames 2 -o"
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
        if (first.name, was.variant) in CORRECTED:
            close = now.value > was.value or was.metric != "weighted_rate"
        require(same and close, f"{first.name} has {was},\nbut {second.name} has {now}.")


def options(folder: Path, name: str) -> str:
    """Every variant that the release's copy of the graph has, on two frames unless it says more."""
    variants = [v for v in risflow.load(folder / f"{name}.yaml").variants if v[0] != "_"]
    chosen = f"--variant {','.join(variants)}" if variants else ""
    return f"--frames 2 --workers 1 {chosen} {GRAPHS[name]}"


def warm_up(folder: Path) -> None:
    """In 0.1.0, power control rounds differently in the process that compiles it."""
    run(folder, "run gsic_power --set elements=20 --variant groupwise --frames 1 --workers 1")


def write(folder: Path) -> None:
    def store(name: str) -> None:
        run(folder, f"copy {name} {name}.yaml")
        run(folder, f"run {name} {options(folder, name)} --out {name}")

    with ThreadPoolExecutor(2) as pool:
        shipped = resources.files("risflow.graphs")
        list(pool.map(store, [name for name in GRAPHS if (shipped / f"{name}.yaml").is_file()]))
    risflow.load_results(folder / "idd_active").save(folder / "exported.mat")
    run(folder, f"{RECORD} recorded.npz")
    if metadata.version("risflow") != "0.1.0":
        write_later_formats(folder)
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


def write_later_formats(folder: Path) -> None:
    sample = Path(__file__).parents[1] / "tests/engine/samples/format_2/graph.yaml"
    shutil.copy(sample, folder / "outage.yaml")
    run(folder, f"{RICH} --frames 40 --out rich_half")
    run(folder, f"{RICH} --frames 80 --out rich_whole")
    checkpoint = json.loads((folder / "rich_half/checkpoint.json").read_text())
    require(checkpoint["risflow_checkpoint"] == 2, "No frame was infeasible.")
    run(folder, "plot siso_link -o table.tex")


def check_later_formats(folder: Path) -> None:
    half, whole = folder / "rich_half", folder / "rich_whole"
    files = sorted(half.iterdir())
    require("Continuing" in run(folder, f"{RICH} --frames 80 --out {half}"), f"{half} began anew.")
    require(sorted(half.iterdir()) == files, "The release's plots were taken for a user's own.")
    require_same(half, whole)
    found = [
        (
            *results.quantile("power_dbm", 0.5, "diagonal"),
            *np.ravel(results.difference("power_dbm", "random_phase", "diagonal")[1:4]),
        )
        for results in map(risflow.load_results, (half, whole))
    ]
    require(np.allclose(*found, rtol=1e-2), f"The quantile or the paired interval moved: {found}")
    run(folder, "plot siso_link -o today.tex")
    old, new = ((folder / f"{name}.dat").read_text() for name in ("table", "today"))
    require(old == new, "The table for pgfplots has changed.")
    run(folder, "plot siso_link --points table.dat -o overlaid.png")


def check_exports(folder: Path) -> None:
    """A script that reads the release's exports can read today's."""
    risflow.load_results(folder / "idd_active").save(folder / "today.mat")
    old, new = (loadmat(folder / f"{n}.mat", simplify_cells=True) for n in ("exported", "today"))
    np.testing.assert_equal(*({k: v for k, v in m.items() if k[0] != "_"} for m in (old, new)))
    run(folder, f"{RECORD} today.npz")
    with np.load(folder / "recorded.npz") as old, np.load(folder / "today.npz") as new:
        for name, was in old.items():
            require(was.shape == new[name].shape, f"The recorded {name} has another shape.")


def check(folder: Path) -> None:
    def reopen(name: str) -> None:
        run(folder, f"run {name} {options(folder, name)} --out {name}_today")
        require_same(folder / name, folder / f"{name}_today")
        said = run(folder, f"run {name} {options(folder, name)} --out {name}")
        require("already holds" in said, f"The finished run of {name} was not recognised.")

    def example(script: Path) -> None:
        subprocess.run([sys.executable, script], cwd=folder, check=True, stdout=subprocess.DEVNULL)

    graphs = [name for name in GRAPHS if (folder / f"{name}.yaml").exists()]
    check_exports(folder)
    if (folder / "outage.yaml").exists():
        check_later_formats(folder)
    for name in graphs:
        risflow.load(folder / f"{name}.yaml").check()
        risflow.load_results(folder / name).plot(path=folder / f"{name}.png")
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(reopen, graphs))
        list(pool.map(example, sorted(folder.glob("examples/*.py"))))
    run(folder, "run idd_active/run.json --out repeated")
    require_same(folder / "idd_active", folder / "repeated")
    for half, command in (("half", LONG), ("own_half", f"{OWN} --frames 64")):
        run(folder, f"plot {half} -o {half}.png")
        said = run(folder, f"{command} --out {half}")
        require("Continuing" in said, f"The run in {half} started again.")
        require_same(folder / half, folder / half.replace("half", "whole"))
    print(f"The release's {len(graphs)} graphs give its results; its runs open and continue.")


if __name__ == "__main__":
    step, stored = sys.argv[1], Path(sys.argv[2]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        if step == "write":
            warm_up(Path(scratch))
            write(stored)
        else:
            check(Path(shutil.copytree(stored, Path(scratch) / "copy")))
