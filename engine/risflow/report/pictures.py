"""Matplotlib figures that need no pyplot, and their files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from .. import files
from ..errors import InputError

FONT = "DejaVu Sans"
_DPI = 200
_MOST_PIXELS = 8000
_UNDATED: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: Any = {
    "font.family": [FONT, "sans-serif"],
    "font.size": 10,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "risflow",
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "savefig.bbox": "standard",
}


class Picture(Figure):
    """A figure that a notebook shows although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        return encode(self, "png", dpi=110)


@contextmanager
def house_style() -> Iterator[None]:
    """Text stays text: a ``$`` starts no formula, and SVG and PDF files can be searched."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def format_of(path: Path) -> str:
    if (suffix := path.suffix.lower()[1:]) not in _UNDATED:
        raise InputError(f"{path}: a picture's name should end in .png, .svg or .pdf.")
    return suffix


def encode(figure: Figure, suffix: str, dpi: float = _DPI) -> bytes:
    data = io.BytesIO()
    dpi = min(dpi, _MOST_PIXELS / max(figure.get_size_inches()))
    with house_style():
        figure.savefig(data, format=suffix, dpi=dpi, metadata=_UNDATED[suffix], facecolor="white")
    return data.getvalue()


def write(figure: Figure, path: Path) -> None:
    files.write_file(path, encode(figure, format_of(path)))
