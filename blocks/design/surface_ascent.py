"""What the ascents know of their surface: whether it is active, and how its elements behave."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np

from risflow import Array, Infeasible, InputError, Site

from .._shared.amplifying import gain_still_to_come, tell_how_noise_counts
from .._shared.notices import log
from .._shared.short_forms import Short
from .._shared.sites import downstream
from ..channels.joining import scaled
from ..channels.links import KnownLinks, LinearLinks, Links, between_of, in_double_precision
from ..channels.model import NEEDS_EACH_HOP, with_each_hop
from ..precoders.water_filling import WaterFilling
from ..surfaces.budget import budget_weights
from ..surfaces.coupling import OSCILLATES, CoupledSurface
from ..surfaces.hardware import Hardware
from ..surfaces.levels import EvenLevels, States
from .amplifier import Amplifier
from .climbing import Ascent
from .levels import best_levels
from .moves import CoupledMoves, LinearMoves, Moves
from .searches import Surface, at_map, chained
from .stages import at_loads, with_losses


@dataclass(frozen=True, kw_only=True)
class SurfaceAscent(Ascent):
    hardware: Short[Hardware | None] = field(default=None, repr=False)

    if TYPE_CHECKING:  # Each type has these fields in its own place.
        power: float | None = None
        noise_power: float = 1.0

    _is_design = True
    _later_gain: ClassVar[float] = 1.0

    @property
    def _couples(self) -> bool:
        return isinstance(self.hardware, CoupledSurface)

    @property
    def _has_losses(self) -> bool:
        """Whether the amplitude follows the phase, by a law that has a gradient."""
        return bool(self.hardware and self.hardware.min_amplitude < 1)

    @property
    def _levels(self) -> EvenLevels | States | None:
        return self.hardware._levels if self.hardware else None

    @property
    def _is_joint(self) -> bool:
        """Whether the receiving antennas are processed together."""
        is_apart = self.behind == "own_receivers" or str(self.behind).endswith("precoder")
        return not self._own_objective and not is_apart

    def check(self) -> None:
        super().check()
        if not self.power:
            if self.noise_power not in (0, 1):
                log.warning('Without a "power" the surface is passive, so it has no "noise_power".')
            return
        if self._couples:
            raise InputError(OSCILLATES)
        if (self.subject_to or self.served) and self._is_joint:
            raise InputError(
                "with an active surface, a joint receiver mixes the rows of the channel that "
                '"subject_to" is about. Take "behind: own_receivers", or your own objective.'
            )
        if self.objective == "least_power":
            raise InputError(
                "an active surface's budget depends on the power that is sent, which least_power "
                "leaves open. Take min_rate behind wmmse_precoder, and sweep the power."
            )
        if self._has_losses or isinstance(self._levels, States):
            raise InputError(
                "an active element sets its own amplitude, so it has no loss that follows its "
                'phase. Its "hardware" may have "phase_bits".'
            )

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if self._couples and site.kinds.get("links") == "CascadedLinks":
            raise InputError(NEEDS_EACH_HOP)
        later = downstream(site, graph)
        named = [each for each in graph if each.block is self.hardware]
        if named and not any(each in later for each in named):
            log.warning(
                "%s designs for the hardware %s, but its setting does not pass that block.",
                *(site.name, named[0].name),
            )
        self._compare_goals(site, later)
        found = dict(super().fit_to_graph(site, graph))
        if not self.power:
            return found
        if self.noise_power:
            tell_how_noise_counts(site, graph)
        if self._has_precoder and site.sizes.get("tx", 1) > 1:
            log.warning(
                "%s keeps its budget under any precoder, so yours may leave some of it unused.",
                site.name,
            )
        return found | {"_later_gain": gain_still_to_come(site, graph)}

    def _compare_goals(self, site: Site, later: list[Site]) -> None:
        """Tell where a default, as after a swap, aims at another goal than the precoder does."""
        serves_users = any(getattr(each.block, "_serves_users", False) for each in later)
        if "objective" not in self._given and site.sizes.get("rx", 1) > 1 and serves_users:
            log.warning(
                "%s aims at the capacity of one receiver, but it serves separate users. Give "
                "it an objective for them, such as sum_rate behind wmmse_precoder.",
                site.name,
            )
        if self.objective == "sum_rate" and "weights" not in self._given:
            for each in (each for each in later if hasattr(each.block, "_serves_users")):
                if len(set(getattr(each.block, "weights", None) or ())) > 1:
                    log.warning(
                        '%s weighs all users alike, but %s does not. Give it the same "weights".',
                        *(site.name, each.name),
                    )
        is_even = self.objective == "capacity" and "behind" not in self._given
        if is_even and site.sizes.get("tx", 1) > 1:
            for each in (each for each in later if isinstance(each.block, WaterFilling)):
                log.warning(
                    "%s assumes equal powers at all antennas, but %s water-fills. Give it "
                    '"behind: water_filling".',
                    *(site.name, each.name),
                )

    def _as_sent(self, ports: KnownLinks) -> KnownLinks:
        """In double precision, and with the signal as strong as the budget will find it."""
        ports = in_double_precision(ports)
        return ports if self._later_gain == 1 else scaled(ports, self._later_gain**0.5)

    def _amplifier(self, ports: KnownLinks) -> Amplifier:
        assert self.power
        budget = budget_weights(ports, self.power, self.noise_power)
        return Amplifier(ports, budget, self.noise_power, self._is_joint, self.power)

    def _mutual(self, ports: KnownLinks) -> Array | None:
        return self.hardware._mutual(ports.shape[-2]) if self.hardware else None

    def _of_actual(self, ports: KnownLinks) -> Surface:
        """From the map that the hardware realises, to the channel that the objective gets."""
        if self.power:
            return self._amplifier(ports).over_noise
        mutual = self._mutual(ports)
        return at_map(ports) if mutual is None else at_loads(with_each_hop(ports), mutual)

    def _of_asked(self, ports: KnownLinks) -> Surface:
        """The same from the map that a design gives, as long as its phases are free."""
        if self.hardware and self._has_losses:
            return chained(with_losses(self.hardware), self._of_actual(ports))
        return self._of_actual(ports)

    def _realised(self, asked: Array) -> Array:
        if not self.hardware or self.hardware._is_ideal:
            return asked
        return asked * self.hardware._amplitude(np.angle(asked))

    def _on_levels(self, ports: KnownLinks, starts: Sequence[Array], amplitudes: Array) -> Array:
        """The last of these diagonal maps, or if there are levels, the best on those near any."""
        if not (levels := self._levels):
            return starts[-1]
        rank, is_dual = (
            self._ranking(ports.shape[-3], ports.shape[-1]),
            self.behind == "wmmse_precoder",
        )
        respond, is_single = self._of_actual(ports), between_of(ports) is None
        # A path that is amplified twice makes the radiated power depend on the phases.
        limit = self._amplifier(ports).within if self.power and not is_single else None

        def value_of(frames: Array, channel: Array) -> Array:
            return rank(channel, amplitudes[frames] if is_dual else None)

        def channel_of(frames: Array, phi: Array) -> Array:
            return respond(frames, limit(frames, phi) if limit else phi).channel

        moves = Moves(channel_of)
        if is_single and (mutual := self._mutual(ports)) is not None:
            moves = CoupledMoves(channel_of, cast(Links, ports), mutual)
        elif is_single and not self.power:
            moves = LinearMoves(channel_of, cast(LinearLinks, ports))
        phi = best_levels(value_of, moves, starts, levels, self._realised)
        return limit(np.arange(len(phi)), phi) if limit else phi

    def _give_up_at(self, ports: KnownLinks, asked: Array, infeasible: Infeasible | None) -> None:
        def reached() -> Array:
            return self._of_actual(ports)(np.arange(len(asked)), self._realised(asked)).channel

        self._give_up_unmet(reached, infeasible)

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return 128 * frames * sizes["element"] ** 2 * self._couples
