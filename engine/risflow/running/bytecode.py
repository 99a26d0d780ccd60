"""What a function takes from around it, read from its bytecode: a notebook's has no source file."""

import dis
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import resolve_name
from types import CodeType, FunctionType

_IMPORTERS = ("import_module", "__import__")


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for item in code.co_consts:
        if isinstance(item, CodeType):
            yield from _with_inner(item)


def names_read(code: CodeType, *operations: str) -> set[str]:
    """The names that these operations read, also in inner functions and comprehensions."""
    steps = (step for inner in _with_inner(code) for step in dis.get_instructions(inner))
    return {step.argval for step in steps if step.opname in operations}


def closure_of(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It is empty.
            yield cell.cell_contents


def imports_of(code: CodeType, package: str) -> Iterator[str]:
    """The modules that code may import, wherever it does so; "*" if it computes a name."""
    for inner in _with_inner(code):
        if not set(_IMPORTERS).isdisjoint(inner.co_names):
            yield "*"
            yield from (item for item in inner.co_consts if isinstance(item, str) and item)
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, members = steps[index - 2].argval, steps[index - 1].argval
                with suppress(ImportError):
                    module = resolve_name("." * level + step.argval, package)
                    yield module
                    yield from (f"{module}.{member}" for member in members or ())
