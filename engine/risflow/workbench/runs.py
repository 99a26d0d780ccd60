"""Runs belong to the server, not to the page, so they outlive a reload. One goes on at a time."""

import json
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ..drafts.draft import Draft
from ..errors import InputError
from .answering import Calls, Data
from .children import HAS_SIGNALS, Child
from .slow_calls import Start

_SECONDS_TO_STORE = 10


class Runs:
    """``states`` has what is known of the last run of each graph, by its source."""

    def __init__(self, plugins: Sequence[Path], workers: int | None) -> None:
        self.plugins, self.workers = plugins, workers
        self.states: dict[str | None, Data] = {}
        self.current: tuple[str, Child] | None = None
        self.is_stopping, self.stopped_at = False, 0.0
        self.calls: Calls = {"run": self.start, "stop": self.stop, "progress": self.progress}

    def start(self, draft: Draft, how: Start = "as usual", folders: tuple[str, ...] = ()) -> Data:
        if current := self.current:
            raise InputError(f"{current[0] or 'An unsaved graph'} is running. Stop it first.")
        child = Child(self.plugins)
        child.send(
            "run", {"draft": asdict(draft), "workers": self.workers, "how": how, "folders": folders}
        )
        self.current, self.is_stopping = (draft.source, child), False
        self.states[draft.source] = {
            "status": "running",
            "share": 0,
            "started": time.time(),
            "how": how,
        }
        threading.Thread(target=self._follow, args=self.current, daemon=True).start()
        return self.progress(draft.source)

    def _follow(self, source: str, child: Child) -> None:
        start, news = time.monotonic(), Data()
        while "status" not in news:
            if self.is_stopping and not HAS_SIGNALS:
                child.hang_up()
                line = ""
            else:
                line = child.receive()
            ended = (
                {"status": "stopped"} if self.is_stopping else {"error": "The run's process died."}
            )
            news = json.loads(line) if line else ended
            news |= {"status": "failed"} if "error" in news else {}
            self.states[source] = self.states[source] | news | {"seconds": time.monotonic() - start}
        self.current = None
        child.close()

    def stop(self) -> Data:
        """As Ctrl-C does. If that has not ended it in time, as a block may hang, it is killed."""
        if (current := self.current) and self._may_kill():
            current[1].process.kill()
        elif current and not self.is_stopping:
            self.is_stopping, self.stopped_at = True, time.monotonic()
            if HAS_SIGNALS:
                current[1].process.terminate()
        return {}

    def _may_kill(self) -> bool:
        return self.is_stopping and time.monotonic() > self.stopped_at + _SECONDS_TO_STORE

    def progress(self, source: str | None) -> Data:
        current, state = self.current, self.states.get(source)
        run = state and state | {"stopping": self.is_stopping}
        return {"run": run, "busy": current and current[0], "hangs": current and self._may_kill()}

    def close(self) -> None:
        if current := self.current:
            self.stop()
            with suppress(subprocess.TimeoutExpired):
                current[1].process.wait(_SECONDS_TO_STORE)
            current[1].process.kill()
