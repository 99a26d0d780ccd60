"""The commands. They import the engine only when called, so that ``--help`` is quick."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..errors import InputError
from ..kernels import no_kernels

app = typer.Typer(
    help="Simulate RIS-aided radio links as block diagrams.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Text = str | None
Texts = list[str] | None


def _option(metavar: str, text: str, *flags: str) -> object:
    return Option(*flags, metavar=metavar, help=text)


def _switch_kernels_off(context: typer.Context, asked: bool) -> None:
    if asked:
        context.with_resource(no_kernels())


NoKernels = Annotated[
    bool,
    Option(
        "--no-kernels",
        callback=_switch_kernels_off,
        help="Run the blocks' plain NumPy equations, and compile nothing.",
    ),
]
GraphName = Annotated[str, Argument(metavar="GRAPH", help="A prebuilt graph's name, or a path.")]
Output = Annotated[Path, _option("FILE", "A .png, .svg or .pdf file.", "--output", "-o")]
Plugins = Annotated[list[Path] | None, _option("FILE", "A Python file of your blocks.", "--plugin")]
Sets = Annotated[Texts, _option("NAME=VALUE", "Set a graph parameter or block.parameter.", "--set")]
Swaps = Annotated[Texts, _option("BLOCK=TYPE", "Replace a block; A,B,C compares them.", "--swap")]
Variants = Annotated[Texts, _option("NAME", "Use only these variants.", "--variant")]
Variant = Annotated[Text, _option("NAME", "Use this variant of the graph.")]
Seed = Annotated[int | None, _option("N", "The seed of all random draws.")]


@contextmanager
def _writing(output: Path, plugins: list[Path] | None = None) -> Iterator[None]:
    """The body of a command whose ``output`` may replace any file but the command's inputs."""
    from ..files import sparing_inputs

    with sparing_inputs(plugins or ()):
        yield
    print(f"Wrote {output}.")


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"risflow {version('risflow')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_graphs() -> None:
    """List the prebuilt graphs."""
    from ..graph.locate import listing

    print(*listing(), sep="\n")


@app.command()
def blocks(
    name: Annotated[Texts, Argument(metavar="[WORD]")] = None, plugin: Plugins = None
) -> None:
    """List the blocks, show a stage or a type, or search for a word such as rician."""
    from ..api.options import load_plugins
    from ..catalogue import pages

    load_plugins(plugin)
    print(pages.look_up(" ".join(name)) if name else pages.overview())


@app.command()
def copy(graph: GraphName, file: Annotated[Path, Argument(metavar="FILE")]) -> None:
    """Write a prebuilt graph to a file, for you to edit."""
    from .. import files
    from ..api.flowgraph import load
    from ..graph import locate
    from ..graph.copying import editable_text

    source = locate.graph_file(graph)
    target = file / source.name if file.is_dir() else file
    if os.path.lexists(target):
        raise InputError(f"{target} exists already. Remove it, or choose another name.")
    files.write_file(target, editable_text(graph, load(graph), target.resolve().parent).encode())
    print(f"Wrote {target}.")


@app.command()
def check(
    graph: GraphName,
    sets: Sets = None,
    swaps: Swaps = None,
    plugin: Plugins = None,
    variants: Variants = None,
    plain_equations: NoKernels = False,
) -> None:
    """Report every fault in a graph, without simulating."""
    from ..api.options import configure

    loaded, chosen = configure(graph, plugin, sets, swaps, variants)
    loaded.check(variants=(chosen or loaded.settings["variants"]) if variants else None)
    print(f"{graph}: no faults.")


@app.command()
def draw(
    graph: GraphName,
    output: Output,
    variant: Variant = None,
    expand: Annotated[bool, Option("--expand", help="Open the sub-graphs.")] = False,
    sets: Sets = None,
    swaps: Swaps = None,
    plugin: Plugins = None,
    plain_equations: NoKernels = False,
) -> None:
    """Draw a graph's block diagram."""
    from ..api.options import one_graph

    with _writing(output, plugin):
        one_graph(graph, variant, plugin, sets, swaps).draw(output, expand=expand)


@app.command()
def scene(
    graph: GraphName,
    output: Output,
    beam: Annotated[bool, Option("--beam", help="Plot the surface's pattern instead.")] = False,
    seed: Seed = None,
    variant: Variant = None,
    sets: Sets = None,
    swaps: Swaps = None,
    plugin: Plugins = None,
    plain_equations: NoKernels = False,
) -> None:
    """Draw where a graph's nodes stand, or where its surface sends the power."""
    from importlib import import_module

    from ..api.options import one_graph
    from ..core.registry import library_index

    library = import_module(library_index()[0])
    with _writing(output, plugin):
        loaded = one_graph(graph, variant, plugin, sets, swaps)
        (library.plot_beam if beam else library.draw_scene)(loaded, output, seed=seed)


@app.command()
def run(
    graph: GraphName,
    sets: Sets = None,
    swaps: Swaps = None,
    variants: Variants = None,
    sweeps: Annotated[
        Texts, _option("NAME=POINTS", "Sweep over A,B,C or FROM:STEP:TO instead.", "--sweep")
    ] = None,
    frames: Annotated[Text, _option("N", "The most frames per point.")] = None,
    errors: Annotated[
        Text, _option("N", "End a point once each error rate has N frame errors; 0 never does.")
    ] = None,
    precision: Annotated[
        Text, _option("10%", "End a point once its intervals are this close to its values.")
    ] = None,
    until_no_errors: Annotated[
        bool, Option("--until-no-errors", help="End a curve at its first point without errors.")
    ] = False,
    minutes: Annotated[
        float | None, _option("M", "Stop after this time; the same command continues.")
    ] = None,
    batch: Annotated[Text, _option("N", "Frames simulated together; it changes the draws.")] = None,
    seed: Seed = None,
    cdf: Annotated[Texts, _option("METRIC", "Keep this metric's distribution over frames.")] = None,
    quantiles: Annotated[Text, _option("P,Q", "Its quantiles; default: 0.05,0.5,0.95.")] = None,
    target: Annotated[Text, _option("BER", "Report where each curve reaches this rate.")] = None,
    workers: Annotated[int | None, _option("N", "Processes; default: all cores.")] = None,
    scheduler: Annotated[
        Text, _option("ADDRESS", "Run on the Dask cluster at this address.")
    ] = None,
    plugin: Plugins = None,
    out: Annotated[
        Path | None, _option("DIR", "For the results; default: results/GRAPH.", "--out", "-o")
    ] = None,
    timing: Annotated[bool, Option("--timing", help="Show the time spent per block.")] = False,
    everything: Annotated[bool, Option("--all", help="Print every table.")] = False,
    plain_equations: NoKernels = False,
) -> None:
    """Simulate a graph. After an interruption, the same command continues."""
    from ..api import run as running
    from ..api.options import configure, names
    from ..core.block import users_types
    from ..files import plain
    from ..graph.scalars import read_scalar
    from ..plots.figures import headline_metric
    from ..terminal import tables

    loaded, chosen = configure(graph, plugin, sets, swaps, variants, sweeps)
    typed = {"frames": frames, "errors": errors, "batch": batch, "seed": seed, "target": target}
    typed |= {"precision": precision, "until_no_errors": until_no_errors or None}
    overrides = {k: read_scalar(plain(str(text))) for k, text in typed.items() if text is not None}
    lists = {"cdf": names(cdf), "quantiles": list(map(read_scalar, names([quantiles or ""])))}
    overrides |= {key: items for key, items in lists.items() if items}
    results = running.run(
        loaded,
        chosen,
        overrides,
        workers,
        scheduler,
        out or running.default_folder(loaded),
        True,
        out is None,
        minutes,
        sys.argv[1:],
    )
    if everything:
        print(tables.as_text(results, differences=True))
    else:
        print(tables.first_screen(results, headline_metric(results)))
    if timing:
        print(f"\n{tables.timing(results)}")
    print(f"\nResults, plots and report.html are in {results.folder}.")
    if not plugin and not users_types:
        # The last collections take half a second, and only a user's code may leave files to close.
        atexit.register(gc.freeze)


@app.command("open")
def open_workbench(
    graph: Annotated[Text, Argument(metavar="[GRAPH]", help="Default: the gallery.")] = None,
    plugin: Plugins = None,
    port: Annotated[int, _option("N", "Default: any that is free.")] = 0,
    workers: Annotated[int | None, _option("N", "Processes of a run; default: all cores.")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    plain_equations: NoKernels = False,
) -> None:
    """Open the workbench in your browser: see a graph, change it and run it."""
    from ..workbench import serve

    serve(graph, plugin or [], port, workers, not no_browser)


@app.command()
def plot(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Folders that runs wrote.")],
    output: Annotated[
        Path, _option("FILE", "A picture, a .csv table, or .tex for pgfplots.", "--output", "-o")
    ],
    name: Annotated[
        Text, _option("NAME", "One of the graph's plots, or a metric.", "--name")
    ] = None,
    variants: Variants = None,
    points: Annotated[Texts, _option("[LABEL=]FILE", "Add the points in a CSV file.")] = None,
    formula: Annotated[Texts, _option("[LABEL=]FORMULA", "Add a curve of $parameters.")] = None,
    heat_map: Annotated[bool, Option("--heat-map", help="Map two swept parameters.")] = False,
    style: Annotated[Text, _option("NAME", "ieee fits a journal's column.")] = None,
    sets: Annotated[
        Texts, _option("KEY=VALUE", "Set a key of the plot, such as y_range.", "--set")
    ] = None,
) -> None:
    """Plot the curves of one or more runs."""
    from ..api.options import names, plot_keys
    from ..plots import figures
    from ..results import storage

    keys = plot_keys(sets, points, formula) | ({"heat_map": True} if heat_map else {})
    with _writing(output):
        runs = [storage.read(folder) for folder in folders]
        figures.plot(runs, output, name, names(variants), style, keys)


@app.command()
def record(
    graph: GraphName,
    ports: Annotated[list[str], Argument(metavar="PORT...", help="As in detector.extrinsic.")],
    output: Annotated[Path, _option("FILE", "Arrays (.npz, .mat) or a picture.", "--output", "-o")],
    iteration: Annotated[int | None, _option("N", "Only this iteration; default: all.")] = None,
    frames: Annotated[int | None, _option("N", "Default: one batch.")] = None,
    seed: Seed = None,
    variant: Variant = None,
    sets: Sets = None,
    swaps: Swaps = None,
    plugin: Plugins = None,
    plain_equations: NoKernels = False,
) -> None:
    """Record the values at ports, as arrays or as constellation and LLR plots."""
    from ..api.options import one_graph

    with _writing(output, plugin):
        loaded = one_graph(graph, variant, plugin, sets, swaps)
        trace = loaded.trace(*ports, frames=frames, seed=seed)
        trace = trace if iteration is None else trace.at(iteration)
        (trace.save if output.suffix.lower() in (".npz", ".mat") else trace.plot)(output)
        print(trace)


@app.command()
def exit_chart(
    graph: GraphName,
    names: Annotated[list[str], Argument(metavar="BLOCK...", help="One block, or two in a loop.")],
    output: Output,
    truth: Annotated[Texts, _option("PORT", "The true bits; default: the best match.")] = None,
    frames: Annotated[int, _option("N", "The frames to measure on.")] = 32,
    seed: Seed = None,
    variant: Variant = None,
    sets: Sets = None,
    swaps: Swaps = None,
    plugin: Plugins = None,
    plain_equations: NoKernels = False,
) -> None:
    """Draw the EXIT chart of soft-input, soft-output blocks."""
    from ..api.options import one_graph

    bits = truth[0] if truth and len(truth) == 1 else truth or None
    with _writing(output, plugin):
        loaded = one_graph(graph, variant, plugin, sets, swaps)
        loaded.exit_chart(*names, truth=bits, frames=frames, seed=seed).plot(output)


@app.command()
def schema(
    output: Annotated[Path, _option("FILE", "A .json file.", "--output", "-o")],
    plugin: Plugins = None,
) -> None:
    """Write the JSON schema with which editors complete graph files."""
    import json

    from .. import files
    from ..api.options import load_plugins
    from ..catalogue.schema import graph_schema

    load_plugins(plugin)
    with _writing(output, plugin):
        files.write_file(output, json.dumps(graph_schema(), indent=1).encode())
