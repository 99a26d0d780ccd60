"""A program for ``arrays``: a MAT or HDF5 file on standard input becomes an .npz on its output.

Its argument is the most bytes that the arrays may hold. Each function gives the arrays within a
value, by what MATLAB would write after that value's name: "", ".field", "{2}" or "(:).field".
An index is linear, and the size of what it indexes follows it, as in "{2|3,4}".
"""

import contextlib
import io
import sys
import zipfile
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import h5py

_Found: TypeAlias = dict[str, NDArray[Any]]
_DEPTH = 8
_COMPLEX_FIELDS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"))


def is_hdf5(data: bytes) -> bool:
    """The signature may follow a header of 512 bytes, or of twice that, and so on."""
    return any(data.startswith(b"\x89HDF", at) for at in (0, *(512 << n for n in range(12))))


def complex_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The names of the real and the imaginary part, if a compound holds just those."""
    fields = dtype.names or ()
    names = {name.lower(): name for name in fields if dtype[name].kind in "uif"}
    pairs = (pair for pair in _COMPLEX_FIELDS if set(pair) == set(names) and len(fields) == 2)
    return next(((names[real], names[imaginary]) for real, imaginary in pairs), None)


def joined(values: NDArray[Any]) -> NDArray[Any]:
    """Complex numbers for such a compound, and any other array as it is."""
    fields = complex_fields(values.dtype)
    return np.asarray(values[fields[0]] + 1j * values[fields[1]]) if fields else values


def _sparse_parts(shape: tuple[int, int], *parts: ArrayLike) -> _Found:
    keys = "/format", "/shape", "/data", "/indices", "/indptr"
    return dict(zip(keys, map(np.asarray, ("csc", shape, *parts)), strict=True))


def _under(prefix: str, found: _Found) -> _Found:
    return {prefix + rest: array for rest, array in found.items()}


def _collected(members: list[_Found], shape: tuple[int, ...], brackets: str) -> _Found:
    """Stack what all members of a cell or struct array hold in one shape, and number the rest."""
    axes = tuple(size for size in shape if size != 1) or (1,)
    numbers = np.arange(1, len(members) + 1).reshape(shape, order="F")
    size = ",".join(map(str, shape))
    found: _Found = {}
    for rest in dict.fromkeys(rest for member in members for rest in member):
        shapes = {member[rest].shape if rest in member else None for member in members}
        if len(shapes) == 1 and "/" not in rest:
            stack = np.stack([member[rest] for member in members])
            found[brackets.format(f":|{size}") + rest] = stack.reshape(axes + stack.shape[1:])
            continue
        for number, member in zip(numbers.flat, members, strict=True):
            if rest in member:
                found[brackets.format(f"{number}|{size}") + rest] = member[rest]
    return found


def _classic(value: object, depth: int) -> _Found:
    if hasattr(value, "tocsc"):
        columns = value.tocsc()
        return _sparse_parts(columns.shape, columns.data, columns.indices, columns.indptr)
    if not isinstance(value, np.ndarray) or depth > _DEPTH:
        return {}
    if not value.dtype.names and value.dtype.kind == "O":
        return _collected([_classic(cell, depth + 1) for cell in value.flat], value.shape, "{{{}}}")
    if not value.dtype.names:
        return {"": value} if value.dtype.kind in "buifc" else {}
    structs: list[_Found] = [{} for _ in range(value.size)]
    for field in value.dtype.names:
        for struct, item in zip(structs, value[field].flat, strict=True):
            struct |= _under(f".{field}", _classic(item, depth + 1))
    return structs[0] if value.size == 1 else _collected(structs, value.shape, "({})")


class _Hdf5:
    """Reads HDF5. MATLAB's version 7.3 and Octave store each array with its axes reversed."""

    def __init__(self, data: bytes, limit: int) -> None:
        import h5py

        self.file, self.limit = h5py.File(io.BytesIO(data)), limit
        self.is_matlab = data.startswith(b"MATLAB")

    def group(self, group: "h5py.Group", depth: int) -> _Found:
        from h5py import Group, HardLink

        links = {name: group.get(name, getlink=True) for name in group if name[0] != "#"}
        items = {name: group[name] for name, link in links.items() if isinstance(link, HardLink)}
        if "MATLAB_sparse" in group.attrs:
            values, rows, starts = (
                self._values(items[key]) if key in items else np.zeros(0, int)
                for key in ("data", "ir", "jc")
            )
            shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
            return _sparse_parts(shape, values, rows.astype(np.int64), starts)
        found: _Found = {}
        for name, item in items.items():
            is_dataset = not isinstance(item, Group) and hasattr(item, "shape")
            if is_dataset and item.dtype.kind == "O" and "MATLAB_class" not in item.attrs:
                # A struct array keeps each field as an array of references.
                found |= self._referred(item, "({})", f".{name}", depth)
            else:
                found |= _under(f".{name}", self._item(item, depth + 1))
        return found

    def _item(self, item: "h5py.HLObject", depth: int) -> _Found:
        from h5py import Dataset, Group

        if isinstance(item, Group) and depth <= _DEPTH:
            return self.group(item, depth)
        special = {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
        if not isinstance(item, Dataset) or special or item.attrs.get("MATLAB_class") == b"char":
            return {}
        if item.dtype.kind == "O":
            return self._referred(item, "{{{}}}", "", depth)
        is_numeric = item.dtype.kind in "buifc" or complex_fields(item.dtype)
        return {"": self._values(item)} if is_numeric and item.shape is not None else {}

    def _referred(self, item: "h5py.Dataset", brackets: str, field: str, depth: int) -> _Found:
        from h5py import check_ref_dtype

        if depth > _DEPTH or not self.is_matlab or not check_ref_dtype(item.dtype):
            return {}
        references = self._values(item)
        members = (self._item(self.file[to], depth + 1) if to else {} for to in references.flat)
        return _collected([_under(field, found) for found in members], references.shape, brackets)

    def _values(self, dataset: "h5py.Dataset") -> NDArray[Any]:
        if dataset.external or dataset.is_virtual:
            raise ValueError("it refers to other files")
        if dataset.nbytes > self.limit:
            raise MemoryError
        values = joined(np.asarray(dataset[()]))
        marked = "MATLAB_class" in dataset.attrs or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs
        return values.T if self.is_matlab or marked else values


def _arrays(data: bytes, limit: int) -> _Found:
    if is_hdf5(data):
        reader = _Hdf5(data, limit)
        return {name[1:]: array for name, array in reader.group(reader.file, 0).items()}
    if data.startswith(b"# Created by Octave"):
        raise ValueError("it is in Octave's text format; save it with -v7")
    from scipy.io import loadmat

    found: _Found = {}
    for name, value in loadmat(io.BytesIO(data)).items():
        if not name.startswith("__"):
            found |= _under(name, _classic(value, 0))
    return found


def main(limit: int) -> None:
    # A header may claim any size. Where the system allows it, such a claim fails at once.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (4 * limit, 4 * limit))
    packed = io.BytesIO()
    try:
        with zipfile.ZipFile(packed, "w") as archive:
            for name, value in _arrays(sys.stdin.buffer.read(), limit).items():
                if packed.tell() + value.nbytes > limit:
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
