"""Notices of what the user has set, swapped or swept, but what does not take effect."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from ..errors import Fault, InputError, Place, unknown
from ..graph import editing, locate
from ..graph.expressions import Scope
from ..graph.model import OPTIONS, Graph
from ..graph.usage import referred_to, used_parameters
from ..graph.variants import restored_groups, usual_variants, variant_of
from ..planning.expand import expand
from ..planning.factory import hashable

Readers: TypeAlias = dict[str, set[str]]
"""By ``block.parameter`` of the running blocks and loops, the names that decide its value."""


def ignored(graph: Graph, readers: Mapping[str, Readers]) -> Iterator[str]:
    """``readers`` has those of each variant that runs, over all its points."""
    yield from _Survey(graph, readers).notices()


class _Survey:
    def __init__(self, graph: Graph, readers: Mapping[str, Readers]) -> None:
        self.graph, self.readers = graph, readers
        self.forms = {n: variant_of(graph, n) if n in graph.variants else graph for n in readers}
        self.read = {
            name: _read_by_run(form).union(*readers[name].values())
            for name, form in self.forms.items()
        }

    def notices(self) -> Iterator[str]:
        graph = self.graph
        for path, swapped in graph._swapped_in.items():
            if unswapped := [name for name in self.forms if name not in swapped]:
                yield f"Swapping {path} has no effect on {', '.join(unswapped)}."
        for path, curves in graph._compared.items():
            if self.forms.keys().isdisjoint(curves):
                yield (
                    f"Comparing the types of {path} has no effect, since other variants were asked "
                    f"for. To compare them in those, use compare(..., variants={[*self.forms]})."
                )
        for name in graph.groups:
            if keeping := self._keeping(name):
                yield (
                    f"Swapping {name} has no effect on {', '.join(keeping)}. A variant that "
                    f"changes the blocks of the original {name} keeps them."
                )
        for key in graph.sweep:
            yield from self._of_sweep(key)
        for key in (key for key in graph._chosen if key not in graph.sweep):
            yield from self._of_choice(key)
        for key, place in graph._overlaid.items():
            yield from (str(Fault(place, text)) for text in self._of_overlaid(key, place))
        for name in (name for name in self.forms if name in graph.variants):
            own = [key for key in _settings_in(graph.variants[name]) if key not in graph._chosen]
            if not locate.is_users(graph._places.get(("variants", name))):
                own = [key for key in own if "." in key]  # Swaps add such keys.
            if unread := [key for key in own if name in self._not_reading(key)]:
                yield f"The variant {name} sets {', '.join(unread)}, which no running block reads."
        yield from self._of_unused()

    def _keeping(self, group: str) -> list[str]:
        """The variants that have the blocks of a group which the graph has replaced."""
        variants = (name for name in self.forms if name in self.graph.variants)
        return [name for name in variants if group in restored_groups(self.graph, name)]

    def _not_reading(self, key: str) -> list[str]:
        is_option = "." in key and key.rpartition(".")[2] in OPTIONS
        return [name for name, read in self.read.items() if key not in read and not is_option]

    def _overriding(self, key: str) -> list[str]:
        ours = editing.written_value(self.graph, key)
        values = {name: editing.written_value(form, key) for name, form in self.forms.items()}
        return [name for name, value in values.items() if value and repr(value) != repr(ours)]

    def _on(self, names: list[str]) -> str:
        return f" on {', '.join(names)}" if self.graph.variants else ""

    def _of_sweep(self, key: str) -> Iterator[str]:
        if setters := self._overriding(key):
            yield f"The sweep of {key} overrides the value that {', '.join(setters)} would give it."
        chosen = editing.written_value(self.graph, key) if key in self.graph._chosen else []
        if chosen and repr(chosen) != repr(self.graph.sweep[key]):
            yield f"The sweep of {key} overrides the value that was set."
        # A baseline may ignore the sweep by design, so that counts only where blocks are named.
        edited = any("." in name for name in (key, *self.graph._chosen))
        if (unread := self._not_reading(key)) and (edited or len(unread) == len(self.forms)):
            what = self.graph._chosen.get(key, f"The sweep of {key}")
            yield f"{what} has no effect{self._on(unread)}: no running block reads it."

    def _of_overlaid(self, key: str, place: Place | None) -> Iterator[str]:
        """A value in a file that extends a graph meets what an option would, but its own file."""
        graph = self.graph

        def is_inherited(section: str, name: str) -> bool:
            other = graph._places.get((section, name))
            return bool(other and place and other.file != place.file)

        if key in graph._chosen:
            return
        if key in graph.sweep:
            if is_inherited("sweep", key):
                yield f'the inherited sweep overrides {key}. To hold it, write it under "sweep".'
            return
        if overriding := [name for name in self._overriding(key) if is_inherited("variants", name)]:
            yield f"{key} has no effect on {', '.join(overriding)}, where it is overridden."
        if len(self._not_reading(key)) == len(self.forms) and not self._is_read_elsewhere(key):
            yield f"{key} has no effect: no running block reads it."

    def _is_read_elsewhere(self, key: str) -> bool:
        """By a plot, or perhaps by the variants that this run leaves out."""
        is_whole = set(usual_variants(self.graph)) <= set(self.forms)
        return not is_whole or key in referred_to(self.graph, [self.graph.plots])

    def _of_choice(self, key: str) -> Iterator[str]:
        graph, what, unread = self.graph, self.graph._chosen[key], self._not_reading(key)
        owner = key.partition(".")[0]
        told = self._keeping(owner) if key == f"{owner}.type" else []
        unread = [name for name in unread if name not in told]
        in_graph = owner in {*graph.params, *graph, *graph.loops} and owner not in graph._swapped_in
        if unread and (in_graph or len(unread) == len(self.forms)):
            why = "the block does not run" if key.endswith(".type") else "no running block reads it"
            yield f"{what} has no effect{self._on(unread)}: {why}."
        if not in_graph:
            return
        unread += told
        if overriding := [name for name in self._overriding(key) if name not in unread]:
            yield f"{what} has no effect on {', '.join(overriding)}, where it is overridden."
        reading = [name for name in self.forms if name not in (*unread, *overriding)]
        if key.endswith(".type") and overriding and not reading:
            yield (
                f"To swap {owner} there, take one variant at a time: --variant {overriding[0]}, or "
                f'graph.variant("{overriding[0]}").swap(...) in Python.'
            )
        if reading and all(self._rounds_away(key, name) for name in reading):
            yield f"{what} has no effect: the blocks get the same values as without it."
        swept = [name for name in graph.sweep if key in _behind(graph, name)]
        if swept and reading:
            yield f"{what} does not reach {', '.join(swept)}, which the sweep overrides."
        others = [name for name in reading if name in graph.variants]
        reached = expand(graph).sources if others and "." not in key else {}
        reached = {label: each for label, each in reached.items() if label not in graph._chosen}
        for label in (label for label, sources in reached.items() if key in sources):
            cut = [n for n in others if key not in self.readers[n].get(label, {key})]
            if cut := [n for n in cut if not self.readers[n][label].intersection(swept)]:
                yield f"{what} does not reach {label} in {', '.join(cut)}, which overrides it."

    def _rounds_away(self, key: str, variant: str) -> bool:
        """Whether a new value of a graph parameter is lost in an expression such as ``$n // 2``."""
        new, old = self.forms[variant], self.forms[variant].copy()
        if key not in self.graph._replaced or key in _read_by_run(new):
            return False
        old.params[key] = self.graph._replaced[key]
        with suppress(InputError):
            if hashable(Scope(old.params)[key]) != hashable(Scope(new.params)[key]):
                both = expand(old).values, expand(new).values
                was, now = (
                    [values.get(label) for label in self.readers[variant]] for values in both
                )
                return hashable(was) == hashable(now)
        return False

    def _of_unused(self) -> Iterator[str]:
        """Parameters of the user's own graph that nothing mentions, as after a slip of the pen."""
        graph, used = self.graph, used_parameters(self.graph)
        for name in graph.params:
            place = graph._places.get(("params", name))
            if locate.is_users(place) and name not in {*used, *graph._chosen, *graph.sweep}:
                _, *hint = unknown("", name, used).partition(" Did you mean")
                yield str(Fault(place, f"nothing reads the parameter {name}.{''.join(hint)}"))


def _behind(graph: Graph, name: str) -> set[str]:
    """The parameters from which a value would be computed."""
    return referred_to(graph, editing.written_value(graph, name))


def _read_by_run(graph: Graph) -> set[str]:
    """The parameters in the sweep and the run settings. A formula for the batch does not count."""
    batch = str(graph.settings.get("batch"))
    settings = dict(graph.settings) | ({} if re.fullmatch(r"\$\w+", batch) else {"batch": None})
    return referred_to(graph, [settings, graph.sweep])


def _settings_in(patch: dict[str, Any]) -> Iterable[str]:
    """The names of the values that a variant sets itself."""
    yield from patch.get("params") or ()
    for path, entry in (patch.get("blocks") or {}).items():
        yield from (f"{path}.{key}" for key in editing.spelled_out(entry) if entry is not None)
