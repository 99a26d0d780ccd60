"""A flowgraph's block diagram.

``content`` and ``tidying`` decide what is shown. ``seeding`` and ``placement`` put the boxes into
the cells of a table, ``geometry`` gives them coordinates with room to spare, ``routing`` finds the
wires' paths, ``finishing`` labels them and takes the spare room out, and ``painting`` draws.
``steady`` and ``cells`` lay a graph out again after an edit, with its boxes where they were.
"""

import hashlib
import pickle
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from .. import files, pictures
from ..errors import InputError
from ..graph.model import Graph
from ..kernels import kernels_enabled
from ..results.labels import printable
from . import content, finishing, geometry, painting, placement, routing, tidying
from .scene import Frame, Scene


def lay_out(graph: Graph, expand: bool = False) -> Scene:
    scene = content.scene_of(graph, expand)
    if scene.boxes:
        tidying.name_far_sources(scene)
        geometry.measure(scene, placement.best_placement(scene))
        routing.route(scene)
        finishing.label(scene)
        finishing.compact(scene)
    return scene


def draw(graph: Graph, path: Path, expand: bool = False) -> None:
    """Write the diagram as SVG, PNG or PDF. ``expand`` opens the sub-graphs."""
    pictures.format_of(path)
    pictures.write(painting.paint(lay_out(graph, expand)), path)


def svg(graph: Graph) -> str:
    """The diagram for a notebook, where a graph that cannot be drawn should show no traceback."""
    try:
        scene = lay_out(graph)
    except InputError as error:
        scene = Scene(printable(f"No picture: {error}"), Frame("subgraph", "", []))
    text = pictures.encode(painting.paint(scene), "svg").decode()
    return text[text.index("<svg") :]


def cached_svg(graph: Graph) -> str:
    """The same for every run's report, as a layout may take longer than a small run."""
    try:
        shown = pickle.dumps(
            (metadata.version("risflow"), kernels_enabled(), content.scene_of(graph, False))
        )
    except (InputError, RecursionError):
        return svg(graph)
    file = files.cache_folder() / f"diagram-{hashlib.sha256(shown).hexdigest()[:32]}.svg"
    with suppress(OSError, UnicodeError):
        return file.read_text("utf-8")
    text = svg(graph)
    with suppress(OSError):
        files.write_atomically(file, text.encode())
    return text
