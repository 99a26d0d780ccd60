"""What a block can learn of the graph around it."""

from collections.abc import Collection, Iterator

from risflow import Site


def upstream(site: Site) -> Iterator[Site]:
    """A block, and each one that it depends on without feedback."""
    seen, pending = {site}, [site]
    while pending:
        yield (site := pending.pop())
        for source in site.sources.values():
            if source not in seen:
                seen.add(source)
                pending.append(source)


def downstream(site: Site, graph: Collection[Site]) -> list[Site]:
    """A block, and each one that depends on it without feedback.

    The engine lists every block after its sources, so one pass finds them all.
    """
    found = {site: None}
    for each in graph:
        if any(source in found for source in each.sources.values()):
            found[each] = None
    return list(found)


def lies_in(site: Site, part: str) -> bool:
    return f"{site.name}.".startswith(f"{part}.")


def is_ours(site: Site) -> bool:
    return type(site.block).__module__.startswith("risflow.")
