"""Compare ldpc_awgn and conv_awgn with AFF3CT's published error rates. It takes 10 CPU minutes.

    python benchmarks/coding_curves.py REFERENCE OUT

REFERENCE holds curves/NAME.csv, with the columns ebn0_db, frames, frame_errors, ber and fer from
https://github.com/aff3ct/error_rate_references, and matrices/ from
https://github.com/aff3ct/configuration_files. OUT gets the plot and each finished point, so the
comparison continues where it stopped.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import risflow

LOWEST_FER = 1e-4
WIMAX = {"code": "WIMAX_288_576.alist", "iterations": 100}
MACKAY = {"code": "MACKAY_4000_8000.alist", "iterations": 20}
NR = {"code": "nr:512,1024", "early_stop": False}
LAYERED = {"schedule": "layered"}
CURVES: dict[str, tuple[str, dict[str, Any]]] = {
    "LDPC_N576_K288_flooding_SPA_i100_WiMAX": ("WiMAX (576, 288), flooding", WIMAX),
    "LDPC_N576_K288_hlayered_SPA_i100_WiMAX": ("WiMAX, layered", WIMAX | LAYERED),
    "LDPC_N576_K288_flooding_AMS_min_i100_WiMAX": (
        "WiMAX, flooding min-sum",
        WIMAX | {"rule": "min_sum", "scale": 1},
    ),
    "LDPC_N576_K288_hlayered_NMS_i100_WiMAX": (
        "WiMAX, layered, 0.825 min-sum",
        WIMAX | LAYERED | {"rule": "min_sum", "scale": 0.825, "early_stop": False},
    ),
    "LDPC_N128_K64_hlayered_SPA_i50_CCSDS": (
        "CCSDS (128, 64), layered",
        {"code": "CCSDS_64_128.alist", "iterations": 50} | LAYERED,
    ),
    "LDPC_N8000_K4000_flooding_SPA_i20_MacKay": ("MacKay (8000, 4000), flooding", MACKAY),
    "LDPC_N8000_K4000_hlayered_SPA_i20_MacKay": ("MacKay, layered", MACKAY | LAYERED),
    "LDPC_N1024_K512_flooding_SPA_i20_5G": ("NR (1024, 512), flooding", NR | {"iterations": 20}),
    "LDPC_N1024_K512_hlayered_SPA_i10_5G": ("NR, layered", NR | LAYERED | {"iterations": 10}),
    "RSC_N134_K64_Viterbi_p32": (
        "Recursive (13, 15), Viterbi",
        {"length": 64, "generators": [13, 15], "feedback": 13},
    ),
    "RSC_N2056_K1024_BCJR_p32": (
        "Recursive (23, 33), max-log BCJR",
        {"length": 1024, "generators": [23, 33], "feedback": 23, "max_log": True},
    ),
}


def simulate(name: str, reference: Path, published: Any) -> dict[str, float]:
    """One point, with frames for 100 to 1000 errors, but at most 2e9 bits and about 1e6 frames."""
    graph = risflow.load("ldpc_awgn" if name.startswith("LDPC") else "conv_awgn")
    settings = dict(CURVES[name][1])
    if settings.get("code", "").endswith(".alist"):
        settings["code"] = str(reference / "matrices" / settings["code"])
    graph.set(settings)
    n = int(name.split("_")[1][1:])
    graph.settings["batch"] = 2**20 // n
    variant = None if name.startswith("LDPC") else "viterbi" if "Viterbi" in name else "bcjr"
    fer, ebn0_db = published["fer"], float(published["ebn0_db"])
    results = graph.run(
        variants=variant,
        sweep={"ebn0_db": [ebn0_db]},
        frames=round(min(np.clip(3e7 / n, 100 / fer, 1000 / fer), max(1e6, 4e8 / n), 2e9 / n)),
        errors=0,
        seed=round(100 * ebn0_db) + 1000 * list(CURVES).index(name),
        workers=1,
    )
    ber = results.curve("ber")
    return {field: getattr(ber, field)[0].item() for field in ber._fields}


def deviations(ours: dict[str, float], published: Any) -> tuple[float, float]:
    """How many standard deviations of the two runs' sampling error lie between them: FER, BER."""
    frames = np.array([ours["frames"], published["frames"]])
    errors = np.array([ours["errors"], published["frame_errors"]])
    pooled = errors.sum() / frames.sum()
    spread = math.sqrt(pooled * (1 - pooled) * (1 / frames).sum())
    fer = -np.diff(errors / frames)[0] / spread if spread else 0.0
    # The published run gives no interval. Its frames vary as ours do, if the two agree.
    spread = math.log(ours["high"] / ours["low"]) / 3.92 * math.sqrt(frames.sum() / frames[1])
    return fer, math.log(ours["value"] / published["ber"]) / spread


def draw(axes: Any, title: str, published: Any, points: list[dict[str, float]]) -> None:
    x = published["ebn0_db"]
    ours = {"fer": [p["errors"] / p["frames"] for p in points], "ber": [p["value"] for p in points]}
    for colour, metric in (("C0", "fer"), ("C1", "ber")):
        label = metric.upper()
        axes.semilogy(x, published[metric], color=colour, label=f"{label}, AFF3CT")
        axes.semilogy(x, ours[metric], "o", color=colour, mfc="none", label=f"{label}, risflow")
    axes.set_title(title, fontsize="medium")
    axes.set_xlabel("Eb/N0 (dB)")
    axes.grid(alpha=0.3)


def main(reference: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    figure = Figure(figsize=(13, 8.5), layout="constrained")
    *panels, spare = figure.subplots(3, 4).flat
    print("| Curve | Points | Lowest FER | Largest deviation: FER | BER |\n|---|---|---|---|---|")
    everything = []
    for axes, (name, (title, _)) in zip(panels, CURVES.items(), strict=True):
        published = np.genfromtxt(reference / "curves" / f"{name}.csv", delimiter=",", names=True)
        # Stop at the first point near or below the lowest rate.
        published = published[: np.sum(published["fer"] > 1.3 * LOWEST_FER) + 1]
        points = []
        for row in published:
            file = out / f"{name}_{row['ebn0_db']:.2f}.json"
            if not file.exists():
                file.write_text(json.dumps(simulate(name, reference, row)))
            points.append(json.loads(file.read_text()))
        found = np.array([deviations(*pair) for pair in zip(points, published, strict=True)])
        fer, ber = (max(column, key=abs) for column in found.T)
        lowest = published["fer"][-1]
        print(f"| {title} | {len(points)} | {lowest:.1e} | {fer:+.1f} | {ber:+.1f} |", flush=True)
        everything.append(found)
        draw(axes, title, published, points)
    for metric, found in zip(("FER", "BER"), np.concatenate(everything).T, strict=True):
        chance = 1 - (1 - 2 * stats.norm.sf(abs(found).max())) ** len(found)
        print(
            f"{metric}: {len(found)} deviations, mean {found.mean():+.2f}, root mean square "
            f"{math.sqrt((found**2).mean()):.2f}; chance gives a larger largest one {chance:.0%} "
            "of the time."
        )
    spare.axis("off")
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", fontsize="large")
    figure.savefig(out / "codes_published.png", dpi=90)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
