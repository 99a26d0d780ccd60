"""A folder continues exactly where the numbers would be the same."""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from typing import Annotated, Any

import pytest

import risflow
from risflow import Flowgraph, InputError, Real

pytestmark = pytest.mark.usefixtures("no_plots")
Vector = Annotated[Real, "..."]
MATRICES = (
    "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n",
    "3 2\n2 2\n2 1 1\n2 2\n1 2\n1\n2\n1 2\n1 3\n",
)
CODED = """
params: {code: a/h.alist}
blocks: {data: RandomBits, encoder: {type: LdpcEncoder, code: $code}, errors: ErrorRate}
connections: [data -> encoder, "encoder -> errors.sent, errors.decided"]
"""


def run(graph, folder, **options):
    return graph.run(**{"frames": 2, "workers": 1, "out": folder / "out"} | options)


def around(block):
    graph = Flowgraph().add("u", "Draw").add("x", block).add("m", "First")
    return graph.connect("u -> x -> m")


@dataclass(frozen=True)
class Apply(risflow.Block):
    function: Any

    def process(self, a: Vector) -> Vector:
        return self.function(a)


def with_global(value):
    return eval("lambda a: sum(a * gains[i] for i in range(1))", {"gains": [value]})


@pytest.mark.parametrize(
    "function_of", [lambda k: lambda a: k * a, lambda k: lambda a, k=k: k * a, with_global]
)
def test_a_function_counts_with_the_values_that_it_uses(tmp_path, function_of):
    run(around(Apply(function_of(1))), tmp_path)
    run(around(Apply(function_of(1))), tmp_path, frames=3)
    with pytest.raises(InputError, match="different experiment"):
        run(around(Apply(function_of(2))), tmp_path)


PLUGIN = """
import dataclasses, risflow, identity_helper
GAINS = {"a": 1}
@dataclasses.dataclass(frozen=True)
class Mine(risflow.Block):
    '''Scale.'''
    taps: tuple = (1, 2)
    @property
    def offset(self):
        return 0
    def process(self, a: risflow.Real) -> risflow.Real:
        # No comment.
        return identity_helper.scale(a) * GAINS["a"] * self.taps[0] + self.offset
"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("No comment.", "A comment.", True),
        ("Scale.", "Scale it.", True),
        ('"a": 1', '"a": 20', False),
        ("(1, 2)", "(30, 2)", False),
        ("return 0", "return 10", False),
        ("5 * a", "60 * a", False),
    ],
)
def test_a_block_counts_with_what_it_rests_on_but_not_its_comments(
    tmp_path, monkeypatch, old, new, same
):
    def load(folder, edit):
        folder.mkdir()
        (folder / "identity_helper.py").write_text(edit("def scale(a):\n    return 5 * a\n"))
        (folder / "mine.py").write_text(edit(PLUGIN))
        monkeypatch.syspath_prepend(folder)
        monkeypatch.delitem(sys.modules, "identity_helper", raising=False)
        risflow.load_plugin(folder / "mine.py")
        return around("Mine")

    run(load(tmp_path / "one", str), tmp_path)
    edited = load(tmp_path / "two", lambda text: text.replace(old, new))
    if same:
        assert run(edited, tmp_path, frames=3).rows[0].frames == 3
    else:
        with pytest.raises(InputError, match="code of Mine"):
            run(edited, tmp_path)


def test_a_seed_that_overrides_a_variants_own_is_another_experiment(flips, tmp_path):
    flips.add_variant("lucky", run={"seed": 5})
    run(flips, tmp_path, variants="lucky")
    with pytest.raises(InputError, match="seed: 5 there, 0 here"):
        run(flips, tmp_path, variants="lucky", seed=0)


def test_a_sub_graph_file_that_a_parameter_chooses_counts(graph_of, tmp_path):
    part = "risflow: 1\nblocks: {c: {type: Constant, value: %d}}\noutputs: {real: c}"
    graph = graph_of("params: {part: p.yaml}\nblocks: {x: $part, m: First}\nconnections: x -> m")
    (tmp_path / "p.yaml").write_text(part % 1)
    run(graph, tmp_path)
    (tmp_path / "p.yaml").write_text(part % 2)
    with pytest.raises(InputError, match="different experiment"):
        run(graph, tmp_path)


@pytest.fixture
def matrices(tmp_path):
    for folder, text in zip("ab", MATRICES, strict=True):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "h.alist").write_text(text)


def test_files_of_one_name_count_each(graph_of, tmp_path, matrices):
    graph = graph_of(CODED + "variants: {a: {}, b: {params: {code: b/h.alist}}}")
    run(graph, tmp_path)
    (tmp_path / "a/h.alist").write_text(MATRICES[1])
    with pytest.raises(InputError, match="different experiment"):
        run(graph, tmp_path)


def test_a_moved_folder_with_a_new_title_continues(graph_of, tmp_path, matrices, tmp_path_factory):
    run(graph_of(CODED), tmp_path)
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("moved") / "work")
    graph = risflow.load(moved / "g.yaml")
    graph.title = "Another title"
    assert run(graph, moved, frames=5).rows[0].frames == 5


def test_run_json_repeats_the_run(flips, tmp_path):
    flips.add_variant("lucky", run={"seed": 5, "frames": 7})
    results = run(flips, tmp_path, variants=["worse", "lucky"], frames=40, seed=3)
    again = risflow.load(tmp_path / "out/run.json")
    assert again.run(workers=1).rows == results.rows == run(again, tmp_path, frames=40).rows


def test_run_json_describes_the_curves_of_earlier_commands_too(flips, tmp_path):
    run(flips.copy().compare({"trouble": ["Flip", "Trouble"]}), tmp_path)
    results = run(flips.compare({"trouble": ["Interleaver"]}), tmp_path, sweep={"p": [0.5]})
    stored = json.loads((tmp_path / "out/run.json").read_text())
    assert set(stored["graph"]["variants"]) >= set(results.variants) > {"Flip", "Interleaver"}
    assert stored["sweep"] == {"p": [1e-3, 1e-2, 0.5]}


def test_drafts_that_a_killed_run_left_are_removed(flips, tmp_path):
    (tmp_path / "out").mkdir()
    for name in (".risflow-0123456789abcdef.tmp", ".mine.csv.2024.tmp"):
        (tmp_path / "out" / name).touch()
    run(flips, tmp_path)
    assert [file.name for file in (tmp_path / "out").glob("*.tmp")] == [".mine.csv.2024.tmp"]


def test_a_blocks_digest_is_the_same_in_every_process():
    code = """
import numpy as np
from scipy.stats import norm
from risflow.running.digests import digest
class Helper: pass
helper, names, each = Helper(), {"a", "b", "c"}, np.vectorize(lambda x: x)
print(digest(lambda x: (norm, helper, names, each, x in {"u", "v", "w"})))
"""
    first, second = (subprocess.check_output([sys.executable, "-c", code]) for _ in range(2))
    assert first == second
