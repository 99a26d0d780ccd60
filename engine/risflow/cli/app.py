"""The commands. They import the engine only when called, so that ``--help`` is quick."""

import logging
import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..errors import GraphError, InputError, RisflowError

app = typer.Typer(
    help="Simulate RIS-aided radio links as block diagrams.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Graph = Annotated[str, Argument(metavar="GRAPH", help="A prebuilt graph's name, or a file's path.")]
Output = Annotated[
    Path, Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
]
Plugins = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE", help="A Python file of your own blocks.")
]
Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Set a graph parameter or block.parameter."),
]
Swaps = Annotated[
    list[str] | None,
    Option("--swap", metavar="BLOCK=TYPE", help="Replace a block. With A,B,C: one curve each."),
]
Variants = Annotated[
    list[str] | None, Option("--variant", metavar="NAME", help="Use only these variants.")
]
Variant = Annotated[str | None, Option(metavar="NAME", help="Use this variant of the graph.")]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of all random draws.")]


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
    from ..graph import locate

    graphs = locate.prebuilt()
    for name in graphs:
        print(f"{name:{max(map(len, graphs))}}  {locate.read(name).title}")


@app.command()
def blocks(
    name: Annotated[str | None, Argument(metavar="[TYPE]")] = None, plugin: Plugins = None
) -> None:
    """List the block types, or show one type's ports and parameters."""
    from ..core import registry
    from ..report import catalogue

    for file in plugin or []:
        registry.load_plugin(file)
    print(catalogue.describe(name) if name else catalogue.overview())


@app.command()
def copy(graph: Graph, file: Annotated[Path, Argument(metavar="FILE")]) -> None:
    """Write a prebuilt graph to a file, for you to edit."""
    from .. import files
    from ..graph import locate

    source = locate.graph_file(graph)
    target = file / source.name if file.is_dir() else file
    if target.exists():
        raise InputError(f"{target} exists already. Remove it, or choose another name.")
    text = files.read_text(source)
    if (
        source in (locate.prebuilt() | locate.prebuilt("parts")).values()
        and "\nextends:" not in text
    ):
        files.write_file(target, text.encode())
    else:
        locate.read(graph).save(target)
    print(f"Wrote {target}.")


@app.command()
def check(graph: Graph, sets: Sets = None, swaps: Swaps = None, plugin: Plugins = None) -> None:
    """Report every fault in a graph, without simulating."""
    from .options import configure

    loaded, _ = configure(graph, plugin or [], sets or [], swaps or [])
    loaded.check()
    print(f"{graph}: no faults.")


@app.command()
def draw(
    graph: Graph,
    output: Output,
    variant: Variant = None,
    expand: Annotated[bool, Option("--expand", help="Open the sub-graphs.")] = False,
    sets: Sets = None,
    swaps: Swaps = None,
    plugin: Plugins = None,
) -> None:
    """Draw a graph's block diagram."""
    from .options import configure

    loaded, _ = configure(graph, plugin or [], sets or [], swaps or [])
    (loaded.variant(variant) if variant else loaded).draw(output, expand=expand)
    print(f"Wrote {output}.")


@app.command()
def run(
    graph: Graph,
    sets: Sets = None,
    swaps: Swaps = None,
    variants: Variants = None,
    sweeps: Annotated[
        list[str] | None,
        Option("--sweep", metavar="NAME=POINTS", help="Sweep over A,B,C or FROM:STEP:TO instead."),
    ] = None,
    frames: Annotated[str | None, Option(metavar="N", help="The most frames per point.")] = None,
    errors: Annotated[
        str | None, Option(metavar="N", help="End a point at N frame errors; 0 never does.")
    ] = None,
    seed: Seed = None,
    target: Annotated[
        str | None, Option(metavar="BER", help="Report where each curve reaches this error rate.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Processes; default: all cores.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    plugin: Plugins = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for results; default: results/GRAPH.")
    ] = None,
    timing: Annotated[bool, Option("--timing", help="Show the time spent per block.")] = False,
) -> None:
    """Simulate a graph. After an interruption, the same command continues."""
    from ..files import plain
    from ..graph.scalars import read_scalar
    from ..report import tables
    from ..running import runner
    from .options import configure

    loaded, chosen = configure(
        graph, plugin or [], sets or [], swaps or [], variants or [], sweeps or []
    )
    typed = {"frames": frames, "errors": errors, "seed": seed, "target": target}
    overrides = {k: read_scalar(plain(str(text))) for k, text in typed.items() if text is not None}
    folder = out or Path("results") / (str(loaded.name).strip(".") or "graph")
    results = runner.run(loaded, chosen, overrides, workers, scheduler, folder, True, out is None)
    print(results)
    if timing:
        print(f"\n{tables.timing(results)}")
    print(f"\nResults and plots are in {results.folder}.")


@app.command()
def plot(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Folders that runs wrote.")],
    output: Output,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="One of the graph's plots, or a metric.")
    ] = None,
    variants: Variants = None,
) -> None:
    """Plot the curves of one or more runs."""
    from ..report import plots, storage
    from .options import names

    runs = [storage.load_results(folder) for folder in folders]
    plots.plot(runs, output, name, names(variants or []))
    print(f"Wrote {output}.")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from ..report.progress import status_console

        status_console().print(record.getMessage())


def _fail(message: str, error: BaseException, status: int) -> None:
    if os.environ.get("RISFLOW_TRACEBACK"):
        raise error
    print(message, *getattr(error, "__notes__", []), sep="\n", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 130 when interrupted, and 1 for any other failure."""
    log = logging.getLogger("risflow")
    log.addHandler(_Notices())
    log.setLevel(logging.INFO)
    command = typer.main.get_command(app)
    invoke = command.invoke

    def guarded(context: typer.Context) -> None:
        try:
            invoke(context)
        except KeyboardInterrupt as error:
            _fail("Interrupted.", error, 130)
        except RisflowError as error:
            many = len(error.faults) if isinstance(error, GraphError) else 0
            count = f"\n{many} faults." if many > 1 else ""
            _fail(f"{error}{count}", error, 2 if isinstance(error, InputError) else 1)
        except Exception as error:
            if isinstance(error, BrokenPipeError) or type(error).__module__.startswith(
                ("typer", "click")
            ):
                raise
            hint = "Set RISFLOW_TRACEBACK=1 to see where."
            _fail(f"risflow failed unexpectedly: {type(error).__name__}: {error}\n{hint}", error, 1)

    setattr(command, "invoke", guarded)  # noqa: B010  Typer would turn Ctrl-C into a silent exit.
    command(prog_name="risflow")
