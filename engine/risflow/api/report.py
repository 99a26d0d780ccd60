"""A run's plots, and report.html: one page that needs no other file and no network."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from ..graph.model import Graph
from ..plots.figures import save_plots
from ..plots.ownership import OwnPlots
from ..results.labels import printable, value_text
from ..results.names import variant_labels
from ..results.rows import RunData
from ..running.experiment import select
from ..shell import command_line
from ..terminal import tables
from ..terminal.layout import Table, table_html

_MOST_ROWS = 20_000
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1c2733; background: white;
  max-width: 76rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }}
h1 {{ font-size: 1.5rem }}
h2 {{ font-size: 1.15rem; margin-top: 2.2rem; border-bottom: 1px solid #d9d9d9 }}
img {{ max-width: 100%; vertical-align: top }}
table {{ border-collapse: collapse; display: block; overflow-x: auto; font-size: 0.9rem;
  font-variant-numeric: tabular-nums; overflow-wrap: normal }}
th, td {{ padding: 0.15rem 0.55rem; text-align: right; white-space: nowrap }}
thead th {{ border-bottom: 1px solid #4d5966 }}
tbody th {{ font-weight: normal; text-align: left }}
thead th:first-child, .facts td, .facts th {{ text-align: left }}
tbody tr:nth-child(even), pre {{ background: #f4f6f8 }}
.facts td {{ white-space: normal }}
pre {{ padding: 0.6rem; white-space: pre-wrap }}
</style></head><body>
<h1>{title}</h1>
{body}
</body></html>
"""


def save_report(results: RunData, graph: Graph, folder: Path, command: Sequence[str]) -> None:
    """Write the plots and the page that holds them."""
    from ..diagrams import cached_svg

    own, description = OwnPlots(folder), results.description
    plots = save_plots(results, own)
    only = results.variants[0] if len(results.variants) == 1 else None
    diagram = cached_svg(select(graph, only if only in graph.variants else None, {}))
    unfinished = "<p><b>This run did not finish. The same command continues it.</b></p>"
    too_many = "<p>These are too many figures for a page. See results.csv.</p>"
    sections = [
        f"<p>{_text(graph.description)}</p>",
        unfinished * (not description["complete"]),
        *(_plot(name, picture) for name, picture in plots.items()),
        "<h2>Diagram</h2>",
        _image(diagram.encode(), "svg+xml", "The block diagram"),
        "<h2>Tables</h2>",
        tables.as_html(results, differences=True) if len(results.rows) <= _MOST_ROWS else too_many,
        '<h2>Settings</h2><div class="facts">',
        *map(table_html, _facts(results)),
        "</div><h2>To repeat this run</h2>",
        *_commands(command, folder),
    ]
    page = _PAGE.format(title=_text(graph.title or graph.name), body="\n".join(sections))
    own.save("report", "html", page.encode())


def _text(text: object) -> str:
    return escape(printable(text, 5000))


def _image(contents: bytes, kind: str, name: str, attributes: str = "") -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(contents).decode()}"
    return f'<img alt="{_text(name)}" {attributes} src="{source}">'


def _plot(name: str, picture: bytes) -> str:
    pixels = int.from_bytes(picture[16:20])
    return _image(picture, "png", f"The plot {name}", f'width="{round(0.43 * pixels)}"')


def _facts(results: RunData) -> Iterator[Table]:
    run = results.description
    params = {k: v for k, v in run["graph"].get("params", {}).items() if k not in run["sweep"]}
    labels = variant_labels(results)
    inputs = {name: digest[:16] for name, digest in (run["files"] | run["sources"]).items()}
    inputs |= {f"code of risflow {v}": digest[:16] for v, digest in run.get("code", {}).items()}
    for heading, facts in (
        (("variant", "label"), labels if list(labels) != ["default"] else {}),
        (("swept", "points"), run["sweep"]),
        (("parameter", "value"), params),
        (("run setting", "value"), {"seed": run["seed"]} | run["settings"]),
        (("input", "digest"), inputs),
        (("package", "version"), run["packages"]),
    ):
        if facts:
            lines = [[str(name), value_text(value, 12)] for name, value in facts.items()]
            yield Table(" ", 1, heading, lines)


def _commands(command: Sequence[str], folder: Path) -> Iterable[str]:
    plugins = [
        word
        for before, word in zip(["", *command], command, strict=False)
        if before == "--plugin" or word.startswith(("--plugin", "--no-kernels"))
    ]
    if command:
        yield f"<p>The last command:</p><pre>{_text(command_line(['risflow', *command]))}</pre>"
    repeat = command_line(
        ["risflow", "run", str(folder / "run.json"), *plugins, "--out", "repeated"]
    )
    yield (
        "<p>With the run.json beside this page, the following repeats every point with its "
        f"frames. Blocks of your own need <code>--plugin</code>.</p><pre>{_text(repeat)}</pre>"
    )
