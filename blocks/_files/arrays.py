"""Read the numeric arrays of a NumPy, MATLAB, HDF5, Touchstone or CSV file. Nothing in it runs."""

import io
import itertools
import math
import re
import subprocess
import sys
import zipfile
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from risflow import Array, InputError
from risflow.toolkit import as_text, locate, read_bytes

from .matlab import complex_fields, is_hdf5, joined
from .tables import parse_table
from .touchstone import is_touchstone, parse_touchstone

Stored: TypeAlias = Array | sparse.coo_array
ARRAY_BYTES = 2**30
"""The most that a file's arrays may hold once they are unpacked."""
_SUFFIXES = (".npz", ".npy", ".mat", ".h5", ".hdf5")
_MATLAB_SECONDS = 120
_SPARSE_SIDE = 2**24
_ADVICE = "Pickles are never loaded: use numpy.savez. Name a text file .csv."
_INDEX = re.compile(r"(?<=[{(])(?::|[0-9]{1,9}(?:, ?[0-9]{1,9})*)(?=[})])")
_SIZE = re.compile(r"\|([0-9]+(?:,[0-9]+)*)(?=[})])")


class Arrays(dict[str, Stored]):
    """A file's arrays by name, dense or sparse. Do not change them.

    A field of a struct or a member of an HDF5 group is ``a.b``, and a file's only, nameless array
    is "". The cells ``a{:}`` and the fields ``a(:).b`` of a struct array are stacked along leading
    axes; where their shapes differ they are ``a{1}``, ``a{2}`` and so on. Text and pickled objects
    are left out. Each array has the shape that the program which wrote it shows.
    """

    trimmed = False
    """Whether the format drops trailing axes of length 1."""
    axes: Mapping[str, Array] = {}
    """The names of the axes and the indices along each, where the file gives them."""
    ohms: Sequence[complex] = ()
    """The reference impedances, if the arrays are S-parameters."""
    doubts: Sequence[str] = ()
    """What was guessed: each a sentence about the file, without its subject."""

    def __init__(self, stored: Mapping[str, Stored]) -> None:
        super().__init__({_SIZE.sub("", name): array for name, array in stored.items()})
        self._sizes = {_SIZE.sub("", name): _SIZE.findall(name) for name in stored}

    def find(self, name: str) -> Stored | None:
        """Also ``a/b`` for ``a.b``, ``a`` for ``a{:}``, and a cell, as ``a{2}`` or ``a{2,1}``."""
        if name in self:
            return self[name]
        name = name.strip("/").replace("/", ".")
        for key, array in self.items():
            if name in (key, re.sub(r"[{(]:[})]", "", key)):
                return array
            is_alike = _INDEX.sub("", name) == _INDEX.sub("", key)
            if is_alike and (index := self._index(name, key)) is not None:
                return array[(*index, ...)] if index else array
        return None

    def _index(self, name: str, key: str) -> list[int | slice] | None:
        """Where the array ``key`` holds the members that ``name`` asks for, if it does."""
        index: list[int | slice] = []
        brackets = zip(_INDEX.findall(name), _INDEX.findall(key), self._sizes[key], strict=False)
        for asked, held, written in brackets:
            size = [int(length) for length in written.split(",")]
            axes = [length for length in size if length != 1] or [1]
            place = None if asked == ":" else _linear_index(asked, size)
            if asked == held == ":":
                index += [slice(None)] * len(axes)
            elif place is None or held not in (":", str(place + 1)):
                return None
            elif held == ":":
                index += map(int, np.unravel_index(place, axes, order="F"))
        return index if self._sizes[key] else None

    def foremost(self, names: list[str]) -> list[str]:
        """The names to choose from when none is given. Cells count only if nothing else does."""
        return [name for name in names if not re.search("[{(]", name)] or names

    def listing(self) -> str:
        found = [f"{name} {array.shape}".strip() for name, array in self.items()]
        return ", ".join(found[:20]) + ", ..." * (len(found) > 20)


def _linear_index(written: str, size: list[int]) -> int | None:
    """MATLAB's, but from 0: the last subscript runs on through all remaining axes."""
    subscripts = [int(number) - 1 for number in written.split(",")]
    last = len(subscripts) - 1
    folded = [*(size + [1] * last)[:last], math.prod(size[last:])]
    if not all(0 <= at < length for at, length in zip(subscripts, folded, strict=True)):
        return None
    return int(np.ravel_multi_index(subscripts, folded, order="F"))


def holds_arrays(data: bytes, suffix: str) -> bool:
    """Whether a file is, or is named as, one of the binary formats."""
    is_matlab = data.startswith(b"MATLAB") and b"MAT-file" in data[:20]
    return (
        suffix in _SUFFIXES or is_matlab or data.startswith((b"\x93NUMPY", b"PK")) or is_hdf5(data)
    )


def read_arrays(path: str | Path) -> Arrays:
    """The arrays of a file, whose format is told by its contents."""
    data = read_bytes(path)
    try:
        return parse_arrays(data, Path(path).suffix.lower())
    except InputError as error:
        raise InputError(f"{locate(path)}: {error}") from None


# Several blocks may name the same file, at each point of a sweep.
@lru_cache(maxsize=2)
def parse_arrays(data: bytes, suffix: str) -> Arrays:
    """``read_arrays`` for a file's contents. Errors do not name the file."""
    try:
        arrays = _binary(data, suffix) if holds_arrays(data, suffix) else _table(data, suffix)
    except InputError:
        raise
    except Exception as error:  # The libraries raise a dozen kinds for a damaged file.
        raise InputError(f"the file is damaged ({error!s:.100}).") from None
    if not arrays:
        raise InputError(
            "the file holds no array of numbers. Pickled objects are never loaded, and a compound "
            "must have just the fields re and im."
        )
    return arrays


def _binary(data: bytes, suffix: str) -> Arrays:
    if data.startswith(b"\x93NUMPY"):
        return _assemble({"": _npy(data)})
    if data.startswith(b"PK"):
        return _assemble(_npz(data))
    is_matlab = data.startswith(b"MATLAB") or (suffix == ".mat" and not is_hdf5(data))
    if not is_matlab and not is_hdf5(data):
        raise InputError(f"despite its name, this is no NumPy, MATLAB or HDF5 file. {_ADVICE}")
    if is_hdf5(data) and not find_spec("h5py"):
        raise InputError(
            'HDF5 and MATLAB 7.3 files need h5py: run "pip install h5py". If there is none for '
            'your Python yet, save the file from MATLAB with "-v7", or as .npz.'
        )
    arrays = _assemble(_npz(_matlab_as_npz(data)))
    arrays.trimmed = is_matlab
    return arrays


def _table(data: bytes, suffix: str) -> Arrays:
    if (text := as_text(data)) is None:
        raise InputError(f"this is no NumPy, MATLAB, HDF5 or text file. {_ADVICE}")
    if is_touchstone(text, suffix):
        return _network(*parse_touchstone(text, suffix))
    named, axes, doubts = parse_table(text)
    arrays = Arrays(named)
    arrays.trimmed, arrays.axes, arrays.doubts = not axes, axes, doubts
    return arrays


def _network(frequencies: Array, matrices: Array, ohms: Array) -> Arrays:
    """All S-parameters, without a name and as S. Up to nine ports, each is also S21 and so on."""
    ports = np.arange(matrices.shape[1])
    pairs = itertools.product(ports if len(ports) < 10 else (), repeat=2)
    single = {f"S{i + 1}{j + 1}": matrices[:, i : i + 1, j : j + 1] for i, j in pairs}
    arrays = Arrays({"": matrices, "S": matrices} | single)
    arrays.axes = {"subcarrier": frequencies, "rx": ports, "tx": ports}
    arrays.ohms = tuple(ohms)
    return arrays


def _npy(data: bytes) -> Array | None:
    stream, layout = io.BytesIO(data), np.lib.format
    first = layout.read_magic(stream) == (1, 0)
    read_header = layout.read_array_header_1_0 if first else layout.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "buifcSU" and not complex_fields(dtype):
        return None
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data) - stream.tell():
        raise InputError(f"the file ends before its array of shape {shape} does.")
    return joined(np.load(io.BytesIO(data), allow_pickle=False))


def _npz(data: bytes) -> dict[str, Array | None]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            raise InputError("this appears to be a spreadsheet. Save it as CSV.")
        if (size := sum(member.file_size for member in members)) > ARRAY_BYTES:
            raise InputError(f"{size:,} bytes unpacked is above the limit of {ARRAY_BYTES:,}.")
        # With a length, ``read`` unpacks no more than a member claims to hold.
        return {m.filename[:-4]: _npy(archive.open(m).read(m.file_size)) for m in members}


def _matlab_as_npz(data: bytes) -> bytes:
    """SciPy's and HDF5's readers can crash or hang on a damaged file, so they run apart."""
    script = str(Path(__file__).with_name("matlab.py"))
    command = [sys.executable, "-P", script, str(ARRAY_BYTES)]
    seconds = min(10 + len(data) / 2**20, _MATLAB_SECONDS)
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise InputError(f"the file is damaged: reading it took over {seconds:.0f} s.") from None
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "it is damaged"
        raise InputError(f"cannot read this as a MATLAB or HDF5 file: {reason:.150}.")
    return done.stdout


def _assemble(stored: dict[str, Any]) -> Arrays:
    """Join the parts of sparse matrices, as ``scipy.sparse.save_npz`` writes them."""
    stored, arrays = {name: part for name, part in stored.items() if part is not None}, {}
    for prefix in [name[:-6] for name in stored if name.rpartition("/")[2] == "format"]:
        if f"{prefix}shape" in stored:
            names = [name for name in stored if name.startswith(prefix)]
            arrays[prefix.rstrip("/")] = _sparse({n[len(prefix) :]: stored.pop(n) for n in names})
    dense = {name: array for name, array in stored.items() if array.dtype.kind in "buifc"}
    return Arrays(arrays | dense)


def _sparse(parts: dict[str, Array]) -> sparse.coo_array:
    layout, shape = str(parts["format"].astype(str)), tuple(parts["shape"].tolist())
    if max(shape) > _SPARSE_SIDE:
        raise InputError(
            f"a sparse matrix of shape {shape} is above the limit of {_SPARSE_SIDE:,}."
        )
    if layout == "coo":
        places = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
        return sparse.coo_array((parts["data"], tuple(places)), shape=shape)
    if layout not in ("csr", "csc"):
        raise InputError(f"save this sparse matrix as csr, csc or coo, not {layout:.10}.")
    # COO checks every index, where CSR trusts them.
    lengths: Array = np.diff(parts["indptr"].astype(np.int64))
    if (lengths < 0).any() or lengths.sum() > len(parts["indices"]):
        raise InputError("the file is damaged: its sparse matrix has a bad index.")
    outer = np.arange(len(lengths)).repeat(lengths)
    inner, values = parts["indices"][: len(outer)], parts["data"][: len(outer)]
    return sparse.coo_array((values, (outer, inner) if layout == "csr" else (inner, outer)), shape)
