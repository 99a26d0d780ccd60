"""The Flowgraph: build, change, check, draw, save and run a block diagram."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeAlias, cast, overload

from .. import files
from ..analysis.exit_chart import ExitChart, exit_chart
from ..analysis.trace import Trace, trace
from ..core.block import Block, Site
from ..core.calling import Inputs, Outputs, Processing
from ..errors import GraphError, InputError, log, unknown
from ..graph import editing, yaml_io
from ..graph.expressions import as_truth_value
from ..graph.model import End, Graph
from ..graph.patch import Patcher
from ..graph.paths import absolute_paths
from ..graph.reading import FaultyFileError
from ..graph.variants import set_in_variants, usual_variants, variant_of
from ..graph.writing import to_document
from ..planning.loading import LoadedGraph
from ..planning.planner import Planner
from ..planning.steps import walk
from ..planning.wiring import connect, drop_replaced_edges
from ..plots.specs import check_plots, plots_of_variant
from ..running.experiment import prepare
from . import swaps
from .placed import Placed
from .results import Results

_Port: TypeAlias = str | Any
"""A port's name, or the port of a placed block, which type checkers take for its array."""


def load(graph: str | Path) -> "Flowgraph":
    """A prebuilt graph by name, or a graph file by path."""
    try:
        return Flowgraph._open(graph)
    except FaultyFileError as broken:
        faults = broken.faults
        try:
            cast(Flowgraph, broken.graph).check()
        except GraphError as error:
            faults += error.faults
        raise GraphError(faults) from None


class Flowgraph(LoadedGraph):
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

    def add(self, name: str, block: object, /, **params: object) -> Self:
        """Add a block, a block type, a type's name, or another flowgraph as a sub-graph.

        ``params`` may be expressions on the graph's parameters, such as ``"$users"``, and may hold
        the options ``each_iteration``, ``optional`` and ``report``.
        """
        if name in self:
            raise InputError(f'there is a block "{name}" already; swap replaces it.')
        if not isinstance(block, str | Block | Graph) and not (
            isinstance(block, type) and issubclass(block, Block)
        ):
            raise InputError(f"{name}: {block!r:.60} is no block. Mark a function @risflow.block.")
        editing.put_block(self, name, absolute_paths({"type": block, **params}, None), {})
        return self

    @overload
    def place(
        self, name: str, block: Processing[Inputs, Outputs], /, **params: object
    ) -> Placed[Inputs, Outputs]: ...

    @overload
    def place(
        self, name: str, block: str | type | Graph | None = None, /, **params: object
    ) -> Placed[..., Any]: ...

    def place(self, name: str, block: object = None, /, **params: object) -> Placed[..., Any]:
        """Add a block as ``add`` does, and give it as an object that has its ports.

        Call that with the outputs that feed it, as the block is called with arrays. Without
        ``block``, it gives a block that the graph has already.

        >>> from risflow.blocks import Mapper, RandomBits
        >>> graph = Flowgraph()
        >>> bits = graph.place("data", RandomBits(length=8))()
        >>> graph.place("mapper", Mapper())(bits)
        'mapper.symbols'
        """
        if block is not None:
            self.add(name, block, **params)
        elif name not in self:
            raise InputError(unknown("block", name, self))
        else:
            self.set({f"{name}.{key}": value for key, value in params.items()})
        return Placed(self, name)

    def remove(self, name: str) -> Self:
        """Remove a block with its connections, or a loop with its feedback."""
        is_loop = name in self.loops and name not in self
        (editing.remove_loop if is_loop else editing.remove_block)(self, name)
        return self

    def connect(self, *chains: _Port) -> Self:
        """Wire ``"a.port -> b.port"``, ``"a -> b -> c"`` or ``"a -> b.x, c.y"``.

        Ports whose types do not fit are refused at once.
        """
        for chain in chains:
            if "->" not in str(chain) and len(chains) == 2:
                return self.connect(" -> ".join(map(str, chains)))
            connect(self, chain, None)
        return self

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
        until: _Port | None = None,
    ) -> Self:
        """Close a loop with ``feedback`` connections, which deliver the previous iteration's value.

        ``until`` names a Flag output: a frame leaves the loop once all its flags are set.
        """
        Patcher(self).loop(name, {"iterations": iterations, "until": until, "feedback": []}, None)
        for chain in [feedback] if isinstance(feedback, str) else feedback:
            connect(self, chain, name)
        return self

    def expose(self, inputs: Mapping[str, str | Sequence[str]], outputs: Mapping[str, str]) -> Self:
        """Name the ports by which this graph serves as a block, as in ``{"bits": "encoder"}``."""
        for name, ends in inputs.items():
            self.inputs[name] = list(map(End.parse, [ends] if isinstance(ends, str) else ends))
        self.outputs |= {name: End.parse(end) for name, end in outputs.items()}
        return self

    def add_variant(self, name: str, **changes: object) -> Self:
        """Add a curve, with the keys of a file's variant: ``params``, ``blocks``, and so on."""
        trial = self.copy()
        trial.variants[name] = absolute_paths(changes, None)
        variant_of(trial, name)
        self.variants[name] = trial.variants[name]
        return self

    def variant(self, name: str) -> Self:
        """A new graph that is this variant, and has no variants of its own."""
        graph = variant_of(self, name)
        graph.settings.pop("variants", None)
        drop_replaced_edges(graph)
        graph.plots = plots_of_variant(self, graph)
        return graph

    def set(self, values: Mapping[str, object] | None = None, /, **params: object) -> Self:
        """Set graph parameters by keyword, or ``{"block.parameter": value}``.

        A swept parameter that is set is swept over that value alone.
        """
        for name, value in (dict(values or {}) | params).items():
            value = absolute_paths(value, None)
            is_text = isinstance(as_truth_value(value), str) and "$" not in str(value)
            if is_text and isinstance(self.params.get(name), bool):
                log.warning('%s is true or false, and the text "%s" counts as true.', name, value)
            if name in self.params:
                self._replaced.setdefault(name, self.params[name])
            if not set_in_variants(self, name, value):
                editing.set_value(self, name, value)
            self._chosen[name] = f"Setting {name}"
            if name in self.sweep:
                self.sweep[name] = [value]
        return self

    def swap(self, name: str, block: object, /, **params: object) -> Self:
        """Replace a block by one whose ports fit, keeping the parameters that both types have."""
        swaps.swap(self, name, {"type": block, **params})
        return self

    def compare(
        self, choices: Mapping[str, Sequence[object]], variants: Sequence[str] | None = None
    ) -> Self:
        """Run one curve per type, as in ``{"detector": ["Lmmse", "Amp"]}``, on the same draws.

        The types are tried in each of ``variants``, or else in the graph as it stands.
        """
        bases = [variants] if isinstance(variants, str) else variants or []
        for path, types in choices.items():
            if isinstance(types, str) or not types:
                raise InputError(f"{path}: give a list of the types to compare.")
        swaps.compare(self, choices, bases)
        return self

    def block(self, name: str) -> Block:
        """The block of this name, with its parameters computed."""
        nodes = Planner(self).flat.nodes
        if name not in nodes or (found := nodes[name].block) is None:
            raise InputError(unknown("block", name, nodes))
        return found

    def sites(self) -> dict[str, Site]:
        """The blocks that run, each in its place and with its sub-graphs opened, by name.

        While the graph has no metric, these are all its blocks.
        """
        planner = Planner(self)
        running, found = {step.name for step in walk(planner.plan().steps)}, planner.flat.sites
        return {name: site for name, site in found.items() if name in running or not running}

    def check(self, *, variants: Sequence[str] | None = None) -> Self:
        """Raise a ``GraphError`` with every fault of these variants, or of all. Nothing runs."""
        experiment = prepare(self, variants or usual_variants(self))
        check_plots(experiment)
        for notice in experiment.notices:
            log.warning(notice)
        return self

    def run(
        self,
        *,
        variants: str | Sequence[str] | None = None,
        sweep: Mapping[str, object] | None = None,
        frames: int | None = None,
        errors: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
        scheduler: object = None,
        out: str | Path | None = None,
        progress: bool = False,
        batch: int | None = None,
        cdf: str | Sequence[str] | None = None,
        precision: float | str | None = None,
        until_no_errors: bool | None = None,
        minutes: float | None = None,
        quantiles: float | Sequence[float] | None = None,
        target: float | None = None,
    ) -> Results:
        """Simulate each variant at each point of the sweep. What is not given, the graph decides.

        ``frames`` caps the frames of a point, and ``errors`` ends it at that many frame errors (0:
        never). ``workers`` defaults to all cores; ``scheduler`` is a Dask address or client. With
        ``out``, results, plots and a checkpoint go to that folder, and the run continues from it.
        ``cdf`` names the metrics whose distribution over the frames is kept, and ``quantiles`` says
        which of it to report. ``target`` is the error rate at which curves are compared.
        ``precision`` ends a point once its intervals are within this share of their values.
        ``until_no_errors`` ends a curve at its first point without errors. After ``minutes`` the
        run stops, to be continued.
        """
        from .run import run  # Its imports would slow down every other command.

        graph = self.copy()
        if sweep is not None:
            graph.sweep = dict(sweep)
        names = [variants] if isinstance(variants, str) else variants
        overrides: dict[str, object] = {"frames": frames, "errors": errors, "seed": seed}
        overrides |= {"batch": batch, "cdf": cdf, "quantiles": quantiles, "target": target}
        overrides |= {"precision": precision, "until_no_errors": until_no_errors}
        return run(graph, names, overrides, workers, scheduler, out, progress, minutes=minutes)

    def trace(self, *ports: _Port, frames: int | None = None, seed: int | None = None) -> Trace:
        """Record ``"block.port"`` values, or all outputs, at the graph's current parameters."""
        return trace(self, list(map(str, ports)), {"frames": frames, "seed": seed})

    def exit_chart(
        self,
        *blocks: str,
        truth: str | Sequence[str] | None = None,
        frames: int = 32,
        seed: int | None = None,
    ) -> ExitChart:
        """Measure the EXIT curves of one or two blocks, and the trajectory of their loop.

        ``truth`` names the Bits output that their LLRs speak of, one for both or one each. By
        default it is the one that agrees best with them.
        """
        return exit_chart(self, blocks, truth, {"frames": frames, "seed": seed})

    def draw(self, path: str | Path, *, expand: bool = False) -> None:
        """Write the block diagram as SVG, PNG or PDF. ``expand`` opens the sub-graphs."""
        from ..diagrams import draw

        draw(self, Path(path), expand)

    def _repr_svg_(self) -> str:
        from ..diagrams import svg

        return svg(self)

    def save(self, path: str | Path) -> None:
        """Write a graph file that holds its sub-graphs and loads as the same graph."""
        text = yaml_io.dump(to_document(self, Path(path).resolve().parent))
        files.write_file(Path(path), text.encode())
