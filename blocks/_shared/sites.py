"""What a block can learn of the graph around it."""

from collections.abc import Iterator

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
