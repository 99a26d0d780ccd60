"""One block that states all the links around a surface."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

from numpy.random import Generator
from pydantic import Field, PositiveInt

from risflow import Flowgraph, Frames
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

    The output ``links`` has passed the ``LinkBudget`` of ``power_dbm`` and ``noise_dbm``. The nodes
    are outputs too, under their names. Groups are counted from 0, as in the output ``receivers_0``
    and the path ``links.surface.1.elements``. In a variant, ``links.direct: {blockage: 0.5}``
    changes that one key, whereas ``links: {direct: {blockage: 0.5}}`` replaces the whole link.

    With ``subcarriers`` across ``bandwidth_hz``, each link has a matrix for each subcarrier, in the
    order of a DFT's bins. Each line of sight has the delay 0. Lines of sight and paths ``squint``.
    A delay profile does not, and its delays are rounded to samples.

    A surface with ``two_sided: true`` and a ``facing`` direction can be a STAR surface. The base
    station must stand in front, and each user's place decides its side. ``links`` then hold both
    sides. The further output ``back`` has only the links that pass through.

    If a node has a speed, ``links`` are MovingLinks, which have no squint. Their Rays are also the
    outputs ``direct``, ``to_surface`` and ``from_surface``.

    ``with_mean`` adds the output ``mean``: the lines of sight alone, each with its share of the
    amplitude. Connect ``links.mean -> design`` to set the surface without knowing the fading.

    ``others`` names further nodes, such as a relay or an eavesdropper. Each has the outputs
    ``to_NAME``, from the transmitter, and ``from_NAME``, to the receivers, in the same unit. They
    are Links through the same surface, or a Channel if that node has ``surface: null``. Such a node
    has the scenario's losses and fading unless it states its own.

    In Python, calling the block gives ``links`` as arrays. ``subgraph()`` gives its blocks as an
    ordinary Flowgraph, in which you can swap any of them.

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
        graph = Flowgraph().add("links", self)
        graph.settings["batch"] = frames
        links: Links = graph.trace("links", seed=int(rng.integers(2**63)))["links"]
        return links
