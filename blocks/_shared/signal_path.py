"""What a graph tells, before it runs, of the way by which a signal reaches a block."""

from collections.abc import Iterator

from risflow import Site

_TIMED = {"Samples", "Gaussian"}
_SIGNALS = {"Symbols", "Subcarriers", *_TIMED}
_CHANNELS = {"Channel", "Taps", "Links", "TapLinks", "ModulatedLinks"}


def signal_ports(site: Site) -> list[str]:
    """The inputs that bring a signal from another block."""
    return [port for port in site.sources if site.kinds[port] in _SIGNALS]


def upstream(site: Site, port: str) -> Iterator[Site]:
    """The blocks that the signal at ``port`` has passed, the last one first."""
    source = site.sources.get(port)
    while source:
        yield source
        source = next((source.sources[name] for name in signal_ports(source)), None)


def is_channel(site: Site) -> bool:
    """Whether the block sends a signal through a channel."""
    return bool(signal_ports(site)) and not _CHANNELS.isdisjoint(site.kinds.values())


def power_gain(site: Site) -> float | None:
    """What the block does to the mean power of a value, if it says. A source starts from 1."""
    return getattr(site.block, "_power_gain", None)


def echo(site: Site) -> int:
    """For how many samples the channels before a block, and the block itself, prolong a sample."""
    timed = [site.sources[port] for port in signal_ports(site) if site.kinds[port] in _TIMED]
    own = site.sizes.get("tap", 1) - 1 if timed else 0
    return own + max(map(echo, timed), default=0)
