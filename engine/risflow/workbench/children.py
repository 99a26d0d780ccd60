"""Processes that take slow calls, so that a block which hangs or crashes costs the page nothing."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..kernels import VARIABLE, kernels_enabled
from .answering import Data, encoded

_PATIENCE_SECONDS = 120
HAS_SIGNALS = os.name == "posix"
"""On Windows ``terminate`` kills, so a process could not store its results."""


class Child:
    """Takes calls and gives answers as lines of JSON. ``child.py`` is the other end."""

    def __init__(self, plugins: Sequence[Path]) -> None:
        # With -P, no file in the current folder can take a module's place.
        command = [sys.executable, "-P", "-m", f"{__package__}.child", *map(str, plugins)]
        pipe = subprocess.PIPE
        switch = {VARIABLE: str(int(not kernels_enabled()))}
        # Its own session keeps Ctrl-C from it, so that the server can end it in good order.
        self.process = subprocess.Popen(
            command,
            stdin=pipe,
            stdout=pipe,
            encoding="ascii",
            start_new_session=True,
            env=os.environ | switch,
        )

    def send(self, name: str, arguments: Data) -> None:
        assert self.process.stdin
        with suppress(OSError):  # It has ended, as ``receive`` will find.
            print(json.dumps([name, arguments]), file=self.process.stdin, flush=True)

    def receive(self) -> str:
        """The next line, or nothing if the process has ended."""
        assert self.process.stdout
        line: str = self.process.stdout.readline()
        return line if line.endswith("\n") else ""

    def hang_up(self) -> None:
        """Stop listening, and wait. A run takes that as Ctrl-C when it next reports."""
        assert self.process.stdout
        self.process.stdout.close()
        self.process.wait()

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError, ValueError):
            self.process.communicate()


class Helper:
    """A child for questions, started by the first. It is replaced if it dies or takes too long."""

    def __init__(self, plugins: Sequence[Path]) -> None:
        self.plugins = plugins
        self.child: Child | None = None

    def wake(self) -> Child:
        if self.child and self.child.process.poll() is not None:
            self.child.close()
            self.child = None
        self.child = self.child or Child(self.plugins)
        return self.child

    def ask(self, name: str, arguments: Data) -> str:
        child, timer = self.wake(), threading.Timer(_PATIENCE_SECONDS, self.close)
        timer.start()
        child.send(name, arguments)
        line = child.receive()
        timer.cancel()
        if not line:
            child.close()
        problem = f"No answer: a block crashed, or took more than {_PATIENCE_SECONDS} s."
        return line or encoded({"error": problem})

    def close(self) -> None:
        if self.child:
            self.child.process.kill()
