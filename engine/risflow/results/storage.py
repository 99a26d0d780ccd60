"""results.csv and run.json."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from .. import files
from ..core.ports import Statistic
from ..errors import InputError, log
from ..graph.scalars import is_number, read_scalar
from ..installation import MIXED_CODE
from ..versions import json_text, read_versioned
from . import distributions, pairing
from .array_files import write_results
from .latex_tables import as_latex
from .rows import Row, RunData

FORMAT = 1
RESULT_FILES = ("results.csv", "run.json", distributions.FILE, pairing.FILE)
_OTHER_FILES = (".xlsx", ".json", ".npz", ".npy", ".h5", ".txt", ".dat", ".png", ".svg", ".pdf")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


class _Unfinished(BaseModel, strict=True):
    sweep: dict[str, list[Any]]
    variants: list[str]


class _Description(BaseModel, strict=True):
    """What readers of run.json rely on."""

    graph: dict[str, Any]
    name: str
    seed: int
    settings: dict[str, float]
    sweep: dict[str, list[Any]]
    statistics: dict[str, Statistic]
    block_seconds: dict[str, float]
    files: dict[str, str] = {}
    code: dict[str, str] = {}
    former_names: dict[str, str] = {}
    unfinished: _Unfinished | None = None


def spreadsheet_cell(value: object) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    if isinstance(value, list | bool):
        return json.dumps(value)
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _csv(results: RunData) -> bytes:
    text, columns = io.StringIO(), results._columns()
    lines = [columns, *zip(*columns.values(), strict=True)]
    csv.writer(text, lineterminator="\n").writerows(map(spreadsheet_cell, line) for line in lines)
    return text.getvalue().encode()


def write(results: RunData, folder: Path) -> None:
    description = json_text({"risflow_run": FORMAT} | results.description, indent=1)
    distributions.write(results._distributions, folder)
    pairing.write(results._groups, folder)
    files.write_file(folder / "results.csv", _csv(results))
    files.write_file(folder / "run.json", f"{description}\n".encode())


def export(results: RunData, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        files.write_file(path, _csv(results))
    elif path.suffix.lower() == ".mat":
        write_results(results, path, FORMAT)
    elif path.suffix.lower() == ".tex":
        files.write_file(path, as_latex(results).encode())
    elif held := [name for name in (*RESULT_FILES, "checkpoint.json") if (path / name).exists()]:
        raise InputError(f"{path} holds {held[0]} already. Choose another folder.")
    else:
        if path.suffix.lower() in _OTHER_FILES:
            log.warning("%s is made as a folder. Results save as .csv, .mat or .tex files.", path)
        write(results, path)


def read(folder: Path) -> RunData:
    folder = folder.parent if folder.name in ("results.csv", "run.json") else folder
    description = read_description(folder)
    rows = _read_rows(folder / "results.csv", description["sweep"])
    if MIXED_CODE in description.get("code", {}).values():
        log.warning("%s mixes frames from before and after a change to risflow's code.", folder)
    return RunData(rows, description, folder, distributions.read(folder), pairing.read(folder))


def read_description(folder: Path) -> dict[str, Any]:
    """The contents of a run's run.json."""
    description = read_versioned(folder / "run.json", "risflow_run", FORMAT, _Description)
    del description["risflow_run"]
    return description


def _read_rows(path: Path, swept: dict[str, list[Any]]) -> list[Row]:
    """Also as a spreadsheet saves them again."""
    text = files.read_text(path)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(text), delimiter=delimiter)
    wanted = ["variant", *swept, *Row._fields[2:]]
    spelling = {name.lower(): name for name in wanted} | {name: name for name in wanted}
    try:
        header = (name.strip() for name in reader.fieldnames or [])
        reader.fieldnames = [spelling.get(n) or spelling.get(n.lower(), n) for n in header]
        if missing := [name for name in wanted if name not in reader.fieldnames]:
            raise ValueError(f"the first line lacks the columns {', '.join(missing)}")
        filled = (line for line in reader if any(str(x or "").strip() for x in line.values()))
        return [_row(line, swept) for line in filled]
    except (ValueError, csv.Error, RecursionError) as error:
        raise InputError(f"{path}:{reader.line_num or 1}: {error}.") from None


def _row(line: dict[str, Any], swept: dict[str, list[Any]]) -> Row:
    if None in line or None in line.values():
        raise ValueError("this line has more or fewer cells than the header")
    if "\ufffd" in "".join(line.values()):
        raise ValueError("this line holds text that is not UTF-8. Save as UTF-8")
    cells = {name: text.strip().removeprefix("'") for name, text in line.items()}
    point = {name: _point(name, cells[name], points) for name, points in swept.items()}
    iteration, errors = (_whole(cells[k]) if cells[k] else None for k in ("iteration", "errors"))
    value, low, high = (float(cells[name]) for name in ("value", "low", "high"))
    figures = value, low, high, _whole(cells["frames"]), errors
    return Row(cells["variant"], point, cells["metric"], iteration, *figures)


def _point(name: str, text: str, points: list[Any]) -> Any:
    if text in points:
        return text
    value = json.loads(text) if text[:1] == "[" else read_scalar(text.replace("inf", ".inf"))
    if all(map(is_number, points)) and not is_number(value):
        raise ValueError(f'{name} should be a number, not "{text:.40}"')
    return text if isinstance(value, str) else value


def _whole(text: str) -> int:
    """pandas and spreadsheets write 3 as 3.0 in a column that has empty cells."""
    return int(text.removesuffix(".0"))
