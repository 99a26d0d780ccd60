"""All that serves only to open what older releases stored."""

import itertools
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .graph.locate import is_shipped
from .planning.steps import Call, Cycle, Step, walk

_FIRST = "0.1.0"
_SIGNS_OF_ITS_PLOTS = b"Software\0Matplotlib", b"pHYs\0\0\x1e\xc2\0\0\x1e\xc2"  # At 200 dpi.


def versions_of(in_checkpoint: dict[str, str], description: Mapping[str, object]) -> dict[str, str]:
    """Those that computed a folder's numbers. The first release kept them in run.json alone."""
    described = description.get("packages")
    return in_checkpoint or (described if isinstance(described, dict) else {"risflow": _FIRST})


def earlier_forms(steps: list[Step], versions: Mapping[str, str]) -> Iterator[list[Step]]:
    """A plan's steps, walked, as the release that began a run may have had them.

    Since the first release, prebuilt graphs have gained blocks that do nothing but end a loop which
    has converged. The frames with and without such a block can be added.
    """
    if _FIRST not in versions.get("risflow", ""):
        return
    walked = list(walk(steps))
    signals = {step.until for step in walked if isinstance(step, Cycle)}
    enders = [
        step.writes
        for step in walked
        if isinstance(step, Call) and signals.issuperset(step.writes) and is_shipped(step.place)
    ]
    for count in range(1, len(enders) + 1):
        for chosen in itertools.combinations(enders, count):
            gone = set(itertools.chain(*chosen))
            yield [
                replace(s, until=None) if isinstance(s, Cycle) and s.until in gone else s
                for s in walked
                if isinstance(s, Cycle) or gone.isdisjoint(s.writes)
            ]


def is_corrected(steps: list[Step], versions: Mapping[str, str]) -> bool:
    """Whether a plan has gained blocks since 0.2.0, because that release's result was wrong."""
    blocks = (type(step.block).__name__ for step in walk(steps) if isinstance(step, Call))
    return "0.2.0" in versions.get("risflow", "") and "ActiveDownlinkAscent" in blocks


def is_from_a_release(run: Mapping[str, Any]) -> bool:
    """Whether a run.json was last written by 0.1.0 or 0.2.0."""
    return str(run.get("packages", {}).get("risflow", _FIRST)).endswith((_FIRST, "0.2.0"))


def chained_folders(folder: Path) -> Iterator[Path]:
    """Those that exist of ``folder-2-3``, ``folder-2-3-4``, ...: the first release's next names."""
    chained = f"{folder}-2"
    for number in itertools.count(3):
        chained += f"-{number}"
        if not os.path.isdir(chained):
            return
        yield Path(chained)


def is_unrecorded_plot(contents: bytes) -> bool:
    """Whether a PNG file looks like a plot of the first release, which kept no list of them."""
    return all(sign in contents[:200] for sign in _SIGNS_OF_ITS_PLOTS)
