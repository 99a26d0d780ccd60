"""The workbench: a page in the browser, and the thin server through which it calls the engine.

``guard`` decides who gets in, and ``server`` hands each request to a function of ``calls``. Those
in ``slow_calls``, runs among them, and in ``figures`` go to processes of their own through
``children``. ``views`` and ``charts`` turn the engine's objects into JSON. The page itself is in
``static``.
"""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from ..errors import InputError


def serve(
    graph: str | None, plugins: Sequence[Path], port: int, workers: int | None, browse: bool
) -> None:
    """Serve the current folder until Ctrl-C."""
    if missing := [name for name in ("starlette", "uvicorn") if find_spec(name) is None]:
        raise InputError(
            f'The workbench needs {" and ".join(missing)}, from the extra "web". In risflow\'s '
            'checkout, run: pip install ".[web]"'
        )
    from .launch import launch

    launch(graph, plugins, port, workers, browse)
