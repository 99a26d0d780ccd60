"""The library uses only what any plug-in can."""

import ast
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import risflow
from risflow import blocks, toolkit

PUBLIC = {"risflow": [*risflow.__all__, "toolkit"], "risflow.toolkit": toolkit.__all__}


def imports(file, root):
    """The modules and names that a file takes from the engine."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name[:8] == "risflow.")
        elif isinstance(node, ast.ImportFrom):
            leaves = node.level > len(file.relative_to(root).parts)
            if leaves or (not node.level and node.module.startswith("risflow")):
                yield from ((node.module, alias.name) for alias in node.names)


def test_the_library_imports_only_public_names():
    root = Path(blocks.__file__).parent
    found = {pair for file in root.rglob("*.py") for pair in imports(file, root)}
    assert ("risflow", "Block") in found
    assert not {(module, name) for module, name in found if name not in PUBLIC.get(module, ())}


def test_a_mistake_in_a_hook_names_the_block_and_the_line():
    @dataclass(frozen=True)
    class Nosy(blocks.RandomBits):
        def fit_to_graph(self, site, graph):
            return site.sources["nobody"]

    graph = risflow.Flowgraph().add("data", Nosy(length=8)).add("errors", "ErrorRate")
    with pytest.raises(risflow.GraphError, match=r"data: KeyError.*at test_plug_in.py:\d+"):
        graph.connect("data -> errors.sent, errors.decided").check()


def test_the_library_and_the_toolkit_need_no_import_of_their_own():
    program = "import risflow; risflow.blocks.Awgn, risflow.toolkit.as_text"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
