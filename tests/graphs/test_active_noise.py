"""Wherever an active design stands, its noise is counted, or the run says that it is not."""

import numpy as np
import pytest

import risflow
from risflow import blocks as b

ACTIVE = {"power": 1000.0, "noise_power": 2.0}
LINKS = b.scenario(transmitter={"antennas": 2}, surface={"elements": 4}, receivers={"count": 2})


def chain(design="PhaseAscent", **values):
    graph = risflow.Flowgraph().add("design", design, **ACTIVE, **values)
    return graph.add("channel", "EffectiveChannel").connect("design -> channel")


def flat(design="PhaseAscent", **values):
    graph = chain(design, **values).add("links", LINKS).add("rate", "Capacity")
    graph.settings["batch"] = 4
    return graph.connect("links -> design, channel", "channel -> rate")


def results_of(graph):
    return graph.run(frames=4, batch=4, workers=1)


def dense(graph):
    """The channel and the covariance of all noise."""
    (direct, f, g), phi = graph.trace("links", "design", frames=4).values()
    outgoing = g * phi[:, None]
    return direct + outgoing @ f, np.eye(2) + ACTIVE["noise_power"] * outgoing @ outgoing.conj().mT


def capacity(channel, covariance):
    gram = channel.conj().mT @ np.linalg.solve(covariance, channel)
    return np.linalg.slogdet(np.eye(2) + gram)[1].mean() / np.log(2)


@pytest.mark.parametrize("design", ["PhaseAscent", "ScatteringAscent", "StarAscent"])
@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("outputs", [["channel"], ["design"], ["channel", "design"]])
@pytest.mark.filterwarnings("ignore:The links have one side")
def test_it_counts_alike_inside_and_behind_a_sub_graph(design, depth, outputs):
    part = chain(design).add("inner_rate", "Capacity").connect("channel -> inner_rate")
    part.expose({"links": ["design.links", "channel.links"]}, {name: name for name in outputs})
    if depth == 2:
        ends = {name: f"inner.{name}" for name in outputs}
        part = risflow.Flowgraph().add("inner", part).expose({"links": "inner.links"}, ends)
    graph = risflow.Flowgraph().add("links", LINKS).add("part", part).connect("links -> part")
    if "channel" in outputs:
        graph.add("rate", "Capacity").connect("part.channel -> rate")
    if "design" in outputs:
        graph.add("again", "EffectiveChannel").add("rate_again", "Capacity")
        graph.connect("part.design -> again -> rate_again", "links -> again")
    expected = results_of(flat(design)).value("rate")
    assert [row.value for row in results_of(graph).rows] == [expected] * (1 + len(outputs))


def test_it_counts_for_a_setting_that_arrives_by_feedback():
    graph = flat().disconnect("design -> channel").add("start", "RandomPhases")
    graph.connect("links -> start -> channel")
    graph.loop("again", "design -> channel.reflection", iterations=2)
    assert results_of(graph).value("rate") == pytest.approx(capacity(*dense(graph)), rel=1e-5)


def test_a_passive_design_that_starts_from_an_active_one_has_none(caplog):
    graph = flat().add("passive", "PhaseAscent").disconnect("design -> channel")
    graph.connect("design -> passive.reflection", "links -> passive -> channel")
    links, phi, channel = graph.trace("links", "passive", "channel", frames=4).values()
    np.testing.assert_allclose(channel, b.EffectiveChannel()(links, phi), rtol=1e-6)
    graph.check()
    assert "noise" not in caplog.text


def test_formulas_see_each_users_own_noise_as_their_design_does(caplog):
    graph = flat(objective="wanted").remove("rate")
    graph.add("wanted", "Formula", of="sum(abs2(channel[rx=0]))")
    graph.add("leak", "Formula", of="sum(abs2(channel[rx=1]))")
    channel, covariance = dense(graph)
    expected = (abs(channel[:, 1]) ** 2).sum(axis=-1) / covariance[:, 1, 1].real
    assert results_of(graph).value("leak") == pytest.approx(expected.mean(), rel=1e-5)
    assert "are mixed" not in caplog.text
    graph.set({"design.objective": "capacity"}).check()
    assert "The rows of channel are mixed" in caplog.text


@pytest.mark.parametrize("obstacle", ["monitor", "sum", "joined"])
def test_what_keeps_the_channel_from_counting_it_is_named(obstacle, caplog):
    graph = flat().add("other", "Fading", rx_antennas=2, tx_antennas=2)
    if obstacle == "monitor":
        graph.add("monitor", "Formula", of="sum(abs2(design)) * sum(abs2(links.to_surface))")
    elif obstacle == "sum":
        graph.add("sum", "Formula", of="mean(abs2(channel + other))")
    else:
        graph.add("joined", "JoinLinks").add("second", "CoPhase").add("both", "EffectiveChannel")
        graph.connect("channel -> joined.direct", "other -> joined.to_surface, joined.from_surface")
        graph.add("total", "Capacity").connect(
            "joined -> second -> both -> total", "joined -> both"
        )
    graph.check()
    assert f"too good. It cannot be left to the channels because of {obstacle}." in caplog.text
    assert "To count its noise" not in caplog.text


@pytest.mark.parametrize("csi", ["PerfectCsi", "NoisyCsi", "dft_estimation"])
def test_a_receiver_with_estimates_is_told_that_its_whitener_is_the_true_one(csi, caplog):
    graph = risflow.load("idd_passive").variant("passive").swap("design", "PhaseAscent", power=1e9)
    graph.swap("csi", csi).check()
    assert ("whitened with the true covariance" in caplog.text) == (csi != "PerfectCsi")


def test_powers_that_are_chosen_after_the_design_are_told_of(caplog):
    graph = risflow.load("gsic_power").variant("groupwise").swap("design", "PhaseAscent").check()
    assert "chooses other powers" not in caplog.text
    graph.set({"design.power": 1e4}).check()
    assert "allocation then chooses other powers" in caplog.text
