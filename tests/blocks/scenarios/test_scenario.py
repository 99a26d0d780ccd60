"""A scenario has the gains and the fading that it states, wherever it stands."""

import logging

import numpy as np
import pytest

import risflow
from risflow import Flowgraph, InputError
from risflow import blocks as b

PLACES = {
    "transmitter": {"at_m": [0, 0, 10], "antennas": 2},
    "surface": {"at_m": [40, 30, 10], "elements": [2, 3]},
    "receivers": {"at_m": [[40, 10, 10], [80, 0, 10]], "antennas": 2},
}
LAW = {"exponent": 2, "loss_at_1m_db": 20}


def outputs(*ports, frames=2000, **given):
    graph = Flowgraph().add("links", "scenario", **given)
    graph.settings["batch"] = frames
    found = graph.trace(*(f"links.{port}" for port in ports or ["links"]))
    return [*found.values()] if ports else found["links.links"]


def power(channel, axis=0):
    return (abs(channel.astype(complex)) ** 2).mean(axis)


FADINGS = [
    {},
    {"rice_factor_db": 3},
    {"rice_factor_db": np.inf},
    {"rice_factor_db": 3, "near_field": True},
    {"rx_correlation": "sinc", "tx_correlation": 0.5},
    {"nakagami_m": 3},
    {"paths": 2, "delay_spread_ns": 30},
    {"paths": 2, "rays": 4, "spread_deg": 5, "rice_factor_db": 0, "scatterers_m": [1, 5]},
    {"profile": "CDL-B"},
    {"profile": "TDL-D", "delay_spread_ns": 30},
    {"profile": "EPA", "rice_factor_db": 0, "rx_correlation": 0.3},
]


@pytest.mark.parametrize("band", ["flat", "wide", "moving"])
@pytest.mark.parametrize("fading", FADINGS, ids=str)
def test_every_fading_keeps_the_mean_gain_of_its_law_in_every_band(fading, band):
    given = PLACES | dict.fromkeys(["direct", "to_surface", "from_surface"], LAW | fading)
    given |= {"carrier_hz": 3e9, "power_dbm": 10, "noise_dbm": -20, "frames": 1500}
    if band == "moving" and "nakagami_m" in fading:
        with pytest.raises(InputError, match="Rayleigh or Rician"):
            outputs(**given | {"receivers": PLACES["receivers"] | {"speed_kmh": 30}})
        return
    if band == "moving":
        given["receivers"] = PLACES["receivers"] | {"speed_kmh": 30}
        rays = outputs("direct", "to_surface", "from_surface", **given)
        gains = [power(each.amplitude.sum((3, 4)), (0, 2, 3, 4)) for each in rays]
    else:
        links = outputs(
            **given | ({"subcarriers": 3, "bandwidth_hz": 2e7} if band == "wide" else {})
        )
        assert links.shape[1:] == (3,) * (band == "wide") + (4, 6, 2)
        rows = [power(np.moveaxis(part, -2, 0).reshape(part.shape[-2], -1), 1) for part in links]
        gains = [rows[0].reshape(2, 2).mean(1), rows[1].mean(), rows[2].reshape(2, 2).mean(1)]
    wanted = [10 / np.array([1700, 6400]), 10 / 2500, 0.01 / np.array([400, 2500])]
    for gain, law in zip(gains, wanted, strict=True):
        np.testing.assert_allclose(gain, law, rtol=4 / 1500**0.5)


def test_a_correlation_holds_within_each_node_and_takes_the_arrays_own_spacing():
    surface = {"elements": [2, 2], "spacing_wavelengths": 0.25, "correlation": "sinc"}
    users = {"count": 2, "antennas": 2, "correlation": 0.8}
    links = outputs(frames=20_000, surface=surface, receivers=users)
    at_surface = (links.to_surface @ links.to_surface.conj().mT).mean(0)
    np.testing.assert_allclose(at_surface[0], np.sinc([0, 0.5, 0.5, 0.5**0.5]), atol=0.03)
    at_users = (links.from_surface @ links.from_surface.conj().mT).mean(0) / 4
    np.testing.assert_allclose(at_users, np.kron(np.eye(2), [[1, 0.8], [0.8, 1]]), atol=0.03)


def test_a_random_sight_is_rician_and_its_absence_rayleigh():
    direct = {"loss": "umi", "shadowing_db": 0, "rice_factor_db": np.inf}
    ends = {"transmitter": {"at_m": [0, 0, 10]}, "receivers": {"at_m": [50, 0, 1.5]}}
    gains = power(outputs(frames=20_000, direct=direct, carrier_hz=3.5e9, **ends).direct, (1, 2))
    in_sight = np.isclose(gains, 10**-7.909, rtol=1e-3, atol=0)
    assert in_sight.mean() == pytest.approx(0.5196, abs=0.015)
    hidden = gains[~in_sight] / 10**-9.4181
    assert (hidden.mean(), hidden.var()) == pytest.approx((1, 1), rel=0.1)


@pytest.mark.parametrize("near", [False, True])
def test_free_space_is_friis_with_the_antennas_gains(near):
    direct = {"loss": "free_space", "rice_factor_db": np.inf, "near_field": near}
    ends = {"transmitter": {"at_m": [0, 0], "gain_dbi": 5}, "receivers": {"at_m": [100, 0]}}
    links = outputs(frames=1, direct=direct, carrier_hz=2.4e9, **ends)
    assert 10 * np.log10(power(links.direct).item()) == pytest.approx(5 - 80.05, abs=0.01)


def test_groups_and_surfaces_keep_their_own_links_and_their_order():
    links = outputs(
        frames=4000,
        transmitter=[{"antennas": 2}, {"direct": {"gain_db": -10}, "surface": None}],
        surface=[{"elements": 2}, {"elements": 3, "from_surface": {"gain_db": -20}}],
        receivers=[{}, {"direct": None, "surface": {"gain_db": 10}}],
        direct={},
    )
    np.testing.assert_allclose(power(links.direct), [[1, 1, 0.1], [0, 0, 0]], rtol=0.07)
    np.testing.assert_allclose(power(links.to_surface), [[1, 1, 0]] * 5, rtol=0.07)
    wanted = [[1, 1, 0.01, 0.01, 0.01], [10] * 5]
    np.testing.assert_allclose(power(links.from_surface), wanted, rtol=0.07)


def test_two_surfaces_can_reflect_in_turn():
    links = outputs(surface=[{"elements": 2}, {"elements": 3}], between={"gain_db": -10})
    assert isinstance(links, b.DoubleLinks) and links.between.shape[1:] == (3, 2)
    assert power(links.between).mean() == pytest.approx(0.1, rel=0.05)


def test_other_nodes_share_the_surfaces_draws_and_the_unit():
    others = {"eve": {"antennas": 2}, "relay": {"direct": {"gain_db": -10}, "surface": None}}
    given = {"surface": {"elements": 4}, "direct": {}, "power_dbm": 20, "others": others}
    links, to_eve, from_eve, to_relay, from_relay = outputs(
        "links", "to_eve", "from_eve", "to_relay", "from_relay", frames=4000, **given
    )
    np.testing.assert_array_equal(to_eve.to_surface, links.to_surface)
    np.testing.assert_array_equal(from_eve.from_surface, links.from_surface)
    assert to_eve.shape[1:] == (2, 4, 1) and from_eve.shape[1:] == (1, 4, 2)
    found = [power(x, None) for x in (to_eve.direct, from_eve.to_surface, to_relay, from_relay)]
    np.testing.assert_allclose(found, [100, 100, 10, 10], rtol=0.07)
    np.testing.assert_array_equal(links.direct, outputs(frames=4000, **given | {"others": None})[0])


def test_dropped_nodes_lie_in_their_disc_or_box():
    disc, box = {"at_m": [9, 0], "radius_m": 2, "count": 3}, {"at_m": [0, 1], "to_m": [1, 4, 2]}
    senders, catchers = outputs("transmitter", "receivers", transmitter=disc, receivers=box)
    assert 1.99 < np.linalg.norm(senders.position_m - [9, 0, 0], axis=2).max() < 2
    np.testing.assert_allclose(catchers.position_m.mean(0), [[0.5, 2.5, 1]], atol=0.08)


GRAPHS = {
    "siso_link": {},
    "bd_link": {"elements": 8, "group_size": 2},
    "correlated_link": {"elements": 16},
    "downlink_rate": {"elements": 8, "direct_link": False},
    "downlink_ber": {"elements": 8},
    "mimo_rate": {"elements": 16},
    "star_downlink": {"elements": 16},
    "near_field": {"elements": 100},
    "chamber_link": {"rows": 4},
    "idd_passive": {"elements": 8, "users": 2, "antennas": 3},
    "idd_active": {"elements": 8, "users": 2, "antennas": 3},
    "mobile_ofdm": {"elements": 8, "users": 2},
}


@pytest.mark.parametrize("name", GRAPHS)
def test_a_plain_swap_gives_a_graphs_own_links_as_a_scenario(name):
    own = risflow.load(name).set(GRAPHS[name])
    swapped = own.copy().swap("links", "scenario").check()
    ports = {"mobile_ofdm": ["direct", "to_surface", "from_surface"]}.get(name, ["links"])
    for port in (f"links.{port}" for port in ports + ["back"] * (name == "star_downlink")):
        theirs, ours = (graph.trace(port, frames=1024)[port] for graph in (own, swapped))
        assert ours.shape == theirs.shape
        for mine, other in (
            [(ours[0], theirs[0])] if name == "mobile_ofdm" else zip(ours, theirs, strict=True)
        ):
            rows = (
                power(part.swapaxes(0, 1).reshape(part.shape[1], -1), 1) for part in (mine, other)
            )
            np.testing.assert_allclose(*rows, rtol=4 * (2 / 1024) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("name", GRAPHS)
def test_every_variant_of_a_graph_runs_on_a_few_paths(name):
    graph = risflow.load(name).set(GRAPHS[name]).swap("links", "scenario")
    graph.set({"links.to_surface": {"paths": 2}, "links.surface.correlation": None})
    if name in ("near_field", "chamber_link"):
        graph.set({"links.to_surface.loss": "free_space"})
    if name.startswith(("idd", "downlink")):
        graph.set({"links.to_surface.exponent": 2.2})
    variants = [variant for variant in graph.variants if not variant.startswith("_")]
    results = graph.run(variants=variants, sweep={}, frames=4, batch=4, workers=1)
    assert results.variants == variants
    assert all(np.isfinite(row.value) for row in results.rows)


def own_graph(tmp_path, links):
    (file := tmp_path / "own.yaml").write_text(
        "risflow: 1\nparams: {n: 4}\nblocks:\n"
        "  gain: {type: Formula, of: sum(abs2(links.from_surface)) * $n / $n}\n"
        f"  links:\n    type: scenario\n    {links}\n"
    )
    return risflow.load(file)


def test_a_path_sets_sweeps_saves_and_resumes_a_value_inside(tmp_path, caplog):
    graph = own_graph(tmp_path, "surface: [{elements: $n}, {elements: 1}]")
    graph.set({"links.from_surface.rice_factor_db": np.inf, "links.surface.0.at_m": [1, 1]})
    graph.set({"links.receivers.at_m": [5, 5]})
    graph.add_variant("plain").add_variant("weak", blocks={"links.from_surface": {"gain_db": -10}})
    graph.sweep = {"links.surface.0.elements": [2, 9]}
    graph.save(tmp_path / "saved.yaml")
    with caplog.at_level(logging.WARNING, "risflow"):
        graph.run(frames=8, workers=1, out=tmp_path / "run")
        results = risflow.load(tmp_path / "saved.yaml").run(frames=40, out=tmp_path / "run")
    assert not caplog.records
    np.testing.assert_allclose(results.curve("gain", "plain").value, [3, 10], rtol=1e-6)
    np.testing.assert_allclose(results.curve("gain", "weak").value, [0.3, 1], rtol=1e-6)
    with pytest.raises(InputError, match="different experiment"):
        graph.set({"links.from_surface.gain_db": 1}).run(out=tmp_path / "run")


def test_a_file_of_paths_lies_beside_its_graph_and_decides_the_frames(tmp_path):
    (tmp_path / "a$b.csv").write_text("frame,gain,aod_deg,aoa_deg\n0,1,0,0\n1,2j,10,20\n")
    results = own_graph(tmp_path, "from_surface: {file: a$$b.csv}").run(frames=10, workers=1)
    assert results.value("gain") == pytest.approx(2.5)


def test_a_scenario_with_values_of_its_own_takes_nothing_from_the_preset():
    graph = risflow.load("mimo_rate").swap("links", b.scenario(surface={"elements": 3}))
    links = graph.trace("links")["links"]
    assert links.shape[1:] == (1, 3, 1) and not links.direct.any()


def test_it_opens_to_show_its_blocks_and_can_be_taken_apart(tmp_path):
    given = b.scenario(**PLACES, direct=LAW | {"paths": 2, "shadowing_db": 3})
    graph = Flowgraph().add("links", given).add("gain", b.Formula(of="norm(links.direct)"))
    graph.draw(tmp_path / "open.svg", expand=True)
    drawn = (tmp_path / "open.svg").read_text()
    assert all(name in drawn for name in ("FixedNode", "PathLoss", "Shadowing", "RandomPaths"))
    apart = graph.copy().swap("links", given.subgraph()).set({"links.direct.loss.gain_db": 20})
    values = [each.run(frames=8, workers=1).value("gain") for each in (graph, apart)]
    assert values[1] == pytest.approx(10 * values[0], rel=1e-5)
    assert b.draw_scene(graph).axes


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("direct: {exponnt: 2}", 'own.yaml:7: links.direct: unknown key "exponnt". Did you mean'),
        ("direct: {exponent: -2}", "links.direct: exponent: should be greater than or equal to 0"),
        ("direct: 3", 'links.direct: expected "name: value" pairs'),
        ("surface: {antennas: 3}", 'links.surface: unknown key "antennas"'),
        ("surface: [{}, {elements: 0}]", "links.surface: 1: elements: should be greater than 0"),
        ("receivers: {direct: {paths: 0}}", "links.receivers: direct: paths: should be greater"),
        ("others: {eve: {at: 1}}", 'links.others: eve: unknown key "at". Did you mean "at_m"'),
        ("direct: {exponent: 2}", "own.yaml:6: links: direct: it depends on where transmitter"),
        ("direct: {rays: 3}", '"rays" has no effect without "paths"'),
        ("direct: {paths: 2, profile: EPA}", "do not go together"),
        ("direct: {sight: true}", "for the losses of 3GPP"),
        ("receivers: {at_m: [1, 1], count: 3}", 'drop them at random with "radius_m"'),
        ("surface: {two_sided: true}", "needs the direction"),
        ("surface: {at_m: [1, 1], elements: [2, 2], correlation: 'local:0,5'}", "for a line"),
        ("surfac: {}", 'own.yaml:7: links: unknown scenario parameter "surfac"[^\n]*$'),
        ("direct: {profile: [[0, 0], [2e-7, -3]]}", "appears to be in seconds"),
        ("between: {}", "list two surfaces"),
        ("subcarriers: 8", "needs both"),
        ("receivers: {speed_kmh: 3}", 'needs the scenario\'s "carrier_hz"'),
        ("others: {relay: {surface: null}}", "relay has no link"),
        ("surface: {elements: 3, correlation: 'sinc:0.5'}", r"own.yaml:6: .*is for a square"),
    ],
)
def test_a_faulty_scenario_names_its_line_and_its_key(links, words, tmp_path):
    with pytest.raises(InputError, match=words):
        own_graph(tmp_path, links).check()


def test_its_blocks_are_changed_through_its_parameters(tmp_path):
    graph = own_graph(tmp_path, "surface: [{}, {}]")
    with pytest.raises(InputError, match='makes "budget" from its parameters'):
        graph.set({"links.budget.power_dbm": 3})
    with pytest.raises(InputError, match=r"from links\.surface\.0 to \.1"):
        graph.set({"links.surface.elements": 3})
    with pytest.raises(InputError, match="makes its blocks from its parameters"):
        graph.swap("links.join", "JoinTapLinks")
    with pytest.raises(InputError, match=r"links.direct is no list"):
        graph.set({"links.direct.0.exponent": 3})
    with pytest.raises(InputError, match=r'links.others.eve.direct: unknown key "exponant"'):
        graph.set({"links.others.eve.direct.exponant": 3})


def test_a_surface_can_lack_a_hop():
    surfaces = [{"from_surface": None}, {"to_surface": None}]
    links = outputs(surface=surfaces, between={})
    assert (power(links.to_surface).ravel() > 0).tolist() == [True, False]
    assert (power(links.from_surface).ravel() > 0).tolist() == [False, True]


def test_a_two_sided_surface_serves_both_sides_in_the_uplink_as_in_the_downlink():
    station, users = {"at_m": [-40, 30]}, {"at_m": [[-3, -4], [3, 4]]}
    surface = {"at_m": [0, 0], "facing": [-1, 0], "two_sided": True}
    for transmitter, receivers in ((station, users), (users, station)):
        both = outputs(
            "links", "back", transmitter=transmitter, receivers=receivers, surface=surface
        )
        gains = [power(each.from_surface @ each.to_surface).ravel() for each in both]
        np.testing.assert_allclose(gains, 10**0.6 * np.eye(2), rtol=0.16)
    with pytest.raises(InputError, match="must stand in front"):
        outputs(transmitter=users, receivers={"at_m": [-5, 0], "radius_m": 6}, surface=surface)


@pytest.mark.parametrize("uplink", [False, True])
def test_local_scattering_lies_around_the_line_of_sight_at_either_end(uplink):
    station = {"at_m": [0, 0], "antennas": 8, "spacing_wavelengths": 0.3}
    ends = [station | {"correlation": "local:30,1"}, {"at_m": [25, 43.3]}][:: -1 if uplink else 1]
    given = dict(zip(("transmitter", "receivers"), ends, strict=True))
    scattered = outputs(direct={}, **given).direct.reshape(-1, 8)
    wave = outputs(direct={"rice_factor_db": np.inf}, **given).direct.reshape(-1, 8)
    assert power(np.vecdot(wave, scattered)) == pytest.approx(64, rel=0.1)


@pytest.mark.parametrize(
    "band", [{}, {"subcarriers": 2, "bandwidth_hz": 1e8}], ids=["flat", "wide"]
)
@pytest.mark.parametrize("fading", [FADINGS[n] for n in (0, 1, 2, 3, 7, 10)], ids=str)
def test_the_mean_links_are_the_mean_of_the_links(fading, band):
    given = PLACES | dict.fromkeys(["direct", "to_surface", "from_surface"], fading) | band
    links, mean = outputs("links", "mean", frames=4000, carrier_hz=3e9, with_mean=True, **given)
    for drawn, stated in zip(links, mean, strict=True):
        np.testing.assert_allclose(drawn.mean(0), stated[0], atol=4 / 4000**0.5)


def test_its_blocks_can_be_saved_with_correlations_and_profiles(tmp_path):
    given = b.scenario(
        receivers={"count": 2, "antennas": 2, "correlation": "local:10,5"},
        direct={"profile": [[0, 0], [90, -3]]},
        from_surface={"rx_correlation": 0.7},
    )
    given.subgraph().save(tmp_path / "part.yaml")
    graphs = (Flowgraph().add("links", each) for each in (given, str(tmp_path / "part.yaml")))
    for ours, saved in zip(*(graph.trace("links")["links"] for graph in graphs), strict=True):
        np.testing.assert_array_equal(ours, saved)


@pytest.mark.parametrize(("ratio", "share"), [(0, 0), (3, 0.75), (np.inf, 1)])
def test_a_linear_rice_factor_gives_the_line_of_sight_its_share(ratio, share):
    (mean,) = outputs("mean", frames=1, direct={"rice_factor": ratio}, with_mean=True)
    assert power(mean.direct).item() == pytest.approx(share)
