"""The IDD graphs against the authors' published results and an independent implementation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import risflow
from risflow.graph.locate import prebuilt

PRINTED = {"direct_exponent": 2.87, "element_gain_db": 0, "power_share": 1, "design_iterations": 5}


def run(graph, variant, powers, frames):
    sweep = {"power_dbm": powers}
    return graph.run(variants=[variant], sweep=sweep, frames=frames, errors=0, workers=1)


def scenario(number):
    return risflow.load("idd_passive").set(PRINTED) if number == 1 else risflow.load("idd_active")


@pytest.mark.parametrize(
    ("variant", "ber", "sum_rate"),
    [
        ("uncoded_no_ris", [6.415e-2, 1.094e-2], [20.991, 32.435]),
        ("uncoded_passive", [4.309e-2, 4.34e-3], [24.040, 36.529]),
    ],
)
def test_the_uncoded_link_gives_the_authors_results(variant, ber, sum_rate):
    results = run(risflow.load("idd_passive"), variant, [4, 8], 192)
    assert_allclose(results.curve("ber").value, ber, rtol=0.1)
    assert_allclose(results.curve("sum_rate").value, sum_rate, rtol=0.01)


@pytest.mark.parametrize(
    ("number", "variant", "powers", "needed"),
    [
        (1, "no_ris", [4, 5, 6, 7], [5.81, 4.52, 4.45]),
        (1, "passive", [4, 5, 6], [5.41, 4.27, 4.19]),
        (1, "passive_estimated", [4, 5, 6], [5.53, 4.42, 4.34]),
        (2, "active", [-8, -7], [-7.49, -7.76, -7.78]),
        (2, "active_random", [-8, -7, -6, -5], [-5.57, -7.05, -7.25]),
    ],
)
def test_each_pass_reaches_ber_1e_3_at_the_reference_power(number, variant, powers, needed):
    results = run(scenario(number), variant, powers, 192)
    found = [results.curve("ber", iteration=n).crossing(1e-3) for n in (1, 2, 3)]
    assert_allclose(found, needed, atol=0.25)


def test_with_as_many_users_as_antennas_the_third_pass_still_gains():
    results = run(scenario(1).set(antennas=12), "no_ris", [10, 11, 12], 320)
    found = [results.curve("ber", iteration=n).crossing(1e-3) for n in (2, 3)]
    assert_allclose(found, [11.30, 10.33], atol=0.4)


@pytest.mark.parametrize(
    ("number", "variant", "power", "rates"),
    [(1, "no_ris", 5, [18.97, 22.09]), (2, "active", -8, [17.69, 18.57])],
)
def test_the_sum_rate_before_and_after_feedback_is_the_reference(number, variant, power, rates):
    results = run(scenario(number), variant, [power], 192)
    assert_allclose(results.convergence("sum_rate").value[[0, 2]], rates, atol=0.2)


@pytest.mark.parametrize(
    ("number", "variant", "random", "designed"),
    [
        (1, "passive", 4.02, 3.87),
        (1, "passive_monotone", 4.02, 3.78),
        (2, "active", 4.88, 4.33),
        (2, "active_monotone", 4.88, 3.80),
    ],
)
def test_the_design_lowers_the_squared_error_to_the_reference(number, variant, random, designed):
    # The filter of round 6 sees the reflection of round 5.
    graph = scenario(number).set(design_iterations=6).variant(variant)
    error = graph.trace("design.filter.mse", frames=64).iterations["design.filter.mse"].sum(axis=2)
    assert_allclose(error.mean(axis=0)[[0, 5]], [random, designed], rtol=0.02)
    if variant.endswith("monotone"):
        assert np.diff(error).max() < 1e-6


def test_a_passive_surface_fails_where_the_active_one_works():
    assert run(scenario(2), "passive", [-8], 32).value("ber") == pytest.approx(0.42, abs=0.01)


@pytest.mark.parametrize(
    "impairment", [{"phase_bits": 1}, {"phase_noise_deg": 60}, {"min_amplitude": 0.2}]
)
def test_impairments_cost_a_part_of_what_the_surface_gains(impairment):
    def rate(variant, **settings):
        return run(risflow.load("idd_passive").set(settings), variant, [5], 32).value("sum_rate")

    impaired = rate("uncoded_passive", **impairment)
    assert rate("uncoded_no_ris") + 0.5 < impaired < rate("uncoded_passive") - 0.5


@pytest.mark.parametrize("name", ["idd_passive", "idd_active"])
@pytest.mark.parametrize("sizes", [(1, 1, 1), (2, 4, 16)])
def test_every_variant_runs_at_small_sizes(name, sizes):
    graph = risflow.load(name).set(dict(zip(("users", "antennas", "elements"), sizes, strict=True)))
    sweep = {"power_dbm": [-40, 60]}
    results = graph.run(variants=list(graph.variants), sweep=sweep, frames=32, workers=1)
    for variant in graph.variants:
        assert_allclose(results.curve("ber", variant).value, [0.5, 0], atol=0.1)


@pytest.mark.parametrize("name", [name for name in prebuilt("figures") if name.startswith("idd")])
def test_each_figure_runs_and_its_surface_raises_the_sum_rate(name, run_figure):
    results = run_figure(name, {"power_dbm": [0, 4]}, 8, users=2, antennas=2, elements=16)
    better, worse = ("active", "passive") if "active" in results.variants else ("passive", "no_ris")
    assert (results.difference("sum_rate", better, worse).value > 0).all()


def test_fig_3_halves_the_power_of_coded_symbols_only():
    def power(name, variant):
        links = risflow.load(name).variant(variant).trace("links", frames=1)["links"]
        return (abs(links.direct) ** 2).sum()

    for variant, share in {
        "active": 0.5,
        "passive": 0.5,
        "uncoded_active": 1,
        "uncoded_passive": 1,
    }.items():
        assert power("idd_fig3", variant) == pytest.approx(share * power("idd_active", variant))
