"""The examples in docstrings. Modules are imported by name: importing ``blocks`` by its path would
write kernels under a second module name into Numba's cache."""

import doctest
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join([package, *file.relative_to(ROOT / folder).with_suffix("").parts])
    for package, folder in (("risflow", "engine/risflow"), ("risflow.blocks", "blocks"))
    for file in sorted((ROOT / folder).rglob("*.py"))
    if ">>>" in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_in_a_modules_docstrings_hold(name):
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried and not failed
