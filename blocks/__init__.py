"""The block library. A module's ``__all__`` lists its public names; each loads on first use."""

import importlib
import re
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parent
_MODULES = {
    name: ".".join(file.relative_to(_ROOT).with_suffix("").parts)
    for file in _ROOT.glob("*/**/[a-z]*.py")
    for listed in re.findall(r"^__all__ = \[(.*?)\]", file.read_text("utf-8"), re.M | re.S)
    for name in re.findall(r"\w+", listed)
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
