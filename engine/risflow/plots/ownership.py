"""Tell the plots and the report that a run wrote from the user's own files, which must stay."""

import hashlib
import itertools
import json
import os
import re
from pathlib import Path

from pydantic import BaseModel

from .. import files
from ..errors import InputError, log
from ..releases import is_unrecorded_plot
from ..versions import read_versioned

FORMAT = 1
RECORD = ".risflow-plots.json"
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


class _Record(BaseModel):
    sha256: dict[str, list[str]]


class OwnPlots:
    """The SHA-256 of each plot in a folder. A plot that the user has edited is the user's."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._taken: set[str] = set()
        self.digests: dict[str, list[str]] = {}
        try:
            record = read_versioned(folder / RECORD, "risflow_plots", FORMAT, _Record)
            self.digests = record["sha256"]
        except InputError:
            if (folder / "checkpoint.json").exists():
                plots = (f for f in folder.glob("*.png") if is_unrecorded_plot(_contents(f)))
                self.digests = {file.name: [_digest_of(file)] for file in plots}

    def save(self, name: str, suffix: str, contents: bytes) -> None:
        """Under a plain name that no file of the user's has, nor an earlier one in any case."""
        stem = re.sub(r"[^\w-]+", "_", str(name))[:50].strip("_-") or "plot"
        while f"{stem}.{suffix}".casefold() in self._taken or _DEVICES.fullmatch(stem):
            stem += "_"
        wanted = f"{stem}.{suffix}"
        names = itertools.chain([wanted], (f"{stem}-{n}.{suffix}" for n in itertools.count(2)))
        free = next(n for n in names if n.casefold() not in self._taken and self.may_write(n))
        if free != wanted:
            log.warning("%s is not from this run, so it stays. See %s.", wanted, free)
        self._taken |= {wanted.casefold(), free.casefold()}
        self.write(free, contents)

    def holds(self, name: str) -> bool:
        return (self.folder / name).exists() and self.may_write(name)

    def may_write(self, name: str) -> bool:
        file = self.folder / name
        return not os.path.lexists(file) or _digest_of(file) in self.digests.get(name, ())

    def write(self, name: str, picture: bytes) -> None:
        """The record comes first and admits both contents, in case the run is killed between."""
        file = self.folder / name
        before = [_digest_of(file)] if file.exists() else []
        self.digests[name] = [*before, hashlib.sha256(picture).hexdigest()]
        self.save_record()
        files.write_file(file, picture)

    def save_record(self) -> None:
        record = {"risflow_plots": FORMAT, "sha256": self.digests}
        files.write_file(self.folder / RECORD, json.dumps(record).encode())


def _contents(file: Path) -> bytes:
    try:
        return files.read_bytes(file)
    except InputError:
        return b""


def _digest_of(file: Path) -> str:
    return hashlib.sha256(_contents(file)).hexdigest()
