"""Which of a graph's parameters its text refers to."""

from contextlib import suppress

from ..errors import GraphError, InputError, unknown
from . import editing
from .expressions import parameters_in
from .locate import resolve_type
from .model import LOOP_SETTINGS, Graph
from .variants import shown_variants, variant_of


def used_parameters(graph: Graph) -> set[str]:
    """The graph parameters that some variant could read."""
    blocks = [[node["type"], node["params"]] for node in graph.nodes.values()]
    loops = [[loop.iterations, loop.until] for loop in graph.loops.values()]
    restored = [group.get("restore") for group in graph.groups.values()]
    written = [blocks, loops, restored, graph.variants, graph.sweep, graph.settings, graph.plots]
    return referred_to(graph, written) & graph.params.keys()  # A plot's cap also names metrics.


def referred_to(graph: Graph, written: object) -> set[str]:
    """The parameters that a written value refers to, directly or through others."""
    found: set[str] = set()
    pending = list(parameters_in(written))
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += parameters_in(graph.params.get(name))
    return found


def require_parameter(graph: Graph, name: str) -> None:
    """Refuse a name that no variant can set, and suggest the block that has such a parameter."""
    if name in graph.params:
        return
    forms, known = [graph], list(graph.params)
    for variant in shown_variants(graph):
        with suppress(GraphError):
            forms.append(variant_of(graph, variant))
    for form in forms:
        known += [f"{loop}.{key}" for loop in form.loops for key in LOOP_SETTINGS]
        for block, node in form.nodes.items():
            with suppress(InputError):
                keys = editing.parameter_names(resolve_type(form, node["type"]))
                known += [f"{block}.{key}" for key in keys]
    is_inner = name.count(".") > 1 and any(editing.has_parameter(form, name) for form in forms)
    if name in known or is_inner:
        return
    if holders := [each for each in dict.fromkeys(known) if each.endswith(f".{name}")]:
        raise InputError(
            f'unknown graph parameter "{name}". Did you mean {" or ".join(holders[:3])}?'
        )
    what = "parameter" if "." in name else "graph parameter"
    raise InputError(unknown(what, name, known if "." in name else graph.params))
