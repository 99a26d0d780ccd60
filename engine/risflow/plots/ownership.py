"""Tell the plots that a run drew in its folder from the user's pictures, which must stay."""

import hashlib
import json
import os
from pathlib import Path

from pydantic import BaseModel

from .. import files
from ..errors import InputError
from ..versions import read_versioned

FORMAT = 1
RECORD = ".risflow-plots.json"
_SIGNS_OF_0_1_0 = b"Software\0Matplotlib", b"pHYs\0\0\x1e\xc2\0\0\x1e\xc2"  # At 200 dpi.


class _Record(BaseModel):
    sha256: dict[str, list[str]]


class OwnPlots:
    """The SHA-256 of each plot in a folder. A plot that the user has edited is the user's."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.digests: dict[str, list[str]] = {}
        try:
            record = read_versioned(folder / RECORD, "risflow_plots", FORMAT, _Record)
            self.digests = record["sha256"]
        except InputError:
            if (folder / "checkpoint.json").exists():  # Release 0.1.0 kept no record.
                plots = filter(_looks_like_0_1_0, folder.glob("*.png"))
                self.digests = {file.name: [_digest_of(file)] for file in plots}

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


def _looks_like_0_1_0(file: Path) -> bool:
    header = _contents(file)[:200]
    return all(sign in header for sign in _SIGNS_OF_0_1_0)
