"""Every prebuilt graph runs on its equations alone, and gives what it gives with kernels."""

import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import risflow
from risflow import graphs

IDD = {"users": 3, "antennas": 6, "elements": 9, "design_iterations": 3, "code": "regular:96,3,6"}
GSIC = {"users": 3, "antennas": 4, "elements": 7, "rounds": 2, "subcarriers": 48}
GSIC |= {"code": "nr:48,96", "target_ber": 0.01}
SAPIT = {"tx_antennas": 4, "rx_antennas": 24, "elements": 21, "pilots": 3, "power_dbm": 28}
FRM = {"antennas": 3, "subcarriers": 6, "design_iterations": 3}
BAMP = {"users": 30, "antennas": 6, "elements": 12, "slots": 24, "pilots": 12, "known_rows": 10}
SMALL = {
    "bamp": BAMP | {"iterations": 4, "restarts": 0, "density": 0.3},
    "conv_awgn": {"length": 100, "ebn0_db": 1},
    "frm_ber": FRM | {"groups": 5, "symbols": 19, "power_dbw": -6},
    "frm_exact": FRM | {"elements": 12},
    "frm_rate": FRM | {"elements": 12},
    "frm_region": FRM | {"elements": 12},
    "gsic_ber": GSIC,
    "gsic_power": GSIC,
    "idd_active": IDD,
    "idd_passive": IDD,
    "ldpc_awgn": {"ebn0_db": 0.5},
    "near_field": {"elements": 100},
    "sapit_coded": SAPIT | {"sub_blocks": 12, "iterations": 3, "passes": 2, "baseline_qam": 16},
    "sapit_rate": SAPIT | {"points": 11, "iterations": 20},
    "sapit_uncoded": SAPIT | {"sub_blocks": 7, "slots": 3, "iterations": 4, "baseline_qam": 16},
}
NAMES = sorted(file.stem for file in Path(graphs.__file__).parent.glob("*.yaml"))
FRAMES = 4


def agree(ours, plain):
    """Within rounding, or else within the interval, since rounding can tip a bit or a search."""
    if math.isclose(ours.value, plain.value, rel_tol=1e-3, abs_tol=1e-6):
        return True
    return ours.low <= plain.value <= ours.high


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "idd_passive")) for n in NAMES]
)
def test_all_variants_run_without_a_compiler_and_agree(name, tmp_path):
    graph = risflow.load(name).set(SMALL.get(name, {}))
    graph.sweep.clear()
    graph.plots.clear()
    graph.save(tmp_path / "small.yaml")
    variants = [variant for variant in graph.variants if not variant.startswith("_")]
    command = f"run small.yaml --no-kernels --frames {FRAMES} --errors 0 --workers 1 --out plain"
    done = subprocess.run(
        [sys.executable, "-m", "risflow", *command.split(), *(f"--variant={v}" for v in variants)],
        cwd=tmp_path,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    plain = risflow.load_results(tmp_path / "plain").rows
    ours = graph.run(variants=variants or None, frames=FRAMES, errors=0, workers=1).rows
    assert [row[:4] for row in ours] == [row[:4] for row in plain]
    ours, plain = ([row for row in rows if row.metric != "time_ms"] for rows in (ours, plain))
    assert not [
        (row, other) for row, other in zip(ours, plain, strict=True) if not agree(row, other)
    ]
