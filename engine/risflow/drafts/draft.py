"""The text of a graph file, which need not be saved or sound, and the graph that it stands for."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from .. import files, limits
from ..api.flowgraph import Flowgraph
from ..errors import Fault, GraphError, InputError
from ..graph import locate
from ..graph.reading import Reader, document_in
from ..graph.variants import variant_of
from ..graph.writing import FORMAT
from ..planning.wiring import drop_replaced_edges

BLANK = f"risflow: {FORMAT}\n"
UNNAMED = "untitled.yaml"


@dataclass(frozen=True)
class Draft:
    """``source`` is the prebuilt graph or the file that the text began as, if there is one."""

    text: str
    source: str = ""

    @property
    def is_prebuilt(self) -> bool:
        return self.source in locate.shipped()

    @property
    def path(self) -> Path:
        return locate.graph_file(self.source or UNNAMED)

    @property
    def label(self) -> str:
        """The file in the places of its faults. A user's must not pass for a prebuilt one."""
        return self.path.name if self.is_prebuilt else f"./{self.source or UNNAMED}"

    @cached_property
    def document(self) -> dict[str, Any]:
        if len(self.text.encode(errors="replace")) > limits.GRAPH_BYTES:
            raise InputError(f"A graph file has at most {limits.GRAPH_BYTES:,} bytes.")
        return document_in(files.plain(self.text), self.label)

    @cached_property
    def built(self) -> tuple[Flowgraph, list[Fault]]:
        """As much of the graph as can be read, and the faults in its structure."""
        return self.build(self.document)

    def build(self, document: dict[str, Any]) -> tuple[Flowgraph, list[Fault]]:
        return Reader(Flowgraph, drop_replaced_edges).build(document, self.path)

    @property
    def graph(self) -> Flowgraph:
        """The graph, if all of it can be read."""
        graph, faults = self.built
        if faults:
            raise GraphError(faults)
        return graph


def form_of(graph: Flowgraph, variant: str) -> Flowgraph:
    """A copy of the graph as one variant has it, or as it stands, and without variants."""
    form = variant_of(graph, variant) if variant else graph.copy()
    form.variants = {}
    form.settings.pop("variants", None)
    drop_replaced_edges(form)
    return form
