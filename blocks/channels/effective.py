"""The channel that a surface's setting makes, once that setting is checked against physics."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from risflow import Array, Channel, InputError, Site, Taps
from risflow.toolkit import doubt

from .._shared.amplifying import left_to_the_channel
from .._shared.physics import EXCESS, ReflectionUser, borders, passive_power
from .joining import scaled, with_sides
from .links import KnownLinks, LinearLinks, TapLinks, between_of
from .model import NEEDS_EACH_HOP, effective_channel, effective_taps, noise_whitener, radiated
from .reflections import AnyReflection, Setting, as_map, bridges, ports_of

_AS_GOOD_AS_OFF = 0.01
_BACK_OF_TWO = (
    'one "back" does not tell how the path between two surfaces meets their sides. Give each '
    "surface its own with JoinSides, before DoubleReflection."
)


def with_back_port(links: Any, back: LinearLinks | None) -> Any:
    """The links, with those at a block's input ``back`` as their other side."""
    if back is not None and between_of(links) is not None:
        raise InputError(_BACK_OF_TWO)
    return with_sides(links, back)


def warn_of_one_side(links: Any, setting: Setting) -> None:
    theta, elements = as_map(setting), links.shape[-2]
    if not links.back and ports_of(theta) > elements and theta[:, elements:].any():
        warnings.warn(
            'The links have no "back", so what the STAR surface transmits is lost. Give the '
            'surface of a scenario "two_sided: true", or use JoinSides.',
            stacklevel=1,
        )


def check_budget(links: KnownLinks, setting: Setting, noise_power: float, power: float) -> None:
    doubt(
        radiated(links, setting, noise_power)[0] > EXCESS * power,
        "gets a setting that radiates more than the active surface's power, so the results are too "
        "good. A design cannot avoid that on links that have aged, or in a downlink on estimated "
        "ones.",
    )
    gain = passive_power(setting)
    doubt(
        (gain > 0) & (gain < _AS_GOOD_AS_OFF),
        "gets an active setting that weakens every wave by over 20 dB, so the surface is as good "
        'as off. Its "power" counts in units of the receiver\'s noise, and not in watts.',
    )


@dataclass(frozen=True, kw_only=True)
class ThroughSurface(ReflectionUser):
    """A block that applies a ``reflection`` of any kind to ``links``.

    If the design is active and the graph has no block for its noise, this one counts it.
    """

    _may_count_noise = True
    _borders: ClassVar[list[int]] = []
    _amplifier: ClassVar[Mapping[str, Any]] = {}
    """What ``left_to_the_channel`` has found."""

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        links, is_connected = site.kinds.get("links"), False
        if site.kinds.get("reflection") in ("Scattering", "Loads"):
            is_connected = getattr(site.sources["reflection"].block, "group_size", 0) != 1
        if links == "CascadedLinks" and is_connected:
            raise InputError(NEEDS_EACH_HOP)
        if links == "DoubleLinks" and "back" in site.connected:
            raise InputError(_BACK_OF_TWO)
        return {
            **super().fit_to_graph(site, graph),
            "_borders": [*borders(site)] if is_connected else [],
            "_amplifier": left_to_the_channel(site, graph),
        }

    def _check(self, links: Any, reflection: Setting) -> None:
        warn_of_one_side(links, reflection)
        self._check_passive(reflection)
        if self._borders:
            doubt(
                np.any([bridges(as_map(reflection), border) for border in self._borders], axis=0),
                "gets a setting that connects elements of separate surfaces, so the results are "
                'too good. Choose a "group_size" that divides the elements of each surface, '
                'and tell a CoupledSurface how many "surfaces" there are.',
            )

    def _channel(self, links: KnownLinks, reflection: Setting) -> Array:
        self._check(links, reflection)
        channel = effective_channel(links, reflection)
        if not (active := self._amplifier):
            return channel
        if active["power"]:
            sent = scaled(links, active["gain"] ** 0.5)
            check_budget(sent, reflection, active["noise"], active["power"])
        white = noise_whitener(links, reflection, active["noise"], active["joint"]) @ channel
        return white.astype(channel.dtype)


@dataclass(frozen=True, kw_only=True)
class EffectiveChannel(ThroughSurface):
    """The channel H + G diag(phi) F that a reflection phi makes, flat or per subcarrier.

    A beyond-diagonal or coupled surface has its matrix in place of diag(phi). A STAR surface adds
    G diag(t) F for its transmission t, with the hops that pass through it. Those come with
    two-sided ``links``, or else at ``back``.

    Channels are in units of the noise. So if the design is active, and no block such as
    ``NoiseCovariance`` counts the noise that it amplifies, the result is the channel over all
    noise.
    """

    def process(
        self,
        links: Annotated[KnownLinks, "... rx element tx"],
        reflection: AnyReflection,
        back: Annotated[LinearLinks, "... rx element tx"] | None = None,
    ) -> Annotated[Channel, "... rx tx"]:
        return self._channel(with_back_port(links, back), reflection)


@dataclass(frozen=True, kw_only=True)
class EffectiveTaps(ReflectionUser):
    """The impulse response that a reflection phi makes: H plus G diag(phi) convolved with F.

    It takes every kind of surface. The noise of an active one is for ``NoiseCovariance``, behind a
    ``LinkResponse``.
    """

    def process(
        self, links: Annotated[TapLinks, "tap rx element tx"], reflection: AnyReflection
    ) -> Annotated[Taps, "tap rx tx"]:
        warn_of_one_side(links, reflection)
        self._check_passive(reflection)
        return effective_taps(links, reflection)
