"""One block that states all the links around a surface."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

from numpy.random import Generator
from pydantic import Field, PositiveInt

from risflow import Flowgraph, Frames, InputError
from risflow.toolkit import Composite

from .._shared.numerics import Level
from .._shared.short_forms import Several, Short
from ..channels.links import Links
from ..channels.path_channel import require_band
from ..channels.profiles import Frequency
from .layout import Layout
from .link import Link
from .nodes import Surface, Terminal

_Terminals: TypeAlias = Terminal | Annotated[Several[Terminal], Field(min_length=1)]
_Surfaces: TypeAlias = Surface | Annotated[Several[Surface], Field(min_length=1)]


@dataclass(frozen=True, kw_only=True)
class scenario(Composite):
    """State all the links of a system: where its nodes stand, and each link's loss and fading.

    A ``transmitter`` sends to the ``receivers``, over the link ``direct`` and over the two hops
    ``to_surface`` and ``from_surface`` of a ``surface``. In an uplink the users are the
    transmitter. Each of the three takes the keys of a Terminal or a Surface, or a list of such
    groups. Each link takes the keys of a Link; without ``direct`` there is none. ``between`` is the
    link from the first of two surfaces to the second, for a path that both reflect.

    The output ``links`` has passed the ``LinkBudget`` of ``power_dbm`` and ``noise_dbm``. With
    ``subcarriers`` across ``bandwidth_hz`` it is wideband, and arrays ``squint``. A two-sided
    surface also gives ``back``. If a node has a speed, the outputs are the Rays ``direct``,
    ``to_surface`` and ``from_surface`` instead. ``with_mean`` adds ``mean``: the links without
    their fading, for a design from statistics. The nodes are outputs too, under their names.

    ``others`` names further nodes, such as a relay or an eavesdropper. Each has the outputs
    ``to_NAME``, from the transmitter, and ``from_NAME``, to the receivers, in the same unit. They
    are Links through the same surface, or a Channel if that node has ``surface: null``.

    >>> hop = {"exponent": 2.2, "rice_factor_db": 10}
    >>> scenario(
    ...     transmitter={"at_m": [0, 0], "antennas": 4},
    ...     surface={"at_m": [50, 0], "elements": [5, 10]},
    ...     receivers={"at_m": [50, 10], "radius_m": 5, "count": 3},
    ...     direct={"exponent": 3.5},
    ...     to_surface=hop,
    ...     from_surface=hop,
    ... )(frames=2).shape
    (2, 3, 50, 4)
    """

    transmitter: Short[_Terminals] = Terminal()
    surface: Short[_Surfaces] = Surface()
    receivers: Short[_Terminals] = Terminal()
    direct: Short[Link | None] = None
    to_surface: Short[Link] = Link()
    from_surface: Short[Link] = Link()
    between: Short[Link | None] = None
    others: Short[dict[str, Terminal] | None] = None
    power_dbm: Level = 0.0
    noise_dbm: Level = 0.0
    carrier_hz: Frequency | None = None
    subcarriers: PositiveInt | None = None
    bandwidth_hz: Frequency | None = None
    squint: bool = True
    with_mean: bool = False

    def check(self) -> None:
        require_band(self.subcarriers, self.bandwidth_hz, self.carrier_hz)

    def make_subgraph(self) -> Flowgraph:
        return Layout(self).graph

    def process(self, frames: Frames, rng: Generator) -> Annotated[Links, "... rx element tx"]:
        if "links" not in self.subgraph().outputs:
            raise InputError("moving links are three outputs. Add it to a graph, and trace those.")
        graph = Flowgraph().add("links", self)
        graph.settings["batch"] = frames
        links: Links = graph.trace("links", seed=int(rng.integers(2**63)))["links"]
        return links
