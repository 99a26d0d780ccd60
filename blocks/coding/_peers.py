"""Reach CommPy and pyldpc, and say what to do when they are missing."""

import importlib.util
from pathlib import Path
from typing import Any

from risflow import Array, InputError
from risflow.toolkit import unknown

_PYLDPC_LINE = (
    'pip install numpy setuptools wheel && pip install --no-build-isolation "pyldpc>=0.7.9"'
)
_PYLDPC_LENGTH_LIMIT = 10_000


def commpy_design(name: str) -> str:
    """The path of an LDPC design that CommPy bundles. This does not import CommPy."""
    spec = importlib.util.find_spec("commpy")
    folders = (spec and spec.submodule_search_locations) or []
    designs = {
        file.stem: str(file)
        for folder in folders
        for file in sorted(Path(folder).glob("channelcoding/designs/ldpc/*/*.txt"))
    }
    if not designs:
        raise InputError(
            'CommPy is missing, or the unrelated package "commpy" hides it. Run: '
            "pip uninstall commpy && pip install --force-reinstall --no-deps scikit-commpy"
        )
    stem = name.rpartition("/")[2].removesuffix(".txt")
    if stem not in designs:
        raise InputError(unknown("CommPy design", name, designs))
    return designs[stem]


def require_pyldpc() -> None:
    """Refuse, without the slow import, if pyldpc is not installed."""
    if importlib.util.find_spec("pyldpc") is None:
        raise InputError(f"this needs pyldpc. Install it with: {_PYLDPC_LINE}")


def import_pyldpc() -> Any:
    require_pyldpc()
    import pyldpc

    if tuple(int(part) for part in pyldpc.__version__.split(".")[:3]) < (0, 7, 9):
        raise InputError(f"pyldpc {pyldpc.__version__} builds wrong matrices. Run: {_PYLDPC_LINE}")
    return pyldpc


def pyldpc_matrix(n: int, dv: int, dc: int, seed: int) -> Array:
    """Gallager's construction, which has dependent rows and usually 4-cycles."""
    if n % dc:
        raise InputError(f"pyldpc needs N a multiple of DC; try regular:{n},{dv},{dc}.")
    if n > _PYLDPC_LENGTH_LIMIT:
        raise InputError(f"pyldpc's matrices are dense; N is limited to {_PYLDPC_LENGTH_LIMIT:,}.")
    return import_pyldpc().parity_check_matrix(n, dv, dc, seed=seed)
