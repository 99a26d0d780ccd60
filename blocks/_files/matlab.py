"""A program for ``_array_files``: a MAT-file on standard input becomes an .npz on standard output.

Its argument is the most bytes that the arrays may hold.
"""

import contextlib
import io
import sys
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

_DEPTH = 8


def _sparse_parts(name: str, shape: Any, *parts: Any) -> Iterator[tuple[str, Any]]:
    keys = "format", "shape", "data", "indices", "indptr"
    yield from zip((f"{name}/{key}" for key in keys), ("csc", shape, *parts), strict=True)


def _classic(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "tocsc"):
        value = value.tocsc()
        yield from _sparse_parts(name, value.shape, value.data, value.indices, value.indptr)
    elif not isinstance(value, np.ndarray) or name.startswith("__"):
        return
    elif value.dtype.names and value.size == 1 and name.count(".") < _DEPTH:
        for field in value.dtype.names:
            yield from _classic(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "buifc":
        yield name, value


def _numbers(dataset: Any, limit: int) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ValueError("it refers to other files")
    if dataset.nbytes > limit:
        raise MemoryError
    values = np.asarray(dataset[()])
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _hdf5(group: Any, prefix: str, limit: int) -> Iterator[tuple[str, Any]]:
    """Version 7.3, which stores each array transposed."""
    import h5py

    links = {name: group.get(name, getlink=True) for name in group if not name.startswith("#")}
    items = {name: group[name] for name, link in links.items() if isinstance(link, h5py.HardLink)}
    if "MATLAB_sparse" in group.attrs:
        values, rows, starts = (
            _numbers(items[key], limit) if key in items else np.zeros(0, int)
            for key in ("data", "ir", "jc")
        )
        shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
        yield from _sparse_parts(prefix[:-1], shape, values, rows.astype(np.int64), starts)
        return
    for name, item in items.items():
        if isinstance(item, h5py.Group):
            if prefix.count(".") < _DEPTH:
                yield from _hdf5(item, f"{prefix}{name}.", limit)
        elif item.dtype.kind in "buifc" or item.dtype.names == ("real", "imag"):
            special = {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
            if not special and item.attrs.get("MATLAB_class") != b"char":
                yield prefix + name, _numbers(item, limit).T


def _arrays(data: bytes, limit: int) -> Iterator[tuple[str, Any]]:
    if b"\x89HDF" in (data[:4], data[512:516]):
        import h5py

        yield from _hdf5(h5py.File(io.BytesIO(data)), "", limit)
    elif data.startswith(b"# Created by Octave"):
        raise ValueError("it is in Octave's text format; save it with -v7")
    else:
        from scipy.io import loadmat

        for name, value in loadmat(io.BytesIO(data)).items():
            yield from _classic(name, value)


def main(limit: int) -> None:
    # A header may claim any size. Where the system allows it, such a claim fails at once.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (4 * limit, 4 * limit))
    packed = io.BytesIO()
    try:
        with zipfile.ZipFile(packed, "w") as archive:
            for name, value in _arrays(sys.stdin.buffer.read(), limit):
                if packed.tell() + np.asarray(value).nbytes > limit:
                    raise MemoryError
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, value, allow_pickle=False)
    except MemoryError:
        sys.exit(f"its arrays are above the limit of {limit:,} bytes")
    except Exception as error:
        sys.exit(str(error).rstrip("."))
    sys.stdout.buffer.write(packed.getbuffer())


if __name__ == "__main__":
    main(int(sys.argv[1]))
