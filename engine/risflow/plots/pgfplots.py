"""A chart as a LaTeX file that draws its table with pgfplots."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import files
from ..errors import InputError, log
from ..results.labels import as_formula
from .model import LONGEST_BAR, Chart, Look, Map, Panel, Scale, Trace, floor_look
from .wide_table import WideTable

Point = tuple[float, float]
_FIRST_LINE = "# risflow_table 1\n"
_DATA = r"{\figuredata}"
_MARKS = {"o": "o", "s": "square", "^": "triangle", "D": "diamond", "P": "+", "x": "x"}
_MARKS |= {"*": "star", "p": "pentagon", "h": "otimes", "v": "triangle"}
_MARKS |= {"<": "triangle", ">": "triangle"}
_TURNS = {"v": 180, "<": 90, ">": 270}
_SPECIAL = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {"[": "{[}", "]": "{]}", "…": r"\dots{}"}
_SPECIAL |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\textasciitilde{}", "|": "$|$"}
_SPECIAL |= {"<": "$<$", ">": "$>$", "\u2212": "$-$", "\u2264": r"$\le$", "\u2265": r"$\ge$"}
_SPECIAL |= {"\u2013": "--", "\u2014": "---", "\u2019": "'", "\u03bf": "o"}
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_PAGE = r"""% Compile this file alone, or \input it in a document that has \usepackage{{pgfplots}}.
\def\closefigure{{}}
\ifx\pgfplotsset\undefined
  \IfFileExists{{standalone.cls}}{{\documentclass[tikz]{{standalone}}}}{{\documentclass{{article}}}}
  \usepackage{{pgfplots}}
  \def\closefigure{{\end{{document}}}}
  \begin{{document}}
\fi
\begin{{tikzpicture}}[font=\footnotesize]
\pgfplotsset{{compat=1.16}}
\def\figuredata{{{table}}}
{body}
\end{{tikzpicture}}%
\closefigure
"""


def write(chart: Chart, path: Path) -> Path:
    """Write NAME.tex, and the table NAME.dat that it reads. Return the latter's path."""
    data = path.with_name(re.sub(r"[^A-Za-z0-9_.-]", "_", path.stem) + ".dat")
    if data.exists() and not (data.is_file() and _is_ours(data)):
        raise InputError(f"{data} would hold the table, but is not ours. Choose another name.")
    table = WideTable(chart)
    body = [line for index in range(len(chart.panels)) for line in _axis(chart, index, table)]
    files.write_file(path, _PAGE.format(table=data.name, body="\n".join(body)).encode())
    files.write_file(data, (_FIRST_LINE + table.as_text()).encode())
    return data


def _is_ours(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(15) == _FIRST_LINE.encode()[:15]


def _text(text: str, math: bool) -> str:
    """Users' text stays text, unless they ask for formulas and Matplotlib has accepted those."""
    if formula := as_formula(text):
        return f"{{{formula}}}"
    pieces = re.split(r"((?<!\\)\$.+?(?<!\\)\$)", text) if math else [text]
    kept = (p if n % 2 else "".join(map(_letter, p)) for n, p in enumerate(pieces))
    return "{" + "".join(kept) + "}"


def _letter(letter: str) -> str:
    if letter in _SPECIAL or ord(letter) < 0x100:
        return _SPECIAL.get(letter, letter)
    if found := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = found[2].lower().replace("lamda", "lambda")
        if found[1] == "SMALL" or name.title() in _GREEK_CAPITALS.split():
            return f"$\\{name if found[1] == 'SMALL' else name.title()}$"
    log.warning('pdfLaTeX may lack the letter "%s", so the .tex file has a ? in its place.', letter)
    return "?"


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
    ]
    if isinstance(panel, Map):
        yield _options(r"\begin{axis}", options + _colour_options(panel.colour, chart.math))
        yield _map(panel, table)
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
    if scale.ticks:
        yield f"{letter}tick={{{','.join(f'{at:g}' for at in scale.ticks)}}}"
        yield f"{letter}ticklabels={{{','.join(_text(t, math) for t in scale.ticks.values())}}}"
        if letter == "x" and _is_slanted(scale):
            yield "xticklabel style={rotate=30, anchor=north east}"


def _is_slanted(scale: Scale) -> bool:
    return sum(map(len, scale.ticks.values())) > 40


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
    powers = r", yticklabel={$10^{\pgfmathprintnumber{\tick}}$}" * scale.log
    return [
        f"point meta min={low:.6g}, point meta max={high:.6g}, axis on top",
        f"colormap/viridis, colorbar, colorbar style={{ylabel={_text(scale.label, math)}{powers}}}",
    ]


def _map(panel: Map, table: WideTable) -> str:
    (x, y), (_, value) = table.names[id(panel.y)], table.names[id(panel)]
    meta = rf"log10(\thisrow{{{value}}})" if panel.colour.log else rf"\thisrow{{{value}}}"
    shape = f"matrix plot*, mesh/cols={len(panel.x.names)}, point meta=explicit"
    return rf"\addplot[forget plot, {shape}] table[x={x}, y={y}, meta expr={{{meta}}}] {_DATA};"
