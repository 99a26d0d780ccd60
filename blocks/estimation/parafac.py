"""Learn rows of the channel that leaves a surface, from pilots under several phase settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveInt

from risflow import Array, Block, Channel, Gaussian, InputError, Symbols, port_type
from risflow.toolkit import doubt

from .._shared.numerics import abs2, hermitian
from ..channels.noise import add_noise
from .side_information import FirstRows, reveal


@port_type("configuration row element slot")
class Training(NamedTuple):
    """What ``PhaseTraining`` leaves a receiver with.

    ``received`` is (configuration, row, slot), and ``reflections`` is (configuration, element).
    """

    received: Array
    reflections: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.received.shape[:3], self.reflections.shape[2], self.received.shape[3])


@dataclass(frozen=True, kw_only=True)
class PhaseTraining(FirstRows):
    """Repeat the pilots under several random settings of the surface, and record the first rows.

    Y_p = G[:rows] diag(phi_p) F X + noise, for each of the ``configurations``. G is
    ``from_surface`` and F is ``to_surface``. The phases are uniform on {1, j, -1, -j}.
    """

    configurations: PositiveInt = 16
    noise_power: Annotated[float, Field(ge=0, le=1e30)] = 1.0

    def process(
        self,
        pilots: Annotated[Symbols, "tx slot"],
        to_surface: Annotated[Channel, "element tx"],
        from_surface: Annotated[Channel, "rx element"],
        rng: Generator,
    ) -> Annotated[Training, "configurations rows element slot"]:
        frames, elements, _ = to_surface.shape
        phases = np.array([1, 1j, -1, -1j], np.complex64)
        reflections = rng.choice(phases, (frames, self.configurations, elements))
        outgoing = from_surface[:, None, : self.rows] * reflections[:, :, None]
        received = outgoing @ (to_surface @ pilots)[:, None]
        return Training(add_noise(received, self.noise_power, rng), reflections)


_STILL_MOVING = 1e-6


def parafac(
    received: Array, reflections: Array, iterations: int, tolerance: float
) -> tuple[Array, Array, bool]:
    """A and B in Y_p = A diag(phi_p) B + noise, for one frame, and whether they still moved."""
    configurations, rows, slots = received.shape
    overlap = reflections.T.astype(complex) @ reflections.conj()

    def fit(observed: Array, other: Array) -> Array:
        """The A that best explains A diag(phi_p) other; transposing swaps the two roles."""
        matched = observed.reshape(-1, other.shape[1]) @ hermitian(other)
        matched = matched.reshape(configurations, -1, len(other)) * reflections.conj()[:, None]
        gram = other @ hermitian(other) * overlap
        gram += 1e-7 * np.diag(gram.diagonal() + 1e-30)
        return np.linalg.solve(gram.T, matched.sum(axis=0).T).T.astype(received.dtype)

    # Matched to one element's phases, the slices hold its rank-one term and some cross-talk.
    slices = (hermitian(reflections) @ received.reshape(configurations, -1)).reshape(
        -1, rows, slots
    )
    b = np.ones((len(slices), 1, slots), received.dtype)
    for _ in range(5):
        b = hermitian(slices @ hermitian(b)) @ slices
        b /= np.linalg.norm(b, axis=-1, keepdims=True) + 1e-30
    b, transposed = b[:, 0], np.ascontiguousarray(received.mT)
    for _ in range(iterations):
        a = fit(received, b)
        last, b = b, fit(transposed, a.T).T
        if abs2(b - last).sum() <= tolerance * abs2(b).sum():
            break
    return a, b, abs2(b - last).sum() > max(tolerance, _STILL_MOVING) * abs2(b).sum()


@dataclass(frozen=True, kw_only=True)
class Parafac(Block):
    """Estimate the first rows of the channel G that leaves a surface, from ``PhaseTraining``.

    Alternating least squares splits Y_p = G diag(phi_p) B, until the squared relative change of B
    is below ``tolerance``. Any factor may pass between a column of G and that row of B, so each
    column is scaled to match the entries of ``scales`` that have variance 0. A column without such
    an entry gets mean power 1 and keeps an arbitrary phase.

    ``known`` can replace that of ``KnownRows``: it presents the estimated rows as certain.
    """

    iterations: PositiveInt = 200
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 1e-9

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        rows, slots, elements = sizes["row"], sizes["slot"], sizes["element"]
        if rows > sizes["rx"]:
            raise InputError(f"the training has {rows} rows, but the channel has {sizes['rx']}.")
        needed = max(2, -(-elements * (rows + slots - 1) // (rows * slots)))
        if sizes["configuration"] < needed:
            raise InputError(
                f"{sizes['configuration']} configurations of {rows} rows and {slots} pilots give "
                f"too few equations to separate {elements} elements. It takes at least {needed}."
            )

    def process(
        self,
        training: Annotated[Training, "configuration row element slot"],
        scales: Annotated[Gaussian, "rx element"],
    ) -> Annotated[Gaussian, "known: rx element"]:
        rows = training.received.shape[2]
        found = np.zeros(scales.mean.shape, np.complex64)
        is_moving = np.zeros(len(found), bool)
        for frame, (received, reflections) in enumerate(zip(*training, strict=True)):
            fit = parafac(received, reflections, self.iterations, self.tolerance)
            found[frame, :rows], _, is_moving[frame] = fit
        doubt(is_moving, "was still moving when its iterations ran out.")
        found /= np.sqrt(abs2(found).sum(axis=1, keepdims=True) / rows) + 1e-30
        anchors = found * (scales.variance == 0)
        energy = abs2(anchors).sum(axis=1, keepdims=True)
        match = (anchors.conj() * scales.mean).sum(axis=1, keepdims=True)
        found *= np.divide(match, energy, out=np.ones_like(match), where=energy > 0)
        return reveal(found, np.arange(scales.mean.shape[1])[:, None] < rows)
