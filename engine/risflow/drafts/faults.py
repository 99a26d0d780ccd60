"""A draft's faults and notices, each with the block, wire or parameter that it is about."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler
from types import SimpleNamespace
from typing import Any, NamedTuple

from ..errors import Fault, GraphError, InputError, log
from ..graph.expressions import Scope, evaluate
from ..graph.model import Graph
from ..planning.flat import FlatGraph, Link
from ..plots.specs import check_plots
from ..running.experiment import prepare
from ..running.settings import points_of
from .draft import Draft


class Finding(NamedTuple):
    """``line`` is 0 unless it lies in the draft's own text. ``elsewhere`` is any other place."""

    message: str
    line: int = 0
    elsewhere: str = ""
    block: str = ""
    """Or a loop."""
    wire: str = ""
    field: str = ""
    """The value at fault, as ``--set`` names it."""
    causes: tuple[str, ...] = ()
    """The fields that go into that value. A swept parameter's is ``sweep NAME``."""


def name_of(link: Link) -> str:
    return f"{link.wire} -> {link.target}.{link.input}" + (f" in {link.loop}" if link.loop else "")


def faults_of(error: InputError) -> list[Fault]:
    return error.faults if isinstance(error, GraphError) else [Fault(None, str(error))]


def located(fault: Fault, draft: Draft, flat: FlatGraph | None = None) -> Finding:
    """A message begins with what it is about, or else names the input of a wire on its line."""
    is_own = fault.place is not None and fault.place.file == draft.label
    line = fault.place.line if fault.place and is_own else 0
    finding = Finding(fault.message, line, str(fault.place or "") * (not is_own))
    if flat is None:
        return finding
    if too_large := re.search(r"Lower ([\w.]+), which is", fault.message):
        name, swept = too_large[1], too_large[1] in draft.built[0].sweep
        return finding._replace(block=name.rpartition(".")[0], field="sweep " * swept + name)
    if swept_name := re.match(r"sweep of ([\w.]+):", fault.message):
        return finding._replace(field=f"sweep {swept_name[1]}")
    names = [
        name.rstrip(".") for name in re.findall(r"[^\W\d][\w.]*", fault.message.split("\n")[0])
    ]
    is_cycle = fault.message.startswith("the cycle")
    for link in (link for link in (*flat.misfits, *flat.links) if link.place == fault.place):
        is_named = f"{link.target}.{link.input}" in names
        if is_named or (is_cycle and f'"{name_of(link)}"' in fault.message):
            return finding._replace(wire=name_of(link))
    subject = fault.message.partition(":")[0]
    about = (
        names[names.index("to") + 1] if subject.startswith("cannot connect") else subject.split()[0]
    )
    for block in (about, about.rpartition(".")[0]):
        if block in {*flat.nodes, *flat.types, *flat.loops}:
            field = about if about != block else ""
            return finding._replace(block=block, field=field, causes=_causes(field, draft, flat))
    here = [name for name, node in flat.nodes.items() if node.place and node.place == fault.place]
    if " " not in subject and not here:
        return finding._replace(field=subject)
    return finding._replace(block=next((name for name in here if name in names), ""))


def _causes(field: str, draft: Draft, flat: FlatGraph) -> tuple[str, ...]:
    names = sorted(flat.sources.get(field, set()) - {field})
    swept = [f"sweep {name}" for name in (*names, field) if name in draft.built[0].sweep]
    return *names, *swept


@contextmanager
def collecting_notices() -> Iterator[list[str]]:
    """Each notice once, in a list that grows."""
    notices: list[str] = []

    def keep(record: logging.LogRecord) -> None:
        notices.extend({record.getMessage()} - set(notices))

    usual, log.handlers = log.handlers, [QueueHandler(SimpleNamespace(put_nowait=keep))]
    try:
        yield notices
    finally:
        log.handlers = usual


def check(graph: Graph) -> list[Fault]:
    """What stands in the way of a run, in any of its variants and at any point."""
    try:
        experiment = prepare(graph)
        check_plots(experiment)
    except InputError as error:
        return faults_of(error)
    for notice in experiment.notices:
        log.warning(notice)
    return []


def sweep_of(graph: Graph) -> dict[str, list[Any]]:
    """The points of each swept parameter, as far as they can be computed."""
    found = {}
    for name, written in graph.sweep.items():
        with suppress(InputError):
            found[name] = points_of(evaluate(written, Scope(graph.params)))
    return found
