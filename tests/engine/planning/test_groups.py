"""A group of blocks gives way to one block, by a swap or by an entry of its name."""

import pytest

import risflow
from risflow import GraphError, InputError

# Three passes of x -> 2 (1 + x) give 2, 6 and 14.
GRAPH = """
params: {gain: 2}
subgraphs:
  thrice:
    params: {gain: 2}
    inputs: {a: add.a}
    outputs: {out: scale}
    blocks: {add: Affine, scale: {type: Affine, gain: $gain}}
    connections: [add -> scale]
    loops: {own: {feedback: [scale -> add.b], iterations: 3}}
blocks:
  one: Constant
  add: Affine
  scale: {type: Affine, gain: $gain}
  value: {type: First, each_iteration: turns}
connections: [one -> add -> scale -> value]
loops: {turns: {feedback: [scale -> add.b], iterations: 3}}
groups:
  middle:
    type: thrice
    blocks: [add, scale]
    inputs: {a: add.a}
    outputs: {out: scale.real}
    params: {gain: $gain}
variants:
  plain: {}
  larger: {blocks: {one: {value: 10}}}
  shifted: {blocks: {add: {offset: 1}}}
  longer: {loops: {turns: {iterations: 4}}}
  both: {extends: [larger, shifted]}
  entry: {blocks: {middle: {type: Affine, offset: 5}}}
"""
OWN = {"plain": 14, "larger": 140, "shifted": 28, "longer": 30, "both": 154, "entry": 7}


def values(graph):
    results = graph.run(frames=1, workers=1)
    return {name: results.value("value", name) for name in results.variants}


def test_without_a_swap_a_group_changes_nothing(graph_of):
    graph = graph_of(GRAPH)
    assert values(graph) == OWN and list(graph) == ["one", "add", "scale", "value"]


def test_its_own_type_gives_the_same_in_each_iteration(graph_of):
    graph = graph_of(GRAPH).swap("middle", "thrice")
    assert values(graph) == OWN and list(graph) == ["one", "value", "middle"]
    assert graph.run(variants="plain", frames=1).convergence("value").value.tolist() == [2, 6, 14]


def test_variants_in_terms_of_its_blocks_keep_them_also_after_saving(graph_of, tmp_path, caplog):
    graph = graph_of(GRAPH).swap("middle", "thrice").swap("middle", "Affine").set(gain=2)
    graph.save(tmp_path / "saved.yaml")
    for each in (graph, risflow.load(tmp_path / "saved.yaml")):
        assert values(each) == OWN | {"plain": 2, "larger": 20}
    assert "Swapping middle has no effect on shifted, longer, both. A variant" in caplog.text


def test_a_file_replaces_it_by_an_entry_and_may_wire_that_further(graph_of, tmp_path):
    graph_of(GRAPH).save(tmp_path / "base.yaml")
    text = "extends: base.yaml\nblocks: {middle: Affine, two: {type: Constant, value: 2}}\n"
    assert values(graph_of(text + "connections: [two -> middle.b]"))["plain"] == 4
    wired = graph_of(text + "connections: [two -> middle.a]")  # Then it is an ordinary block.
    assert values(wired.variant("plain")) == {"default": 14}


def test_types_are_compared_in_its_place(graph_of):
    graph = graph_of(GRAPH).compare({"middle": ["thrice", "Affine"]}, ["larger"])
    assert values(graph) == {"thrice": 140, "Affine": 20}


def test_a_wire_at_none_of_its_ports_stops_the_swap_and_changes_nothing(graph_of):
    graph = graph_of(GRAPH).add("inner", "First").connect("add -> inner")
    with pytest.raises(InputError, match='"add -> inner" needs one of the blocks'):
        graph.swap("middle", "Affine")
    assert graph.run(variants="plain", frames=1).value("value") == 14


def test_a_type_that_does_not_fit_is_refused_at_its_line(graph_of):
    with pytest.raises(GraphError, match=r"g.yaml:\d+: cannot swap middle for Flip"):
        graph_of(GRAPH + "  wrong: {blocks: {middle: Flip}}").check()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("blocks: [add, scale]", "blocks: add", 'needs "blocks", as a list'),
        ("blocks: [add, scale]", "block: [add]", 'Did you mean "blocks"'),
        ("{out: scale.real}", "{out: value.mean}", "one of the group's blocks"),
        ("type: thrice", "type: thrice\n    restore: {loops: {a: 4}}", "not as a swap has written"),
        ("{out: scale.real}", "{out: [1]}", 'expected "block" or "block.port"'),
    ],
)
def test_a_faulty_group_is_reported_at_its_line(graph_of, old, new, words):
    with pytest.raises(GraphError, match=rf"g.yaml:\d+: .*{words}"):
        graph_of(GRAPH.replace(old, new))


def test_a_function_may_call_its_only_output_what_it_likes():
    @risflow.block
    def Halved(
        received: risflow.Symbols, channel: risflow.Channel, prior: risflow.Llr
    ) -> risflow.Llr:
        return risflow.blocks.SoftIcMmse()(received, channel, prior).extrinsic / 2

    graph = risflow.load("idd_passive").disconnect("detector -> decoder")
    graph.connect("detector.extrinsic -> decoder")
    before = graph.trace("decoder.llr", frames=1).at(1)["decoder.llr"]
    after = graph.swap("detector", Halved).trace("detector", frames=1).at(1)["detector"]
    assert after == pytest.approx(before / 2, rel=1e-4, abs=1e-4)


def test_a_variant_that_gives_another_type_keeps_the_values_of_the_first(
    graph_of, tmp_path, caplog
):
    graph_of(GRAPH).save(tmp_path / "base.yaml")
    graph = graph_of("extends: base.yaml\nblocks: {middle: {type: thrice, gain: 3}}")
    assert values(graph)["entry"] == 3 + 5
    assert "Swapping middle has no effect on shifted, longer, both" in caplog.text
    assert values(graph.set({"middle.gain": 4}))["entry"] == 4 + 5


def test_a_new_type_gets_the_values_of_the_blocks_and_a_misspelt_one_is_told(graph_of, caplog):
    graph = graph_of(GRAPH.replace("params: {gain: $gain}", "params: {gian: 9}"))
    assert values(graph.set(gain=3).swap("middle", "Affine"))["plain"] == 3
    assert 'Did you mean "gain"' in caplog.text
    assert "Affine gets gain = 3 from the graph" in caplog.text


def test_its_outputs_can_be_recorded_before_any_swap(graph_of):
    assert graph_of(GRAPH).trace("middle.out", frames=1)["middle.out"].tolist() == [[14, 14]]


def test_a_variant_on_request_runs_and_is_checked_only_where_it_is_named(graph_of):
    graph = graph_of(GRAPH + "  odd: {on_request: true, blocks: {one: {value: 2}}}")
    assert values(graph) == OWN and graph.run(variants="odd", frames=1).value("value") == 28
    graph.variants["odd"]["blocks"] = {"absent": None}
    graph.check().settings["variants"] = ["odd"]
    with pytest.raises(GraphError, match="absent"):
        graph.check()
