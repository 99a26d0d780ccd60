"""A run tells of a setting that breaks a physical limit, whoever designed it, and of no other."""

from typing import Annotated

import numpy as np
import pytest

import risflow
from risflow import Channel, Reflection, check_block
from risflow import blocks as b


@risflow.block
def Louder(links: b.Links, factor: float = 2.0) -> Annotated[Reflection, "_"]:
    return factor * b.RandomPhases()(links, rng=0)[:1].repeat(links.shape[0], axis=0)


@risflow.block
def Unscaled(channel: Annotated[Channel, "user tx"]) -> Annotated[b.Precoder, "tx user"]:
    return 2 * b.MrtPrecoder()(channel)


@pytest.fixture
def said(caplog):
    def run(graph, variant=None):
        caplog.clear()
        point = {key: [graph.params[key]] for key in graph.sweep}
        run.results = graph.run(variants=variant, sweep=point, frames=4, batch=4, workers=1)
        return caplog.text

    return run


@pytest.mark.parametrize(
    ("name", "variant"),
    [
        ("siso_link", "aligned"),
        ("mimo_rate", "joint"),
        ("least_power", "designed"),
        ("frm_rate", "frm"),
    ],
)
def test_a_passive_surface_does_not_amplify(said, name, variant):
    graph = risflow.load(name).set(elements=16)
    assert "amplifies" not in said(graph.copy().swap("design", Louder(factor=1)), variant)
    assert "amplifies" in (text := said(graph.swap("design", Louder), variant))
    assert "4 of 4 frames" in text


def test_a_parameter_named_power_makes_no_design_active(said):
    @risflow.block
    def Mine(links: b.Links, power: float = 1.0) -> Reflection:
        return 2 * b.CoPhase()(links)

    assert "amplifies" in said(risflow.load("siso_link").swap("design", Mine), "aligned")


def test_a_precoder_keeps_its_power_unless_it_is_there_to_find_it(said):
    graph = risflow.load("downlink_rate").set(elements=8)
    assert "power above 1" in said(graph.copy().swap("precoder", Unscaled), "no_ris")
    assert "power above 1" not in said(graph.swap("precoder", "LeastPowerPrecoder"), "no_ris")


def test_an_active_surface_keeps_its_budget_under_the_precoder_that_is_sent(said):
    graph = risflow.load("downlink_rate").set(elements=8, direct_link=False)
    assert "radiates" not in said(graph, "active")
    graph.add_variant(
        "estimated",
        extends="active",
        blocks={"csi": {"type": "dft_estimation", "surface_power": "$surface_power"}},
        connections=["links -> csi -> design"],
    )
    assert "radiates more" in said(graph, "estimated")


def test_rounded_phases_get_a_precoder_of_their_own_within_the_budget(said):
    graph = risflow.load("downlink_rate").set(elements=32, phase_bits=2, power_dbm=20)
    assert "radiates" not in said(graph, ["active", "no_ris"])
    active, none = (said.results.value("weighted_rate", name) for name in ("active", "no_ris"))
    assert active > none


def test_the_surfaces_noise_is_stated_once(said):
    def rate(settings):
        rate.text = said(risflow.load("downlink_rate").set(elements=8).set(settings), "active")
        return said.results.value("weighted_rate")

    once = {"design.noise_power": 1000}
    assert rate(once) == rate(once | {"covariance.noise_power": 1000}) < 0.8 * rate({})
    assert "noise_power" not in rate.text
    rate({"covariance.noise_power": 1000})
    assert '"noise_power" of 1 in design, but of 1000 in covariance' in rate.text


@pytest.mark.parametrize(
    ("group_size", "is_wrong"), [(None, True), (3, True), (2, False), (4, False)]
)
def test_groups_stay_within_one_surface(said, group_size, is_wrong):
    graph = risflow.Flowgraph().add("links", b.scenario(surface=[{"elements": 4}, {"elements": 8}]))
    graph.add("design", "ScatteringAscent", group_size=group_size).add(
        "channel", "EffectiveChannel"
    )
    graph.add("gain_db", "ChannelGain").connect(
        "links -> design -> channel -> gain_db", "links -> channel"
    )
    assert ("separate surfaces" in said(graph)) == is_wrong


def test_a_papers_design_says_that_it_ends_below_its_start_or_crawls(said):
    graph = (
        risflow.load("mimo_rate").set(direct_link=False, elements=49).swap("design", "mmse_design")
    )
    assert "larger error than it began with" in said(graph, "joint")
    assert "larger error" not in said(graph.set({"design.step": "ElementSweep"}), "joint")
    assert "still gaining" in said(risflow.load("phase_designs"), "mmse")


def test_overconfident_llrs_are_named_and_can_be_rescaled():
    sent = np.zeros((2, 1, 20_000), np.uint8)
    llr = np.random.default_rng(0).normal(8, 4, sent.shape)
    right = b.NetRate(uses=20_000)(llr, sent)
    with pytest.warns(match="overconfident"):
        assert (b.NetRate(uses=20_000)(64 * llr, sent) < 0.5 * right).all()
    np.testing.assert_allclose(
        b.NetRate(uses=20_000, rescale=True)(64 * llr, sent), right, rtol=1e-3
    )


@pytest.mark.filterwarnings("error")
def test_check_block_warns_of_the_same():
    @risflow.block
    def Greedy(budget: b.Budget, factor: float = 1.0) -> Reflection:
        return factor * np.sqrt(1 / budget / budget.shape[1]) + 0j

    links, budget = b.scenario(surface={"elements": 4})(frames=3, rng=0), np.full((3, 4), 0.01)
    check_block(Louder(factor=1), links)
    check_block(Greedy(), budget)
    check_block(b.LeastPowerPrecoder(), links.to_surface.mT)
    for block, given, limit in (
        (Louder(), links, "the power that it receives"),
        (Greedy(factor=2), budget, "its budget"),
        (Unscaled(), links.to_surface, "the transmitter's power"),
    ):
        with pytest.warns(match=f"4 times {limit}"):
            check_block(block, given)


def test_an_active_surfaces_noise_must_reach_the_rate(said):
    graph = risflow.load("downlink_rate").set(elements=8).variant("active")
    assert "leaves out the noise" not in said(graph)
    assert '"sinr.covariance"' in said(graph.disconnect("covariance -> sinr"))


def test_a_budget_that_cannot_be_checked_is_named(said):
    graph = risflow.load("downlink_rate").set(elements=8).variant("active_random")
    assert "budget" not in said(graph) and "radiates" not in said(graph)
    assert "radiates more" in said(graph.copy().swap("design", Louder(factor=1e9)))
    graph.disconnect("sent -> streams").connect("precoder -> streams.precoder")
    assert 'connect precoder.precoder to "covariance.precoder"' in said(graph)


def test_what_would_undo_a_designs_constraints_is_named(said):
    goal = {"objective": "sum_rate", "behind": "wmmse_precoder", "least_rate": 0.1}
    graph = risflow.load("downlink_rate").set(elements=8, power_dbm=10)
    graph.swap("design", b.PhaseAscent(**goal))
    assert "precoder will not keep" in said(graph, "joint")
    graph.set({"precoder.least_rate": 0.1, "phase_bits": 1})
    assert "will not keep" not in (text := said(graph, "joint")) and "may then be broken" in text
    assert "may then be broken" not in said(graph.set({"design.phase_bits": 1}), "joint")


def test_the_bound_says_which_surfaces_it_does_not_cover(said):
    graph = risflow.load("phase_designs").set(elements=8)
    assert "may pass it" not in said(graph, "ascent")
    assert "may pass it" in said(graph.swap("design", "ScatteringAscent"), "ascent")
