"""The five graphs of the physical surfaces, against closed forms, cross-checks and measurements."""

import tracemalloc

import numpy as np
import pytest
from scipy import special

import risflow
from risflow import blocks as b

ONCE = {"workers": 1}


def test_the_near_field_gains_up_to_a_million_elements_in_little_memory():
    graph, sweep = risflow.load("near_field"), {"elements": [100, 1024, 10**4, 10**6]}
    tracemalloc.start()
    results = graph.run(variants=["focused", "mirror"], sweep=sweep, **ONCE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    cross_check = {
        "focused": [-82.00, -61.93, -43.25, -20.35],
        "mirror": [-82.03, -65.72, -69.42, -70.84],
    }
    for variant, gains in cross_check.items():
        assert results.curve("gain_db", variant).value == pytest.approx(gains, abs=0.01)
    assert 10**7 < peak < 2**29


def test_the_far_field_variant_is_the_product_of_two_apertures():
    results = risflow.load("near_field").run(
        variants="far_field", sweep={"elements": [1e4]}, **ONCE
    )
    hops = [10**4 * 0.025**2 / (4 * np.pi * distance**2) for distance in (25, 2.5)]
    assert results.value("gain_db") == pytest.approx(10 * np.log10(np.prod(hops)), abs=1e-3)


def test_the_chamber_has_the_measured_values():
    """The measurements are the corners of those by Tewes et al., VTC2023-Spring, in dB."""
    results = risflow.load("chamber_link").run(**ONCE)

    def s21(variant, first, second):
        return results.value("s21_db", variant, distance_in_m=first, distance_out_m=second)

    assert [s21("one_bit", 1, 1), s21("one_bit", 7, 2)] == pytest.approx([2.73, -18.56], abs=0.01)
    fitted_offset_db = 4.75
    for place, measured in {(1, 1): -2.66, (7, 1): -17.76, (1, 2): -7.87, (7, 2): -22.57}.items():
        assert s21("one_bit", *place) - fitted_offset_db == pytest.approx(measured, abs=1)
    for place, measured in {(1, 1): -0.24, (3, 1): -7.74, (1, 3): -5.65, (3, 3): -12.57}.items():
        assert s21("plate", *place) == pytest.approx(measured, abs=2)


def within_sampling_error(results, metric, variant, expected):
    curve = results.curve(metric, variant)
    return (abs(curve.value - expected) <= curve.high - curve.low).all()


def test_correlated_fading_has_the_mean_snr_of_its_closed_forms():
    results = risflow.load("correlated_link").set(elements=100).run(cdf="snr_db", **ONCE)
    row, column = np.divmod(np.arange(100), 10)
    r = np.sinc(0.5 * np.hypot(row - row[:, None], column - column[:, None]))
    amplitudes = np.pi / 4 * special.hyp2f1(-0.5, -0.5, 1, r**2)
    level_db = 124 + 2 * (-55 + 20 * np.log10(0.025))
    for variant, moments in {"aligned": amplitudes, "fixed_phase": r}.items():
        expected = level_db + 10 * np.log10((moments**2).sum())
        assert within_sampling_error(results, "snr_db", variant, expected)
    for share, cross_check in {0.05: -14.38, 0.5: -12.25, 0.95: -10.24}.items():
        value, low, high = results.quantile("snr_db", share, "aligned")
        assert abs(value - cross_check) < high - low


def test_connected_groups_have_the_mean_gain_of_the_closed_form():
    sizes = np.array([1, 2, 4, 64])
    results = risflow.load("bd_link").run(sweep={"group_size": sizes.tolist()}, frames=2000, **ONCE)
    groups = 64 / sizes
    gain = 64 * sizes + groups * (groups - 1) * special.poch(sizes, 0.5) ** 4
    assert within_sampling_error(results, "gain_db", "optimal", 10 * np.log10(gain))


def star_rates(**params):
    graph = risflow.load("star_downlink").set(elements=16, power_dbm=30, **params)
    results = graph.run(frames=12, batch=12, **ONCE)
    return {variant: results.value("sum_rate", variant) for variant in results.variants}


def test_each_limit_on_a_star_surface_costs_rate():
    rates = star_rates()
    order = ["time_switching", "mode_switching", "coupled_phases", "energy_splitting"]
    assert sorted(order, key=rates.get) == order and rates["reflecting"] < rates["mode_switching"]


@pytest.mark.filterwarnings("ignore:.*carries nothing")
def test_with_all_users_in_front_each_protocol_is_an_ordinary_surface():
    rates = star_rates(users_at_m=[[-3, -4], [-5, 2]], front_share=0.25)
    assert rates.pop("time_switching") == pytest.approx(rates["reflecting"] / 4)
    assert list(rates.values()) == pytest.approx([rates["reflecting"]] * 4, rel=0.01)


def test_the_turbo_uplink_gains_from_connected_elements_in_correlated_fading():
    graph = risflow.load("idd_passive").variant("passive").set(power_dbm=3)
    graph.swap("links.first_hop", b.Fading(rx_correlation="sinc:0.25"))
    graph.swap("links.second_hop", b.Fading(tx_correlation="sinc:0.25"))
    designs = [
        kind(objective="mse", tolerance=1e-4) for kind in (b.PhaseAscent, b.ScatteringAscent)
    ]
    results = graph.compare({"design": designs}).run(frames=8, batch=8, **ONCE)
    ordinary, connected = (results.value("ber", variant) for variant in results.variants)
    assert connected < ordinary / 10


def test_an_access_point_behind_the_star_surface_gets_a_warning():
    graph = risflow.load("star_downlink").set({"links.access_point_at_m": [40, 30], "elements": 9})
    with pytest.warns(UserWarning, match="from 4 to 9 antennas or elements carries nothing"):
        graph.trace("links.links", frames=1)


def test_a_surface_that_does_not_fit_is_refused_at_the_port_of_its_name():
    with pytest.raises(
        risflow.InputError, match=r"\(Scattering\) to air.reflection.* passes from one"
    ) as refusal:
        graph = (
            risflow.Flowgraph().add("design", "ScatteringAscent").add("air", "SwitchingReflector")
        )
        graph.connect("design -> air")
    assert "air.signal" not in str(refusal.value)
