from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pytest

import risflow
from risflow import Bits, Flowgraph, GraphError, InputError, Llr, Real, SimulationError, blocks

FAULTY = """
blocks:
  data: {type: RandomBits, length: 100}
  encoder: {type: LdpcEncoder, code: "regular:96,3,6"}
  decoder: {type: LdpcDecoder, code: "regular:96,3,6", iteratons: 3}
  detector: {type: SoftIcMsme}
  errors: {type: ErrorRate}
  a: {type: Affine, gain: high}
  b: {type: Affine}
connections:
  - data -> encoder
  - encoder.codeword -> decoder.llr
  - decoder.bits -> errors.decided
  - a -> b
  - b -> a
  - data -> nowhere
"""


def test_every_fault_is_reported_at_once_with_its_line_and_both_ends(faults_of):
    expected = {
        5: ['decoder: unknown LdpcDecoder parameter "iteratons"', 'Did you mean "iterations"'],
        6: ['unknown type "SoftIcMsme"', 'Did you mean "SoftIcMmse"'],
        7: ["errors.sent (Bits) is not connected"],
        8: ["a.gain", "valid number", "'high'"],
        11: ["sizes disagree", "encoder.bits", "data.bits", "100", "48"],
        12: ["encoder.codeword (Bits) to decoder.llr (Llr)", "Mapper", "Demapper"],
        15: ["the cycle a -> b -> a has no feedback edge"],
        16: ['unknown block "nowhere"'],
    }
    found = dict(faults_of(FAULTY))
    assert list(found) == list(expected)
    for line, parts in expected.items():
        assert all(part in found[line] for part in parts), found[line]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("blocks: {a: Draw}\nconections: []", 3, 'Did you mean "connections"'),
        ("blocks: {a: Draw, b: Draw, c: First}\nconnections: [a -> c, b -> c]", 3, "both a and b"),
        ("blocks: {a: Draw, c: First}\nconnections: [a.reel -> c]", 3, 'unknown output "reel"'),
        ("blocks: {a: Draw, c: Affine}\nconnections: [a -> c, a -> c.z]", 3, 'unknown input "z"'),
        ("blocks: {a: {type: Draw, width: $n}}", 2, 'unknown graph parameter "n"'),
        ("blocks: {a: {type: Draw, width: true}}", 2, "expected a number"),
        ("blocks: {a: LdpcEncoder, b: RandomBits}\nconnections: b -> a", 2, 'parameter "code"'),
        ("params: {a: $b, b: $a}", 2, "refer to each other"),
        ("blocks: {a: Draw}\nsweep: {n: [1]}", 3, 'unknown graph parameter "n"'),
        ("params: {n: 1}\nsweep: {n: {from: 1, to: 0}}", 3, "never lead from 1 to 0"),
        ("blocks: {a: Draw}\nrun: {frames: 0}", 3, "whole number from 1"),
        ("blocks: {a: Draw}\nvariants:\n  v: {blocks: {a: {width: x}}}", 4, "a.width"),
        ("blocks: {a: Draw}\nvariants:\n  v: {extends: v}", 4, "extends itself"),
        ("blocks: {a: {type: g.yaml}}", 2, "nest 16 deep"),
        (
            "blocks: {a: {type: Draw, width: 1e9}, m: First}\nconnections: a -> m\nrun: {batch: 9}",
            4,
            "GB",
        ),
        (
            "blocks: {x: Affine}\nloops: {l: {feedback: x -> x.a, iterations: 2}}",
            3,
            "initial value",
        ),
        ("blocks: {a: Draw}\nloops: {l: {iterations: 0}}", 3, "whole number from 1"),
        ("blocks: {a: Draw}\nloops: {l: {iterations: 2, until: a}}", 3, "needs a Flag"),
    ],
)
def test_a_fault_names_its_line_and_cause(faults_of, text, line, words):
    assert any(at == line and words in message for at, message in faults_of(text))


def test_loops_that_overlap_without_nesting_are_refused(faults_of):
    ((_, message),) = faults_of("""
blocks: {u: Draw, a: Affine, b: Affine, c: Affine}
connections: [u -> a -> b -> c]
loops:
  first: {feedback: b -> a.b, iterations: 2}
  second: {feedback: c -> b.b, iterations: 2}
""")
    assert "first and second share b" in message


def test_a_length_that_does_not_divide_is_refused_with_both_numbers(faults_of):
    ((_, message),) = faults_of("""
blocks: {data: {type: RandomBits, length: 1024}, mapper: {type: Mapper, constellation: qam64}}
connections: [data -> mapper]
""")
    assert "1024" in message and "= 6" in message


def test_python_refuses_a_wrong_type_when_it_is_wired():
    graph = Flowgraph().add("data", blocks.RandomBits(length=8)).add("hard", blocks.HardDecision())
    with pytest.raises(GraphError, match=r"data.bits \(Bits\) to hard.llr \(Llr\)"):
        graph.connect("data -> hard")
    assert not graph.edges


def test_a_block_that_hands_on_its_kind_does_not_hide_a_wrong_type(faults_of):
    ((_, message),) = faults_of("""
blocks: {data: {type: RandomBits, length: 8}, mix: Interleaver, hard: HardDecision}
connections: [mix -> hard, data -> mix]
""")
    assert "(Bits) to hard.llr (Llr)" in message


def test_a_source_takes_its_length_from_the_block_that_it_feeds():
    graph = Flowgraph().add("data", blocks.RandomBits(streams=3))
    graph.add("encoder", blocks.LdpcEncoder(code="regular:96,3,6")).connect("data -> encoder")
    assert graph.block("data").length == 48


def run_with(function):
    @risflow.block
    def Suspect(a: Annotated[Real, "..."]) -> Annotated[Real, "..."]:
        return function(a)

    graph = Flowgraph().add("u", "Draw", width=5000).add("suspect", Suspect).add("m", "First")
    graph.connect("u -> suspect -> m").run(frames=1, workers=1)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda a: np.sqrt(a - 1e-3), "holds NaN"),
        (lambda a: np.sqrt(a.T.copy() - 1e-3).T, "holds NaN"),
        (lambda a: a[:1], "32 frames come first"),
        (lambda a: a[:, :7], "has shape 7 per frame, where the graph needs 5000"),
        (lambda a: None, "is a NoneType"),
        (lambda a: a.__imul__(2), "must not change its inputs"),
        (lambda a: a[:, 10**6], r"IndexError.*\(at test_faults.py:\d+\)"),
    ],
)
def test_a_block_that_misbehaves_stops_the_run_by_name(function, words):
    with pytest.raises(SimulationError, match=f"suspect \\(Suspect\\) failed: .*{words}"):
        run_with(function)


def test_a_block_without_axes_works_in_a_loop_and_is_held_to_the_sizes_around_it():
    @dataclass(frozen=True)
    class Plain(risflow.Block):
        keep: int = 96

        def process(self, bits: Bits, prior: Llr) -> Llr:
            assert prior.shape == bits.shape
            return (4 - 8.0 * bits)[..., : self.keep]

    graph = Flowgraph(params={"code": "regular:96,3,6"}).add("data", "RandomBits")
    graph.add("encoder", "LdpcEncoder", code="$code").add("decoder", "LdpcDecoder", code="$code")
    graph.add("plain", Plain()).add("errors", "ErrorRate")
    graph.connect("data -> encoder -> plain -> decoder -> errors", "data -> errors.sent")
    graph.loop("turbo", "decoder.extrinsic -> plain.prior", iterations=2)
    assert graph.run(frames=4, workers=1).value("ber") == 0
    with pytest.raises(SimulationError, match="1 x 90 per frame, where the graph needs 1 x 96"):
        graph.set({"plain.keep": 90}).run(frames=4, workers=1)


def test_a_direct_call_checks_parameters_and_sizes():
    with pytest.raises(InputError, match=r"RandomBits\.length: should be greater than 0"):
        blocks.RandomBits(length=-1)
    with pytest.raises(InputError, match=r"sent has 3 where 2 follows from ErrorRate\.decided"):
        blocks.ErrorRate()([[0, 1]], [[0, 1, 1]])


def test_sizes_are_inferred_back_through_formulas():
    graph = Flowgraph().add("data", "RandomBits").add("mapper", "Mapper", constellation="qam16")
    graph.add("other", blocks.RandomSymbols(length=50)).add("error", "MeanSquaredError")
    graph.connect("data -> mapper -> error.estimate", "other -> error.truth")
    assert graph.block("data").length == 200


def test_a_library_block_that_first_gives_nan_in_a_late_batch_is_named():
    @risflow.block
    def Spike(numbers: risflow.FrameNumbers) -> Annotated[risflow.Sinr, "1 1"]:
        return np.where(numbers == 70, -2.0, 1.0)[:, None, None]

    graph = Flowgraph().add("sinr", Spike).add("rate", "SumRate").connect("sinr -> rate")
    with pytest.raises(SimulationError, match=r"rate \(SumRate\) failed.*holds NaN.\n.*batch 2"):
        graph.run(frames=100, workers=1)
