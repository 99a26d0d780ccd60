"""Paths that a ray tracer has found."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np

from risflow import Array, Block, FrameNumbers, InputError

from .._shared.short_forms import Short
from .geometry import unit_vectors
from .paths import Paths

_ANGLE = {"deg": math.pi / 180, "rad": 1.0}
_UNITS = {
    **{name: {"": 1.0} for name in ("frame", "rx", "tx", "path", "gain", "re", "im")},
    "power": {"db": 1.0},
    "phase": _ANGLE,
    "delay": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    **{
        f"{end}_{angle}": _ANGLE
        for end in ("departure", "arrival")
        for angle in ("azimuth", "zenith", "elevation")
    },
}
_OTHER_NAMES = {"gain_db": "power_db", "real": "re", "imag": "im"} | {
    f"{angle[0]}o{end[0]}": f"{end}_{angle}"
    for end in ("departure", "arrival")
    for angle in ("azimuth", "zenith", "elevation")
}


def _gains(columns: dict[str, Array]) -> Array:
    given = columns.keys() & {"gain", "re", "im", "power", "phase"}
    if given == {"gain"}:
        return columns["gain"]
    if given == {"re", "im"}:
        return columns["re"] + 1j * columns["im"]
    if given == {"power", "phase"}:
        return 10 ** (columns["power"] / 20) * np.exp(1j * columns["phase"])
    raise InputError(
        "give each path's gain in one way: as a complex gain, as re and im, or as gain_db and "
        "phase_deg."
    )


def _directions(columns: dict[str, Array], end: str) -> Array:
    if f"{end}_azimuth" not in columns:
        raise InputError(f"it has no column {end}_azimuth_deg.")
    if {f"{end}_zenith", f"{end}_elevation"} <= columns.keys():
        raise InputError(f"give the {end}'s zenith or its elevation, not both.")
    azimuth = columns[f"{end}_azimuth"]
    elevation = columns.get(f"{end}_elevation", np.zeros_like(azimuth))
    return unit_vectors(azimuth, columns.get(f"{end}_zenith", np.pi / 2 - elevation))


def _as_paths(columns: dict[str, Array]) -> Paths:
    """A pair of nodes with fewer paths than the others gets some that carry nothing."""
    gain = _gains(columns)
    lists = [gain, columns.get("delay", np.zeros(len(gain)))]
    lists += [_directions(columns, "departure"), _directions(columns, "arrival")]
    labels = (columns.get(axis, np.zeros(len(gain))) for axis in ("frame", "rx", "tx"))
    places = [np.unique(each, return_inverse=True)[1] for each in labels]
    sizes = tuple(int(each.max()) + 1 for each in places)
    pair = np.ravel_multi_index(places, sizes)
    order = np.argsort(pair, kind="stable")
    rank = np.empty(len(gain), int)
    rank[order] = np.arange(len(gain)) - np.searchsorted(pair[order], pair[order])
    shape = (*sizes, int(rank.max()) + 1)
    if math.prod(shape) > 100 * len(gain) + 10**6:
        raise InputError(f"{len(gain):,} paths are too few for {sizes} frames, rx and tx.")
    far, anywhere = np.broadcast_to(0.0, shape), np.full((2, *shape, 3), 3**-0.5)
    none = np.zeros(shape, np.complex64), np.zeros(shape)
    paths = Paths(*none, anywhere[0], anywhere[1], far, far, np.zeros(sizes, np.float32))
    for part, listed in zip(paths, lists, strict=False):
        part[*places, rank] = listed
    return paths


@dataclass(frozen=True, kw_only=True)
class PathsFile(Block):
    """Read a ray tracer's paths from a table with one path on each line, for ``PathChannel``.

    The file is CSV with a header, or a NumPy or MATLAB file with a variable for each column.

        gain                     complex; or re and im; or gain_db and phase_deg
        delay_ns                 or delay_s; 0 if it is left out
        departure_azimuth_deg    from the x axis towards y, and the same for arrival; or in rad
        departure_zenith_deg     from the z axis, or departure_elevation_deg; level if left out
        frame, rx, tx            numbers, if there are several draws or nodes

    AoD, AoA, ZoD and ZoA name the angles too. Each points away from its node, along the path. The
    gain is that at the carrier, between isotropic antennas at the middles of the two arrays.
    Frame i gets the file's draw i, starting over at its end.
    """

    file: Short[Path]

    def check(self) -> None:
        self.shape  # noqa: B018  Read now, so that faults show early and workers need no file.

    @cached_property
    def _paths(self) -> Paths:
        from .._files.columns import read_columns

        columns = read_columns(self.file, _UNITS, _OTHER_NAMES, complex_columns={"gain"})
        try:
            return _as_paths(columns)
        except InputError as error:
            raise InputError(f"{self.file.name}: {error}") from None

    @property
    def shape(self) -> tuple[int, ...]:
        return self._paths.gain.shape[1:]

    def stored_frames(self) -> int:
        return len(self._paths.gain)

    def process(self, numbers: FrameNumbers) -> Annotated[Paths, "*shape"]:
        return Paths(*(part[numbers % self.stored_frames()] for part in self._paths))
