"""Read a parity-check matrix from a file of any supported format."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from risflow import InputError
from risflow.files import locate, read_bytes, read_text

from .._files.arrays import SUFFIXES, parse_arrays
from ._matrix_text import LineError, numbered_lines, parse_alist, parse_qc, parse_rows

TEXT_BYTES = 2**25


def read_matrix(path: str, build: Callable[[Any, Any], Any]) -> Any:
    """``build(matrix, sent)`` for the file's matrix, and the columns sent if it names them."""
    suffix = Path(path).suffix.lower()
    contents = read_bytes(path) if suffix in SUFFIXES else read_text(path, TEXT_BYTES)
    try:
        return _build(contents, suffix, build)
    except LineError as error:
        raise InputError(f"{locate(path)}:{error.line}: {error}") from None
    except InputError as error:
        raise InputError(f"{locate(path)}: {error}") from None


# An encoder and a decoder name the same file, at each point of a sweep.
@lru_cache(maxsize=4)
def _build(contents: str | bytes, suffix: str, build: Callable[[Any, Any], Any]) -> Any:
    if isinstance(contents, bytes):
        return build(_choose(parse_arrays(contents, suffix)), None)
    lines = numbered_lines(contents)
    if suffix not in (".alist", ".qc"):
        first = lines[0].values
        suffix = "" if max(first) <= 1 else ".qc" if len(first) == 3 else ".alist"
    if suffix == ".qc":
        return build(*parse_qc(lines))
    return _oriented(parse_alist(lines), build) if suffix else build(parse_rows(lines), None)


def _oriented(matrix: Any, build: Callable[[Any, Any], Any]) -> Any:
    """Some alist writers put the checks first. Read as written, that leaves almost no rate."""
    if matrix.shape[0] <= matrix.shape[1]:
        return build(matrix, None)
    with suppress(InputError):
        if (code := build(matrix, None)).rate >= 1 / 8:
            return code
    return build(matrix.T, None)


def _choose(arrays: dict[str, Any]) -> Any:
    """The array named H, or else the only matrix."""
    matrices = [name for name, array in arrays.items() if array.ndim == 2 and array.shape != (1, 1)]
    named = [name for name in matrices if name.rpartition(".")[2] == "H"]
    if len(choices := named or matrices) != 1:
        found = f"several matrices ({', '.join(choices):.200})" if choices else "no matrix"
        raise InputError(f"the file holds {found}. Save the parity-check matrix under the name H.")
    return arrays[choices[0]]
