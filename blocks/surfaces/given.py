"""Settings of a surface that were found elsewhere: by another program, or on a prototype."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PositiveFloat

from risflow import Array, FrameNumbers, InputError, Reflection

from .._files.parts import warn_of_degrees
from .._shared.notices import log
from .._shared.short_forms import Short
from ..channels.reflections import Scattering
from ..channels.stored import Draws, Replaying
from .settings import AnyLinks

_STEPS = {"rad": 1.0, "deg": np.pi / 180, "1-bit": np.pi, "2-bit": np.pi / 2, "3-bit": np.pi / 4}


@dataclass(frozen=True, kw_only=True)
class _Given(Replaying):
    values: Any = None
    file: Short[Path | None] = None
    variable: str | dict[str, str] | None = None
    axes: str | list[str] | None = None
    conjugate: bool = False
    reference_ohms: PositiveFloat = field(default=50.0, repr=False)

    def _read(self, order: tuple[str, ...]) -> Draws:
        from .._files.variables import Found, read_variable
        from ..channels._axes import arranged

        if (self.values is None) == (self.file is None):
            raise InputError('give either "values" or "file".')
        if self.file:
            found = read_variable(self.file, self.variable)
        else:
            try:
                found = Found(np.array(self.values, complex), '"values"')
            except (TypeError, ValueError):
                raise InputError('"values" should hold numbers, in rows of equal length.') from None
        axes: str | list[str] | None = self.axes
        if axes is None and not found.axes:
            array, axes = self._without_frames(found.array.squeeze(), found.label)
            found = found._replace(array=array)
        return Draws(*arranged(found, axes, order))

    def _of_reactances(self, matrices: Array) -> Array:
        """(j X - Z0) (j X + Z0)^-1."""
        if matrices.imag.any():
            raise InputError("the setting is complex, but reactances in ohms are real.")
        own, loads = (
            self.reference_ohms * np.eye(matrices.shape[-1]),
            1j * matrices.real.astype(float),
        )
        return np.linalg.solve(loads + own, loads - own)

    def _without_frames(self, array: Array, label: str) -> tuple[Array, str]:
        """The one setting that an array without named axes stands for, and its axes."""
        raise NotImplementedError

    @property
    def elements(self) -> int:
        return int(self.draws.shape[-1])

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        if (elements := sizes.get("elements", self.elements)) != self.elements:
            raise InputError(f"the setting has {self.elements} elements, and the links {elements}.")


@dataclass(frozen=True, kw_only=True)
class GivenReflection(_Given):
    """Set the elements to the ``values`` that you give, or to those in a ``file``.

    They are complex coefficients, unless ``unit`` says that they are phases: in rad, in deg, or as
    the states 0, 1, ... of a 1-bit, 2-bit or 3-bit surface. In ohm they are the reactances of
    lossless loads, against ``reference_ohms``. A vector or a diagonal matrix serves
    all frames. Otherwise ``axes`` names the axes, from ``frame`` and ``element``; the rows and
    columns of a planar surface are ``element element``. The file is read as by ``ChannelFile``.
    ``links`` only tells the number of elements, so that this block can replace a design.

    >>> GivenReflection(values=[0, 1, 1], unit="1-bit")().real
    array([[ 1., -1., -1.]], dtype=float32)
    """

    unit: Literal["rad", "deg", "1-bit", "2-bit", "3-bit", "ohm"] | None = None

    @cached_property
    def _contents(self) -> Draws:
        draws, has_frames = self._read(("frame", "element"))
        if self.unit == "ohm":
            return Draws(self._of_reactances(draws[..., None, None])[..., 0, 0], has_frames)
        is_real = not draws.imag.any()
        if self.unit and not is_real:
            raise InputError(f"the setting is complex, so it holds no phases in {self.unit}.")
        states = 2 ** int(self.unit[0]) if self.unit and self.unit[0].isdigit() else 0
        for wrong in draws.real[~np.isin(draws.real, range(states))][: min(states, 1)]:
            raise InputError(
                f"the states of a {self.unit} surface are 0 to {states - 1}, unlike {wrong:g}. "
                'Coefficients such as 1 and -1 need no "unit".'
            )
        if self.unit == "rad":
            warn_of_degrees(draws.real, "The setting")
        if self.unit:
            draws = np.exp(1j * _STEPS[self.unit] * draws.real.astype(float)).astype(np.complex64)
        elif is_real and not np.isin(draws.real, (-1, 1)).all():
            log.warning(
                "The setting is real, and is taken as the coefficients themselves. If it holds "
                'phases or states, give their "unit".'
            )
        return Draws(draws.conj() if self.conjugate else draws, has_frames)

    def _without_frames(self, array: Array, label: str) -> tuple[Array, str]:
        is_square = array.ndim == 2 and len(array) == array.shape[1]
        # Phases of 0 beside the diagonal are phases all the same.
        if is_square and not self.unit and np.array_equal(array, np.diag(array.diagonal())):
            array = array.diagonal()
        if array.ndim > 1:
            raise InputError(
                f'{label} has shape {array.shape}. Name its "axes", as "frame element" or for a '
                'planar surface "element element". A full matrix is for GivenScattering.'
            )
        return array.reshape(-1), "element"

    def process(
        self, numbers: FrameNumbers, links: AnyLinks = None
    ) -> Annotated[Reflection, "elements"]:
        return self.draws[numbers % len(self.draws)]


@dataclass(frozen=True, kw_only=True)
class GivenScattering(_Given):
    """Set a beyond-diagonal surface to the matrix T in ``values``, or to those in a ``file``.

    The channel is then H + G T F. One matrix serves all frames. For several, ``axes`` names the
    axes, from ``frame``, ``rx`` for the rows and ``tx`` for the columns. The file is read as by
    ``ChannelFile``, so T may be the S-parameters of a Touchstone file at one frequency. With
    the ``unit`` ohm, it is the reactance matrix of a lossless network, against ``reference_ohms``.

    >>> GivenScattering(values=[[0, 1], [1, 0]])().shape
    (1, 2)
    """

    unit: Literal["ohm"] | None = field(default=None, repr=False)

    @cached_property
    def _contents(self) -> Draws:
        draws, has_frames = self._read(("frame", "rx", "tx"))
        if draws.shape[1] != draws.shape[2]:
            raise InputError(f"a surface's matrix is square, unlike one of {draws.shape[1:]}.")
        if self.unit:
            return Draws(self._of_reactances(draws), has_frames)
        return Draws(draws.conj() if self.conjugate else draws, has_frames)

    def _without_frames(self, array: Array, label: str) -> tuple[Array, str]:
        return np.atleast_2d(array), "rx tx"

    def process(
        self, numbers: FrameNumbers, links: AnyLinks = None
    ) -> Annotated[Scattering, "reflection: elements"]:
        return Scattering(self.draws[numbers % len(self.draws), None])
