"""Nothing that a release made public may go. Run this file to record what has been added."""

import inspect
from pathlib import Path

import typer

import risflow
from risflow import blocks
from risflow.cli.app import app
from risflow.core.declaration import declaration
from risflow.core.parameters import fields_of
from risflow.graph.locate import shipped

RECORD = Path(__file__).with_name("public_surface.txt")


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def surface():
    """Each public thing, with its members."""
    found = {"risflow": risflow.__all__}
    for name in risflow.__all__:
        value = getattr(risflow, name)
        members = vars(value) if inspect.isclass(value) else {"": value}
        for key, member in members.items():
            if inspect.isfunction(member) and not key.startswith("_"):
                found[f"{name}.{key}()".replace(".(", "(")] = arguments(member)
    for name in blocks.__all__:
        value = getattr(blocks, name)
        found[name] = list(getattr(value, "_fields", ()))
        if hasattr(value, "process"):
            ports = declaration(value)
            found[name] = [f"{key}=" for key in fields_of(value)]
            found[name] += [f"in:{key}" for key in ports.inputs]
            found[name] += [f"out:{key}" for key in ports.outputs]
    for name in shipped():
        graph = risflow.load(name)
        found[name] = [*(f"{key}=" for key in graph.params), *graph.nodes]
        found[name] += [f"variant:{key}" for key in graph.variants if not key.startswith("_")]
        found[name] += [f"in:{key}" for key in graph.inputs]
        found[name] += [f"out:{key}" for key in graph.outputs]
    for name, command in typer.main.get_command(app).commands.items():
        found[f"command:{name}"] = [flag for option in command.params for flag in option.opts]
    return found


def test_everything_that_was_public_still_is():
    current = surface()
    for name, *members in map(str.split, RECORD.read_text().splitlines()):
        assert set(members) <= set(current[name]), name


if __name__ == "__main__":
    lines = (" ".join([name, *members]) for name, members in sorted(surface().items()))
    RECORD.write_text("\n".join(lines) + "\n")
