"""The text of a graph's copy, for its user to edit."""

import re
from itertools import takewhile
from pathlib import Path

from .. import files
from ..errors import Place
from . import locate, yaml_io
from .model import Graph
from .usage import used_parameters
from .writing import to_document


def _lines_up_to(place: Place | None, text: str | None) -> list[str]:
    if place is None:
        return []
    shipped = {file.name: file for file in locate.shipped().values()}
    return (text or files.read_text(shipped.get(place.file, place.file))).split("\n")[: place.line]


def comment_above(place: Place | None, text: str | None = None) -> str:
    """The words of the comment lines right above a line."""
    above = map(str.strip, reversed(_lines_up_to(place, text)[:-1]))
    comments = list(takewhile(lambda line: line.startswith("#"), above))
    # A line that an edit has taken out stays as a comment if it had one.
    words = (line.lstrip("# ") for line in reversed(comments) if " #" not in line)
    return " ".join(words)


def comment_at(place: Place | None, text: str | None = None) -> str:
    """The comment that ends a line of a graph file, or of its ``text``, from its # on."""
    line = "".join(_lines_up_to(place, text)[-1:])
    found = re.fullmatch(r"""(?:[^#"']|"[^"]*"|'[^']*')*\s(#.*)""", line)
    return found[1] if found else ""


def editable_text(reference: str, graph: Graph, folder: Path) -> str:
    """One file in ``folder`` with the whole diagram, also of a graph that extends another."""
    source, parts = locate.graph_file(reference), locate.prebuilt("parts")
    is_shipped = source in locate.shipped().values()
    if is_shipped and "\nextends:" not in (text := files.read_text(source)):
        return text
    places = graph._places | {
        ("blocks", k): n["places"].get("type") for k, n in graph.nodes.items()
    }

    used, graph = {*used_parameters(graph), *graph.sweep}, graph.copy()
    if is_shipped:  # Leave out what only the extended graph had a use for.
        graph.params = {name: value for name, value in graph.params.items() if name in used}
    section, written = "", []
    for line in yaml_io.dump(to_document(graph, folder, by_name=parts)).split("\n"):
        section = line.partition(":")[0] if line[:1].isalpha() else section
        entry = re.match(r"  (\w+):", line)
        comment = comment_at(places.get((section, entry[1])) if entry else None)
        written.append(f"{line}  {comment}" if comment else line)
    return "\n".join(written)
