"""Put runs that sweep different parameters on one grid, so that they can be drawn together."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from ..errors import InputError
from ..graph.expressions import Scope
from ..results.names import each_once
from ..results.rows import RunData
from .overlays import variant_params
from .series import varied_in


def on_one_grid(runs: Sequence[RunData]) -> list[RunData]:
    """A run counts as having swept each parameter of the others, over the value that it had.

    Otherwise its curves would pass for those at one of the others' values.
    """
    if not varied_in(runs):
        return list(runs)
    names = list(dict.fromkeys(name for run in runs for name in run.swept))
    return [_widened(run, [name for name in names if name not in run.swept]) for run in runs]


def _widened(run: RunData, names: list[str]) -> RunData:
    @cache
    def values(variant: str) -> dict[str, Any]:
        found = dict.fromkeys(names, "not swept")
        for name in names:
            with suppress(InputError):
                found[name] = Scope(variant_params(run, variant))[name]
        return found

    def moved(items: list[Any]) -> list[Any]:
        return [each._replace(point=each.point | values(each.variant)) for each in items]

    if not names:
        return run
    more = {name: each_once(values(variant)[name] for variant in run.variants) for name in names}
    description = run.description | {"sweep": run.description["sweep"] | more}
    parts = moved(run._distributions), moved(run._groups)
    return RunData(moved(run.rows), description, run.folder, *parts)
