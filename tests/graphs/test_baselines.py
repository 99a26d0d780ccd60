"""The graphs of baselines, against closed forms and independent simulations."""

import numpy as np
import pytest

import risflow


def run(name, variants=None, frames=2000, **point):
    sweep = {key: [value] for key, value in point.items()}
    return risflow.load(name).run(variants=variants, sweep=sweep, frames=frames, workers=1)


def assert_meets(results, metric, variant, value, error=0.0):
    """Within three standard errors of the difference."""
    (row,) = (r for r in results.rows if (r.metric, r.variant) == (metric, variant))
    assert row.value == pytest.approx(value, abs=3 * np.hypot(error, (row.high - row.low) / 4))


@pytest.mark.parametrize(
    ("distance_m", "snrs_db", "power_dbm"),
    [
        (15, [18.678, 18.677, 9.945, 18.633], -3.08),
        (40, [7.439, 6.988, 3.221, 5.953], 7.94),
        (50, [19.450, 12.934, 19.362, 3.051], -4.35),
    ],
)
def test_miso_link_has_the_mean_gains_of_its_closed_forms(distance_m, snrs_db, power_dbm):
    variants = ["joint", "beam_to_user", "beam_to_surface", "no_ris"]
    results = run("miso_link", variants, distance_m=distance_m)
    for variant, snr_db in zip(variants, snrs_db, strict=True):
        assert_meets(results, "snr_db", variant, snr_db)
    assert_meets(results, "power_dbm", "joint", power_dbm, 0.01)


@pytest.mark.parametrize("variant", ["joint", "sdr"])
def test_miso_link_reaches_the_optimum_in_every_draw(variant):
    graph = risflow.load("miso_link").set(distance_m=42).variant(variant)
    trace = graph.trace("links", "snr_db", frames=200)
    h, f, g = trace["links"]
    total, first = abs(g).sum(axis=(1, 2)), f[:, 0]
    best = (abs(h[:, 0]) ** 2 + total[:, None] ** 2 * abs(first) ** 2).sum(axis=1)
    np.testing.assert_allclose(
        trace["snr_db"], best + 2 * total * abs(np.vecdot(h[:, 0], first)), rtol=2e-4
    )


@pytest.mark.parametrize(
    ("antennas", "elements", "gains_db", "error", "gap_db"),
    [
        (4, 32, [30.155, 30.109, 30.109], 0.016, 0.049),
        (8, 32, [31.450, 31.395, 31.396], 0.029, 0.056),
        (4, 100, [39.310, 39.154, 39.160], 0.026, 0.154),
        (8, 100, [40.135, 39.944, 39.960], 0.03, 0.176),
    ],
)
def test_phase_designs(antennas, elements, gains_db, error, gap_db):
    variants = ["bound", "sdr", "ascent"]
    results = run("phase_designs", variants, 500, antennas=antennas, elements=elements)
    for variant, gain_db in zip(variants, gains_db, strict=True):
        assert_meets(results, "gain_db", variant, gain_db, error)
    assert_meets(results, "gap_db", "ascent", gap_db, 0.008)


def test_least_power():
    results = run("least_power", frames=1000, target_db=10)
    for variant, power_db in {"designed": -9.26, "random_phase": 4.12, "no_ris": 18.78}.items():
        assert_meets(results, "power_db", variant, power_db, 0.03)


def test_frames_that_need_too_much_power_are_an_outage():
    graph = risflow.load("least_power").variant("no_ris")
    powers = graph.trace("power_db", frames=500)["power_db"]
    results = run("least_power", "no_ris", 500, max_power_db=20)
    assert results.value("design_outage") == pytest.approx((powers > 20).mean())
    assert results.value("power_db") == pytest.approx(powers[powers <= 20].mean())


@pytest.mark.parametrize(("oversampling", "gain_db"), [(1, -1.114), (2, -0.293), (4, -0.074)])
def test_beam_training(oversampling, gain_db):
    results = run("beam_training", ["dft", "measured"], oversampling=oversampling)
    assert_meets(results, "relative_gain_db", "dft", gain_db)
    assert results.value("pilots", "measured") == 64 * oversampling


@pytest.mark.parametrize(
    ("elements", "power_dbm", "rate"), [(16, 30, 71.5), (16, 10, 44.9), (64, 30, 78.7)]
)
def test_an_active_downlink(elements, power_dbm, rate, caplog):
    graph = risflow.load("downlink_rate").set(elements=elements, weights=None)
    results = graph.run(variants="active", sweep={"power_dbm": [power_dbm]}, frames=16, batch=16)
    assert_meets(results, "sum_rate", "active", rate, 0.3)
    assert "gaining" not in caplog.text and "radiates" not in caplog.text
