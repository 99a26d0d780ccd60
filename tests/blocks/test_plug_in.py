"""The library uses only what any plug-in can."""

import ast
from pathlib import Path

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
