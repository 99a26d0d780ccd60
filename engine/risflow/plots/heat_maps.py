"""A metric over two swept parameters, as a chart of heat maps."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..graph.scalars import is_number
from ..results.names import PointNames, shortened
from ..results.rows import Row, RunData
from .charts import metric_scale, titled
from .model import NO_ERRORS, NO_VALUE_COLOUR, Chart, Map, Scale
from .scales import label_of, named_scale
from .series import gather, values_of, varied_in
from .specs import Spec

_MOST_MAPS = 12
_MOST_TICKS = 10


def map_axes(runs: Sequence[RunData], spec: Spec) -> list[str]:
    """The parameters along x and y, or fewer if the runs vary fewer."""
    varied = [name for name in varied_in(runs) if name not in spec.at]
    return sorted(varied, key=lambda name: name != spec.x)[:2]


def heat_chart(runs: Sequence[RunData], spec: Spec) -> Chart | None:
    """A map for each metric, variant and value of further parameters. Metrics share colours."""
    axes = x, y = map_axes(runs, spec)
    if spec.points or spec.formula:
        raise InputError("Points and formulas cannot be drawn on a heat map.")
    across, up = _scale(runs, x, spec.x_label), _scale(runs, y, None)
    others = [n for n in varied_in(runs) if n not in (x, y, *spec.at)]
    maps, names = [], PointNames(*runs)
    for metric in spec.y:
        cells: dict[tuple[str, ...], list[Row]] = defaultdict(list)
        for series in gather(runs, spec, x, metric):
            run_name, variant, _, step = series.traits
            point = series.rows[0].point
            settings = [names.setting(name, point[name]) for name in others]
            is_named = len(runs[0].variants) > 1 or variant != "default"
            cells[run_name, variant * is_named, *settings, step] += series.rows
        if not cells:
            continue
        colour = metric_scale(runs, spec, metric, [row for rows in cells.values() for row in rows])
        titles = shortened((", ".join(filter(None, traits)) for traits in cells), 50)
        for title, rows in zip(titles, cells.values(), strict=True):
            values = np.full((len(up.names), len(across.names)), np.nan)
            clean = np.zeros(values.shape, bool)
            for row in rows:
                cell = int(up.position(row.point[y])), int(across.position(row.point[x]))
                values[cell], clean[cell] = row.value, colour.log and row.errors == 0
            maps.append(Map(title, across, up, colour, values, clean))
    if len(maps) > _MOST_MAPS:
        raise InputError(
            f'That would be {len(maps)} heat maps. Choose {_MOST_MAPS} at most, with "variants" '
            'or "at".'
        )
    key = {"marker": "s", "markerfacecolor": "white", "color": "#000000", "linestyle": ""}
    legend = [(NO_ERRORS, key | {"markersize": 8})] * any(each.clean.any() for each in maps)
    if any((np.isnan(each.colour.drawable(each.values)) & ~each.clean).any() for each in maps):
        legend.append(
            (
                "No value",
                {"marker": "s", "color": NO_VALUE_COLOUR, "linestyle": "", "markersize": 8},
            )
        )
    return titled(runs, spec, axes, maps, legend) if maps else None


def _scale(runs: Sequence[RunData], name: str, label: str | None) -> Scale:
    values = [value for run in runs for value in values_of(run, name)]
    values = sorted(values) if all(map(is_number, values)) else values
    scale = named_scale(name, label_of(name, label), values)
    if all(map(is_number, values)):
        shown = range(0, len(scale.names), -(-len(scale.names) // _MOST_TICKS))
        scale.ticks = {index: scale.names[index].replace("-", "\u2212") for index in shown}
    return scale
