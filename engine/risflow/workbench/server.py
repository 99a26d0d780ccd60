"""The routes: the page's files, and a POST for each call."""

import asyncio
import json
import mimetypes
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from . import calls, figures, slow_calls
from .answering import answer
from .children import Helper
from .runs import Runs


class Workbench:
    """Calls wait in four lines, so that neither a slow answer nor an edit holds up the others.

    The engine is not made for threads, so each line has one.
    """

    def __init__(self, plugins: Sequence[Path], workers: int | None) -> None:
        mimetypes.add_type("text/javascript", ".js")  # Windows may know it as plain text.
        self.helpers = {"slow": Helper(plugins), "figures": Helper(plugins)}
        self.helpers["slow"].wake()
        self.runs = Runs(plugins, workers)
        self.lines = {name: ThreadPoolExecutor(1) for name in ("edits", "runs", *self.helpers)}
        page = StaticFiles(directory=Path(__file__).with_name("static"), html=True)
        routes = [Route("/call/{name}", self._respond, methods=["POST"]), Mount("/", page)]
        self.app = Starlette(routes=routes)

    async def _respond(self, request: Request) -> Response:
        name, wait = request.path_params["name"], asyncio.wrap_future
        try:
            arguments = json.loads(await request.body())
        except (ValueError, RecursionError):
            arguments = None
        if not isinstance(arguments, dict):
            return PlainTextResponse("A call takes a JSON object.", 400)
        if name == "run":  # Its curves will be asked for.
            self.lines["figures"].submit(self.helpers["figures"].wake)
        if name in slow_calls.QUESTIONS | figures.QUESTIONS:
            line = "slow" if name in slow_calls.QUESTIONS else "figures"
            text = await wait(self.lines[line].submit(self.helpers[line].ask, name, arguments))
        elif name in self.runs.calls:
            text = await wait(self.lines["runs"].submit(answer, self.runs.calls, name, arguments))
        else:
            text = await wait(self.lines["edits"].submit(answer, calls.CALLS, name, arguments))
        return Response(text, media_type="application/json")

    def close(self) -> None:
        for line in self.lines.values():
            line.shutdown(wait=False, cancel_futures=True)
        for helper in self.helpers.values():
            helper.close()
        self.runs.close()
