"""A chart as a LaTeX file that draws its table with pgfplots."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import files, latex
from ..errors import InputError
from ..results.labels import as_formula
from .model import LONGEST_BAR, NO_VALUE_COLOUR, Chart, Look, Map, Panel, Scale, Trace, floor_look
from .scales import even_ticks
from .wide_table import WideTable

Point = tuple[float, float]
_FIRST_LINE = "# risflow_table 1\n"
_DATA = r"{\figuredata}"
_MARKS = {"o": "o", "s": "square", "^": "triangle", "D": "diamond", "P": "+", "x": "x"}
_MARKS |= {"*": "star", "p": "pentagon", "h": "otimes", "v": "triangle"}
_MARKS |= {"<": "triangle", ">": "triangle"}
_TURNS = {"v": 180, "<": 90, ">": 270}
_NARROW = 0.01
"""TeX computes with five digits. On an axis that spans less of its size, it gets shares of it."""
_PICTURE = r"""\begin{{tikzpicture}}[font=\footnotesize]
\pgfplotsset{{compat=1.16}}
\def\figuredata{{{table}}}
{body}
\end{{tikzpicture}}"""


def write(chart: Chart, path: Path) -> Path:
    """Write NAME.tex, and the table NAME.dat that it reads. Return the latter's path."""
    data = _table_beside(path)
    picture, table = texts_of(chart, data.name)
    files.write_file(path, picture.encode())
    files.write_file(data, table.encode())
    return data


def texts_of(chart: Chart, table_name: str) -> tuple[str, str]:
    """Those of the picture and of the table that it reads."""
    table = WideTable(chart)
    drawn = replace(chart, panels=[_within_reach(panel, table) for panel in chart.panels])
    body = [line for index in range(len(chart.panels)) for line in _axis(drawn, index, table)]
    picture = _PICTURE.format(table=table_name, body="\n".join(body))
    needs_more = chart.math or "mathbb" in picture
    packages = "pgfplots" + f",{latex.MATH_PACKAGES}" * needs_more
    return latex.page(picture, packages, for_picture=True), _FIRST_LINE + table.as_text()


def _table_beside(path: Path) -> Path:
    """Under a name that TeX can read, and that no other figure's table has."""
    stem = re.sub(r"[^A-Za-z0-9_.-]", "_", path.stem)
    others = [file for file in path.parent.glob("*.tex") if file.name != path.name]
    for name in itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2))):
        data, line = path.with_name(f"{name}.dat"), f"figuredata{{{name}.dat}}".encode()
        if data.exists() and not _start_of(data).startswith(_FIRST_LINE.encode()[:15]):
            raise InputError(f"{data} would hold the table, but is not ours. Choose another name.")
        if not (data.exists() and any(line in _start_of(file) for file in others)):
            break
    return data


def _start_of(path: Path) -> bytes:
    with suppress(OSError), open(path, "rb") as file:
        return file.read(2000)
    return b""


def _is_narrow(scale: Scale) -> bool:
    low, high = scale.limits
    return high - low < _NARROW * max(abs(low), abs(high))


def _as_shares(scale: Scale) -> Scale:
    """The axis from 0 to 1, whose ticks still tell the true values."""
    if not _is_narrow(scale):
        return scale
    ticks = scale.ticks or even_ticks(*scale.limits)
    shares = {float(scale.share(np.array(at))): text for at, text in ticks.items()}
    return Scale(f"{scale.name}_share", scale.label, (0, 1), ticks=shares)


def _within_reach(panel: Panel | Map, table: WideTable) -> Panel | Map:
    """The panel as TeX can draw it. The table gains its shares, and keeps the true values."""

    def moved(scale: Scale, values: Any) -> Any:
        if isinstance(values, tuple):
            return tuple(map(scale.share, values)) if _is_narrow(scale) else values
        return scale.share(values) if _is_narrow(scale) and values is not None else values

    if isinstance(panel, Map) and _is_narrow(panel.colour):
        values = moved(panel.colour, panel.values)
        panel = replace(panel, colour=_as_shares(panel.colour), values=values)
    elif isinstance(panel, Panel) and (_is_narrow(x := panel.x) | _is_narrow(y := panel.y)):
        traces = [
            replace(
                t,
                x=moved(x, t.x),
                x_ends=moved(x, t.x_ends),
                y=moved(y, t.y),
                y_ends=moved(y, t.y_ends),
            )
            for t in panel.traces
        ]
        panel = replace(panel, x=_as_shares(x), y=_as_shares(y), traces=traces)
    else:
        return panel
    table.add(panel, "drawn")
    return panel


def _text(text: str, math: bool) -> str:
    return f"{{{as_formula(text) or latex.escaped(text, math)}}}"


def _tick(text: str, math: bool) -> str:
    if number := re.fullmatch(r"([\u2212\d.]+)e([-+]\d+)", text):
        factor = number[1].replace("\u2212", "-") + r" \cdot "
        return f"{{${factor * (number[1] != '1')}10^{{{int(number[2])}}}$}}"
    return _text(text, math)


def _options(name: str, options: list[str]) -> str:
    return name + "[\n" + "".join(f"  {option},\n" for option in options if option) + "]"


def _axis(chart: Chart, index: int, table: WideTable) -> Iterator[str]:
    panel, is_last = chart.panels[index], index == len(chart.panels) - 1
    above = [chart.title * chart.own_title, chart.note] * (index == 0)
    title = ", ".join(filter(None, [*above, panel.title if isinstance(panel, Map) else ""]))
    options = [
        f"name=panel{index}, width={7.2 if isinstance(panel, Map) else 8.8}cm, height=6.6cm",
        f"at={{(panel{index - 1}.below south west)}}, anchor=above north west" * (index > 0),
        f"title={_text(title, chart.math)}" * bool(title),
        *_scale("x", panel.x, chart.math),
        *_scale("y", panel.y, chart.math),
        "unbounded coords=discard, filter discard warning=false",
        "legend style={at={(0.5,0)}, anchor=north, draw=none}",
        f"legend style={{yshift={-2.2 if _is_slanted(panel.x) else -1}cm}}",
        f"legend columns={1 + (max((len(t) for t, _ in chart.legend), default=0) < 25)}",
        "legend cell align=left",
        "legend style={/tikz/every even column/.append style={column sep=1em}}",
    ]
    if isinstance(panel, Map):
        yield _options(r"\begin{axis}", options + _colour_options(panel.colour, chart.math))
        yield from _map(panel, table)
    else:
        grid = "grid=both, major grid style={black!15}, minor grid style={black!6}"
        yield _options(r"\begin{axis}", [*options, grid])
        yield from (line for trace in panel.traces for line in _trace(trace, panel, table))
        for trace, x, y, _ in panel.endings():
            style = _style(floor_look(trace.look["color"]))
            yield rf"\addplot[forget plot, {style}] coordinates {{{_point((x, y))}}};"
    for text, look in chart.legend if is_last else ():
        yield rf"\addlegendimage{{{_style(look)}}}\addlegendentry{_text(text, chart.math)}"
    yield r"\end{axis}"


def _scale(letter: str, scale: Scale, math: bool) -> Iterator[str]:
    low, high = scale.limits
    yield f"{letter}label={_text(scale.label, math)}"
    yield f"{letter}min={low:.6g}, {letter}max={high:.6g}" + f", {letter}mode=log" * scale.log
    yield from _ticks(letter, _ticks_of(scale), math)
    if letter == "x" and _is_slanted(scale):
        yield "xticklabel style={rotate=30, anchor=north east}"


def _ticks_of(scale: Scale) -> dict[float, str]:
    """pgfplots would round its own to two decimals. Powers of ten are left to it."""
    if scale.ticks or scale.log:
        return scale.ticks
    ticks = even_ticks(*scale.limits, most=8)
    return {at: text for at, text in ticks.items() if not (scale.whole and at % 1)}


def _ticks(letter: str, ticks: dict[float, str], math: bool) -> Iterator[str]:
    if ticks:
        yield f"{letter}tick={{{','.join(f'{at:g}' for at in ticks)}}}, scaled {letter} ticks=false"
        yield f"{letter}ticklabels={{{','.join(_tick(text, math) for text in ticks.values())}}}"


def _is_slanted(scale: Scale) -> bool:
    return sum(map(len, _ticks_of(scale).values())) > 40


def _colour(look: Look) -> str:
    red, green, blue = bytes.fromhex(look.get("color", "#000000")[1:])
    return f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _style(look: Look) -> str:
    options = [_colour(look)]
    dashes = look["linestyle"]
    if dashes == "":
        options.append("only marks")
    else:
        options.append(f"line width={0.6 * look.get('linewidth', 1.4):.2g}pt")
    if isinstance(dashes, tuple):
        lengths = zip(["on", "off"] * 3, dashes[1], strict=False)
        options.append("dash pattern=" + " ".join(f"{k} {0.9 * n:.2g}pt" for k, n in lengths))
    if marker := look.get("marker"):
        mark = _MARKS[marker]
        if "markerfacecolor" not in look and mark not in ("+", "x", "star"):
            mark = "*" if mark == "o" else f"{mark}*"
        turn = f", rotate={_TURNS[marker]}" if marker in _TURNS else ""
        size = look["markersize"] * (0.45 if "triangle" in mark or "diamond" in mark else 0.35)
        options.append(f"mark={mark}, mark size={size:.2g}pt, mark options={{solid, thin{turn}}}")
    return ", ".join(options)


def _trace(trace: Trace, panel: Panel, table: WideTable) -> Iterator[str]:
    x, y = table.names[id(trace)]
    look, scale = trace.look, panel.y
    repeat = f", mark repeat={trace.marked.step}" * (trace.marked.step > 1)
    # Values far off the axis would be too large for TeX.
    far = np.log(scale.at(np.array([-3, 4]))) if scale.log else scale.at(np.array([-3, 4]))
    near = f"restrict y to domain={far[0]:.6g}:{far[1]:.6g}"
    yield rf"\addplot[forget plot, {_style(look)}{repeat}, {near}] table[x={x}, y={y}] {_DATA};"
    if trace.y_ends is not None and np.isfinite(scale.drawable(trace.y)).any():
        yield from _bars(trace, scale, x, y)
    for ends in trace.x_ends or ():
        drawn, is_cut = panel.x.cut(trace.x, ends)
        for start, end, at, cut in zip(
            trace.x, drawn, scale.drawable(trace.y), is_cut, strict=True
        ):
            yield from _segment(look, (start, at), (end, at), cut)


def _segment(look: Look, start: Point, end: Point, arrow: bool) -> Iterator[str]:
    if np.isfinite([start, end]).all():
        yield rf"\draw[{_colour(look)}{', ->' * bool(arrow)}] {_point(start)} -- {_point(end)};"


def _point(point: Point) -> str:
    return f"({point[0]:.6g},{point[1]:.6g})"


def _bars(trace: Trace, scale: Scale, x: str, y: str) -> Iterator[str]:
    """Bars end in an arrow where they are cut off."""
    assert trace.y_ends is not None
    low, high = scale.limits
    if scale.log:
        factor = (high / low) ** LONGEST_BAR
        most = [rf"{share:.4g}*\thisrow{{{y}}}" for share in (1 - 1 / factor, factor - 1)]
    else:
        most = [f"{LONGEST_BAR * (high - low):.4g}"] * 2
    below = rf"min(\thisrow{{{y}}}-\thisrow{{{y}_low}},{most[0]})"
    above = rf"min(\thisrow{{{y}_high}}-\thisrow{{{y}}},{most[1]})"
    plain = {"color": trace.look["color"], "linestyle": ""}
    bars = "error bars/.cd, y dir=both, y explicit, error mark=none"
    every = f"each nth point={trace.marked.step}, " * (trace.marked.step > 1)
    yield rf"\addplot[forget plot, {_style(plain)}, mark size=0pt, {every}{bars}]"
    yield f"  table[x={x}, y={y}, y error minus expr={{{below}}},"
    yield rf"    y error plus expr={{{above}}}] {_DATA};"
    along, values = trace.x[trace.marked], trace.y[trace.marked]
    for ends in trace.y_ends:
        drawn, is_cut = scale.cut(values, ends[trace.marked])
        for at, start, end in zip(along[is_cut], values[is_cut], drawn[is_cut], strict=True):
            yield from _segment(trace.look, (at, start), (at, end), True)


def _colour_options(scale: Scale, math: bool) -> list[str]:
    low, high = np.log10(scale.limits) if scale.log else scale.limits
    ticks = _ticks_of(scale)
    if scale.log:
        powers = np.arange(np.ceil(low), high + 1e-9, np.ceil((high - low) / 8)).astype(int)
        own = {float(np.log10(at)): text for at, text in ticks.items()}
        ticks = own or {float(power): f"1e{power:+d}" for power in powers}
    style = ", ".join([f"ylabel={_text(scale.label, math)}", *_ticks("y", ticks, math)])
    return [
        f"point meta min={low:.6g}, point meta max={high:.6g}, axis on top",
        f"colormap/viridis, colorbar, colorbar style={{{style}}}",
    ]


def _map(panel: Map, table: WideTable) -> Iterator[str]:
    """pgfplots leaves out a cell that has no colour on the scale, so those are painted over."""
    (x, y), (_, value) = table.names[id(panel.y)], table.names[id(panel)]
    meta = rf"log10(\thisrow{{{value}}})" if panel.colour.log else rf"\thisrow{{{value}}}"
    shape = f"matrix plot*, mesh/cols={len(panel.x.names)}, point meta=explicit"
    is_missing = np.isnan(panel.colour.drawable(panel.values))
    if not is_missing.all():
        yield rf"\addplot[forget plot, {shape}] table[x={x}, y={y}, meta expr={{{meta}}}] {_DATA};"
    for row, column in np.argwhere(is_missing).tolist():
        colour = _colour({"color": "#ffffff" if panel.clean[row, column] else NO_VALUE_COLOUR})
        corners = _point((column - 0.5, row - 0.5)), _point((column + 0.5, row + 0.5))
        yield rf"\fill[{colour}] {corners[0]} rectangle {corners[1]};"
