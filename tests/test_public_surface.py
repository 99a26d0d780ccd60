"""Nothing that a release made public may go, move or change its default.

Run this file to record what has been added.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest
import typer

import risflow
from risflow import blocks, toolkit
from risflow.cli.app import app
from risflow.core.declaration import declaration
from risflow.core.parameters import fields_of
from risflow.graph.locate import shipped

RECORD = Path(__file__).with_name("public_surface.txt")
IN_ORDER = "in:", "out:", "arg:"
"""Such members are also found by their place, so new ones can only follow them."""


def default(name, value):
    return f"{name}=" + re.sub(r" at 0x\w+|\s", "", repr(value))


def arguments(function):
    for name, argument in inspect.signature(function).parameters.items():
        if name != "self":
            yield name
            if argument.kind <= argument.POSITIONAL_OR_KEYWORD:
                yield f"arg:{name}"
            if argument.default is not argument.empty:
                yield default(name, argument.default)


def ports(holder):
    return [*(f"in:{key}" for key in holder.inputs), *(f"out:{key}" for key in holder.outputs)]


def members_of(name, value):
    if inspect.isfunction(value):
        return {name: [], f"{name}()": list(arguments(value))}
    if not inspect.isclass(value):
        return {name: []}
    is_made = dataclasses.is_dataclass(value) or inspect.isfunction(value.__init__)
    found = {name: list(arguments(value)) if is_made or hasattr(value, "_fields") else []}
    if issubclass(value, risflow.Block) and hasattr(value, "process"):
        settable = [f"{key}=" for key in fields_of(value)]
        # These stand in the name of a compared block's curve, so a later one needs repr=False.
        in_name = "named:" + ",".join(key for key, item in fields_of(value).items() if item.repr)
        return {name: [*settable, *ports(declaration(value)), *found[name], in_name]}
    for key, member in vars(value).items():
        if inspect.isroutine(member) and not key.startswith("_") and callable(getattr(value, key)):
            found[f"{name}.{key}()"] = list(arguments(getattr(value, key)))
    return found


def surface():
    """Each public thing, with its members."""
    found = {"risflow": risflow.__all__}
    assert not set(risflow.__all__) & set(blocks.__all__), "Two things would share a line."
    for prefix, module in (("", risflow), ("", blocks), ("toolkit.", toolkit)):
        for name in module.__all__:
            found |= members_of(prefix + name, getattr(module, name))
    for name in shipped():
        graph = risflow.load(name)
        found[name] = [*(f"{key}=" for key in graph.params), *graph.nodes]
        found[name] += [f"variant:{key}" for key in graph.variants if not key.startswith("_")]
        found[name] += [*ports(graph), *(default(*item) for item in graph.params.items())]
    for name, command in typer.main.get_command(app).commands.items():
        flags = {flag: option.default for option in command.params for flag in option.opts}
        found[f"command:{name}"] = [*flags, *(default(*item) for item in flags.items())]
    return found


def broken(recorded, current):
    """The recorded members that are gone, changed or out of place."""
    found = [member for member in recorded if member not in current]
    for kind in IN_ORDER:
        old, new = ([m for m in members if m.startswith(kind)] for members in (recorded, current))
        found += [was for was, now in zip(old, new, strict=False) if was != now]
    return found


def test_everything_that_was_public_still_is():
    current = surface()
    lines = map(str.split, RECORD.read_text("utf-8").splitlines())
    faults = {name: broken([name, *old], [name, *current[name]]) for name, *old in lines}
    assert not {name: fault for name, fault in faults.items() if fault}


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        ("in:a in:b in:c out:x n=1 m=2", True),
        ("in:b in:a out:x n=1", False),
        ("in:a in:c in:b out:x n=1", False),
        ("in:a in:b out:x n=2", False),
        ("in:a in:b n=1", False),
    ],
)
def test_only_additions_pass(now, is_kept):
    assert (not broken(["in:a", "in:b", "out:x", "n=1"], now.split())) == is_kept


if __name__ == "__main__":
    if RECORD.exists():
        test_everything_that_was_public_still_is()
    lines = (" ".join([name, *members]) for name, members in sorted(surface().items()))
    RECORD.write_text("\n".join(lines) + "\n", "utf-8", newline="\n")
