"""Pictures of what goes on inside a graph: recorded ports and EXIT charts."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..core.ports import Array
from ..errors import InputError
from ..pictures import Picture, plot_style, write
from ..running.values import Value
from .samples import histogram, numbers_of, reach_of, sample

_BLUE, _ORANGE = "#0072b2", "#d55e00"
_MOST_COLUMNS = 4
_MOST_PORTS = 12


def plot_trace(
    trace: Mapping[str, Value],
    iterations: Mapping[str, Value],
    kinds: Mapping[str, str],
    path: str | Path | None,
) -> Picture:
    """A row per port. A port in a loop has a panel for each of a few iterations."""
    if len(trace) > _MOST_PORTS:
        raise InputError(f"A picture shows at most {_MOST_PORTS} ports. Record fewer.")
    rows: list[tuple[str, dict[str, Array]]] = []
    for port, value in trace.items():
        if port in iterations:
            history = numbers_of(iterations[port])
            count = history.shape[1]
            shown = [*range(min(count, _MOST_COLUMNS) - 1), count - 1]
            rows.append((port, {f"{port}, iteration {i + 1}": history[:, i] for i in shown}))
        elif value is not None:
            rows.append((port, {port: numbers_of(value)}))
    widest = max((len(panels) for _, panels in rows), default=1)
    # Ports outside loops share rows, since each has one panel.
    columns = widest if widest > 1 else min(max(len(rows), 1), _MOST_COLUMNS)
    cells: list[tuple[int, str, str, Array, Array]] = []
    for port, panels in rows:
        start = cells[-1][0] + 1 if cells else 0
        start += -start % columns if start % columns + len(panels) > columns else 0
        everything = np.concatenate([sample(data) for data in panels.values()])
        cells += [(start + i, port, *panel, everything) for i, panel in enumerate(panels.items())]
    height = cells[-1][0] // columns + 1 if cells else 1
    with plot_style():
        figure = Picture(figsize=(3.3 * columns, 3.2 * height), layout="constrained")
        for index, port, title, data, everything in cells:
            axes = figure.add_subplot(height, columns, index + 1)
            if np.iscomplexobj(data):
                _constellation(axes, sample(data), everything)
            else:
                _histogram(axes, sample(data), everything, kinds[port])
            axes.set_title(title, fontsize=9.5)
            axes.tick_params(direction="in", labelsize=8.5)
    return write(figure, path)


def _constellation(axes: Axes, points: Array, everything: Array) -> None:
    reach = reach_of(everything)
    few = len(np.unique(points)) <= 1024
    look: dict[str, Any] = {"s": 14, "alpha": 1.0} if few else {"s": 2, "alpha": 0.25}
    axes.scatter(points.real, points.imag, c=_BLUE, lw=0, rasterized=True, **look)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="In phase", ylabel="Quadrature")


def _histogram(axes: Axes, numbers: Array, everything: Array, kind: str) -> None:
    axes.stairs(*histogram(numbers, everything), fill=True, color=_BLUE)
    axes.set(xlabel="LLR" if kind == "Llr" else kind, ylabel="Share of values")


def plot_exit_chart(
    curves: Mapping[str, tuple[Array, Array]],
    trajectory: Array | None,
    title: str,
    path: str | Path | None,
) -> Picture:
    (first, (prior, extrinsic)), *others = curves.items()
    x_label, y_label = f"Information into {first}", f"Information out of {first}"
    with plot_style():
        figure = Picture(figsize=(5.2, 5.4), layout="constrained")
        axes = figure.add_subplot()
        lines = axes.plot(prior, extrinsic, "-o", color=_BLUE, markersize=3.5)
        names = [first]
        for second, (prior, extrinsic) in others:
            lines += axes.plot(extrinsic, prior, "--s", color=_ORANGE, markersize=3.5)
            names.append(second)
            x_label, y_label = f"{x_label}, out of {second}", f"{y_label}, into {second}"
        if trajectory is not None:
            up, across = trajectory.T
            x, y = np.repeat([0, *across], 2)[:-1], np.repeat([0, *up], 2)[1:]
            lines += axes.plot(x, y, color="black", linewidth=1.1)
            names.append("measured trajectory")
        axes.set(xlim=(0, 1.01), ylim=(0, 1.01), aspect="equal")
        axes.set(xlabel=f"{x_label} (bit)", ylabel=f"{y_label} (bit)")
        axes.set_title("\n".join(textwrap.wrap(title, 56)), fontsize=10.5)
        axes.grid(color="#d9d9d9", linewidth=0.6)
        figure.legend(lines, names, loc="outside lower center", ncols=3, frameon=False)
    return write(figure, path)
