"""A swap of ``design`` alone puts any kind of surface into the general graphs."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import risflow
from risflow import blocks as b

pytestmark = pytest.mark.filterwarnings("ignore:The links have one side")
ASCENTS = ["PhaseAscent", "ScatteringAscent", "StarAscent"]
SMALL = {"elements": 16}
GRAPHS = {
    "siso_link": ("aligned", "rate", {"snr_db": -20}),
    "mimo_rate": ("joint", "rate", {"power_dbm": 30, "direct_link": False}),
    "downlink_rate": ("joint", "sum_rate", {"power_dbm": 10, "direct_link": False}),
    "downlink_ber": ("joint", "min_rate", {"power_dbm": 10, "direct_link": False}),
    "idd_passive": ("passive", "sum_rate", {"power_dbm": 3, "users": 3, "antennas": 4}),
    "mobile_ofdm": ("known_hops", "rate", {"snr_db": -6, "speed_kmh": 0, "subcarriers": 12}),
}
HOP = {"exponent": 2, "loss_at_1m_db": 10}
TWO_SIDED = {"at_m": [0, 0], "elements": 8, "facing": [-1, 0], "two_sided": True}
USERS, STATION = {"at_m": [[-3, 2], [4, 1]]}, {"at_m": [-9, 1], "antennas": 3}


def last(results, metric):
    return [row.value for row in results.rows if row.metric == metric][-1]


def prebuilt(name):
    variant, metric, values = GRAPHS[name]
    return risflow.load(name).variant(variant).set(SMALL | values), metric


@pytest.mark.parametrize("power", [None, 1e3])
@pytest.mark.parametrize("design", ASCENTS)
@pytest.mark.parametrize("name", GRAPHS)
def test_each_kind_runs_and_a_passive_one_beats_random_phases(name, design, power, caplog):
    (graph, metric), how = prebuilt(name), {"frames": 4, "errors": 0, "workers": 1}
    swapped = graph.copy().swap("design", design).set({"design.power": power})
    value = last(swapped.run(**how), metric)
    assert "too good" not in caplog.text
    assert ("To count its noise" in caplog.text) == bool(power)
    assert value > (0 if power else last(graph.swap("design", "RandomPhases").run(**how), metric))


@pytest.mark.parametrize("design", ASCENTS)
@pytest.mark.parametrize("name", ["siso_link", "mimo_rate", "downlink_rate", "mobile_ofdm"])
def test_the_noise_and_the_budget_count_as_with_their_own_blocks(name, design):
    graph, given = (
        prebuilt(name)[0],
        {"power": 300.0, "noise_power": 2e9 if "rate" in name else 2.0},
    )
    graph.swap("design", design).set({f"design.{key}": value for key, value in given.items()})
    values = graph.trace(
        "links.links" if name == "mobile_ofdm" else "links", "surface", "channel", frames=3
    )
    links, setting, found = values.values()
    if name == "mobile_ofdm":
        links = b.LinkSnapshot(grid=graph.sites()["grid"].block, symbols=28)(links)
    if "snr_db" in graph.params:
        links = b.LinkBudget(power_dbm=graph.params["snr_db"], noise_dbm=0)(links)
    covariance = b.NoiseCovariance(**given)(links, setting)  # It warns of a broken budget.
    channel = b.EffectiveChannel()(links, setting)
    if name == "downlink_rate":
        covariance = covariance * np.eye(4)
    expected = channel.conj().mT @ np.linalg.solve(covariance, channel)
    assert_allclose(found.conj().mT @ found, expected, atol=1e-4 * abs(expected).max())


@pytest.mark.parametrize("design", ASCENTS)
def test_a_turbo_receiver_does_as_well_as_with_the_noise_drawn_and_whitened(design):
    explicit = risflow.load("idd_active").variant("active").swap("design", design)
    explicit.set(elements=16, users=4, antennas=4, power_dbm=-3, direct_exponent=2.8)
    implicit = (
        explicit.copy().swap("air", "PassiveReflector").remove("whitener").remove("covariance")
    )
    implicit.connect("noise -> detector", "known_channel -> detector")
    first, second = (each.run(frames=60, errors=0, workers=1).rows for each in (explicit, implicit))
    for one, other in zip(first, second, strict=True):
        if one.metric == "sum_rate" and one.iteration == 1:
            assert_allclose(one.value, other.value, rtol=1e-4)
        if one.metric == "ber":
            assert 0 < one.low < other.value < one.high


def geometry(is_downlink, link):
    users = USERS | ({"speed_kmh": 30} if link == "moving" else {})
    ends = dict(
        zip(("transmitter", "receivers"), (STATION, users)[:: 2 * is_downlink - 1], strict=True)
    )
    more = {
        "ofdm": {"subcarriers": 4, "bandwidth_hz": 1e6},
        "moving": {"carrier_hz": 3e9},
        "double": {"between": HOP},
    }.get(link, {})
    second = TWO_SIDED | {"at_m": [2, 5], "two_sided": False, "facing": [0, -1], "gain_dbi": 3}
    surfaces = [TWO_SIDED, second][:: 2 * is_downlink - 1] if link == "double" else TWO_SIDED
    return b.scenario(
        **ends, surface=surfaces, to_surface=HOP, from_surface=HOP, power_dbm=60, **more
    )


@pytest.mark.filterwarnings("ignore:The link from")
@pytest.mark.parametrize(
    ("is_downlink", "link"),
    list(itertools.product([True, False], ["flat", "ofdm", "moving", "estimated", "noisy"])),
)
def test_only_a_star_surface_reaches_the_user_behind_it(is_downlink, link):
    graph = risflow.Flowgraph().add("links", geometry(is_downlink, link))
    grid = b.ResourceGrid(subcarriers=4, symbols=1, pilot_symbols=[0], pilot_spacing=2)
    csi = {"moving": b.LinkSnapshot(grid=grid), "estimated": "dft_estimation", "noisy": "NoisyCsi"}
    graph.add("csi", csi.get(link, "PerfectCsi")).add("design", "StarAscent")
    graph.add("surface", "SurfaceImpairments", phase_bits=3)
    graph.add("channel", b.GridResponse(grid=grid) if link == "moving" else "EffectiveChannel")
    graph.connect("links -> csi -> design -> surface -> channel", "links -> channel")
    for design in ("PhaseAscent", "StarAscent"):
        channel = graph.copy().swap("design", design).trace("channel", frames=3)["channel"]
        front, behind = np.moveaxis(abs(channel), -2 if is_downlink else -1, 0)
        assert front.all()
        assert behind.all() if design == "StarAscent" else not behind.any()


@pytest.mark.filterwarnings("ignore:The link from")
@pytest.mark.parametrize("is_downlink", [True, False])
def test_a_path_passes_through_one_surface_to_a_second_behind_it(is_downlink):
    links = geometry(is_downlink, "double")(frames=2, rng=0)
    star, mirror = (slice(8), slice(8, 16))[:: 2 * is_downlink - 1]
    assert not links.between.any()

    def channel(passed, mirrored):
        r, t = np.zeros((2, 2, 16), complex)
        t[:, star], r[:, mirror] = passed, mirrored
        return b.EffectiveChannel()(links, b.StarCoefficients(r, t))

    twice = channel(1, 1) - channel(1, 0) - channel(0, 1)
    assert abs(twice).min() > 1e-4 * abs(channel(1, 1)).max()


def test_both_sides_pass_loops_workers_and_files(tmp_path):
    graph = risflow.load("idd_passive").variant("passive").swap("links", "scenario")
    graph.set(
        SMALL | {"links.surface.two_sided": True, "links.surface.facing": [-1, 0], "users": 4}
    )
    graph.swap("design", "StarAscent").set(power_dbm=0)
    one, two = (graph.run(frames=8, batch=2, errors=0, workers=count) for count in (1, 2))
    assert one.rows == two.rows
    graph.trace("links", frames=2).save(tmp_path / "links.npz")
    assert np.load(tmp_path / "links.npz")["links_back_to_surface"].any()


def test_a_design_for_hardware_that_it_does_not_reach_is_told_so(caplog):
    graph = risflow.load("siso_link").variant("aligned").swap("design", "PhaseAscent")
    graph.set({"design.hardware": "surface"}).check()
    assert "does not pass" not in caplog.text
    graph.add("other", "SurfaceImpairments").set({"design.hardware": "other"}).check()
    assert "does not pass" in caplog.text
    with pytest.raises(risflow.InputError, match="takes CoupledSurface or SurfaceImpairments"):
        graph.set({"design.hardware": "gain"}).check()


def test_pilots_that_pass_other_elements_than_the_data_are_told_of(caplog):
    graph, states = risflow.load("mobile_ofdm").variant("lmmse"), [[1, 0], [0.5, 170]]
    graph.set({"surface.states": states, "csi.surface.states": states}).check()
    assert "The pilots pass" not in caplog.text
    graph.set({"csi.surface.states": None}).check()
    assert "The pilots pass csi.surface" in caplog.text
    with pytest.raises(risflow.InputError, match="needs each hop"):
        graph.swap("surface", "CoupledSurface").check()


def test_a_swap_needs_to_fit_only_the_variants_that_run():
    graph = risflow.load("mobile_ofdm")
    graph.settings["variants"] = ["known_hops"]
    graph.swap("design", "ScatteringAscent").check(variants=["known_hops"])
    assert isinstance(graph.variant("known_hops").sites()["design"].block, b.ScatteringAscent)


def test_what_a_swapped_ascent_would_get_wrong_is_told(caplog):
    graph = risflow.load("downlink_rate").variant("joint").swap("design", "StarAscent")
    graph.copy().set({"design.objective": "sum_rate", "design.behind": "wmmse_precoder"}).check()
    assert "separate users" not in caplog.text
    graph.set({"design.noise_power": 5}).check()
    assert "separate users" in caplog.text
    assert 'no "noise_power"' in caplog.text


@pytest.mark.filterwarnings("error")
def test_two_surfaces_couple_each_within_itself():
    graph = risflow.load("mimo_rate").variant("joint").swap("design", "PhaseAscent")
    graph.swap("links", b.scenario(surface=[{"elements": 4}] * 2, between={}))
    graph.swap("surface", "CoupledSurface").set(
        {"design.hardware": "surface", "surface.surfaces": 2}
    )
    response = graph.trace("surface", "channel", frames=2)["surface"].response
    assert response[:, :4, :4].all()
    assert not response[:, :4, 4:].any()


def test_a_new_direct_link_keeps_the_back_and_a_new_hop_does_not():
    links = geometry(True, "flat")(frames=1, rng=0)
    assert links._replace(direct=links.direct + 1).back is links.back
    assert links._replace(to_surface=2 * links.to_surface).back is None


def test_a_star_surface_goes_on_from_an_ordinary_setting():
    links = geometry(True, "flat")(frames=4, rng=0)
    ordinary = b.PhaseAscent()(links)
    for given in (links, links.with_back(None)):
        star = b.StarAscent()(given, reflection=ordinary)
        rates = [b.Capacity()(b.EffectiveChannel()(given, each)) for each in (star, ordinary)]
        assert (rates[0] >= rates[1] - 1e-4).all()


def test_sapits_baseline_detects_with_the_channel_that_an_active_surface_makes():
    sizes = {"tx_antennas": 3, "rx_antennas": 12, "elements": 8, "sub_blocks": 40, "pilots": 2}
    graph = risflow.load("sapit_uncoded").variant("beamforming").swap("design", "PhaseAscent")
    graph.set(sizes | {"baseline_qam": 16, "power_dbm": 35, "design.power": 1e12})
    assert graph.run(frames=8, batch=8, workers=1).value("ber_tx") < 1e-3


@pytest.mark.parametrize(
    ("block", "kind"), [("design", "ScatteringAscent"), ("surface", "CoupledSurface")]
)
def test_the_variant_whose_pilots_cannot_reveal_a_surface_keeps_its_own(block, kind, caplog):
    whole = risflow.load("idd_passive").set(elements=8, users=2, antennas=2, power_dbm=12)
    swapped = whole.copy().swap(block, kind).check()
    assert "passive_estimated cannot take" in caplog.text and "needs each hop" in caplog.text
    assert type(swapped.variant("passive").block(block)).__name__ == kind
    assert swapped.variants["passive_estimated"]["label"] == "Passive RIS, estimated CSI"
    how = {"variants": "passive_estimated", "frames": 4, "workers": 1}
    assert swapped.run(**how).rows == whole.run(**how).rows
    with pytest.raises(risflow.InputError, match="needs each hop"):
        whole.variant("passive_estimated").swap(block, kind).check()


def test_a_surface_that_the_graph_itself_cannot_take_is_refused():
    with pytest.raises(risflow.InputError, match="It does fit with --variant known_hops"):
        risflow.load("mobile_ofdm").swap("design", "ScatteringAscent")
    with pytest.raises(risflow.InputError, match="needs each hop"):
        risflow.load("mobile_ofdm").swap("surface", "CoupledSurface").check()


@pytest.mark.parametrize(
    ("name", "goal", "mend", "notice"),
    [
        (
            "downlink_rate",
            {"objective": "sum_rate", "behind": "wmmse_precoder"},
            {"weights": "$weights"},
            "weighs all users alike",
        ),
        ("mimo_rate", {}, {"behind": "water_filling"}, "assumes equal powers"),
    ],
)
@pytest.mark.parametrize("design", ASCENTS)
def test_an_ascent_with_another_goal_than_the_precoder_is_told_so(
    design, name, goal, mend, notice, caplog
):
    graph = prebuilt(name)[0].check()
    graph.copy().swap("design", design, **goal, **mend).check()
    assert notice not in caplog.text
    graph.swap("design", design, **goal).check()
    assert notice in caplog.text


def test_a_budget_in_watts_is_doubted(caplog):
    graph = prebuilt("idd_passive")[0].swap("design", "PhaseAscent")
    for power, is_doubted in ((1e9, False), (0.01, True)):
        graph.set({"design.power": power}).run(frames=2, batch=2, workers=1)
        assert ("as good as off" in caplog.text) == is_doubted
