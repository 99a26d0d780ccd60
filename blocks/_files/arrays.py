"""Read the numeric arrays of a NumPy or MATLAB file, without running anything in it."""

import io
import math
import subprocess
import sys
import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from risflow import Array, InputError, limits
from risflow.files import locate, read_bytes

SUFFIXES = (".npz", ".npy", ".mat")
_MATLAB_SECONDS = 120
_SPARSE_SIDE = 2**24


def read_arrays(path: str | Path) -> dict[str, Any]:
    """The arrays of an .npz, .npy or .mat file by name, dense or SciPy sparse. Do not change them.

    A struct's field is named ``a.b``, and a file's only, nameless array "". Text, cells and
    pickled objects are left out. MATLAB's arrays keep the shape that they have there.
    """
    data = read_bytes(path)
    try:
        return dict(parse_arrays(data, Path(path).suffix.lower()))
    except InputError as error:
        raise InputError(f"{locate(path)}: {error}") from None


# Several blocks may name the same file, at each point of a sweep.
@lru_cache(maxsize=2)
def parse_arrays(data: bytes, suffix: str) -> dict[str, Any]:
    """``read_arrays`` for a file's contents. Errors do not name the file."""
    try:
        if data.startswith(b"\x93NUMPY"):
            stored = {"": _npy(data)}
        elif data.startswith(b"PK"):
            stored = _npz(data)
        elif suffix == ".mat":
            stored = _npz(_matlab_as_npz(data))
        else:
            raise InputError("this is neither a NumPy file nor named .mat.")
        arrays = _assemble(stored)
    except InputError:
        raise
    except Exception as error:  # The libraries raise a dozen kinds for a damaged file.
        raise InputError(f"the file is damaged ({error!s:.100}).") from None
    if not arrays:
        raise InputError("the file holds no array of numbers. Pickled objects are never loaded.")
    return arrays


def _npy(data: bytes) -> Array | None:
    stream, layout = io.BytesIO(data), np.lib.format
    first = layout.read_magic(stream) == (1, 0)
    read_header = layout.read_array_header_1_0 if first else layout.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "buifcSU":
        return None
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data) - stream.tell():
        raise InputError(f"the file ends before its array of shape {shape} does.")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _npz(data: bytes) -> dict[str, Array | None]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if (size := sum(member.file_size for member in members)) > limits.DATA_BYTES:
            raise InputError(
                f"{size:,} bytes unpacked is above the limit of {limits.DATA_BYTES:,}."
            )
        # With a length, ``read`` unpacks no more than a member claims to hold.
        return {m.filename[:-4]: _npy(archive.open(m).read(m.file_size)) for m in members}


def _matlab_as_npz(data: bytes) -> bytes:
    """SciPy's and HDF5's readers can crash or hang on a damaged file, so they run apart."""
    script = str(Path(__file__).with_name("matlab.py"))
    command = [sys.executable, "-P", script, str(limits.DATA_BYTES)]
    seconds = min(10 + len(data) / 2**20, _MATLAB_SECONDS)
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise InputError(f"the file is damaged: reading it took over {seconds:.0f} s.") from None
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "it is damaged"
        raise InputError(f"cannot read this as a MATLAB file: {reason:.150}.")
    return done.stdout


def _assemble(stored: dict[str, Any]) -> dict[str, Any]:
    """Join the parts of sparse matrices, as ``scipy.sparse.save_npz`` writes them."""
    stored, arrays = {name: part for name, part in stored.items() if part is not None}, {}
    for prefix in [name[:-6] for name in stored if name.rpartition("/")[2] == "format"]:
        if f"{prefix}shape" in stored:
            names = [name for name in stored if name.startswith(prefix)]
            arrays[prefix.rstrip("/")] = _sparse({n[len(prefix) :]: stored.pop(n) for n in names})
    return arrays | {name: array for name, array in stored.items() if array.dtype.kind in "buifc"}


def _sparse(parts: dict[str, Array]) -> Any:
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
