"""The block library, one folder per stage.

The public names are those of ``__init__.pyi``. Each loads on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _bits_per_symbol(constellation: object) -> int:
    from .modulation.constellation import Constellation

    return Constellation.parse(constellation).bits


EXPRESSION_FUNCTIONS = {"bits_per_symbol": _bits_per_symbol}
"""What the library adds to the expressions of a graph."""
