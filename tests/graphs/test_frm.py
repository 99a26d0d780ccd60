"""The FRM graphs. Reference values are those of an independent implementation."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import risflow
from risflow import blocks as b
from risflow.graph.locate import prebuilt

SMALL = {"antennas": 2, "subcarriers": 8, "groups": 4, "symbols": 5, "design_iterations": 3}


def assert_near(curve, reference, reference_frames, point=0):
    """Both means are estimates, so allow 3.5 standard errors of their difference."""
    error = (curve.high[point] - curve.low[point]) / 4
    allowed = 3.5 * error * (1 + curve.frames[point] / reference_frames) ** 0.5
    assert abs(curve.value[point] - reference) < allowed < 0.6 * reference


@pytest.mark.parametrize(
    ("variant", "frames", "wanted"),
    [
        ("frm_random", 96, (4.77, 3.19, 1.83)),
        ("orm_random", 96, (3.84, 2.88, 1.14)),
        ("frm", 16, (6.51, 5.14, 1.82)),
        ("orm", 16, (5.35, 4.70, 1.14)),
    ],
)
def test_the_rates_match_the_reference(variant, frames, wanted):
    graph = risflow.load("frm_rate").set(elements=128)
    results = graph.run(variants=variant, frames=frames, workers=1)
    for metric, reference in zip(("sum_rate", "user_rate", "ris_rate"), wanted, strict=True):
        assert_near(results.curve(metric), reference, 100)


@pytest.mark.parametrize("modulation", ["hopping", "on_off", "none"])
@pytest.mark.parametrize("power_dbw", [0, 20])
@pytest.mark.parametrize(
    ("design", "objective"),
    [("frm_ao", "design.design_rate"), ("frm_rao", "design.cost.recursive_rate")],
)
def test_ao_and_rao_never_lower_their_objectives(design, objective, power_dbw, modulation):
    graph = risflow.load("frm_rate").swap("design", design).set({"design.tolerance": 0})
    graph.set(elements=16, antennas=4, subcarriers=8, design_iterations=25)
    trace = graph.set(power_dbw=power_dbw, modulation=modulation).trace(objective, frames=4)
    rates = trace.iterations[objective]
    assert rates.shape == (4, 25)
    assert np.diff(rates).min() > -1e-10
    assert (rates[:, -1] > rates[:, 0]).all()


def test_the_three_designs_reach_the_same_rate():
    graph = risflow.load("frm_rate").set(elements=32, subcarriers=8, design_iterations=60)
    names = ["frm_random", "frm", "frm_ao", "frm_lbfgs"]
    results = graph.run(variants=names, frames=8, workers=1)
    random, *designed = (results.value("sum_rate", name) for name in names)
    assert np.ptp(designed) < 0.1 * (min(designed) - random)


def test_the_link_budget_gives_the_stated_gains():
    graph, hops = risflow.load("frm_rate").set(elements=16), "taps.cascade_loss."
    for variant, wanted in [("frm", 9.23e-8), ("frm_literal", 9.23e-8 * 10**0.3 * 16)]:
        ports = [hops + "to_surface", hops + "from_surface", "taps.surface", "taps.direct_loss"]
        trace = graph.variant(variant).trace(*ports, frames=2)
        first, second, surface, direct = (trace[port] for port in ports)
        ends = np.linalg.norm(surface.position_m - [[50, 0, 0], [0, 0, 50]], axis=-1)
        assert_allclose(first[:, 0, 0] * second[:, 0, 0] * ends.prod(axis=1), wanted, rtol=3e-3)
        assert_allclose(direct, 8.53e-8, rtol=1e-3)


def test_bmp_matches_the_reference_settles_in_four_passes_and_is_within_1_db_of_its_bound():
    graph = risflow.load("frm_ber").set(design_iterations=100)
    names = ["frm", "oracle_user", "oracle_ris"]
    results = graph.run(variants=names, sweep={"power_dbw": [-4, -5]}, frames=60, workers=1)
    for metric, variant, reference in [
        ("ber_user", "frm", 3.4e-3),
        ("ber_ris", "frm", 0.132),
        ("ber_ris", "oracle_ris", 0.127),
    ]:
        assert_near(results.curve(metric, variant, power_dbw=-4), reference, 60)
    passes = results.convergence("ber_user", "frm", power_dbw=-4).value
    assert passes[0] > 2.5 * passes[-1]
    assert passes[3] == pytest.approx(passes[-1], rel=0.1)
    for metric, oracle in [("ber_user", "oracle_user"), ("ber_ris", "oracle_ris")]:
        bound, bound_1_db_lower = (results.value(metric, oracle, power_dbw=p) for p in (-4, -5))
        assert bound < results.value(metric, "frm", power_dbw=-4) < bound_1_db_lower


@pytest.mark.parametrize("modulation", ["hopping", "on_off"])
def test_the_time_domain_variant_receives_the_same_signal(modulation):
    graph = risflow.load("frm_ber").set(SMALL, modulation=modulation, phase_bits=2, power_dbw=10)
    variants = (graph.variant(name) for name in ("frm", "frm_time_domain"))
    assert_allclose(*(g.trace("noise", frames=4)["noise"] for g in variants), atol=1e-4)


@pytest.mark.parametrize(("detector", "constellation"), [("Gamp", "qpsk"), ("EpSolver", "psk8")])
def test_either_detector_makes_no_errors_at_high_power(detector, constellation):
    graph = risflow.load("frm_ber").set(SMALL, antennas=8, constellation=constellation)
    graph.set(power_dbw=50).swap("detector", detector)
    results = graph.run(variants="frm", frames=4, workers=1)
    assert results.value("ber_user") == results.value("ber_ris") == 0


def test_a_surface_without_data_is_not_detected():
    graph = risflow.load("frm_ber").set(SMALL, power_dbw=20).variant("ris_ofdm")
    trace = graph.trace("ris_llr", "user_bits", "user_data", frames=4)
    assert not trace["ris_llr"].any()
    assert_array_equal(trace["user_bits"], trace["user_data"])


def test_the_blocks_keep_frames_apart_and_inputs_whole():
    sent = ["mapper", "links", "surface", "ris_data"]
    ports = ["paths", "moments", "design.mimo", "noise", "detector", "recursions.posterior"]
    trace = risflow.load("frm_ber").set(SMALL).trace(*sent, *ports, frames=4)
    paths, chain, mimo = trace["paths"], trace["moments"], trace["design.mimo"]
    for block, *inputs in [
        (b.ModulatingReflector(), *(trace[n] for n in sent)),
        (b.GaussianApproximation(), paths),
        (b.WmmseCost(), mimo, trace["surface"]),
        (b.RecursiveWmmseCost(), mimo, trace["surface"]),
        (b.GainMoments(), trace["noise"], paths, trace["detector"]),
        (b.ChainCombiner(), chain),
        (b.NoiseAnnealing(), chain),
        (b.ForwardBackward(), chain),
        (b.SurfaceBitModel(), trace["recursions.posterior"], chain, paths),
    ]:
        risflow.check_block(block, *inputs)


def test_a_design_that_stops_early_loses_under_a_thousandth_of_its_rate():
    graph = risflow.load("frm_rate").set(elements=32)
    port = "design.design_rate"
    stopped = graph.trace(port, frames=4).iterations[port]
    whole = graph.set({"design.tolerance": 0}).trace(port, frames=4).iterations[port]
    assert (stopped[:, -1] < whole[:, -1]).any()
    assert_allclose(stopped[:, -1], whole[:, -1], rtol=1e-3)


def test_the_slow_steps_of_a_surface_without_data_do_not_end_its_design():
    graph = risflow.load("frm_rate").set(elements=16, antennas=2, subcarriers=4, power_dbw=50)
    port = "design.design_rate"
    rates = graph.set(modulation="none", design_iterations=10).trace(port, frames=2)
    assert np.diff(rates.iterations[port]).min() > 0


def test_with_qam_plain_bmp_locks_and_warns_where_annealing_makes_no_errors():
    graph = risflow.load("frm_ber").set(constellation="qam16")
    options = {"sweep": {"power_dbw": [20, 40]}, "frames": 4, "workers": 1}
    with pytest.warns(UserWarning, match="out of its range.*frm_robust"):
        assert graph.run(variants="frm", **options).curve("ber_user").value.min() > 1e-3
    with warnings.catch_warnings(action="error"):
        robust = graph.run(variants="frm_robust", **options)
        graph.set(constellation="qpsk", power_dbw=0).run(variants="frm", frames=4, workers=1)
    assert not robust.curve("ber_user").value.any()
    assert not robust.curve("ber_ris").value.any()


def drawn(results, plot):
    """The heights of each panel's first curve."""
    return [np.ravel(axes.lines[0].get_ydata()) for axes in results.plot(name=plot).axes]


def test_no_plot_credits_a_group_with_more_than_one_bit():
    options = {"variants": "frm_random", "frames": 2, "workers": 1}
    with pytest.warns(UserWarning, match="upper bounds"):
        rates = risflow.load("frm_rate").run(sweep={"groups": [1, 128]}, **options)
        region = risflow.load("frm_region").set(groups=1).run(**options)
    user, ris, total = (rates.curve(f"{name}_rate").value for name in ("user", "ris", "sum"))
    assert ris[0] > 2 / 16
    assert_allclose(drawn(rates, "user_and_ris_rate"), [user, [1 / 16, ris[1]]])
    assert_allclose(drawn(rates, "sum_rate"), [[user[0] + 1 / 16, total[1]]])
    assert drawn(region, "region")[0].max() == 1 / 16


@pytest.mark.filterwarnings("ignore:ris_rate and sum_rate")
def test_the_true_rate_meets_the_bound_at_low_power_and_the_cap_at_high_power():
    graph = risflow.load("frm_exact").set({"rates.draws": 2000}, groups=2, design_iterations=2)
    sweep = {"power_dbw": [-36, 10]}
    results = graph.run(variants=["frm", "frm_bound"], sweep=sweep, frames=2, workers=1)
    (low, high), bound = (results.curve("ris_rate", name).value for name in ("frm", "frm_bound"))
    # The bound lets the real bits fill complex dimensions, which adds nothing in first order.
    assert low == pytest.approx(bound[0], rel=0.1)
    assert high == pytest.approx(2 / 16) and bound[1] > 4 * high


@pytest.mark.filterwarnings("ignore:ris_rate and sum_rate")
@pytest.mark.parametrize("name", [n for n in prebuilt("figures") if n.startswith("frm_")])
def test_each_figure_runs(name, run_figure):
    graph = risflow.load(name)
    points = {"elements": [4, 8], "antennas": [1, 2], "groups": [2, 4], "corner": [1, 2]}
    sweep = {key: points.get(key, [-6, 0]) for key in graph.sweep}
    sizes = {"antennas": 2, "subcarriers": 4, "elements": 8, "groups": 4, "symbols": 2}
    sizes = {key: size for key, size in sizes.items() if key in graph.params and key not in sweep}
    run_figure(name, sweep, design_iterations=2, **sizes)


def test_a_locked_frame_warns_although_it_settles_early():
    sizes = {"antennas": 4, "subcarriers": 16, "groups": 10, "design_iterations": 10}
    graph = risflow.load("frm_ber").set(constellation="qam16", **sizes)
    settings = {"sweep": {"power_dbw": [30]}, "frames": 12, "seed": 3, "workers": 1}
    with pytest.warns(UserWarning, match="out of its range"):
        results = graph.run(variants=["frm", "oracle_user"], **settings)
    assert results.value("ber_user", "frm") > 5e-4
    assert results.value("ber_user", "oracle_user") == 0


@pytest.mark.filterwarnings("ignore:ris_rate and sum_rate")
@pytest.mark.parametrize("frames", [1, 4])
def test_a_capped_sum_rate_has_the_interval_of_its_cap(frames, tmp_path):
    graph = risflow.load("frm_rate").set(groups=1, power_dbw=10)
    sweep = {"elements": [8, 16]}
    results = graph.run(variants=["frm_random", "no_ris"], sweep=sweep, frames=frames, workers=1)
    results.plot(tmp_path / "rates.csv", name="sum_rate")
    lines = [line for line in (tmp_path / "rates.csv").read_text().splitlines() if line[0] != "#"]
    table = np.genfromtxt(lines[1:], delimiter=",").T
    held, free = results.curve("user_rate", "frm_random"), results.curve("sum_rate", "no_ris")
    assert_allclose(table[1], held.value + 1 / 16, rtol=1e-6)
    if frames > 1:
        assert_allclose(table[3], held.high + 1 / 16, rtol=1e-6)
        assert (table[2] < table[1]).all()
        assert_allclose(table[4:], [free.value, free.low, free.high], rtol=1e-5)


@pytest.mark.parametrize(
    ("variant", "ratios_db"), [("frm", (-5.45, 3.01)), ("frm_literal", (3, 10))]
)
def test_the_hops_have_the_rice_ratios_that_the_page_states(variant, ratios_db):
    graph = risflow.load("frm_rate").variant(variant)
    for hop, expected in zip(graph.trace("taps", frames=32)["taps"][1:], ratios_db, strict=True):
        powers = (abs(hop) ** 2).sum(axis=(2, 3))
        ratio = 1 / np.mean(powers[:, 1:].sum(axis=1) / powers[:, 0])
        assert 10 * np.log10(ratio) == pytest.approx(expected, abs=0.1)
