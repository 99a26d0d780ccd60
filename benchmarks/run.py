"""Measure every speed target, and print one Markdown table per benchmark.

    python benchmarks/run.py [NAME ...]

The peers are not dependencies of risflow; docs/performance.md says how to install them. Each
benchmark runs in a process of its own.
"""

import subprocess
import sys
from pathlib import Path

NAMES = (
    "link",
    "coding",
    "detectors",
    "gsic",
    "sapit",
    "frm",
    "bamp",
    "textbook",
    "designs",
    "surfaces",
    "mobile",
    "growth",
    "kernels",
    "release",
    "engine",
    "graphs",
    "workbench",
)


def main(names: list[str]) -> int:
    if strange := set(names) - set(NAMES):
        raise SystemExit(f"Unknown: {', '.join(strange)}. Choose from: {', '.join(NAMES)}.")
    failed = False
    for name in names or NAMES:
        script = Path(__file__).with_name(f"{name}.py")
        done = subprocess.run([sys.executable, script], stdout=subprocess.PIPE, text=True)
        print(f"### {name}\n\n{done.stdout}", flush=True)
        failed |= bool(done.returncode)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
