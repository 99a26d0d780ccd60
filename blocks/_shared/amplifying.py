"""Which blocks of a graph count the noise that an active surface amplifies.

The users of a design's setting within its own sub-graph, and those outside, are two circles. Each
either has blocks for that noise, or leaves it to its channels, or is told that it does neither.
"""

from collections.abc import Collection, Iterator
from typing import Any

from risflow import Site

from .notices import log
from .physics import LINKS, SETTINGS, budgets_behind, part_of, sent_by
from .sites import downstream, is_ours, lies_in, upstream


def _readers(site: Site, graph: Collection[Site]) -> list[Site]:
    return [each for each in graph if site in each.sources.values()]


def _is_formula(site: Site) -> bool:
    return type(site.block).__name__ == "Formula"


def _circles(design: Site, graph: Collection[Site]) -> tuple[list[Site], list[Site]]:
    """The blocks within the design's part, and the others."""
    part = part_of(design, graph)
    inside = [site for site in graph if lies_in(site, part)]
    return inside, [site for site in graph if site not in inside]


def _users(design: Site, circle: list[Site]) -> list[Site]:
    """The blocks that put its setting to use, and do not just hand it on."""
    users = (site for site in circle if len(site.connected) > 1 and not sent_by(site) & SETTINGS)
    return [site for site in users if design in budgets_behind(site)]


def _obstacles(users: list[Site], graph: Collection[Site]) -> Iterator[Site]:
    """The blocks that use the setting in their own way, or add further paths to its channel."""
    for site in users:
        if not getattr(site.block, "_may_count_noise", False):
            yield site
            continue
        for reader in _readers(site, graph):
            channels = list(reader.kinds.values()).count("Channel")
            if sent_by(reader).intersection(LINKS) or (_is_formula(reader) and channels > 1):
                yield reader


def _counting_channels(design: Site, circle: list[Site], graph: Collection[Site]) -> list[Site]:
    """The blocks that make a channel of its setting, if the noise is left to them.

    It is not if something stands in the way, or if nothing but the gain is asked for.
    """
    users = _users(design, circle)
    readers = {type(each.block).__name__ for site in users for each in _readers(site, graph)}
    return users if readers - {"ChannelGain"} and not any(_obstacles(users, graph)) else []


def _behind_links(site: Site) -> set[Site]:
    return set(upstream(site.sources.get("links", site)))


def _gain_behind(channel: Site, graph: Collection[Site]) -> float:
    """That of a ``LinkBudget`` which comes after the channel, and not before the links."""
    gains = (getattr(each.block, "_link_gain", None) for each in _readers(channel, graph))
    return next((gain for gain in gains if gain), 1.0)


def gain_still_to_come(design: Site, graph: Collection[Site]) -> float:
    """By how much the signal is stronger than a design's links show."""
    channels = _counting_channels(design, _circles(design, graph)[1], graph)
    for site in channels:
        differing = _behind_links(site) ^ _behind_links(design)
        if not any(hasattr(each.block, "_link_gain") for each in differing):
            return _gain_behind(site, graph)
    return 1.0


def _may_overspend(design: Site, graph: Collection[Site]) -> bool:
    """Whether the budget rests on a precoder that is not the one which is sent."""
    is_unlimited = any(getattr(site.block, "_power_limit", 1.0) > 1 for site in graph)
    return is_unlimited or any("Precoder" in sent_by(site) for site in _circles(design, graph)[0])


def _is_joint(design: Site, channel: Site, circle: list[Site], graph: Collection[Site]) -> bool:
    """Whether the rows of a channel belong to one receiver. Formulas see it as the design does."""
    if any(getattr(site.block, "_serves_users", False) for site in circle):
        return False
    only_formulas = all(map(_is_formula, _readers(channel, graph)))
    return getattr(design.block, "_is_joint", True) or not only_formulas


def left_to_the_channel(site: Site, graph: Collection[Site]) -> dict[str, Any]:
    """What a block must know of the active surface, if it is to count its noise."""
    if (design := next(budgets_behind(site), None)) is None:
        return {}
    circle = next(each for each in _circles(design, graph) if site in each)
    if site not in _counting_channels(design, circle, graph):
        return {}
    return {
        "noise": getattr(design.block, "noise_power", 0.0),
        "power": None if _may_overspend(design, graph) else getattr(design.block, "power", None),
        "gain": _gain_behind(site, graph),
        "joint": _is_joint(design, site, circle, graph),
    }


def _limits(design: Site, circle: list[Site], graph: Collection[Site]) -> Iterator[str]:
    """Where channels over the noise give other results than the user may expect."""
    channels = _users(design, circle)
    if any(_gain_behind(site, graph) != 1 for site in channels):
        yield (
            "The LinkBudget behind that channel counts as the transmitter's power. So any loss "
            "of the hop from the surface belongs in the links, where it weakens that noise too."
        )
    if _may_overspend(design, graph):
        yield (
            "The active surface may exceed its budget under the precoder that is sent. "
            "ActivePrecoder keeps it, as in the variant active of downlink_rate."
        )
    common = set.intersection(*map(_behind_links, channels))
    for site in channels:
        learnt = {type(each.block).__name__ for each in _behind_links(site) - common}
        is_mixed = site.sizes.get("rx", 1) > 1 and _is_joint(design, site, circle, graph)
        for reader in _readers(site, graph):
            if "received" in reader.connected and learnt - {"PerfectCsi"}:
                yield (
                    f"{reader.name} has estimated links, but its signal is whitened with the true "
                    "covariance of that noise, so its error rates are too good. For a receiver "
                    "that estimates it, wire NoiseCovariance and Whitener as in idd_active."
                )
            if is_mixed and (_is_formula(reader) or not is_ours(reader)):
                yield (
                    f"The rows of {site.name} are mixed, as the antennas of one receiver. If they "
                    'are separate users, give the design "behind: own_receivers" or your own '
                    "objective, and read that channel only with formulas."
                )


def _tell_of_missing_noise(design: Site, circle: list[Site], graph: Collection[Site]) -> None:
    """A covariance counts only where it reaches the blocks that make a rate of a channel."""
    users = _users(design, circle)
    if users and not any(hasattr(site.block, "noise_power") for site in users):
        obstacle = next(_obstacles(users, graph), None)
        why = f" It cannot be left to the channels because of {obstacle.name}." if obstacle else ""
        log.warning(
            "%s sets an active surface, but no block counts the noise that it amplifies, so the "
            "results are too good.%s Use NoiseCovariance or ActiveReflector, as active variants "
            "do.",
            *(part_of(design, graph), why),
        )
        return
    for site in circle:
        if getattr(site.block, "_needs_all_noise", False) and "covariance" not in site.connected:
            before = list(upstream(site))
            is_white = any(hasattr(each.block, "_whitens") for each in before)
            if any(user in before for user in users) and not is_white:
                log.warning(
                    "%s leaves out the noise that the active surface amplifies, so its results are "
                    'too good. Connect a NoiseCovariance to "%s.covariance".',
                    *(site.name, site.name),
                )


def tell_how_noise_counts(design: Site, graph: Collection[Site]) -> None:
    """For a block that states an active surface's budget."""
    part = part_of(design, graph)
    for circle in _circles(design, graph):
        if channels := _counting_channels(design, circle, graph):
            log.warning(
                "%s sets an active surface. To count its noise, the channel in %s is that over the "
                "noise.",
                *(part, " and ".join(site.name for site in channels)),
            )
            for limit in _limits(design, circle, graph):
                log.warning("%s", limit)
        else:
            _tell_of_missing_noise(design, circle, graph)
    if choosers := [site for site in downstream(design, graph) if "Powers" in sent_by(site)]:
        log.warning(
            "%s keeps its budget for the power in its links, but %s then chooses other powers. "
            "So the active surface may radiate more than it is allowed.",
            *(part, choosers[0].name.partition(".")[0]),
        )
