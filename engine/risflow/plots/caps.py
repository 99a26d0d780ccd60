"""Hold a plotted bound below what its quantity can reach."""

import math
from collections import defaultdict

from ..errors import InputError
from ..graph.expressions import Scope, compute
from ..graph.scalars import is_number
from ..results.rows import Row, RunData
from .overlays import variant_params
from .specs import Spec


def capped(run: RunData, spec: Spec) -> RunData:
    """The run with no value above its metric's cap, an expression on parameters and metrics."""
    caps = {metric: text for metric, text in spec.cap if metric in (*spec.y, spec.x)}
    if not caps:
        return run
    # A metric that a variant lacks sets no limit.
    unlimited = dict.fromkeys(run.metrics, math.inf)
    finals: dict[tuple[str, str], dict[str, float]] = defaultdict(unlimited.copy)
    for row in (row for row in run.rows if row.iteration is None):
        finals[row.variant, repr(row.point)][row.metric] = row.value

    def held(row: Row) -> Row:
        known = finals[row.variant, repr(row.point)] | row.point
        try:
            cap = compute(caps[row.metric], Scope(variant_params(run, row.variant), known))
            if not is_number(cap):
                raise InputError(f"{cap!r:.30} is no number.")
        except InputError as error:
            raise InputError(f"cap of {row.metric}: {error}") from None
        value, low, high = (min(each, cap) for each in (row.value, row.low, row.high))
        return row._replace(value=value, low=low, high=high)

    rows = [held(row) if row.metric in caps else row for row in run.rows]
    return RunData(rows, run.description, run.folder)
