"""Draw the pictures that the manual's pages link to.

    python docs/redraw.py [PREFIX ...]

A picture's name says what it shows. ``GRAPH.svg`` is a block diagram, ``GRAPH.png`` the first plot
of a default run, and ``GRAPH-PLOT.png`` another of its plots. ``RECIPES`` has the rest. The runs
stay in ``build/pictures``, so an interrupted call continues.
"""

import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs/images"
RUNS = ROOT / "build/pictures"

RECIPES = {
    "chamber_scene.png": ["scene chamber_link -o {picture}"],
    "chamber_beam.png": ["scene chamber_link --beam -o {picture}"],
    "my_paper.png": [
        f"run {shlex.quote(str(ROOT / 'examples/my_paper.yaml'))} --out {{run}}",
        "plot {run} --name needed_dbm -o {picture}",
    ],
    "idd_fig2-column.png": [
        "run idd_fig2 --out {run}",
        "plot {run} --style ieee --set title=null -o {picture}",
    ],
    "bd_uplink.png": [
        "run idd_passive --variant passive --swap design=ScatteringAscent "
        "--set design.objective=mse --set design.tolerance=1e-4 "
        "--set links.first_hop.rx_correlation=sinc:0.25 "
        "--set links.second_hop.tx_correlation=sinc:0.25 "
        "--sweep power_dbm=2:5 --sweep design.group_size=1,8,64 --out {run}",
        "plot {run} -o {picture}",
    ],
    "siso_cdf.png": [
        "run siso_link --set snr_db=0 --cdf gain_db --out {run}",
        "plot {run} --name gain_db_cdf -o {picture}",
    ],
    "mobile_speed.png": [
        "run mobile_ofdm --sweep speed_kmh=0,15,30,45,60,75,90,120,160,200,250 --frames 960 "
        "--out {run}",
        "plot {run} --name rate -o {picture}",
    ],
}
RECIPES |= {
    f"{kind}_{file.stem}.png": [
        f"run {shlex.quote(str(file))} --out {{run}}",
        "plot {run} -o {picture}",
    ]
    for kind in ("recipe", "crossing")
    for file in (ROOT / f"examples/{kind}s").glob("*.yaml")
}
"""Commands of ``risflow``."""
DRAWN_ELSEWHERE = {
    "codes_published.png": "benchmarks/coding_curves.py",
    "workbench.png": "docs/screenshot.py",
}
"""These need more than the repository holds."""


def linked_pictures() -> list[str]:
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    return sorted(set(re.findall(r"images/([\w-]+\.(?:png|svg))", text)))


def commands_for(picture: str) -> list[list[str]]:
    stem, suffix = picture.split(".")
    graph, _, plot = stem.partition("-")
    if picture in RECIPES:
        lines = RECIPES[picture]
    elif suffix == "svg":
        lines = [f"draw {graph} -o {{picture}}" + f" --variant {plot}" * bool(plot)]
    else:
        lines = [
            f"run {graph} --out {{run}}",
            "plot {run} -o {picture}" + f" --name {plot}" * bool(plot),
        ]
    places = {"run": RUNS / graph, "picture": IMAGES / picture}
    return [[word.format(**places) for word in shlex.split(line)] for line in lines]


def redraw(picture: str) -> None:
    for arguments in commands_for(picture):
        command = [sys.executable, "-m", "risflow", *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
        if "holds a different experiment" in done.stderr:  # The graph has been edited since.
            shutil.rmtree(arguments[arguments.index("--out") + 1])
            done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{picture}: risflow {shlex.join(arguments)} failed.\n{done.stderr}")


def main(prefixes: tuple[str, ...]) -> None:
    chosen = [name for name in linked_pictures() if name.startswith(prefixes or "")]
    if not chosen:
        raise SystemExit(f"No page links to a picture that starts with {' or '.join(prefixes)}.")
    for picture in chosen:
        if picture in DRAWN_ELSEWHERE:
            print(f"{picture}: see {DRAWN_ELSEWHERE[picture]}")
            continue
        start = time.perf_counter()
        redraw(picture)
        print(f"{picture}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
