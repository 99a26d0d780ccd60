"""Each prebuilt graph as it ships: its time on two workers, its memory, and the engine's share.

The times are wall times, so they need an idle machine with two cores or more.
"""

import sys
import time

from harness import Row, command, report

import risflow
from risflow.graph.locate import prebuilt
from risflow.running.settings import settings_of

PAPER_SIZE = {
    "sapit_uncoded": "--set sub_blocks=1000 --set power_dbm=12",
    "sapit_coded": "--set sub_blocks=1000 --set power_dbm=6",
    "gsic_power": "--set users=16 --set elements=400 --set rounds=4 --variant groupwise",
    "gsic_ber": "--set users=16 --set elements=400 --set rounds=4 --variant groupwise",
}
"""Options for the graphs whose defaults are smaller than their paper's largest case."""
ONE_FRAME = ("near_field", "chamber_link")


def engine_share(name: str, seconds: float = 4) -> tuple[float, str]:
    """The percentage of a run that is spent outside the blocks, and the costliest block.

    The run has the graph's variants, at its default point. Planning and the first batch are
    taken off, since they do not grow with the run.
    """
    graph = risflow.load(name)
    sweep = {key: graph.params[key] for key in graph.sweep}

    def run(frames: int) -> tuple[float, dict[str, float]]:
        start = time.perf_counter()
        results = graph.run(sweep=sweep, frames=frames, errors=0, workers=1)
        return time.perf_counter() - start, results.block_seconds

    run(1)
    short, blocks_short = run(1)
    batches = 1 + max(round(seconds / sum(blocks_short.values())), 1)
    long, blocks = run(batches * settings_of(graph, {}).batch)
    inside = sum(blocks.values()) - sum(blocks_short.values())
    top = next(iter(blocks))
    return 100 * (1 - inside / (long - short)), f"`{top}`: {blocks[top] / sum(blocks.values()):.0%}"


def measure(names: list[str]) -> list[Row]:
    times, memories, shares = [], [], []
    for name in names or prebuilt():
        largest = PAPER_SIZE.get(name, "").split()
        peak = command("run", name, *largest, "--workers", "1", "--frames", "1").megabytes
        seconds = command("run", name, "--workers", "2").seconds
        limit = 120 if name == "idd_passive" else 180
        times.append(Row(f"`risflow run {name}`", f"{seconds:.0f} s", "", seconds, at_most=limit))
        memories.append(Row(f"Memory, `{name}`", f"{peak:.0f} MB", "", peak, at_most=1000))
    # These run here, and so come last: a child's peak memory is at least that of its parent.
    for name in (name for name in names or prebuilt() if name not in ONE_FRAME):
        share, top = engine_share(name)
        shares.append(Row(f"Engine's share, `{name}`", f"{share:.1f} %", top, share, at_most=5))
    return times + memories + shares


if __name__ == "__main__":
    report(measure(sys.argv[1:]))
