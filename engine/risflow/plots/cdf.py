"""A metric's distributions as curves that can be plotted like any others."""

import numpy as np

from ..results.rows import Row, RunData

CDF, TAIL = "cdf", "lower_tail"
"""Both are the share of the frames up to x. The second is counted, so its axis is logarithmic."""
_POINTS = 120


def kept_metrics(run: RunData) -> list[str]:
    return list(dict.fromkeys(each.metric for each in run._distributions))


def as_curves(run: RunData, metric: str) -> RunData:
    """The run as if ``metric`` had been swept, and the two shares measured."""
    rows = []
    kept = [each for each in run._distributions if each.metric == metric]
    # A swept parameter may bear the metric's name.
    renamed = {name: f"swept_{name}" if name == metric else name for name in run.swept}
    by_variant = {each.variant: each for each in kept}
    if all(each.histogram.stored() == by_variant[each.variant].histogram.stored() for each in kept):
        cases = {(each.variant, repr(each.point)) for each in kept}
        if len(cases) > len(by_variant):  # The sweep does not change this metric.
            kept, renamed = list(by_variant.values()), {}
    sweep = {new: run.description["sweep"][old] for old, new in renamed.items()}
    for found in kept:
        x, below, low, high = found.cdf()
        frames = int(below[-1])
        ranks = {CDF: np.linspace(1, frames, _POINTS), TAIL: np.geomspace(1, frames, _POINTS)}
        for name, wanted in ranks.items():
            bins = np.unique(np.searchsorted(below, wanted.round()))
            for i in bins[np.isfinite(x[bins])]:
                point = {metric: float(x[i])} | {n: found.point[o] for o, n in renamed.items()}
                counted = int(below[i]) if name == TAIL else None
                figures = below[i] / frames, low[i], high[i], frames, counted
                rows.append(Row(found.variant, point, name, None, *figures))
    return RunData(rows, run.description | {"sweep": {metric: []} | sweep}, run.folder)
