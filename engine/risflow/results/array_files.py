"""Write arrays for NumPy and MATLAB, under names that each can take."""

import io
import itertools
import re
import unicodedata
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from .. import files
from ..errors import InputError, log
from ..versions import json_text
from .rows import RunData

_LONGEST = 63
"""MATLAB's ``namelengthmax``."""
_Named = Sequence[tuple[str, object]]


def write_results(results: RunData, path: Path, version: int) -> None:
    """A struct of columns for MATLAB's ``struct2table``; NaN stands for an empty cell."""
    columns = []
    for name, column in results._columns().items():
        if all(isinstance(value, int | float | None) for value in column):
            array = np.array(column, float)
        else:
            array = np.array([str(value) for value in column], object)
        columns.append((name, array.reshape(-1, 1)))
    contents = {
        "risflow_results": version,
        "results": _renamed(columns, _matlab_name),
        "run_json": json_text(results.description),
    }
    write_arrays(list(contents.items()), path)


def write_arrays(arrays: _Named, path: Path) -> None:
    """Write .npz or .mat. Each array is kept, whatever its name."""
    data = io.BytesIO()
    if path.suffix.lower() == ".npz":
        # ``np.savez`` takes the names as keywords, so none could be "file".
        with zipfile.ZipFile(data, "w") as archive:
            for name, array in _renamed(arrays, _without_dots).items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, np.asarray(array))
    elif path.suffix.lower() == ".mat":
        from scipy.io.matlab import MatWriteError, savemat

        try:
            savemat(data, _renamed(arrays, _matlab_name), long_field_names=True)
        except (MatWriteError, OverflowError):
            raise InputError(f"{path}: an array is too large for a .mat file. Use .npz.") from None
    else:
        raise InputError(f"{path}: arrays are written to .npz or .mat files.")
    files.write_file(path, data.getvalue())


def _without_dots(name: str) -> str:
    return name.replace(".", "_")


def _matlab_name(name: str) -> str:
    """A letter, then letters, digits and underscores. Greek letters are spelled out."""
    spelled = re.sub("[\u0391-\u03c9]", _greek_word, unicodedata.normalize("NFKD", name))
    bare = "".join(letter for letter in spelled if not unicodedata.combining(letter))
    plain = re.sub("[^A-Za-z0-9]", "_", bare)
    return (plain if plain[:1].isalpha() else f"x{plain}")[:_LONGEST]


def _greek_word(letter: re.Match[str]) -> str:
    word = unicodedata.name(letter[0], "_").split()[-1].lower().replace("lamda", "lambda")
    return word.title() if letter[0].isupper() else word


def _renamed(items: _Named, spell: Callable[[str], str]) -> dict[str, object]:
    """The items under distinct names. One that needs no change keeps its own."""
    spelled = [spell(name) for name, _ in items]
    names: dict[int, str] = {}
    for index in sorted(range(len(items)), key=lambda index: spelled[index] != items[index][0]):
        name = spelled[index]
        if name in names.values():
            numbered = (f"{name[: _LONGEST - 6]}_{number}" for number in itertools.count(2))
            name = next(free for free in numbered if free not in (*spelled, *names.values()))
        if name != _without_dots(items[index][0]):
            log.warning("%s is saved as %s.", items[index][0], name)
        names[index] = name
    return {names[index]: value for index, (_, value) in enumerate(items)}
