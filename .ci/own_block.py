"""Continue a script's run after a comment was added to it, on workers that are spawned."""

import subprocess
import sys
import tempfile
from pathlib import Path

import risflow

STUDY = """
import os, sys, threading
from dataclasses import dataclass
from numpy.random import Generator
from risflow import Block, Flowgraph, Frames, Mean

@dataclass(frozen=True)
class Draw(Block):
    scale: float = 1.0

    def process(self, frames: Frames, rng: Generator) -> Mean:
        # A forked worker would have inherited this, and the main process has it.
        if "STUDY_PROCESS" in vars(sys) and os.environ["WORKERS"] != "1":
            raise RuntimeError("This worker was not spawned.")
        return self.scale * rng.standard_normal(frames)

sys.STUDY_PROCESS = True
threading.Thread(target=threading.Event().wait, daemon=True).start()  # As in a notebook.
frames, os.environ["WORKERS"], out = sys.argv[1:]
workers = int(os.environ["WORKERS"])
Flowgraph().add("draw", Draw()).run(frames=int(frames), batch=8, workers=workers, out=out)
"""

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    for text, arguments in (
        (STUDY, "64 2 parts"),
        (f"# A remark.\n{STUDY}", "128 2 parts"),
        (STUDY, "128 1 whole"),
    ):
        (folder / "study.py").write_text(text)
        subprocess.run([sys.executable, "study.py", *arguments.split()], cwd=folder, check=True)
    parts, whole = (risflow.load_results(folder / out).rows for out in ("parts", "whole"))
    if parts != whole or parts[0].frames != 128:
        raise SystemExit(f"The continued run has {parts}, but the whole one {whole}.")
