"""The Flowgraph: build, change, check, draw, save and run a block diagram."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from .. import files
from ..core.block import Block
from ..errors import GraphError, InputError, unknown
from ..planning.expand import Workshop, expand
from ..planning.wiring import drop_replaced_edges, join
from . import editing, locate, swapping, yaml_io
from .model import End, Model
from .patch import Patcher, shown_variants, variant_of
from .paths import anchored
from .variants import add_comparison, edit_variants

if TYPE_CHECKING:
    from ..analysis.exit_chart import ExitChart
    from ..report.results import Results
    from ..running.trace import Trace


def load(graph: str | Path) -> "Flowgraph":
    """A prebuilt graph by name, or a graph file by path."""
    loaded: Flowgraph = locate.read(graph)
    return loaded


class Flowgraph(Model):
    """A block diagram: a ``networkx.MultiDiGraph`` whose nodes are blocks.

    The methods that change the graph do so in place and return it, so they can be chained.

    >>> from risflow.blocks import ErrorRate, RandomBits
    >>> graph = Flowgraph("Guessing")
    >>> graph = graph.add("data", RandomBits(length=100)).add("guess", RandomBits(length=100))
    >>> graph = graph.add("errors", ErrorRate())
    >>> graph = graph.connect("data -> errors.sent", "guess -> errors.decided")
    >>> round(graph.run(frames=500, errors=0, workers=1).value("ber"), 1)
    0.5
    """

    def add(self, name: str, block: Any, /, **params: Any) -> Self:
        """Add a block, a block type, a type's name, or another flowgraph as a sub-graph.

        ``params`` may be expressions on the graph's parameters, such as ``"$users"``, and may hold
        the options ``each_iteration``, ``optional`` and ``report``.
        """
        if name in self:
            raise InputError(f'there is a block "{name}" already; swap replaces it.')
        if not isinstance(block, str | Block | Model) and not (
            isinstance(block, type) and issubclass(block, Block)
        ):
            raise InputError(f"{name}: {block!r:.60} is no block. Mark a function @risflow.block.")
        editing.put_block(self, name, anchored({"type": block, **params}, None), {})
        return self

    def remove(self, name: str) -> Self:
        """Remove a block with its connections, or a loop with its feedback."""
        is_loop = name in self.loops and name not in self
        (editing.remove_loop if is_loop else editing.remove_block)(self, name)
        return self

    def connect(self, *chains: str) -> Self:
        """Wire ``"a.port -> b.port"``, ``"a -> b -> c"`` or ``"a -> b.x, c.y"``.

        Ports whose types do not fit are refused at once.
        """
        for chain in chains:
            if "->" not in str(chain) and len(chains) == 2:
                return self.connect(" -> ".join(chains))
            self._wire(chain, None)
        return self

    def _wire(self, chain: str, loop: str | None) -> None:
        for source, target in editing.read_chain(self, chain):
            pair = Model(params=self.params)
            pair.subgraphs, pair._folder = self.subgraphs, self._folder
            pair.add_nodes_from((name, self.nodes[name]) for name in (source.block, target.block))
            editing.add_connection(pair, source, target, loop, None)
            circuit = expand(pair, Workshop(build=False))
            circuit.faults.clear()  # Parameters may yet be set; the check reports those.
            circuit.open_inputs = [End(name) for name in circuit.nodes]
            join(circuit)
            if circuit.faults:
                raise GraphError(circuit.faults)
            editing.add_connection(self, source, target, loop, None)

    def disconnect(self, connection: str) -> Self:
        """Remove the connection ``"a -> b"``, or those into ``"b.port"`` or ``"b"``."""
        editing.disconnect(self, connection)
        return self

    def loop(
        self,
        name: str,
        feedback: str | Sequence[str] = (),
        *,
        iterations: int | str,
        until: str | None = None,
    ) -> Self:
        """Close a loop with ``feedback`` connections, which deliver the previous iteration's value.

        ``until`` names a Flag output: a frame leaves the loop once all its flags are set.
        """
        patcher = Patcher(self)
        entry: dict[str, Any] = {"iterations": iterations, "until": until, "feedback": []}
        patcher.loop(name, entry, None)
        for chain in [feedback] if isinstance(feedback, str) else feedback:
            self._wire(chain, name)
        return self

    def expose(self, inputs: Mapping[str, str | Sequence[str]], outputs: Mapping[str, str]) -> Self:
        """Name the ports by which this graph serves as a block, as in ``{"bits": "encoder"}``."""
        for name, ends in inputs.items():
            self.inputs[name] = [
                End.parse(end) for end in ([ends] if isinstance(ends, str) else ends)
            ]
        self.outputs |= {name: End.parse(end) for name, end in outputs.items()}
        return self

    def add_variant(self, name: str, **changes: Any) -> Self:
        """Add a curve, with the keys of a file's variant: ``params``, ``blocks``, and so on."""
        trial = self.copy()
        trial.variants[name] = anchored(changes, None)
        variant_of(trial, name)
        self.variants[name] = trial.variants[name]
        return self

    def variant(self, name: str) -> Self:
        """A new graph that is this variant, and has no variants of its own."""
        graph = variant_of(self, name)
        graph.settings.pop("variants", None)
        graph.plots = {
            key: {setting: value for setting, value in plot.items() if setting != "variants"}
            for key, plot in graph.plots.items()
        }
        drop_replaced_edges(graph)
        return graph

    def set(self, values: Mapping[str, Any] | None = None, /, **params: Any) -> Self:
        """Set graph parameters by keyword, or ``{"block.parameter": value}``.

        A swept parameter that is set is swept over that value alone.
        """
        for name, value in (dict(values or {}) | params).items():
            value = anchored(value, None)
            owner, _, rest = name.rpartition(".")
            if not edit_variants(self, owner, {rest: value}):
                editing.set_value(self, name, value)
                self._chosen[name] = f"Setting {name}"
            if name in self.sweep:
                self.sweep[name] = [value]
        return self

    def swap(self, name: str, block: Any, /, **params: Any) -> Self:
        """Replace a block by one whose ports fit, keeping the parameters that both types have."""
        entry = anchored({"type": block, **params}, None)
        if not edit_variants(self, name, entry):
            swapping.require_fit(self, name, entry["type"])
            editing.put_block(self, name, entry, {})
            self._chosen[f"{name}.type"] = f"Swapping {name}"
        return self

    def compare(
        self, choices: Mapping[str, Sequence[Any]], variants: Sequence[str] | None = None
    ) -> Self:
        """Run one curve per type, as in ``{"detector": ["Lmmse", "Amp"]}``, on the same draws.

        The types are tried in each of ``variants``, or else in the graph as it stands.
        """
        bases = [variants] if isinstance(variants, str) else variants or []
        for path, types in choices.items():
            if isinstance(types, str) or not types:
                raise InputError(f"{path}: give a list of the types to compare.")
        self.settings["variants"] = add_comparison(self, choices, bases)
        return self

    def block(self, name: str) -> Block:
        """The block of this name, with its parameters computed."""
        from ..planning.planner import Planner

        nodes = Planner(self).circuit.nodes
        if name not in nodes or (found := nodes[name].block) is None:
            raise InputError(unknown("block", name, nodes))
        return found

    def check(self) -> Self:
        """Raise a ``GraphError`` with every fault of every variant, without simulating."""
        from ..report.plots import check_plots
        from ..running.experiment import prepare

        check_plots(prepare(self, shown_variants(self)))
        return self

    def run(
        self,
        *,
        variants: str | Sequence[str] | None = None,
        sweep: Mapping[str, Any] | None = None,
        frames: int | None = None,
        errors: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        out: str | Path | None = None,
        progress: bool = False,
    ) -> "Results":
        """Simulate each variant at each point of the sweep. What is not given, the graph decides.

        ``frames`` caps the frames of a point, and ``errors`` ends it at that many frame errors (0:
        never). ``workers`` defaults to all cores; ``scheduler`` is a Dask address or client. With
        ``out``, results, plots and a checkpoint go to that folder, and the run continues from it.
        """
        from ..running.runner import run

        graph = self.copy()
        if sweep is not None:
            graph.sweep = dict(sweep)
        names = [variants] if isinstance(variants, str) else variants
        overrides = _given(frames=frames, errors=errors, seed=seed)
        return run(
            graph, names, overrides, workers, scheduler, Path(out) if out else None, progress
        )

    def trace(self, *ports: str, frames: int | None = None, seed: int | None = None) -> "Trace":
        """Record ``"block.port"`` values, or all outputs, at the graph's current parameters."""
        from ..running.trace import trace

        return trace(self, ports, _given(frames=frames, seed=seed))

    def exit_chart(
        self,
        *blocks: str,
        truth: str | Sequence[str] | None = None,
        frames: int = 32,
        seed: int | None = None,
    ) -> "ExitChart":
        """Measure the EXIT curves of one or two blocks, and the trajectory of their loop.

        ``truth`` names the Bits output that their LLRs speak of, one for both or one each. By
        default it is the one that agrees best with them.
        """
        from ..analysis.exit_chart import exit_chart

        return exit_chart(self, blocks, truth, _given(frames=frames, seed=seed))

    def draw(self, path: str | Path, *, expand: bool = False) -> None:
        """Write the block diagram as SVG, PNG or PDF. ``expand`` opens the sub-graphs."""
        from ..report.diagram import draw

        draw(self, Path(path), expand)

    def _repr_svg_(self) -> str:
        from ..report.diagram import svg

        return svg(self)

    def save(self, path: str | Path) -> None:
        """Write a graph file that holds its sub-graphs and loads as the same graph."""
        from .document import to_document

        text = yaml_io.dump(to_document(self, Path(path).resolve().parent))
        files.write_file(Path(path), text.encode())


def _given(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}
