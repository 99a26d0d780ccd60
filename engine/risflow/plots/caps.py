"""Hold a plotted bound below what its quantity can reach."""

import math
from collections import defaultdict
from contextlib import suppress

from ..errors import InputError
from ..graph.expressions import Scope, compute
from ..graph.scalars import is_number
from ..results.rows import Row, RunData
from .overlays import variant_params
from .specs import Spec


def capped(run: RunData, spec: Spec) -> RunData:
    """The run with no value above its metric's cap, an expression on parameters and metrics.

    A cap is as uncertain as the metrics in it, so an interval is held to the cap's own interval.
    """
    caps = {metric: text for metric, text in spec.cap if metric in (*spec.y, spec.x)}
    if not caps:
        return run
    # A metric that a variant lacks sets no limit.
    unlimited = dict.fromkeys(run.metrics, math.inf)
    finals: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in (row for row in run.rows if row.iteration is None):
        finals[row.variant, repr(row.point)].append(row)

    def cap_at(row: Row, end: str) -> float:
        ends = {each.metric: getattr(each, end) for each in finals[row.variant, repr(row.point)]}
        known = unlimited | ends | row.point
        try:
            cap = compute(caps[row.metric], Scope(variant_params(run, row.variant), known))
            if not is_number(cap):
                raise InputError(f"{cap!r:.30} is no number.")
        except InputError as error:
            raise InputError(f"cap of {row.metric}: {error}") from None
        return cap

    def held(row: Row) -> Row:
        limits = [cap_at(row, "value")]
        for end in ("low", "high"):
            with suppress(InputError):  # An interval may reach beyond the expression's domain.
                limits.append(cap_at(row, end))
        return row._replace(
            value=min(row.value, limits[0]),
            low=min(row.low, *limits),
            high=min(row.high, max(limits)),
        )

    rows = [held(row) if row.metric in caps else row for row in run.rows]
    return RunData(rows, run.description, run.folder)
