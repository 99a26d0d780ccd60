"""Signatures, ports as objects, expressions as values, and reprs."""

import inspect
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import pytest

import risflow
from risflow import Block, Flowgraph, InputError, Llr
from risflow import blocks as b
from risflow.core import registry
from risflow.core.declaration import declaration
from risflow.core.parameters import fields_of, is_required


def test_a_call_shows_the_ports_of_process_and_then_what_the_engine_provides():
    assert list(inspect.signature(b.Fading()).parameters) == [
        "gain",
        "line_of_sight",
        "frames",
        "rng",
    ]
    signature = inspect.signature(b.SumRate())
    assert signature.parameters["sinr"].default is inspect.Parameter.empty
    assert signature.return_annotation is risflow.Mean
    assert list(inspect.signature(b.Formula(of="x + y")).parameters)[:2] == ["x", "y"]


def test_every_block_without_required_parameters_has_its_ports_in_order():
    for cls in registry.block_types().values():
        if cls.__module__.startswith("risflow.") and not any(
            map(is_required, fields_of(cls).values())
        ):
            ports, given = (
                list(declaration(cls).inputs),
                {"values": 1} if "Given" in str(cls) else {},
            )
            assert list(inspect.signature(cls(**given)).parameters)[: len(ports)] == ports


def test_a_types_signature_admits_short_forms():
    assert inspect.signature(b.LdpcEncoder).parameters["code"].annotation == b.LdpcCode | str
    assert "Sequence" in str(inspect.signature(b.NodesInDisc).parameters["centre_m"])


def test_a_repr_is_what_was_typed_and_makes_the_same_block():
    typed = "LdpcDecoder(code='nr:100,200', iterations=5)"
    assert repr(eval(typed, {"LdpcDecoder": b.LdpcDecoder})) == typed
    assert repr(b.scenario(direct={"paths": 3})) == "scenario(direct={'paths': 3})"
    assert repr(Flowgraph("Mine").add("bits", "RandomBits")) == "<Flowgraph 'Mine' of bits>"


def test_a_users_own_repr_stays():
    @dataclass(frozen=True)
    class Shy(Block):
        def process(self, llr: Llr) -> Llr:
            return llr

        def __repr__(self):
            return "shy"

    assert repr(Shy()) == "shy"


def test_compared_blocks_keep_the_names_of_the_release():
    graph = risflow.load("siso_link").compare({"design": [b.PhaseAscent(max_steps=5)]})
    assert graph.settings["variants"] == [
        "PhaseAscent(objective='capacity', behind=None, weights=None, max_steps=5, "
        "tolerance=1e-06, phase_bits=0, power=None, noise_power=1.0)"
    ]
    capped = [b.PhaseAscent(subject_to=f"abs2(channel) <= {cap}") for cap in (1, 2)]
    assert not any("#" in name for name in graph.compare({"design": capped}).settings["variants"])


def test_a_block_takes_an_expression_which_only_a_graph_computes():
    budget = b.LinkBudget(power_dbm="$snr_db + 3", noise_dbm=0)
    with pytest.raises(InputError, match="only once its block is added to a graph"):
        budget([[[1.0]]])
    graph = risflow.load("siso_link").swap("channel", budget).set(snr_db=4)
    assert graph.block("channel").power_dbm == 7
    with pytest.raises(InputError, match="noise_dbm: should be a valid number"):
        b.LinkBudget(power_dbm="$snr_db", noise_dbm="low")
    with pytest.raises(InputError, match="should be a valid number"):
        graph.set({"channel.power_dbm": "$$5"}).check()


def test_networkx_still_works_but_is_not_listed():
    graph = risflow.load("siso_link")
    listed = [name for name in dir(graph) if not name.startswith("_")]
    assert {"add", "connect", "run", "copy", "params"} <= set(listed) and len(listed) < 40
    assert "add_edges_from" not in listed and graph.has_edge("links", "design")
    assert "rate" in nx.descendants(graph, "links")


def placed_loop():
    graph, code = Flowgraph(), "conv:20,5,7"
    bits = graph.place("data", b.RandomBits(streams=2))()
    words = graph.place("encoder", b.ConvolutionalEncoder(code=code))(bits)
    channel = graph.place("fading", b.Fading(rx_antennas=2, tx_antennas=2))()
    sent = graph.place("air", b.Propagate())(graph.place("mapper", b.Mapper())(words), channel)
    detector = graph.place("detector", b.SoftIcMmse())
    detected = detector(graph.place("noise", b.Awgn())(sent), channel=channel)
    decoded = graph.place("decoder", b.BcjrDecoder(code=code))(detected.extrinsic)
    graph.loop("turbo", decoded.extrinsic >> detector.prior, iterations=2)
    graph.connect(bits >> graph.place("errors", b.ErrorRate())(decided=decoded.bits).sent)
    return graph


def test_ports_as_objects_wire_the_graph_that_text_does(tmp_path):
    graph = placed_loop()
    text = Flowgraph()
    for name, node in graph.nodes.items():
        text.add(name, node["type"], **node["params"])
    text.connect(
        "data -> encoder -> mapper -> air -> noise -> detector -> decoder -> errors.decided"
    )
    text.connect("fading -> air, detector", "data -> errors.sent")
    text.loop("turbo", "decoder.extrinsic -> detector.prior", iterations=2)
    graph.save(tmp_path / "placed.yaml")
    rows = [
        g.run(frames=64, workers=1).rows
        for g in (graph, text, risflow.load(tmp_path / "placed.yaml"))
    ]
    assert rows[0] == rows[1] == rows[2]


def test_a_placed_block_lists_its_ports_and_refuses_others():
    graph = placed_loop()
    detector = graph.place("detector")
    assert {"prior", "extrinsic"} <= set(dir(detector))
    assert graph.trace(detector.extrinsic)[detector.extrinsic].shape[1] == 2
    with pytest.raises(AttributeError, match='Did you mean "extrinsic"'):
        _ = detector.extrinsc
    with pytest.raises(InputError, match=r"cannot connect data.bits \(Bits\)"):
        detector(prior=graph.place("data"))
    links = graph.place("links", b.scenario(others={"eve": {}}))
    assert graph.place("design", b.CoPhase())(links.to_eve) == "design.reflection"


USER = """
from risflow import Flowgraph, blocks as b

graph = Flowgraph()
b.LdpcEncoder(code="nr:100,200"), b.Mapper(constellation="qam16"), b.ChannelFile(file="h.npy")
b.Fading(rx_correlation=0.5), b.FixedNode(position_m=[[0, 0], [1, 1]]), b.SumRate(weights=[1, 2])
b.StandardTaps(profile="EPA"), b.OfdmModulator(subcarriers=8, prefix=1, null_carriers=[0])
b.PhaseAscent(objective="norm(channel)"), b.Gamp(denoiser="qpsk")
links = b.scenario(surface={"elements": 4}, direct={})(frames=2, rng=0)
links.to_surface.shape
links.to_surfac
found = graph.place("detector", b.SoftIcMmse())("noise", "channel")
graph.trace(found.extrinsic)[found.extrinsic], graph.connect(found.extrinsic, "x")
found.extrinsc
b.LdpcEncoder(cod="nr:100,200")
b.LdpcEncoder(code="nr:100,200").code.nn
"""


@pytest.mark.slow
def test_a_type_checker_admits_short_forms_and_knows_the_ports(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    package = tmp_path / "risflow"
    for source, target in ((risflow, package), (b, package / "blocks")):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(source.__file__).parent, target, ignore=ignored, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    report = api.run(["--follow-imports=silent", "--ignore-missing-imports", "-c", USER])[0]
    faulty = {USER.split("\n")[int(n) - 1] for n in re.findall(r":(\d+): error", report)}
    assert faulty == {line for line in USER.split("\n") if re.search(r"(ac|sc|nn)$|cod=", line)}


def test_blocks_with_expressions_can_be_compared():
    rivals = [b.CoPhase(phase_bits="1 + 0 * $snr_db"), b.CoPhase(phase_bits=1)]
    results = (
        risflow.load("siso_link").compare({"design": rivals}).run(frames=8, batch=8, workers=1)
    )
    assert len({results.curve("rate", name).value[0] for name in results.variants}) == 1
    assert len(results.variants) == 2


def test_a_second_call_of_a_placed_block_replaces_its_wire():
    graph = placed_loop()
    edges = len(graph.edges)
    graph.place("noise")(graph.place("air"))
    assert len(graph.check().edges) == edges


def test_an_input_that_is_given_twice_is_refused():
    with pytest.raises(risflow.InputError, match="got bits twice"):
        b.Mapper()([[0, 0]], bits=[[1, 1]])
