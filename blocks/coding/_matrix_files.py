"""Read a code from a matrix file of any supported format."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np
from scipy import sparse

from risflow import Array, InputError
from risflow.toolkit import as_text, locate, read_bytes, split_options

from .._files.arrays import Arrays, Stored, holds_arrays, parse_arrays
from ._matrices import binary_matrix, is_dense, lift
from ._matrix_options import Options
from ._matrix_text import ADD_LIFTING, LineError, Written, parse_shifts, parse_text

TEXT_BYTES = 2**25
_LEAST_RATE = 1 / 8
_DUAL_ENTRIES = 2**25
_GENERATOR_WORD = re.compile(r"(g|gen)(mat|matrix|mtx)?\d*(x\d+)?|.*(generator|genmat).*", re.I)
_REMEDIES = "Add :transposed, :generator or :as_written to its name to say which it is."


class _Code(Protocol):
    k: int
    n: int
    _source: str
    _doubts: list[str]

    def encode(self, bits: Array) -> Array: ...


_Built = TypeVar("_Built", bound=_Code)
_Build = Callable[[Stored, Array | None], _Built]


def read_matrix(name: str, build: _Build[_Built]) -> _Built:
    """``build(matrix, sent)`` for a file's name, which options may follow."""
    path, options = split_options(name)
    data = read_bytes(path)
    try:
        return _read(data, Path(path).name, Options.parse(options), build)
    except LineError as error:
        raise InputError(f"{locate(path)}:{error.line}: {error}") from None
    except InputError as error:
        raise InputError(f"{locate(path)}: {error}") from None


def read_bundled(path: str, build: _Build[_Built]) -> _Built:
    """The same for a file that an installed package holds."""
    return _read(read_bytes(path, bundled=True), Path(path).name, Options.parse(""), build)


# An encoder and a decoder name the same file, at each point of a sweep.
@lru_cache(maxsize=4)
def _read(data: bytes, name: str, options: Options, build: _Build[_Built]) -> _Built:
    variable, (stored, sent, guesses) = _stored(data, Path(name).suffix.lower(), options)
    doubts = list(guesses)
    if options.lifting and (largest := int(stored.max())) >= options.lifting:
        doubts.append(f"has shifts up to {largest}, which are taken modulo {options.lifting}.")
    matrix = lift(stored, options.lifting) if options.lifting else binary_matrix(stored)
    height, width = matrix.shape
    is_stated = options.transposed or options.as_written or sent is not None
    turned = (
        height > width and not is_stated and (options.generator or not _has_rate(matrix, build))
    )
    if turned:
        doubts.append(
            f"has {height} rows but only {width} columns, so it is read as transposed. Add "
            ":transposed to its name to confirm that, or :as_written to keep it."
        )
    if turned or options.transposed:
        matrix = matrix.T
    if options.generator:
        matrix = _dual(matrix, build)
    columns = np.arange(matrix.shape[1]) if sent is None else sent
    code = build(matrix, options.sent(columns, matrix.shape[1]))
    if options.generator and is_dense(matrix):
        doubts.append("gives dense parity checks, which belief propagation decodes badly.")
    elif not options.generator and not options.as_written:
        named = "holds a matrix named {}, which is taken as H but may be a generator matrix."
        suspicions = code._doubts or list(map(named.format, _generator_names(variable, name)))
        doubts += [f"{doubt} {_REMEDIES}" for doubt in suspicions]
    code._source, code._doubts = name, doubts
    return code


def _generator_names(variable: str, file: str) -> list[str]:
    """The variable's name or else the file's, if any part of it speaks of a generator."""
    title = variable.rpartition(".")[2]
    for name in [title] if re.match(r"H(?![a-z])", title) else [title, file]:
        words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[Gg]en)", name)
        if any(map(_GENERATOR_WORD.fullmatch, words)):
            return [title if name == title else Path(file).stem]
    return []


def _stored(data: bytes, suffix: str, options: Options) -> tuple[str, Written]:
    """The variable's name, if it has one, and the matrix or with ``lifting`` the shifts."""
    if holds_arrays(data, suffix):
        variable, array = _choose(parse_arrays(data, suffix), options.variable)
        return variable, Written(_checked(array, options))
    if len(data) > TEXT_BYTES:
        raise InputError(f"{len(data):,} bytes is above the limit of {TEXT_BYTES:,}.")
    if (text := as_text(data)) is None:
        raise InputError("this is no text, NumPy, MATLAB or HDF5 file. Pickles are never loaded.")
    options.refuse_variable()
    written = (
        parse_shifts(text, options.as_written) if options.lifting else parse_text(text, suffix)
    )
    if written.sent is not None and options.transposed:
        raise InputError("its flags name the columns that are sent, so it cannot be transposed.")
    return "", written


def _checked(array: Stored, options: Options) -> Stored:
    """Tell a table of shifts from a matrix of zeros and ones."""
    is_table = isinstance(array, np.ndarray) and array.size and array.dtype.kind in "buif"
    with np.errstate(invalid="ignore"):
        is_whole = is_table and (array % 1 == 0).all() and -1 <= array.min() <= array.max() <= 10**6
    if options.lifting and not is_whole:
        raise InputError("lifting needs a table of whole numbers, with -1 for a block of zeros.")
    if not options.lifting and is_whole and not 0 <= array.min() <= array.max() <= 1:
        raise InputError(
            f"it holds {array.min():g} to {array.max():g}, not only 0 and 1. {ADD_LIFTING}"
        )
    return array.astype(np.int64) if options.lifting else array


def _choose(arrays: Arrays, variable: str | None) -> tuple[str, Stored]:
    """The named array, or the one named H, or else the only matrix."""
    if variable is None:
        matrices = [name for name, a in arrays.items() if a.ndim == 2 and a.shape != (1, 1)]
        matrices = arrays.foremost(matrices)
        choices = [name for name in matrices if name.rpartition(".")[2] == "H"] or matrices
        if len(choices) == 1:
            return choices[0], arrays[choices[0]]
        problem = f"several matrices ({', '.join(choices):.200})" if choices else "no matrix"
    elif (array := arrays.find(variable)) is not None and array.ndim == 2:
        return variable, array
    else:
        problem = f'no matrix "{variable}"'
    raise InputError(
        f"the file holds {problem}. Add :VARIABLE to its name, with one of: {arrays.listing()}."
    )


def _has_rate(matrix: sparse.csr_array, build: _Build[_Built]) -> bool:
    """Read as written, a transposed matrix leaves no rate, or only that of its dependent rows."""
    with suppress(InputError):
        code = build(matrix, None)
        return code.k / code.n >= _LEAST_RATE
    return False


def _dual(generator: sparse.csr_array, build: _Build[_Built]) -> sparse.csr_array:
    """Parity checks for a generator: the words of the code that has it as its checks."""
    k, n = generator.shape
    if max(n - k, 1) * n > _DUAL_ENTRIES:
        raise InputError(f"a generator of {k} x {n} is too large to turn into parity checks.")
    dual = build(generator, None)
    return binary_matrix(dual.encode(np.eye(dual.k, dtype=np.uint8)))
