"""Confirm points of the GSIC paper's Figs. 7 to 9 on the real link, at a BER of 1e-4.

    python benchmarks/gsic_link.py

The figures give the power at which state evolution predicts that BER. Here the 16 channels of
Fig. 8 or 9 keep their designs, and carry fresh words at rising margins above that power. A design
takes seconds and a word milliseconds, so each design is made once and then replayed.
"""

import logging
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np

import risflow
from risflow import FrameNumbers, Reflection
from risflow.blocks import Links, Powers, TapLinks

TARGET, CHANNELS = 1e-4, 16
POINTS = [
    {"users": 12, "elements": 100, "rounds": 2},
    {"users": 12, "elements": 200, "rounds": 4},
    {"users": 12, "elements": 200, "rounds": 12},
    {"users": 4, "elements": 200, "rounds": 4},
    {"users": 16, "elements": 200, "rounds": 4},
]
DESIGNS = ("groupwise_sca", "diagonal_sca")
WORDS, FRAMES_IN_ERROR, STEP_DB = 9600, 32, 0.1
"""The most words at one margin, the frames in error that end it sooner, and the margins' step."""


@risflow.block
def StoredLinks(
    links: Annotated[TapLinks, "..."], numbers: FrameNumbers, stored: Any
) -> Annotated[TapLinks, "..."]:
    return TapLinks(*(part[numbers % len(part)] for part in stored))


@risflow.block
def StoredPhases(
    links: Annotated[TapLinks, "tap rx element tx"], numbers: FrameNumbers, stored: Any
) -> Annotated[Reflection, "element"]:
    return stored[numbers % len(stored)]


@risflow.block
def StoredPowers(
    links: Annotated[Links, "part rx element user"], numbers: FrameNumbers, stored: Any
) -> Annotated[Powers, "part user"]:
    return stored[numbers % len(stored)]


def link_of(design: str, point: dict[str, int]) -> risflow.Flowgraph:
    """The graph gsic_ber, on the figure's channels with their phases and calibrated powers."""
    figure = risflow.load("gsic_fig8").set(**point).variant(design)
    links, phases, powers = figure.trace(
        "links", "surface", "calibration", frames=CHANNELS
    ).values()
    graph = risflow.load("gsic_ber").set(**point).variant("groupwise")
    graph.add("same_links", StoredLinks, stored=links).add("phases", StoredPhases, stored=phases)
    graph.add("powers", StoredPowers, stored=powers)
    for wire in ("links -> taps", "surface -> taps", "allocation -> margin"):
        graph.disconnect(wire)
    return graph.connect(
        "links -> same_links -> taps, phases", "phases -> taps", "grid -> powers -> margin"
    )


def error_rates(graph: risflow.Flowgraph, users: int) -> Iterator[tuple[float, float, float]]:
    """Margin, mean power and BER, from the calibrated power up until the target is met."""
    for margin in np.arange(0, 3, STEP_DB):
        results = graph.set(margin_db=float(margin)).run(
            frames=WORDS // users, errors=FRAMES_IN_ERROR, workers=1
        )
        yield margin, results.value("power_dbm"), (ber := results.value("ber"))
        if ber <= TARGET:
            return


def main() -> None:
    logging.disable(logging.WARNING)
    print("| Users, elements, rounds | Design | Calibrated, dBm | BER there | Margin needed, dB |")
    print("|---|---|---|---|---|")
    for point in POINTS:
        for design in DESIGNS:
            (_, power, ber), *_ = rows = list(error_rates(link_of(design, point), point["users"]))
            margin, _, last = rows[-1]
            needed = f"{margin - STEP_DB:.1f} to {margin:.1f}" if margin else "0 at most"
            needed = needed if last <= TARGET else f"over {margin:.1f}"
            sizes = ", ".join(map(str, point.values()))
            print(f"| {sizes} | {design} | {power:.2f} | {ber:.1e} | {needed} |", flush=True)


if __name__ == "__main__":
    main()
