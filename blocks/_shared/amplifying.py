"""Which blocks of a graph count the noise that an active surface amplifies."""

from collections.abc import Collection
from typing import Any

from risflow import Site

from .notices import log
from .physics import SETTINGS, designs_behind, lies_in, part_of, reads_setting, sent_by
from .sites import upstream


def _readers(site: Site, graph: Collection[Site]) -> list[Site]:
    return [each for each in graph if site in each.sources.values()]


def _outside(design: Site, graph: Collection[Site]) -> list[Site]:
    part = part_of(design, graph)
    return [site for site in graph if not lies_in(site, part)]


def _users(design: Site, graph: Collection[Site]) -> list[Site]:
    """The blocks outside a design that put a setting to use, and do not just hand it on."""
    users = (
        site for site in _outside(design, graph) if reads_setting(site) and len(site.kinds) > 1
    )
    return [site for site in users if SETTINGS.isdisjoint(sent_by(site))]


def counting_channels(design: Site, graph: Collection[Site]) -> list[Site]:
    """The blocks that make a channel of its setting, if the noise is left to them.

    It is not if any other block could count it, or if nothing but the gain is asked for.
    """
    users = [site for site in _users(design, graph) if design in upstream(site)]
    readers = (type(each.block).__name__ for site in users for each in _readers(site, graph))
    is_left = all(getattr(site.block, "_may_count_noise", False) for site in users)
    return users if is_left and set(readers) - {"ChannelGain"} else []


def _link_budgets(site: Site) -> set[Site]:
    return {
        each
        for each in upstream(site.sources.get("links", site))
        if hasattr(each.block, "_link_gain")
    }


def _gain_behind(channel: Site, graph: Collection[Site]) -> float:
    """That of a ``LinkBudget`` which comes after the channel, and not before the links."""
    gains = (getattr(each.block, "_link_gain", None) for each in _readers(channel, graph))
    return next((gain for gain in gains if gain), 1.0)


def gain_still_to_come(design: Site, graph: Collection[Site]) -> float:
    """By how much the signal is stronger than a design's links show."""
    channels = counting_channels(design, graph)
    alike = [site for site in channels if _link_budgets(site) == _link_budgets(design)]
    return _gain_behind(alike[0], graph) if alike else 1.0


def _may_overspend(design: Site, graph: Collection[Site]) -> bool:
    """Whether the budget rests on a precoder that is not the one which is sent."""
    is_unlimited = any(getattr(site.block, "_power_limit", 1.0) > 1 for site in graph)
    own = set(graph).difference(_outside(design, graph))
    return is_unlimited or any("Precoder" in sent_by(site) for site in own)


def left_to_the_channel(site: Site, graph: Collection[Site]) -> dict[str, Any]:
    """What a block must know of the active surface, if it is to count its noise."""
    design = next(designs_behind(site, graph), None)
    if design is None or site not in counting_channels(design, graph):
        return {}
    outside = _outside(design, graph)
    return {
        "noise": getattr(design.block, "noise_power", 0.0),
        "power": None if _may_overspend(design, graph) else getattr(design.block, "power", None),
        "gain": _gain_behind(site, graph),
        "joint": not any(getattr(each.block, "_serves_users", False) for each in outside),
    }


def tell_how_noise_counts(design: Site, graph: Collection[Site]) -> None:
    """For a block that states an active surface's budget.

    A covariance counts only where it reaches the blocks that make a rate of a channel.
    """
    part, users = part_of(design, graph), _users(design, graph)
    if channels := counting_channels(design, graph):
        log.warning(
            "%s sets an active surface. To count its noise, the channel in %s is that over the "
            "noise.",
            *(part, " and ".join(site.name for site in channels)),
        )
        if any(_gain_behind(site, graph) != 1 for site in channels):
            log.warning(
                "The LinkBudget behind that channel counts as the transmitter's power. So any loss "
                "of the hop from the surface belongs in the links, where it weakens that noise too."
            )
        if _may_overspend(design, graph):
            log.warning(
                "The active surface may exceed its budget under the precoder that is sent. "
                "ActivePrecoder keeps it, as in the variant active of downlink_rate."
            )
        return
    is_used = any(design in upstream(site) for site in users)
    if is_used and not any(hasattr(site.block, "noise_power") for site in users):
        log.warning(
            "%s sets an active surface, but no block counts the noise that it amplifies, so the "
            "results are too good. Use NoiseCovariance or ActiveReflector, as active variants do.",
            part,
        )
        return
    for site in _outside(design, graph):
        if getattr(site.block, "_needs_all_noise", False) and "covariance" not in site.connected:
            before = list(upstream(site))
            if design in before and not any(hasattr(each.block, "_whitens") for each in before):
                log.warning(
                    "%s leaves out the noise that the active surface amplifies, so its results are "
                    'too good. Connect a NoiseCovariance to "%s.covariance".',
                    *(site.name, site.name),
                )
