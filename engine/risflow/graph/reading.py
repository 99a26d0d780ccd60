"""From a graph file to a flowgraph."""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, PositiveInt

from .. import files, limits
from ..errors import Fault, GraphError, InputError, Place
from ..versions import json_text, read_versioned, require_version
from . import locate, yaml_io
from .groups import put_group
from .model import OPTIONS, End, Graph
from .patch import Patcher
from .paths import after_move, make_paths_absolute
from .scalars import read_scalar
from .variants import put_variant
from .writing import FORMAT
from .yaml_io import place_of

KEYS = (
    *("risflow", "title", "description", "extends", "params", "inputs", "outputs", "subgraphs"),
    *("blocks", "disconnect", "connections", "loops", "variants", "sweep", "run", "plots"),
    *("swap_into", "presets", "groups"),
)
_Graph = TypeVar("_Graph", bound=Graph)
_being_read: ContextVar[tuple[Path, ...]] = ContextVar("being_read", default=())
_parsed = lru_cache(maxsize=256)(yaml_io.parse)


class _Case(BaseModel):
    variant: str
    point: dict[str, Any]
    frames: PositiveInt


class _Run(BaseModel):
    """What repeating a run takes from its run.json."""

    graph: dict[str, Any]
    settings: dict[str, float]
    sweep: dict[str, Any]
    folder: str = ""
    cases: list[_Case] = []
    files: dict[str, str] = {}
    sources: dict[str, str] = {}
    packages: dict[str, str] = {}


class FaultyFileError(GraphError):
    """The faults in a file's structure. ``graph`` holds the rest, which can still be checked."""

    graph: Graph


@dataclass
class Reader(Generic[_Graph]):
    """Makes graphs of the class ``blank``. ``finish`` gets each one that extends another."""

    blank: type[_Graph]
    finish: Callable[[Graph], None]

    def read(self, reference: str | Path, folder: Path | None) -> _Graph:
        """A prebuilt graph or a file, unchecked but for its structure."""
        path = locate.graph_file(reference, folder)
        with files.reading_from(None):
            text, stored_run = _text_and_run(path)
        is_shipped = path in locate.shipped().values()
        label = path.name if is_shipped else str(path)
        if not is_shipped and folder is not None and path.is_relative_to(Path.cwd()):
            label = str(path.relative_to(Path.cwd()))
        graph, faults = self.build(document_in(text, label), path)
        graph._stored_run = stored_run
        if "cdf" in graph.settings and "errors" in stored_run.get("settings", {}):
            # The releases kept the default error rule beside a file's distribution.
            graph.settings.setdefault("errors", stored_run["settings"]["errors"])
        if faults:
            error = FaultyFileError(faults)
            error.graph = graph
            raise error
        return graph

    def build(self, document: dict[str, Any], path: Path) -> tuple[_Graph, list[Fault]]:
        """The graph of a file that holds this, and the faults in its structure."""
        whole, outer_files = path.resolve(), _being_read.get()
        if whole in outer_files or len(outer_files) > limits.SUBGRAPH_DEPTH:
            raise InputError(f"{path} extends itself, or too many files extend each other.")
        folder = None if path in locate.shipped().values() else whole.parent
        token = _being_read.set((*outer_files, whole))
        try:
            graph, faults = self._build(document, folder, path.stem, {})
        finally:
            _being_read.reset(token)
        graph._stored_run = {}  # Not that of a run.json which it extends.
        return graph, faults

    def _build(
        self, document: dict[str, Any], folder: Path | None, name: str, siblings: dict[str, Graph]
    ) -> tuple[_Graph, list[Fault]]:
        graph = self._base(document, folder, siblings)
        graph.name, graph._folder = name, folder
        graph.subgraphs = siblings | graph.subgraphs
        graph._places["extends", ""] = (
            place_of(document, "extends") if "extends" in document else None
        )
        patcher = Patcher(graph)
        patcher.allow(document, KEYS)
        for key in ("title", "description", "swap_into"):
            setattr(graph, key, str(document.get(key) or getattr(graph, key)))
        for key, entry, place in patcher.entries(document, "subgraphs"):
            with patcher.at(place):
                inner, faults = self._build(_mapping(key, entry), folder, key, graph.subgraphs)
                graph.subgraphs[key] = inner
                patcher.faults += faults
        for key, entry, place in patcher.entries(document, "presets"):
            with patcher.at(place):
                graph.presets[key] = _mapping(key, entry)
        for key, entry, place in patcher.entries(document, "groups"):
            with patcher.at(place):
                put_group(graph, key, _mapping(key, entry))
                graph._places["groups", key] = place
        if (
            "extends" in document
            and not siblings
            and locate.is_users(place_of(document, "extends"))
        ):
            graph._overlaid |= _changed_values(graph, document)
        patcher.apply(document, declares=True)
        for section in ("inputs", "outputs", "variants", "sweep", "plots"):
            if section in ("sweep", "plots") and section in document:
                setattr(graph, section, {})
            for key, entry, place in patcher.entries(document, section):
                with patcher.at(place):
                    _put(graph, section, key, entry)
                    graph._places[section, key] = place
        if "extends" in document:
            self.finish(graph)
        return graph, patcher.faults

    def _base(
        self, document: dict[str, Any], folder: Path | None, siblings: dict[str, Any]
    ) -> _Graph:
        """The graph that a document extends, with its relative paths made independent of it."""
        if (reference := document.get("extends")) is None:
            return self.blank()
        if str(reference) in siblings:
            return siblings[str(reference)].copy()
        try:
            return make_paths_absolute(self.read(str(reference), folder))
        except GraphError:
            raise
        except InputError as error:
            raise GraphError([Fault(place_of(document, "extends"), str(error))]) from None


def _changed_values(base: Graph, document: dict[str, Any]) -> dict[str, Place | None]:
    """The places of the values that a document gives to the parameters and blocks of its base."""
    params, blocks = (
        each if isinstance(each := document.get(key), dict) else {} for key in ("params", "blocks")
    )
    found = {name: place_of(params, name) for name in params if name in base.params}
    for name, entry in blocks.items():
        if name in base and isinstance(entry, dict) and "type" not in entry:
            found |= {f"{name}.{key}": place_of(entry, key) for key in entry if key not in OPTIONS}
    return found


def _text_and_run(path: Path) -> tuple[str, dict[str, Any]]:
    """A graph's text. Of a run.json that is the beginning, which comes with all the contents."""
    if path.suffix == ".json":
        with suppress(InputError):
            run = read_versioned(path, "risflow_run", FORMAT, _Run)
            graph = after_move(run["graph"], run.get("folder", ""), path.resolve().parent)
            text = json_text({"risflow_run": FORMAT, "graph": graph}, indent=1)
            if len(text) <= limits.GRAPH_BYTES:
                return text, run
    return files.read_text(path, limits.GRAPH_BYTES), {}


def document_in(text: str, file: str) -> dict[str, Any]:
    """The graph in a graph file or in a run.json. It is shared, so it must not be changed."""
    document = _parsed(text, file)
    if isinstance(document, dict) and "risflow_run" in document:
        document = document.get("graph")
    if not isinstance(document, dict) or "risflow" not in document:
        message = f'this is not a graph file, which begins with "risflow: {FORMAT}".'
        raise GraphError([Fault(Place(file, 1), message)])
    version = document["risflow"]
    version = read_scalar(version) if isinstance(version, str) else version
    require_version(version, FORMAT, str(place_of(document, "risflow") or file))
    return document


def _put(graph: Graph, section: str, key: str, entry: object) -> None:
    if section == "inputs":
        graph.inputs[key] = list(map(End.parse, entry if isinstance(entry, list) else [entry]))
    elif section == "outputs":
        graph.outputs[key] = End.parse(entry)
    elif section == "variants":
        if entry is None and key in graph.variants:
            del graph.variants[key]
        else:
            put_variant(graph, key, _mapping(key, entry))
    else:
        getattr(graph, section)[key] = entry if section == "sweep" else _mapping(key, entry)


def _mapping(name: str, entry: object) -> dict[str, Any]:
    if not isinstance(entry, dict | None):
        raise InputError(f'"{name}" takes "name: value" pairs.')
    return {} if entry is None else entry
