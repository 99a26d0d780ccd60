"""Listen on this machine alone, and send the browser there."""

import os
import socket
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote

import uvicorn

from ..api.options import load_plugins
from ..confinement import confined_to
from ..drafts import storing
from ..errors import InputError
from .guard import Guard
from .server import Workbench


def launch(
    graph: str | None, plugins: Sequence[Path], port: int, workers: int | None, browse: bool
) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"--workers takes a number from 1, not {workers}.")
    load_plugins(plugins)
    with confined_to(Path.cwd()):
        storing.opened(graph or "")  # A wrong name is told here, not in a page.
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(
            f"Cannot listen on port {port}: {reason}. Choose another --port."
        ) from None
    # Otherwise an answer's body waits up to 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with listener, closing(Workbench(plugins, workers)) as workbench:
        guard = Guard(workbench.app, listener.getsockname()[1])
        ending = f"#open={quote(graph)}" if graph else ""
        print(f"The workbench for {Path.cwd()} is at\n  {guard.address}{ending}")
        print("Whoever has this address can use it. Ctrl-C ends it.", flush=True)
        if browse:
            threading.Thread(
                target=webbrowser.open, args=[guard.ticket + ending], daemon=True
            ).start()
        # At the level "error", a question that Ctrl-C cuts short would print a traceback.
        settings = uvicorn.Config(
            guard, lifespan="off", ws="none", log_level="critical", timeout_graceful_shutdown=1
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(settings).run([listener])
