"""What only some blocks need of the engine: files, tables, kernels, figures, doubts and the like.

The library uses nothing beyond these and the names in ``risflow``, so a plug-in can do all it does.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .core.block import Block
from .core.declaration import ANY
from .core.ports import Array
from .core.remarks import count_steps, doubt
from .core.services import Spent
from .errors import unknown
from .files import as_text, locate, read_bytes, split_options
from .formulas.block import FormulaBlock
from .graph.composite import Composite
from .kernels import kernels_enabled
from .tables import read_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "ANY",
    "Composite",
    "FormulaBlock",
    "Spent",
    "as_text",
    "cached_table",
    "compiled",
    "count_steps",
    "doubt",
    "figure",
    "kernels_enabled",
    "locate",
    "read_bytes",
    "read_table",
    "split_options",
    "unknown",
]


def cached_table(block: Block, measure: Callable[[], Array]) -> Array:
    """The real numbers that ``measure`` gives for this block, kept on disk for later runs.

    They are measured again after a change to the block's parameters, code or files, or to risflow.
    """
    from .installation import code_digest
    from .running import sources, table_cache

    key = {"blocks": sources.fingerprint(block), "risflow": code_digest()}
    return table_cache.cached_table(type(block).__name__, key, measure)


def compiled(function: Callable[..., object], **options: object) -> Any:
    """``numba.njit`` with a cache on disk that several workers can safely share.

    It is compiled again after an edit to its own file, or to a module of its package whose name
    begins with an underscore. So keep all that it calls in those.
    """
    from . import compiling

    return compiling.compiled(function, **options)


@contextmanager
def figure(title: str, inches: tuple[float, float], path: str | Path | None) -> Iterator["Figure"]:
    """A Matplotlib figure in risflow's style to draw on. It is then written to ``path``, if any."""
    from . import pictures

    with pictures.plot_style():
        picture = pictures.Picture(figsize=inches, layout="constrained")
        yield picture
        picture.suptitle("\n".join(pictures.wrapped(title, 11, 68 * inches[0])), fontsize=11)
    pictures.write(picture, path)
