"""Turn a tutorial's page into a Jupyter notebook, and a notebook that has run into a page again.

The page is the one source. Its ``python`` blocks become cells, each line of an ``sh`` block becomes
a cell that starts with "!", and a block with ``file=NAME`` becomes a cell that writes that file.
"""

import base64
import html
import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

TUTORIALS = sorted(Path(__file__).with_name("tutorials").glob("*.md"))
Cell = dict[str, Any]
_FENCE = re.compile(r"^(```(\w+)(?: file=(\S+))?\n(.*?)\n```)$", re.DOTALL | re.MULTILINE)
_COLOURS = re.compile(r"\x1b\[[\d;?]*[a-zA-Z]")
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def _pieces(page: str) -> Iterator[tuple[str, list[str]]]:
    """The page in order: each stretch of text or block of code, with the cells that it runs as."""
    end = 0
    for found in _FENCE.finditer(page):
        whole, language, file, code = found.groups()
        if file or language in ("python", "sh"):
            yield page[end : found.start()].strip(), []
            if file:
                yield whole, [f"%%writefile {file}\n{code}"]
            else:
                yield (
                    whole,
                    [f"!{line}" for line in code.split("\n")] if language == "sh" else [code],
                )
            end = found.end()
    yield page[end:].strip(), []


def notebook_of(page: str) -> str:
    """The contents of an .ipynb file, without outputs."""
    cells: list[Cell] = []
    for text, codes in _pieces(page):
        for source in codes or filter(None, [text]):
            kind = {"cell_type": "code", "execution_count": None, "outputs": []}
            cells.append(
                (kind if codes else {"cell_type": "markdown"})
                | {"id": f"cell-{len(cells)}", "metadata": {}, "source": source.splitlines(True)}
            )
    book = {"nbformat": 4, "nbformat_minor": 5, "metadata": {"kernelspec": _KERNEL}, "cells": cells}
    return json.dumps(book, indent=1, ensure_ascii=False) + "\n"


def outputs_of(page: str) -> list[list[Cell]]:
    """What each code cell shows in a real kernel and an empty folder. A cell that fails raises."""
    import nbformat
    from nbclient import NotebookClient
    from traitlets.config import Config

    book = nbformat.reads(notebook_of(page), 4)
    own = [cell for cell in book.cells if cell.cell_type == "code"]
    book.cells = []
    for cell in own:  # A command that fails raises nothing by itself.
        check = f"assert _exit_code == 0, {cell.source!r}"
        book.cells += [cell] + [nbformat.v4.new_code_cell(check)] * cell.source.startswith("!")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        sockets = {"transport": "ipc", "ip": f"{folder}/.kernel"} if os.name == "posix" else {}
        options = {"resources": {"metadata": {"path": folder}}, "timeout": 600}
        client = NotebookClient(book, config=Config(KernelManager=sockets), **options)
        client.execute(env=os.environ | {"PATH": path})
    return [cell.outputs for cell in own]


def _as_html(output: Cell) -> str:
    data = output.get("data", {})
    if "image/svg+xml" in data or "image/png" in data:
        kind = "image/png" if "image/png" in data else "image/svg+xml"
        code = data[kind] if "png" in kind else base64.b64encode(data[kind].encode()).decode()
        return f'<img alt="The output of this cell" src="data:{kind};base64,{code.strip()}">'
    if "text/html" in data:
        return "<div>" + data["text/html"].replace("\n", "&#10;") + "</div>"
    lines = _COLOURS.sub("", output.get("text") or data.get("text/plain", "")).split("\n")
    # A progress bar writes over its own line.
    text = "\n".join(line.rstrip("\r").rpartition("\r")[2] for line in lines).strip("\n")
    return f"<pre>{html.escape(text)}</pre>".replace("\n", "&#10;") * bool(text)


def with_outputs(page: str) -> str:
    """The page, with what its notebook shows below each block of code."""
    outputs, texts = iter(outputs_of(page)), []
    for text, codes in _pieces(page):
        shown = "".join(_as_html(output) for _ in codes for output in _joined(next(outputs)))
        texts += [re.sub(r"^(```\w+) file=\S+", r"\1", text)]
        texts += [f'<div class="output">{shown}</div>'] * bool(shown)
    return "\n\n".join(texts) + "\n"


def _joined(outputs: list[Cell]) -> list[Cell]:
    """A stream arrives in pieces."""
    found: list[Cell] = []
    for output in outputs:
        if "text" in output and found and "text" in found[-1]:
            found[-1] = {"text": found[-1]["text"] + output["text"]}
        else:
            found.append(output)
    return found
