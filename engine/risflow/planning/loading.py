"""Open graph files. One that extends another keeps no connection that it has replaced."""

from pathlib import Path
from typing import Self

from ..graph.locate import prebuilt
from ..graph.model import Graph
from ..graph.reading import Reader
from .fitting import Entry, refitted, settle
from .kept_ports import keep_ports
from .wiring import drop_replaced_edges


class LoadedGraph(Graph):
    """A graph that can do what takes the wiring: open the files that it names, and move wires."""

    @classmethod
    def _open(cls, reference: str | Path, folder: Path | None = None) -> Self:
        return Reader(cls, drop_replaced_edges).read(reference, folder)

    def _keep_ports(self, name: str, written: object) -> None:
        keep_ports(self, name, written)

    def _settle(self, name: str) -> None:
        settle(self, name)

    def _refitted(self, name: str, entry: Entry) -> Entry:
        return refitted(self, name, entry)


def prebuilt_parts() -> dict[str, Graph]:
    return {name: LoadedGraph._open(name) for name in prebuilt("parts")}
