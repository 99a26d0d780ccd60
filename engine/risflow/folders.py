"""Lock a folder against other runs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from .errors import log


@contextmanager
def lock(file: Path, wait: bool) -> Iterator[bool]:
    """Hold a lock, and say whether that worked: some network drives have no locks.

    Without ``wait``, a lock that another process holds raises ``TimeoutError``.
    """
    from filelock import FileLock

    if file.is_file() and file.stat().st_size:  # It is not ours, and locking may empty it.
        file = file.with_name(f".risflow{file.name}")
    # A soft lock would outlive a killed run, and bar the command that continues it.
    held = FileLock(file, timeout=-1 if wait else 0, fallback_to_soft=False)
    try:
        held.acquire()
    except TimeoutError:
        raise
    except OSError as error:
        if not os.access(file.parent, os.W_OK):
            raise
        _say_unprotected(file.parent, error.strerror)
    try:
        yield held.is_locked
    finally:
        held.release()


@cache
def _say_unprotected(folder: Path, reason: str) -> None:
    message = "%s cannot be locked (%s), so it is not protected against a second run at once."
    log.warning(message, folder, reason)
