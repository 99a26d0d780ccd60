"""The one place that finds, reads and decodes users' files, and that writes ours safely."""

import atexit
import codecs
import errno
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import platformdirs

from . import limits
from .confinement import require_inside
from .errors import InputError, SimulationError

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)
_digests: ContextVar[dict[str, str] | None] = ContextVar("digests", default=None)
_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0, 2.0)
"""The seconds between attempts on a file that another program holds."""

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\uff0d", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)


@contextmanager
def reading_from(folder: Path | None) -> Iterator[dict[str, str]]:
    """Start relative paths at ``folder``, and collect the SHA-256 of each file read, by path."""
    digests: dict[str, str] = {}
    folder_token, digests_token = _folder.set(folder), _digests.set(digests)
    try:
        yield digests
    finally:
        _folder.reset(folder_token)
        _digests.reset(digests_token)


def locate(path: str | Path) -> Path:
    """The file that a block's parameter names. In a graph file, paths start at its folder."""
    file = resolve(path, _folder.get())
    if (inputs := _inputs.get()) is not None:
        inputs.add(file)
    return file


def resolve(path: str | Path, folder: Path | None) -> Path:
    """Where a path leads from ``folder``, or else from here. It may hold ~ or backslashes."""
    found = (folder or Path()) / os.path.expanduser(path)
    forward = Path(str(found).replace("\\", "/"))
    for each in {found, forward}:
        require_inside(each)
    return forward if not os.path.exists(found) and os.path.exists(forward) else found


def split_options(text: str, folder: Path | None = None) -> tuple[str, str]:
    """The file and the rest of a name such as ``code.mat:H``. The rest starts with its colon."""
    folder = folder or _folder.get()
    colons = [match.start() for match in re.finditer(":", text[: limits.EXPRESSION_CHARACTERS])]
    for end in [len(text), *reversed(colons)] if colons else ():
        if os.path.isfile(resolve(text[:end], folder)):
            return text[:end], text[end:]
    return text, ""


def read_bytes(path: str | Path, limit: int = limits.DATA_BYTES, *, bundled: bool = False) -> bytes:
    """A file's contents. Blocks read through here, so a run knows which files it rests on.

    A ``bundled`` file is one that the block has found in an installed package, and that no graph
    has named. The workbench lets it lie outside its folder.
    """
    file = Path(path) if bundled else locate(path)
    try:
        if not file.is_file():
            reason = "this is not a regular file" if file.exists() else "no such file"
            raise InputError(f"{file}: {reason}.")
        if (size := file.stat().st_size) > limit:
            raise InputError(f"{file}: {size:,} bytes is above the limit of {limit:,}.")
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from None
    if (digests := _digests.get()) is not None:
        digests[str(path)] = hashlib.sha256(data).hexdigest()
    return data


def read_text(path: str | Path, limit: int = limits.DATA_BYTES) -> str:
    """A text file with plain newlines, minus signs and spaces, however it was saved.

    A byte that is not UTF-8 becomes U+FFFD. That is harmless in a comment; anywhere else the
    caller refuses it, because the code page cannot be known.
    """
    if (text := as_text(read_bytes(path, limit))) is None:
        raise InputError(f"{locate(path)}: this is not a text file.")
    return text


def as_text(data: bytes) -> str | None:
    """A file's contents with plain newlines, minus signs and spaces; ``None`` if it is no text."""
    text = data.decode(encoding_of(data), errors="replace")
    if "\0" in text:
        return None
    return plain(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))


def plain(text: str) -> str:
    """Undo what pasting from a PDF does to minus signs and spaces."""
    return text.translate(_TYPOGRAPHY)


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) // 4:
        return "utf-16-be"
    return "utf-8"


def write_atomically(path: Path, data: bytes) -> None:
    """Replace ``path`` in one step: a crash or a full disk leaves the old contents."""
    draft = path.with_name(f".risflow-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _retry_while_refused(lambda: os.replace(draft, path))
    finally:
        remove(draft)


def remove_drafts(folder: Path) -> None:
    """Remove what killed runs left of ``write_atomically`` in a folder that is locked."""
    for file in folder.glob(f".risflow-{'[0-9a-f]' * 16}.tmp"):
        remove(file)


def remove(path: Path) -> None:
    """Remove a file of ours that is no longer needed. It does no harm if it has to stay."""
    with suppress(OSError):
        _retry_while_refused(path.unlink)


def _retry_while_refused(action: Callable[[], None]) -> None:
    """Windows and its shares refuse to replace or delete a file while a virus scanner reads it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


@contextmanager
def sparing_inputs(known: Iterable[Path]) -> Iterator[None]:
    """Within this, ``write_file`` refuses to replace these files, and any that has been read."""
    token = _inputs.set(set(known))
    try:
        yield
    finally:
        _inputs.reset(token)


def write_file(path: Path, data: bytes) -> None:
    """Write a file that the user asked for, making its folder if need be."""
    require_inside(path, writing=True)
    try:
        inputs = filter(os.path.exists, _inputs.get() or ())
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is an input of this command. Choose another name.")
        if path.is_char_device() or path.is_fifo():  # Such as /dev/null, which must stay one.
            path.write_bytes(data)
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, data)
    except OSError as error:
        failure = SimulationError if error.errno in (errno.ENOSPC, errno.EFBIG) else InputError
        raise failure(f"Cannot write {path}: {error.strerror}.") from None


def cache_folder() -> Path:
    """A folder for what is slow to compute: ``RISFLOW_CACHE``, or else the user's cache."""
    folder = Path(os.environ.get("RISFLOW_CACHE") or platformdirs.user_cache_dir("risflow"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    os.environ["RISFLOW_CACHE"] = tempfile.mkdtemp(prefix="risflow-")
    atexit.register(shutil.rmtree, os.environ["RISFLOW_CACHE"], ignore_errors=True)
    return Path(os.environ["RISFLOW_CACHE"])
