"""Find the array that a ``variable`` names, or join it from its two parts."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import locate, unknown

from .._shared.notices import log
from .arrays import Arrays, read_arrays
from .parts import PARTS, combined, part_in

Variable: TypeAlias = str | Mapping[str, str] | None


class Found(NamedTuple):
    """``axes``, ``trimmed`` and ``ohms`` are those of its file. ``label`` names it in messages."""

    array: Array
    label: str
    axes: Mapping[str, Array] = {}
    trimmed: bool = False
    ohms: Sequence[complex] = ()


def read_variable(file: Path, variable: Variable) -> Found:
    """``variable`` is an array's name, or names its parts, as in ``re=Hr im=Hi``."""
    arrays, parts = _read(file), _parts_named(variable)
    if parts is None:
        assert not isinstance(variable, Mapping)
        name, array = _find(arrays, file, variable)
        _warn_of_a_lone_part(arrays, file, name)
    else:
        name = " ".join(f"{part}={written}" for part, written in parts.items())
        try:
            array = combined({part: _part(arrays, file, each) for part, each in parts.items()})
        except InputError as error:
            raise InputError(f"variable: {error}") from None
    label = f"{file.name}: {name}" if name else file.name
    return Found(array, label, arrays.axes, arrays.trimmed, arrays.ohms)


def _read(file: Path) -> Arrays:
    arrays = read_arrays(file)
    for doubt in arrays.doubts:
        log.warning("%s %s", file.name, doubt)
    return arrays


def _parts_named(variable: Variable) -> dict[str, str] | None:
    if variable is None or (isinstance(variable, str) and not re.match(r"\s*\w+\s*=", variable)):
        return None
    if isinstance(variable, str):
        _, *words = re.split(r"(?:^|[\s,]+)(\w+)\s*=\s*", variable.strip())
        variable = dict(zip(words[::2], words[1::2], strict=True))
    for part in set(variable) - set(PARTS):
        raise InputError(f"variable: {unknown('part', part, PARTS)}")
    return dict(variable)


def _part(arrays: Arrays, file: Path, name: str) -> Array:
    """An array of the file, or the only one of a file beside it."""
    if arrays.find(name) is None and name != file.stem and locate(file.parent / name).is_file():
        return _find(_read(file.parent / name), file.parent / name, None)[1]
    return _find(arrays, file, name)[1]


def _find(arrays: Arrays, file: Path, name: str | None) -> tuple[str, Array]:
    dense = [name for name, array in arrays.items() if isinstance(array, np.ndarray)]
    if name is None and len(choices := arrays.foremost(dense)) == 1:
        name = choices[0]
    elif name in (None, file.stem) and "" in arrays:
        name = ""
    if name is not None and isinstance(array := arrays.find(name), np.ndarray):
        return name, array
    problem = f'has no numeric array "{name}"' if name else "needs a variable"
    advice = " In links_file, direct=null leaves the direct link out." * (name == "H")
    raise InputError(f"{file.name} {problem}. It holds: {arrays.listing()}.{advice}")


def _warn_of_a_lone_part(arrays: Arrays, file: Path, name: str) -> None:
    (part, whole), array = part_in(name), arrays.get(name)
    if part in ("re", "im", "db") and array is not None and array.dtype.kind != "c":
        other = "deg" if part == "db" else {"re": "im", "im": "re"}[part]
        twin = next((each for each in arrays if part_in(each) == (other, whole)), "NAME")
        log.warning(
            "%s: %s is taken as the coefficients themselves. If it is a part of them, give the "
            'variable as "%s=%s %s=%s".',
            *(file.name, name, part, name, other, twin),
        )
