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

from . import calls, slow_calls
from .answering import answer
from .children import Helper
from .runs import Runs


class Workbench:
    """Calls wait in three lines, so that neither a slow answer nor an edit holds up the others.

    The engine is not made for threads, so each line has one.
    """

    def __init__(self, plugins: Sequence[Path], workers: int | None) -> None:
        mimetypes.add_type("text/javascript", ".js")  # Windows may know it as plain text.
        self.helper, self.runs = Helper(plugins), Runs(plugins, workers)
        self.lines = {name: ThreadPoolExecutor(1) for name in ("edits", "slow", "runs")}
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
        if name in slow_calls.QUESTIONS:
            text = await wait(self.lines["slow"].submit(self.helper.ask, name, arguments))
        elif name in self.runs.calls:
            text = await wait(self.lines["runs"].submit(answer, self.runs.calls, name, arguments))
        else:
            text = await wait(self.lines["edits"].submit(answer, calls.CALLS, name, arguments))
        return Response(text, media_type="application/json")

    def close(self) -> None:
        for line in self.lines.values():
            line.shutdown(wait=False, cancel_futures=True)
        self.helper.close()
        self.runs.close()
