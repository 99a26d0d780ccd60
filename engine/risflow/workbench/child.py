"""A process that answers slow calls until its input ends. Its arguments are the plug-ins."""

import json
import logging
import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path

from ..api.options import load_plugins
from ..drafts.draft import Draft
from ..errors import log, log_warning
from . import slow_calls
from .answering import Data, answer, encoded


def main() -> None:
    lines = os.fdopen(os.dup(1), "w", buffering=1, encoding="ascii")
    os.dup2(2, 1)  # What a block prints goes to the terminal.
    log.setLevel(logging.INFO)
    warnings.showwarning = log_warning

    def tell(news: Data) -> None:
        try:
            print(encoded(news), file=lines)
        except OSError:  # The server has hung up or is gone, so the run stores what it has.
            raise KeyboardInterrupt from None

    def run(
        draft: Draft, workers: int | None, how: slow_calls.Start, folders: tuple[str, ...]
    ) -> Data:
        load_plugins(plugins)  # Here, so that the page learns of a fault in one.
        return slow_calls.run(draft, workers, tell, how, folders)

    slow_calls.plugins += sys.argv[1:]
    plugins = list(map(Path, sys.argv[1:]))
    for count, line in enumerate(sys.stdin):
        name, arguments = json.loads(line)
        if name != "run" and not count:
            load_plugins(plugins)
        calls = slow_calls.QUESTIONS | {"run": run}
        if name not in calls:  # Checks and runs need not wait for Matplotlib.
            from .figures import QUESTIONS

            calls = QUESTIONS
        print(answer(calls, name, arguments), file=lines)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, OSError):
        main()
