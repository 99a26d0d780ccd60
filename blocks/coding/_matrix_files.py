"""Read a parity-check matrix from a file of any supported format."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from risflow import InputError
from risflow.files import locate, read_text

from ._matrix_text import LineError, numbered_lines, parse_alist, parse_qc, parse_rows

TEXT_BYTES = 2**26


def read_matrix(path: str, build: Callable[[Any, Any], Any]) -> Any:
    """``build(matrix, sent)`` for the file's matrix, and the columns sent if it names them."""
    suffix = Path(path).suffix.lower()
    contents = read_text(path, TEXT_BYTES)
    try:
        return _build(contents, suffix, build)
    except LineError as error:
        raise InputError(f"{locate(path)}:{error.line}: {error}") from None
    except InputError as error:
        raise InputError(f"{locate(path)}: {error}") from None


# An encoder and a decoder name the same file, at each point of a sweep.
@lru_cache(maxsize=4)
def _build(contents: str | bytes, suffix: str, build: Callable[[Any, Any], Any]) -> Any:
    lines = numbered_lines(contents)
    first = lines[0].values
    if suffix != ".alist" and max(first) <= 1 and suffix != ".qc":
        return build(parse_rows(lines), None)
    if suffix == ".qc" or (suffix != ".alist" and len(first) == 3):
        return build(*parse_qc(lines))
    return build(parse_alist(lines), None)
