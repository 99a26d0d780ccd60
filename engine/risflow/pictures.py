"""Matplotlib figures that need no pyplot, and their files."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from . import files
from .errors import InputError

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

    style: Mapping[str, Any] = {}
    """The Matplotlib settings, beyond ours, with which it is to be saved."""

    def _repr_png_(self) -> bytes:
        return encode(self, "png", dpi=110)


@contextmanager
def plot_style(more: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Text stays text: a ``$`` starts no formula, and SVG and PDF files can be searched."""
    with matplotlib.rc_context(_STYLE | dict(more or {})), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@cache
def _font(bold: bool) -> Any:
    wanted = font_manager.FontProperties(family=FONT, weight="bold" if bold else "normal")
    font = FT2Font(font_manager.findfont(wanted))
    font.set_size(100, 72)
    return font


@lru_cache(maxsize=4096)
def _advance(character: str, bold: bool) -> float:
    """In ems. A viewer may find a character that our font lacks, so it gets a full square."""
    font = _font(bold)
    if not font.get_char_index(ord(character)):
        return 1.15
    return float(font.load_char(ord(character)).linearHoriAdvance) / 65536 / 100


def text_width(text: str, size: float, bold: bool = False) -> float:
    """In points."""
    return size * sum(_advance(character, bold) for character in text)


def wrapped(text: str, size: float, width: float) -> list[str]:
    """As few lines as fit ``width`` points, of about equal length."""
    options = (textwrap.wrap(text, n, break_on_hyphens=False) for n in range(20, len(text) + 21))
    fitting = (lines for lines in options if all(text_width(t, size) <= width for t in lines))
    return min(fitting, key=len, default=[text])


def format_of(path: Path) -> str:
    if (suffix := path.suffix.lower()[1:]) not in _UNDATED:
        raise InputError(f"{path}: a picture's name should end in .png, .svg or .pdf.")
    return suffix


def encode(figure: Picture, suffix: str, dpi: float | None = None) -> bytes:
    data = io.BytesIO()
    dpi = dpi or figure.style.get("savefig.dpi", _DPI)
    dpi = min(dpi, _MOST_PIXELS / max(figure.get_size_inches()))
    with plot_style(figure.style):
        figure.savefig(data, format=suffix, dpi=dpi, metadata=_UNDATED[suffix], facecolor="white")
    return data.getvalue()


def write(figure: Picture, path: str | Path | None) -> Picture:
    if path is not None:
        files.write_file(Path(path), encode(figure, format_of(Path(path))))
    return figure
