"""What the user sets takes effect, or the run says so."""

from typing import NamedTuple

import numpy as np
import pytest

import risflow
from risflow import Flowgraph, blocks
from risflow.graph.expressions import Scope
from risflow.graph.locate import prebuilt
from risflow.graph.variants import shown_variants
from risflow.running.experiment import prepare, select
from risflow.running.identity import facts_of

pytestmark = pytest.mark.slow
CHAIN = """
params: {gain: 2, offset: 1, twice: 2 * $gain, on: true}
blocks:
  u: Draw
  a: {type: Affine, gain: $twice if $on else 1}
  b: {type: Affine, offset: $offset, gain: $gain}
  m: First
connections: [u -> a -> b -> m]
"""


def notices(graph, variants=None):
    return "\n".join(prepare(graph, variants).notices)


@pytest.mark.parametrize("name", prebuilt())
def test_a_prebuilt_graph_gives_no_notice(name, caplog):
    graph = risflow.load(name)
    assert notices(graph) == notices(graph, shown_variants(graph)) == ""
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == []


def others(value, rng):
    """Values of the same kind, in a random order."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return rng.permutation(
            [2 * value + 2, value + 1, value - 1, 2 * value, value // 2]
        ).tolist()
    if isinstance(value, float):
        return rng.permutation([0.9 * value + 0.01, 1.1 * value + 0.01]).tolist()
    if isinstance(value, list):
        return [(1.5 * np.array(value)).tolist(), value[::-1], None]
    return [1, 2, 0.5, 8, [1, 2, 3, 4], "bpsk", "qpsk", "qam16", "nr:256,512", *WORDS]


WORDS = ("min_sum", "layered", "int16", "max_log", "conv:500,7,5", "one_by_one")


@pytest.mark.parametrize("name", prebuilt())
def test_setting_any_parameter_changes_the_plan_or_gives_a_notice(name):
    rng, graph = np.random.default_rng(7), risflow.load(name)
    graph.sweep, tried = {}, 0
    for key in graph.params:
        variant = [str(rng.choice(shown_variants(graph) or ["default"]))]
        before = prepare(graph, variant)
        value = Scope(select(graph, variant[0], {}).params)[key]
        for other in (other for other in others(value, rng) if other != value):
            try:
                after = prepare(graph.copy().set({key: other}), variant)
            except risflow.InputError:
                continue
            changed = facts_of(after)["plan of"] != facts_of(before)["plan of"]
            said = f"Setting {key} has no effect" in "".join(after.notices)
            assert changed != said or after.settings != before.settings, (variant, key, other)
            tried += 1
            break
    assert tried >= 0.7 * len(graph.params)


@pytest.mark.parametrize("word", ["no", "Off", "n", "FALSE"])
def test_the_words_for_false_are_false_in_expressions(graph_of, word):
    graph = graph_of(CHAIN).set(on=word)
    assert graph.block("a").gain == 1
    for text in ("3 if not $on else 0", "3 if $on == false else 0", "0 if $on or $on else 3"):
        assert graph.set({"a.gain": text}).block("a").gain == 3


def test_other_text_for_a_truth_value_gets_a_warning(graph_of, caplog):
    graph_of(CHAIN).set(on="flase")
    assert '"flase" counts as true' in caplog.text


def test_a_value_is_followed_through_parameters_and_branches(graph_of):
    assert notices(graph_of(CHAIN).set(twice=3)) == ""
    assert "Setting twice has no effect" in notices(graph_of(CHAIN).set(twice=3, on=False))
    assert "Setting offset has no" in notices(graph_of(CHAIN).set({"offset": 3, "b.offset": 0}))


def test_a_value_that_is_rounded_away_gets_a_notice(graph_of):
    text = CHAIN.replace("offset: $offset", "offset: $offset // 10")
    assert "the same values as without it" in notices(graph_of(text).set(offset=2))
    assert notices(graph_of(text).set(offset=12)) == notices(graph_of(text).set(offset=1)) == ""


def test_a_sweep_leaves_out_a_variant_that_lacks_its_block_and_overrides_what_was_set():
    graph = risflow.load("siso_link").set(snr_db=-5)
    graph.sweep = {"design.phase_bits": [1, 2], "snr_db": [-20]}
    said = notices(graph)
    assert "design.phase_bits has no effect on random_phase:" in said
    assert "snr_db overrides the value that was set" in said
    graph.sweep = {"design.bits": [1]}
    with pytest.raises(risflow.GraphError, match='unknown CoPhase parameter "bits"'):
        graph.check()


def test_a_block_that_does_not_run_reads_nothing(graph_of):
    graph = graph_of(CHAIN).add("idle", "Affine").connect("u -> idle")
    assert "Setting idle.gain has no effect" in notices(graph.copy().set({"idle.gain": 3}))
    assert "Swapping idle has no effect" in notices(graph.swap("idle", "Jitter"))


def test_a_sweep_that_is_cut_off_gets_a_notice_but_a_flat_baseline_does_not(graph_of):
    text = CHAIN + "variants: {x: {}, flat: {blocks: {b: {offset: 0}}}}\nsweep: {offset: [1, 2]}"
    assert notices(graph_of(text)) == ""
    assert "sweep of offset has no effect on x" in notices(graph_of(text).set({"b.offset": 5}))


def test_a_variant_that_shadows_a_value_is_named_also_if_only_at_one_block(graph_of):
    variants = "variants: {x: {}, own: {params: {gain: 5}}, part: {blocks: {b: {gain: 1}}}}"
    said = notices(graph_of(CHAIN + variants).set(gain=3))
    assert "no effect on own," in said and "does not reach b.gain in part," in said
    assert " x" not in said


def test_a_variants_own_value_that_nothing_reads_gets_a_notice(graph_of):
    graph = graph_of(CHAIN + "variants: {x: {params: {on: false, twice: 9}}}")
    assert notices(graph) == "The variant x sets twice, which no running block reads."


def test_a_misspelt_parameter_in_an_extending_file_gets_a_notice(graph_of):
    said = notices(graph_of("extends: siso_link\nparams: {elemnts: 32}"))
    assert 'g.yaml:3: nothing reads the parameter elemnts. Did you mean "elements"?' in said


def test_a_swap_names_the_parameters_that_it_drops(graph_of, caplog):
    graph = graph_of(CHAIN).set(offset=4).swap("b", "Jitter")
    assert "b: Jitter does without the parameters gain, offset." in caplog.text
    assert "Setting offset has no effect" in notices(graph)


def test_labels_state_what_runs(caplog):
    graph = risflow.load("ldpc_awgn").set(iterations=2)
    graph.compare({"decoder": [blocks.LdpcDecoder(code="nr:512,1024", rule="min_sum")]})
    (name,) = graph.settings["variants"]
    assert "iterations=2," in name and graph.variant(name).block("decoder").iterations == 2
    assert "keeps the graph's iterations = 2" in caplog.text
    link = risflow.load("siso_link").swap("design", "NoSurface").swap("design", "PhaseAscent")
    labels = [link.variants[name]["label"] for name in shown_variants(link)]
    assert labels == ["Aligned phases (design: PhaseAscent)", "Random phases"]


def test_compared_instances_are_labelled_by_what_tells_them_apart():
    designs = [blocks.ScatteringAscent(max_steps=5, group_size=size) for size in (2, 4, 4)]
    graph = risflow.load("bd_link").compare({"design": [*designs, blocks.CoPhase(phase_bits=1)]})
    assert [graph.variants[name]["label"] for name in graph.settings["variants"]] == [
        "ScatteringAscent(group_size=2)",
        "ScatteringAscent(group_size=4)",
        "ScatteringAscent(group_size=4) #2",
        "CoPhase(phase_bits=1)",
    ]
    name = graph.settings["variants"][0]
    assert name == (
        "ScatteringAscent(objective='capacity', behind=None, weights=None, max_steps=5, "
        "tolerance=1e-06, group_size=2)"
    )
    results = graph.run(sweep={"elements": [4]}, frames=4, workers=1)
    metric = results.metrics[0]
    assert results.value(metric, repr(designs[0])) == results.value(metric, name)


def test_a_refused_swap_gives_no_notice_of_the_types_that_it_tries(caplog):
    with pytest.raises(risflow.InputError, match=r"Types that fit: .*ScatteringAscent"):
        risflow.load("downlink_rate").swap("design", "ElementSweep")
    assert not caplog.text


def test_check_prints_the_notices(cli):
    done = cli("check", "ldpc_awgn", "--set", "noise.ebn0_db=1")
    assert done.returncode == 0 and "sweep of ebn0_db has no effect" in done.stderr


def test_the_memory_estimate_counts_what_a_block_takes_inside():
    graph = risflow.load("idd_passive").set(elements=30000, users=130, antennas=2)
    with pytest.raises(risflow.GraphError, match=r"GB in design\.cost"):
        graph.check(variants=["passive"])
    graph.check(variants=["passive_ascent"])


class TestWiring:
    @staticmethod
    def value(graph):
        return graph.run(frames=1, workers=1).value("m")

    def test_a_new_type_keeps_wires_on_the_ports_of_their_names(self, graph_of, tmp_path):
        text = """
subgraphs:
  old: {inputs: {a: s.a, b: s.b}, outputs: {sum: s}, blocks: {s: {type: Affine, gain: 10}}}
  new:
    inputs: {b: s.b, a: [s.a, t.a]}
    outputs: {copy: t, sum: s}
    blocks: {s: {type: Affine, gain: 10}, t: Affine}
blocks: {one: Constant, two: {type: Constant, value: 2}, x: old, m: First}
connections: [one -> x -> m, two -> x.b]
variants: {changed: {blocks: {x: {type: new}}}}
"""
        assert self.value(graph_of(text)) == 12
        swapped = graph_of(text).swap("x", "new")
        swapped.save(tmp_path / "saved.yaml")
        assert self.value(risflow.load(tmp_path / "saved.yaml")) == 12
        assert self.value(swapped.swap("x", "Affine", gain=10)) == 12

    @pytest.mark.parametrize("where", ["variants: {v: {connections: [%s]}}", "connections: [%s]"])
    def test_a_doubtful_replacement_gets_a_notice(self, graph_of, tmp_path, where):
        base = Flowgraph().add("one", "Constant").add("two", "Constant").add("x", "Affine")
        base.add("m", "First").connect("one -> x -> m", "one -> x.b").save(tmp_path / "base.yaml")
        text = "extends: base.yaml\n" + where
        assert "input a, in place of one. It could also mean b" in notices(
            graph_of(text % "two -> x")
        )
        assert "could also" not in notices(graph_of(text % "two -> x.a"))

    @pytest.mark.parametrize(("loop", "counts"), [("outer", [4, 7]), ("inner", [5, 6, 7])])
    def test_each_iteration_follows_the_loop_that_it_names(self, loop, counts):
        class Counted(NamedTuple):
            x: risflow.Real
            count: risflow.Mean

        @risflow.block
        def Count(x: risflow.Real) -> Counted:
            return Counted(x + 1, x[:, 0] + 1)

        graph = Flowgraph().add("one", "Constant").add("start", "Affine")
        graph.add("step", Count, each_iteration=loop).connect("one -> start -> step")
        graph.loop("inner", "step.x -> step.x", iterations=3)
        graph.loop("outer", "step.x -> start.a", iterations=2)
        assert graph.run(workers=1).convergence("count").value.tolist() == counts
        graph.add("m", "First", each_iteration=loop).connect("step.x -> m")
        assert graph.run(workers=1).convergence("m").value.tolist() == counts
