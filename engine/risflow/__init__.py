"""Block-diagram simulation of radio links aided by a reconfigurable intelligent surface.

The public names are those of ``__init__.pyi``; they load on first use, which keeps the command
line quick. The block library is ``risflow.blocks``, and ``risflow.toolkit`` serves its authors.
"""

import importlib

import lazy_loader

_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in ("blocks", "toolkit"):
        return importlib.import_module(f"{__name__}.{name}")
    return _public(name)
