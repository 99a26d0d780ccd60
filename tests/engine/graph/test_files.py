import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat

import risflow
from risflow import Flowgraph, InputError, blocks
from risflow.graph.expressions import Scope, evaluate
from risflow.graph.locate import prebuilt
from risflow.graph.writing import to_document

CLEAN = """risflow: 1
# 20 °C, 5 µs
params:
  offset: -0.0001
blocks:
  u: Draw
  x:
    type: Affine
    offset: $offset
connections:
  - u -> x
sweep:
  offset: {from: -3, to: -1, step: 1}
"""
SAVED = {
    "utf-8 with mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "windows code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t").encode(),
    "exponent": CLEAN.replace("-0.0001", "-1e-4").encode(),
    "unicode minus": CLEAN.replace(": -", ": \u2212").encode(),
    "en dash and arrow": CLEAN.replace(": -", ": \u2013").replace("->", "\u2192").encode(),
    "no-break space": CLEAN.replace(": ", ":\u00a0").encode(),
}


def loaded(folder, data):
    (folder / "my graph.yaml").write_bytes(data)
    return risflow.load(folder / "my graph.yaml").check()


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_is_the_clean_file(tmp_path, form):
    clean = to_document(loaded(tmp_path, CLEAN.encode()))
    assert clean["params"] == {"offset": -1e-4}
    assert to_document(loaded(tmp_path, SAVED[form])) == clean


BOMB = "params:\n  a0: &a0 [1, 1]\n" + "".join(
    f"  a{i}: &a{i} [*a{i - 1}, *a{i - 1}, *a{i - 1}]\n" for i in range(1, 25)
)
DOUBLING = "params:\n  a0: xx\n" + "".join(f'  a{i + 1}: "${{a{i}}}${{a{i}}}"\n' for i in range(60))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("blocks:\n  a: Draw\n  a: Draw", r':4: "a" is given twice; it is also on line 3'),
        ("blocks:\n  a:\n    type: Constant\n    value: 0,5", ":5: .*decimals with a point"),
        ("blocks:\n  a: {type: Constant, value: 0,5}", ":3: .*decimals with a point"),
        ("params: {n: 1}\nsweep:\n  n: [0,5, 1,5]", ":4: .*decimal commas"),
        ("blocks:\n  a: Draw\n\tb: Draw", ":4: .*indented with a tab"),
        ("blocks: {a: Draw\nrun: {}", ":3: .*not valid YAML.*line 2"),
        ("title: !!python/object/apply:os.getcwd []", ":2: .*plain data"),
        ('params: {n: "$n.__class__"}', "not allowed in an expression"),
        ('params: {m: 1, n: "open($m)"}', 'unknown function "open"'),
        ("params: {m: 9, n: $m ** 9 ** 9}", "cannot compute"),
        ('params: {m: 9, n: "[$m] * 10 ** 10"}', "is not a number"),
        ("params: {m: 1, n: " + "$m + " * 300 + "1}", "at most 1000 characters"),
        ("params: {n: 1}\nsweep: {n: {from: 0, to: 1e9}}", "at most 10,000 points"),
        ("title: " + "[" * 5000, "nesting is limited"),
        ("params: &a {b: *a}", "nesting is limited"),
        (BOMB, "at most 100,000 values"),
        (DOUBLING, "more than 100,000 values"),
        ("#" * 300_000, "above the limit"),
        ("extends: g.yaml", "extends itself"),
    ],
    ids=lambda text: text[:24],
)
def test_an_ambiguous_or_excessive_file_is_refused(graph_of, text, words):
    with pytest.raises(InputError, match=words):
        graph_of(text).check()


def test_sub_graphs_that_multiply_without_end_are_refused(graph_of):
    with pytest.raises(InputError, match="hold itself"):
        graph_of("blocks: {a: g.yaml, b: g.yaml, c: g.yaml}").check()
    levels = (f"p{i + 1}: {{blocks: {{a: p{i}, b: p{i}, c: p{i}}}}}" for i in range(14))
    with pytest.raises(InputError, match="at most 20,000 blocks"):
        graph_of(f"subgraphs: {{{', '.join(levels)}}}\nblocks: {{a: p14}}").check()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$n / 2 + 1", 3),
        ("-$n ^ 2", -16),
        ("to_db(from_db($n) * 10)", pytest.approx(14)),
        ("'a' if $n > 3 and not $n == 5 else 'b'", "a"),
        ("$list[1] * max($list)", 4),
        ("nr:${n},${list} $$", "nr:4,1,2 $"),
        ("nr:${half}", "nr:2"),
        ("1 + 1", "1 + 1"),
    ],
)
def test_expressions(text, value):
    assert (
        evaluate(text, Scope({"m": 2, "n": "2 * $m", "half": "$n / 2", "list": [1, "$m"]})) == value
    )


PIECES = [
    *":-[]{},#&*!|>'\"%@$.\n\t 0",
    "null",
    "->",
    "1e999",
    "[]",
    "{}",
    "true",
    "? ",
    "\\x",
    "-1",
]


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 14), st.sampled_from(PIECES)), max_size=3)
)
def test_a_damaged_graph_file_loads_or_gives_our_error(tmp_path_factory, edits):
    text = (Path(__file__).parents[1] / "samples/format_1/graph.yaml").read_text()
    for where, cut, piece in edits:
        at = int(where * len(text))
        text = text[:at] + piece + text[at + cut :]
    try:
        loaded(tmp_path_factory.getbasetemp(), text.encode())
    except InputError as error:
        assert "my graph.yaml" in str(error)


def test_a_python_graph_saves_its_short_forms_sub_graphs_and_variants(tmp_path):
    part = Flowgraph(params={"order": "qpsk"}).add("mapper", "Mapper", constellation="$order")
    part.expose(inputs={"bits": "mapper"}, outputs={"symbols": "mapper"})
    graph = Flowgraph("1e3").add("data", blocks.RandomBits(length=8)).add("tx", part, order="qam16")
    graph.add("rx", blocks.Demapper(constellation="qam16")).connect("data -> tx -> rx")
    graph.add_variant("loud", blocks={"rx": blocks.Demapper(noise_power=0.5)})
    graph.save(tmp_path / "g.yaml")
    again = risflow.load(tmp_path / "g.yaml")
    assert to_document(again) == to_document(graph) and again.title == "1e3"
    ours, theirs = (g.variant("loud").trace("rx")["rx"] for g in (graph, again))
    np.testing.assert_array_equal(ours, theirs)


@pytest.mark.slow
def test_every_prebuilt_graph_survives_saving(tmp_path):
    for name in prebuilt():
        graph = risflow.load(name)
        graph.save(tmp_path / "g.yaml")
        assert to_document(risflow.load(tmp_path / "g.yaml").check()) == to_document(graph)


def test_paths_start_at_the_file_that_holds_them(tmp_path, monkeypatch):
    (tmp_path / "my parts").mkdir()
    (tmp_path / "my parts/h.alist").write_text("3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n")
    base = "risflow: 1\nblocks: {d: RandomBits, e: {type: LdpcEncoder, code: h.alist}}\n"
    (tmp_path / "my parts/base.yaml").write_text(base + "connections: d -> e")
    (tmp_path / "child.yaml").write_text("risflow: 1\nextends: my parts/base.yaml")
    (tmp_path / "user.yaml").write_text("risflow: 1\nblocks: {p: my parts\\base.yaml}")
    monkeypatch.chdir("/")
    risflow.load(tmp_path / "my parts/base.yaml").save(tmp_path / "copy.yaml")
    for file, block in (("child", "e"), ("copy", "e"), ("user", "p.e")):
        assert risflow.load(tmp_path / f"{file}.yaml").block(block).code.n == 3
    assert "my parts/h.alist" in (tmp_path / "copy.yaml").read_text()


def test_results_export_with_names_as_text(flips, tmp_path):
    name = "=cmd|../$x^$"
    results = flips.add_variant(name).run(variants=name, sweep={"p": [0, 0.1]}, workers=1)
    for target in ("folder", "r.mat"):
        results.save(tmp_path / target)
    header, first, *_ = csv.reader((tmp_path / "folder/results.csv").read_text().splitlines())
    assert ",".join(header) == "variant,p,metric,iteration,value,low,high,frames,errors"
    assert first[0] == f"'{name}" and float(first[6]) == pytest.approx(1 - 0.025 ** (1 / 200))
    assert risflow.load_results(tmp_path / "folder").rows == results.rows
    table, values = results.to_pandas(), [row.value for row in results.rows]
    matlab = loadmat(tmp_path / "r.mat", simplify_cells=True)["results"]
    assert list(table) == list(matlab) == header
    assert table["value"].tolist() == matlab["value"].tolist() == values


def test_a_file_keeps_drops_and_builds_on_the_variants_that_it_inherits(graph_of, tmp_path):
    (tmp_path / "base.yaml").write_text("""risflow: 1
blocks: {one: Constant, other: {type: Constant, value: 5}, x: Affine, m: First}
connections: [one -> x -> m]
variants: {kept: {}, dropped: {}, grown: {blocks: {x: {gain: 2}}},
  _rewired: {connections: other -> x}}
""")
    graph = graph_of("""
extends: base.yaml
variants:
  dropped: null
  grown: {extends: [grown, _rewired], blocks: {x: {offset: 1}}}
""")
    results = graph.run(workers=1)
    assert {row.variant: row.value for row in results.rows} == {"kept": 1, "grown": 11}


def test_results_that_a_spreadsheet_saved_again_read_the_same_or_are_refused(samples, tmp_path):
    clean = risflow.load_results(samples / "format_1")
    text = (samples / "format_1/results.csv").read_text()
    (tmp_path / "run.json").write_text((samples / "format_1/run.json").read_text())

    def rows(edited, encoding="utf-8"):
        (tmp_path / "results.csv").write_text(edited, encoding)
        return risflow.load_results(tmp_path).rows

    for edited in (text.replace(",", ";"), text.replace(",", "\t"), f"V{text[1:]}  \n,,\n"):
        assert rows(edited) == clean.rows
    with pytest.raises(InputError, match=":2: snr_db should be a number"):
        rows(text.replace(",-4,", ",(4),"))
    with pytest.raises(InputError, match=r":2: .*not UTF-8"):
        rows(text.replace("soft_ic", "caf\xe9"), "cp1252")


def test_merges_infinities_and_a_quoted_version_read_as_in_other_yaml_readers(tmp_path):
    text = """risflow: "1"
params: {a: .Inf, b: -.INF, c: +.inf, d: ".Inf"}
blocks:
  u: Draw
  x: &first {type: Affine, gain: 2}
  y: &second {type: Affine, gain: 3, offset: 4}
  z: {<<: [*first, *second]}
  w: {offset: 5, <<: [*second, *first]}
connections: [u -> x -> y -> z -> w]
"""
    (tmp_path / "g.yaml").write_text(text)
    graph = risflow.load(tmp_path / "g.yaml")
    assert graph.params == {"a": np.inf, "b": -np.inf, "c": np.inf, "d": ".Inf"}
    assert graph.nodes["z"]["params"] == {"gain": 2, "offset": 4}
    assert graph.nodes["w"]["params"] == {"gain": 3, "offset": 5}
    (tmp_path / "g.yaml").write_text(text.replace("[*first, *second]", "[*first, 7]"))
    with pytest.raises(InputError, match=':7: "<<" merges a mapping'):
        risflow.load(tmp_path / "g.yaml")
