"""What the workbench keeps beside the graphs: unsaved drafts, and which runs belong to a file.

They lie in the hidden folder ``.risflow``, each draft in a file of its own. A page writes under a
name that is new with each load, so two pages never replace each other's work.
"""

import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field

from .. import files
from ..confinement import require_inside
from ..errors import InputError
from ..versions import json_text, read_versioned

FORMAT = 1
FOLDER = Path(".risflow")
Name = Annotated[str, Field(pattern=r"^[0-9a-f-]{8,40}$")]


class _File(BaseModel):
    text: str
    source: str


class _Work(BaseModel):
    file: _File


class _Kept(BaseModel):
    time: float
    work: _Work


class _Runs(BaseModel):
    folders: dict[str, list[str]]


def _write(name: str, document: dict[str, Any]) -> None:
    files.write_file(FOLDER / name, json_text(document).encode())
    if not (FOLDER / ".gitignore").exists():
        files.write_file(FOLDER / ".gitignore", b"*\n")


def keep(name: Name, work: dict[str, Any] | None, replaces: tuple[Name, ...] = ()) -> None:
    """Store a page's work, or with ``None`` forget it. Only then do those go that it replaces."""
    if work is not None:
        _Work.model_validate(work)
        _write(f"draft-{name}.json", {"risflow_draft": FORMAT, "time": time.time(), "work": work})
    for gone in {*replaces, name} - {name if work else ""}:
        require_inside(path := FOLDER / f"draft-{gone}.json", writing=True)
        files.remove(path)


def drafts() -> list[dict[str, Any]]:
    """The kept work, the latest first."""
    found = []
    for path in FOLDER.glob("draft-*.json"):
        with suppress(InputError):
            kept = read_versioned(path, "risflow_draft", FORMAT, _Kept)
            found.append({"name": path.stem.removeprefix("draft-")} | kept)
    return sorted(found, key=lambda kept: -kept["time"])


def _folders() -> dict[str, list[str]]:
    try:
        return dict(read_versioned(FOLDER / "runs.json", "risflow_runs", FORMAT, _Runs)["folders"])
    except InputError:
        return {}


def runs_of(source: str) -> list[str]:
    """The folders that a graph has run into, also under an earlier name. The latest is first."""
    return _folders().get(source, [])


def add_runs(source: str, folders: list[str]) -> None:
    known = _folders()
    joined = list(dict.fromkeys([*folders, *known.get(source, [])]))
    if source and joined != known.get(source, []):
        _write("runs.json", {"risflow_runs": FORMAT, "folders": known | {source: joined}})
