"""The four textbook graphs against closed forms and published values."""

import numpy as np
import pytest
from scipy import integrate, special

import risflow


def run(name, variants, frames, cdf=None, **params):
    graph = risflow.load(name).set(params)
    point = {key: graph.params[key] for key in graph.sweep}
    return graph.run(variants=variants, sweep=point, frames=frames, errors=0, workers=1, cdf=cdf)


def near(results, metric, variant, expected, slack=0.0):
    """Within two intervals, which is four standard errors, and the reference's own ``slack``."""
    curve = results.curve(metric, variant)
    return abs(curve.value[0] - expected) <= curve.high[0] - curve.low[0] + slack


@pytest.mark.parametrize("elements", [1, 16])
def test_the_mean_gain_is_the_closed_form(elements):
    results = run("siso_link", None, 100_000, elements=elements)
    gain = elements + elements * (elements - 1) * np.pi**2 / 16
    assert near(results, "gain_db", "aligned", 10 * np.log10(gain))
    assert near(results, "gain_db", "random_phase", 10 * np.log10(elements))


def test_one_element_has_the_double_rayleigh_outage_error_rate_and_rate():
    results = run("siso_link", "aligned", 200_000, elements=1, snr_db=10, threshold_db=3)

    def mean(function):
        return integrate.quad(lambda x: function(10 * x) * 2 * special.k0(2 * x**0.5), 0, np.inf)[0]

    root = 2 * (10**0.3 / 10) ** 0.5
    assert near(results, "outage", None, 1 - root * special.k1(root))
    assert near(results, "ber", None, mean(lambda snr: special.erfc(snr**0.5) / 2))
    assert near(results, "rate", None, mean(lambda snr: np.log2(1 + snr)))


def test_the_gains_quantiles_are_those_of_a_convolution_of_its_densities():
    results = run("siso_link", "aligned", 400_000, cdf="gain_db", elements=4)
    x = (np.arange(2**15) + 0.5) * 1e-3
    density = np.fft.irfft(np.fft.rfft(4 * x * special.k0(2 * x) * 1e-3) ** 4)
    for share in (1e-3, 0.1, 0.5):
        exact = 20 * np.log10(np.interp(share, density.cumsum(), x + 2e-3))
        value, low, high = results.quantile("gain_db", share)
        assert abs(value - exact) < high - low < 0.5


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_rounded_phases_lose_the_square_of_a_sinc(bits):
    elements, kept = 256, np.sinc(2.0**-bits)
    results = run("siso_link", "aligned", 4000, elements=elements, phase_bits=bits)
    gain = elements + elements * (elements - 1) * (np.pi / 4 * kept) ** 2
    assert near(results, "gain_db", None, 10 * np.log10(gain))


def test_the_downlink_has_the_rates_of_guo_et_al():
    """Their values, in nats, rest on 100 channels, which leaves them about 0.03."""
    results = run("downlink_rate", None, 250)
    for variant, nats in {"no_ris": 0.581, "random_phase": 0.588, "joint": 0.935}.items():
        assert near(results, "weighted_rate", variant, nats / np.log(2), 0.03 / np.log(2))
    joint, nulled = (results.value("weighted_rate", v) for v in ("joint", "zero_forcing"))
    assert joint > nulled > results.value("weighted_rate", "random_phase")


def test_an_active_surface_keeps_its_budget_and_beats_a_passive_one():
    graph = risflow.load("downlink_rate").set(elements=32)
    graph.settings["batch"] = 20
    trace = graph.variant("active").trace("links", "design", "design.precoder")
    sent = abs(trace["links"].to_surface @ trace["design.precoder"]) ** 2
    radiated = ((sent.sum(axis=2) + 1) * abs(trace["design"]) ** 2).sum(axis=1)
    assert radiated.max() <= 0.5 * 10**11.7447 * (1 + 1e-6)
    results = graph.run(variants=["joint", "active"], sweep={}, frames=20, workers=1)
    assert results.value("sum_rate", "active") > 2 * results.value("sum_rate", "joint")


def test_the_users_own_results_add_up():
    rates = run("downlink_rate", "per_user", 20, elements=8)
    each = [rates.value(f"user_rate_{k}") for k in (1, 2, 3, 4)]
    assert sum(each) == pytest.approx(rates.value("sum_rate"))
    errors = run("downlink_ber", "per_user", 50, elements=8, power_dbm=0)
    each = [errors.value(f"user_ber_{k}") for k in (1, 2, 3, 4)]
    assert np.mean(each) == pytest.approx(errors.value("ber")) and len(set(each)) == 4


def test_the_coded_downlink_works_only_with_a_designed_surface():
    graph = risflow.load("downlink_ber")
    results = graph.run(sweep={"power_dbm": [3]}, frames=60, batch=60, workers=1)
    ber = {variant: results.value("ber", variant) for variant in results.variants}
    assert ber["joint"] < 1e-3 and ber["zero_forcing"] < ber["random_phase"] > 0.02 < ber["no_ris"]


def test_the_mimo_rates_are_those_of_a_separate_computation():
    """That used 200 draws of the scenario of Perovic et al."""
    results = run("mimo_rate", ["joint", "no_ris"], 200)
    assert near(results, "rate", "joint", 9.12, 0.05) and near(
        results, "rate", "no_ris", 5.96, 0.06
    )


def test_water_filling_does_not_strand_the_weak_modes_of_a_large_surface():
    settings = {"sweep": {"power_dbm": [25]}, "frames": 3, "variants": "joint", "workers": 1}
    graph = risflow.load("mimo_rate").set(elements=4096)
    filled = graph.run(**settings).value("rate")
    assert filled >= graph.set({"design.water_filling": False}).run(**settings).value("rate") > 20


def test_an_active_design_in_a_passive_graph_is_told_of_its_budget(caplog):
    graph = risflow.load("downlink_rate")
    graph.check(variants=["active"])
    assert "active surface" not in caplog.text
    graph.swap("design", "active_joint_design").check(variants=["joint"])
    assert "may exceed its budget under the precoder" in caplog.text


def test_the_one_antenna_link_gives_the_same_in_watts(caplog):
    graph = risflow.load("siso_link").set(constellation="qam16", snr_db=-12)
    options = {"variants": "aligned", "frames": 5000, "errors": 0, "workers": 1}
    plain = graph.run(**options).value("ber")
    graph.set({"channel.noise_dbm": 200, "noise.noise_power": 1e-20}).check()
    assert "equaliser has a noise_power of 1, unlike noise" in caplog.text
    graph.set({"equaliser.noise_power": 1e-20})
    assert graph.run(**options).value("ber") == pytest.approx(plain, rel=0.01) and plain > 0.01


def test_an_objective_that_is_not_defined_at_the_start_is_refused():
    graph = risflow.load("siso_link").swap("design", "PhaseAscent")
    graph.set({"design.objective": lambda channel: np.log(channel.real[:, 0, 0])})
    with pytest.raises(risflow.InputError, match="NaN or infinite at the starting phases"):
        graph.trace("design", frames=1)


def test_a_rician_hop_without_its_wave_fails_the_check():
    with pytest.raises(risflow.GraphError, match="line_of_sight"):
        risflow.load("siso_link").set({"first_hop.rice_factor_db": 3}).check()


@pytest.mark.parametrize("step", [1, 4])
def test_a_crossing_between_distant_points_says_that_its_interval_is_incomplete(step):
    sweep = {"snr_db": list(range(-20, -11, step))}
    graph = risflow.load("siso_link")
    printed = str(graph.run(variants="aligned", sweep=sweep, frames=100_000, workers=1))
    assert "with 95 % intervals" in printed
    assert ("error of interpolating over 4 dB" in printed) == (step == 4)
