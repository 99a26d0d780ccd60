"""Keep measured tables on disk, so that each is measured once."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..core.ports import Array
from ..errors import log
from ..files import cache_folder, write_atomically
from ..folders import lock

_VERSION = 1


def cached_table(name: str, key: dict[str, Any], measure: Callable[[], Array]) -> Array:
    """The table stored under ``key``, or else the result of ``measure``, which is then stored.

    Processes that want the same table wait for the one that measures it.
    """
    header = {"version": _VERSION, "key": key}
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode()).hexdigest()
    path = cache_folder() / f"{name}-{digest[:24]}.json"
    if (table := _read(path, header)) is not None:
        return table
    with lock(path.with_suffix(".lock"), wait=True):
        if (table := _read(path, header)) is None:
            table = measure()
            document = header | {"rows": table.tolist(), "sha256": _checksum(table)}
            try:
                write_atomically(path, json.dumps(document).encode())
            except OSError as error:
                log.warning("Cannot keep %s for the next run: %s.", path, error.strerror)
    return table


def _checksum(table: Array) -> str:
    return hashlib.sha256(json.dumps(table.tolist()).encode()).hexdigest()


def _read(path: Path, header: dict[str, Any]) -> Array | None:
    """The stored table, unless the file is missing, damaged or of another version."""
    try:
        document = json.loads(path.read_bytes())
        table = np.array(document["rows"], float)
        sound = document == document | header and document["sha256"] == _checksum(table)
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return table if sound else None
