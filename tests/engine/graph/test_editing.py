"""Graphs that are changed by options or in Python, and then run, saved or copied."""

import pytest

import risflow
from risflow import Flowgraph, InputError
from risflow.graph.locate import prebuilt
from risflow.graph.usage import used_parameters
from risflow.running.experiment import prepare

pytestmark = pytest.mark.usefixtures("no_plots")
PART = """risflow: 1
inputs: {a: x}
outputs: {real: x}
blocks: {x: {type: Affine, gain: %d}}
"""


def values(graph):
    return {row.variant: row.value for row in graph.run(workers=1).rows}


@pytest.fixture
def chain(graph_of, tmp_path):
    for folder, gain in (("a", 2), ("b", 3)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "part.yaml").write_text(PART % gain)
    return lambda more="": graph_of(
        f"blocks: {{u: Constant, p: a/part.yaml, m: First}}\nconnections: u -> p -> m\n{more}"
    )


def test_compared_types_of_one_name_each_get_a_curve(chain, tmp_path):
    paths = [tmp_path / folder / "part.yaml" for folder in "ab"]
    assert values(chain().compare({"p": list(map(str, paths))})) == {"part": 2, "part #2": 3}
    assert values(chain().compare({"p": list(map(risflow.load, paths))}))["part #2"] == 3


def test_a_comparison_leaves_a_variant_of_the_same_name_alone(chain):
    graph = chain("variants: {Affine: {blocks: {u: {value: 7}}}}")
    assert values(graph.compare({"p": ["Affine"]}, variants=["Affine"])) == {"Affine #2": 7}


def test_a_path_into_a_sub_graph_takes_the_types_of_the_file_that_writes_it(chain, tmp_path):
    graph = chain("""
subgraphs: {five: {inputs: {a: x}, outputs: {real: x}, blocks: {x: {type: Affine, gain: 5}}}}
variants: {named: {blocks: {p.x: five}}, file: {blocks: {p.x: b/part.yaml}}}
""")
    assert values(graph) == {"named": 5, "file": 3}
    graph.swap("p.x", "five").set({"p.x.x.offset": 1}).add_variant("edited")
    graph.save(tmp_path / "elsewhere/g.yaml")
    again = risflow.load(tmp_path / "elsewhere/g.yaml")
    assert values(again) == values(graph) == {"named": 5, "file": 3, "edited": 6}


def test_set_reaches_a_loop_that_only_a_variant_has(graph_of):
    graph = graph_of("""
blocks: {u: Constant, x: Affine, m: First}
connections: u -> x -> m
variants: {once: {}, looped: {loops: {again: {feedback: x -> x.b, iterations: 2}}}}
""")
    assert values(graph.set({"again.iterations": 4})) == {"once": 1, "looped": 4}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "channel.p=0.5"], "channel.p has no effect on worse"),
        (["--swap", "trouble=Flip,Interleaver", "--set", "trouble.pp=1"], "on Flip, Interleaver"),
    ],
)
def test_a_setting_that_a_variant_overrides_is_pointed_out(cli, samples, options, words):
    done = cli("run", samples / "flips.yaml", *options, "--frames", "1", "--workers", "1")
    assert done.returncode == 0 and words in done.stderr


def test_a_sweep_that_overrides_a_variant_is_pointed_out(flips):
    assert not prepare(flips).notices
    (notice,) = prepare(flips.add_variant("fixed", params={"p": 0.3})).notices
    assert "sweep of p" in notice and "fixed" in notice


def test_frames_that_would_all_be_alike_are_pointed_out(chain, flips):
    assert "one frame" in prepare(chain(), overrides={"frames": 9}).notices[0]
    assert not prepare(flips, overrides={"frames": 9}).notices


def test_a_size_that_no_block_determines_is_a_fault_of_the_check(faults_of):
    ((line, message),) = faults_of("""
blocks: {data: RandomBits, flip: Flip, errors: ErrorRate}
connections: [data -> flip -> errors, data -> errors.sent]
""")
    assert line == 2 and 'data: give "length"' in message


def test_recording_refuses_a_batch_that_is_too_large():
    graph = Flowgraph().add("u", "Draw", width=10**12).add("m", "First").connect("u -> m")
    with pytest.raises(InputError, match="GB"):
        graph.trace("m", frames=1)


def test_a_file_with_many_sub_graphs_can_be_extended(graph_of, tmp_path):
    parts = ", ".join(f"p{i}: {{blocks: {{u: Constant}}}}" for i in range(60))
    (tmp_path / "base.yaml").write_text(f"risflow: 1\nsubgraphs: {{{parts}}}")
    assert len(graph_of("extends: base.yaml").subgraphs) == 60


def test_a_copy_of_a_graph_that_extends_another_is_whole_and_keeps_its_comments(cli, tmp_path):
    for name in (name for name, file in prebuilt().items() if "\nextends:" in file.read_text()):
        assert cli("copy", name, f"{name}.yaml").returncode == 0
        original, copied = risflow.load(name), risflow.load(tmp_path / f"{name}.yaml")
        assert copied.params == {name: original.params[name] for name in used_parameters(original)}
    assert set(copied.variants) == set(original.variants)
    text = (tmp_path / "idd_active.yaml").read_text()
    assert "subgraphs:" not in text and "# of detector and decoder" in text


def test_set_gives_a_loop_a_stop_signal():
    graph = risflow.load("idd_passive").set({"turbo.until": "decoder.valid"})
    assert graph.loops["turbo"].until == "decoder.valid"
    graph.check()
    with pytest.raises(InputError, match='Did you mean "until"'):
        graph.set({"turbo.untl": "decoder.valid"})
