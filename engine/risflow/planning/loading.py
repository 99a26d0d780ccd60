"""Open graph files. One that extends another keeps no connection that it has replaced."""

from pathlib import Path
from typing import Self

from ..graph.locate import prebuilt
from ..graph.model import Graph
from ..graph.reading import Reader
from .wiring import drop_replaced_edges


class LoadedGraph(Graph):
    """A graph that can open the files that it names."""

    @classmethod
    def _open(cls, reference: str | Path, folder: Path | None = None) -> Self:
        return Reader(cls, drop_replaced_edges).read(reference, folder)


def prebuilt_parts() -> dict[str, Graph]:
    return {name: LoadedGraph._open(name) for name in prebuilt("parts")}
