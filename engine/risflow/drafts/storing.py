"""Open and save drafts, and find the graph files in the current folder."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from .. import files, limits
from ..api.flowgraph import load
from ..errors import InputError
from ..graph import locate, yaml_io
from ..graph.paths import absolute_paths
from ..graph.reading import document_in
from ..graph.rewriting import rewritten
from ..graph.writing import to_document
from . import encoding
from .draft import BLANK, UNNAMED, Draft

_SUFFIXES = (".yaml", ".yml")
_MOST_FILES, _MOST_FOLDERS = 200, 500


class ChangedOnDiskError(InputError):
    """Saving would replace contents that the user has not seen."""

    def __init__(self, message: str, stamp: str) -> None:
        super().__init__(message)
        self.stamp = stamp


def stamp_of(source: str) -> str:
    """What tells one state of a user's file from another. It is empty if there is no file."""
    if not source or source in locate.shipped() or not files.locate(source).exists():
        return ""
    return hashlib.sha256(files.read_bytes(source, limits.GRAPH_BYTES)).hexdigest()


def opened(reference: str) -> tuple[Draft, str]:
    """A prebuilt graph, a file, a stored run's graph or a blank page, and its stamp."""
    if not reference:
        return Draft(BLANK), ""
    path = locate.graph_file(reference)
    if path.suffix == ".json":
        document = to_document(load(path), Path.cwd(), by_name=locate.prebuilt("parts"))
        return Draft(yaml_io.dump(document)), ""
    source = reference if reference in locate.shipped() else _name_of(path)
    stamp = stamp_of(source)  # First, so that a change between the two readings is noticed.
    files.read_text(path, limits.GRAPH_BYTES)  # This refuses what is no text.
    return Draft(encoding.decoded(files.read_bytes(path, limits.GRAPH_BYTES)), source), stamp


def source_of(draft: Draft) -> Draft | None:
    """The draft as it is saved, if that can be read."""
    with suppress(InputError):
        saved = opened(draft.source)[0]
        return saved if draft.source and saved.built else None
    return None


def saved_parameters(draft: Draft) -> dict[str, Any]:
    return dict(saved.built[0].params) if (saved := source_of(draft)) else {}


def _name_of(path: Path) -> str:
    """Only graph files are opened and saved, and none in the hidden folders of other programs."""
    name = Path(os.path.relpath(files.locate(path)))
    if name.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a graph file's name ends in .yaml.")
    if any(part.startswith(".") for part in name.parts):
        raise InputError(f"{path}: the workbench leaves hidden files and folders alone.")
    return name.as_posix()


def name_to_save(draft: Draft) -> str:
    return f"my_{draft.source}.yaml" if draft.is_prebuilt else draft.source or UNNAMED


def save(draft: Draft, name: str, stamp: str | None) -> tuple[Draft, str]:
    """Write the draft, unless the file is no longer as ``stamp`` says. ``None`` replaces any."""
    if not name.isprintable():
        raise InputError("A file's name cannot hold control characters.")
    source = _name_of(Path(name))
    path, present = Path(source), stamp_of(source)
    if present and stamp is not None and present != stamp:
        problem = "has changed on disk since you opened it" if stamp else "exists already"
        raise ChangedOnDiskError(f"{source} {problem}.", present)
    old_folder = Path() if draft.is_prebuilt else draft.path.parent
    text = draft.text
    if old_folder.resolve() != path.parent.resolve():
        text = rewritten(text, _seen_from(path.parent, draft.document, old_folder))
    # The lines that are still as they were opened keep their bytes.
    is_from_a_file = bool(stamp_of(draft.source))
    data = encoding.encoded(text, files.read_bytes(draft.path) if is_from_a_file else b"")
    files.write_file(path.resolve() if path.is_symlink() else path, data)
    return Draft(text, source), hashlib.sha256(data).hexdigest()


def _seen_from(folder: Path, value: Any, old: Path) -> Any:
    """Let relative paths lead to the same files from another folder."""
    if isinstance(value, dict):
        return {key: _seen_from(folder, item, old) for key, item in value.items()}
    if isinstance(value, list):
        return [_seen_from(folder, item, old) for item in value]
    if (whole := absolute_paths(value, old, folders=True)) == value:
        return value
    return os.path.relpath(whole, folder).replace(os.sep, "/")


def own_graphs() -> dict[str, str | None]:
    """The titles of the graph files in and below the current folder; ``None`` for a faulty one."""
    found: dict[str, str | None] = {}
    for path in islice(_files(_SUFFIXES), _MOST_FILES):
        with suppress(InputError):
            text = files.read_text(path, limits.GRAPH_BYTES)
            if re.search(r"(?m)^\W*risflow\W?\s*:", text):
                found[path.as_posix()] = None
            found[path.as_posix()] = str(document_in(text, str(path)).get("title") or "")
    return found


def words_of(reference: str) -> str:
    """Those by which a search finds a graph: all that its file and the one it extends have."""
    texts = []
    with suppress(InputError):
        texts.append(files.read_text(locate.graph_file(reference), limits.GRAPH_BYTES))
        if base := re.search(r"(?m)^extends: (\w+)$", texts[0]):
            texts.append(files.read_text(locate.graph_file(base[1]), limits.GRAPH_BYTES))
    return " ".join(sorted(set(re.findall(r"[^\W_]+", " ".join(texts).lower()))))


def data_files() -> list[str]:
    """The tables in and below the current folder, which a plot may overlay."""
    found = (
        path for path in _files((".csv", ".txt", ".dat", ".tsv")) if path.parts[0] != "results"
    )
    return [path.as_posix() for path in islice(found, _MOST_FILES)]


def _files(suffixes: tuple[str, ...]) -> Iterator[Path]:
    for root, folders, names in islice(os.walk("."), _MOST_FOLDERS):
        is_environment = "pyvenv.cfg" in names
        folders[:] = sorted(name for name in folders if name[0] != "." and not is_environment)
        wanted = (name for name in names if name[0] != "." and name.lower().endswith(suffixes))
        yield from (Path(root, name) for name in sorted(wanted))
