"""What a graph says of its surface's limits, and the checks of a setting against them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, get_args

from risflow import Array, Block, Reflection, Site
from risflow.toolkit import doubt

from .sites import downstream, is_ours, lies_in

EXCESS = 1.002
"""The share of a limit on power that rounding can explain."""
LINKS = ("Links", "CascadedLinks", "DoubleLinks", "TapLinks", "MovingLinks")
SETTINGS = frozenset({"Reflection", "Scattering", "StarCoefficients", "Loads"})
_RESULTS = frozenset({"Channel", "Taps", "Symbols", "Samples", "Sinr"})


def passive_power(setting: Any) -> Array:
    """In each frame, the most by which a surface multiplies the power of any wave."""
    return getattr(setting, "kind", get_args(Reflection)[1]).power(setting)


def sent_by(site: Site) -> set[str]:
    return {kind for kinds in site.outputs.values() for kind in kinds}


def reads_setting(site: Site) -> bool:
    return not SETTINGS.isdisjoint(site.kinds.values())


def part_of(design: Site, graph: Collection[Site]) -> str:
    """The largest sub-graph around a design that serves only to set the surface, or else its name.

    The channels in such a part are steps of its search. One that gives out a channel or a signal
    of its setting is more than a design, and so is one that keeps the setting to itself.
    """
    names, later = design.name.split("."), downstream(design, graph)
    for part in (".".join(names[:end]) for end in range(1, len(names))):
        given_out = {
            site.kinds.get(port)
            for site in later
            if not lies_in(site, part)
            for port, source in site.sources.items()
            if lies_in(source, part) and source in later
        }
        if given_out & SETTINGS and not given_out & _RESULTS:
            return part
    return design.name


def states_budget(site: Site) -> bool:
    """Whether the block holds an active surface's ``power``, as a design or a budget does.

    In a user's block that name may mean anything, such as the transmitter's power.
    """
    sent = sent_by(site) & {*SETTINGS, "Budget"}
    return bool(is_ours(site) and getattr(site.block, "power", None) and sent)


def _shows_active(site: Site) -> bool:
    is_noisy = getattr(site.block, "noise_power", 0) or getattr(site.block, "power", 0)
    is_user = reads_setting(site) and not getattr(site.block, "_is_design", False)
    return states_budget(site) or bool(is_noisy and is_user)


def borders(site: Site, port: str = "links", offset: int = 0) -> Iterator[int]:
    """The first element of each surface but the first, in the links at a port."""
    if (source := site.sources.get(port)) is None:
        return
    if first := source.sizes.get("first_element"):
        yield from borders(source, "first", offset)
        yield offset + first
        yield from borders(source, "second", offset + first)
    elif ports := [name for name, kind in source.kinds.items() if kind in LINKS]:
        yield from borders(source, ports[0], offset)


@dataclass(frozen=True, kw_only=True)
class ReflectionUser(Block):
    """In a graph whose surface nothing shows to be active, it doubts a setting that amplifies."""

    _is_passive: ClassVar[bool] = False

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        design = site.sources.get("reflection")
        while design and getattr(design.block, "_never_amplifies", False):
            if (design := design.sources.get("reflection")) is None:
                return {}  # Checking large scattering matrices would take as long as their design.
        return {} if any(map(_shows_active, graph)) else {"_is_passive": True}

    def _check_passive(self, reflection: Any) -> None:
        if self._is_passive and reflection is not None:
            doubt(
                passive_power(reflection) > EXCESS,
                "gets a setting that amplifies, which a passive surface cannot do, so the results "
                "are too good. An active one needs a PowerBudget and a NoiseCovariance.",
            )


def budgets_behind(site: Site) -> Iterator[Site]:
    """The blocks that state a budget for the setting which it reads, the nearest first.

    A setting that only shapes a design's links, or starts a passive search, is another one.
    """
    found = [source for port, source in site.sources.items() if site.kinds[port] in SETTINGS]
    found += [source for source in site.feedback.values() if sent_by(source) & SETTINGS]
    for each in found:
        if states_budget(each):
            yield each
        elif getattr(each.block, "_is_design", False):
            continue
        inputs = (source for port, source in each.sources.items() if each.kinds[port] not in LINKS)
        found += [source for source in (*inputs, *each.feedback.values()) if source not in found]


def designs_behind(site: Site, graph: Collection[Site]) -> Iterator[Site]:
    """Those of them whose search it is no step of."""
    return (each for each in budgets_behind(site) if not lies_in(site, part_of(each, graph)))
