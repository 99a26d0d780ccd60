"""SAPIT against the paper's equations, and against the values of an independent implementation."""

import json

import numpy as np
import pytest

import risflow
from risflow import InputError
from risflow.graph.locate import prebuilt

SMALL = {"tx_antennas": 8, "rx_antennas": 64, "elements": 64, "pilots": 8, "sub_blocks": 20}


def run(name, variants, frames=1, sweep=None, **params):
    graph = risflow.load(name).set(params)
    return graph.run(variants=variants, sweep=sweep or {}, frames=frames, workers=1)


def normalised(log_weights):
    """Probabilities along the first axis."""
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)


def moments(values, probabilities):
    mean = (values * probabilities).sum(axis=0)
    return mean, (abs(values - mean) ** 2 * probabilities).sum(axis=0).mean()


def algorithm_1(y, links, pilots, xs, ss, slots, iterations):
    """The paper's steps in double precision, with its divisions by tau_p and step 9 before 3."""
    h, f, g = (link[0].astype(complex) for link in links)
    (m, n), k, known = g.shape, f.shape[1], pilots.shape[0]
    h2, f2, g2 = (np.linalg.norm(link) ** 2 for link in (h, f, g))
    xs, ss = xs[:, None, None], ss[:, None, None]
    mx, vx, mu, mc, p, b, tp = np.zeros((k, y.shape[1])), 1, 0, 0, 0, 0, 1
    tb = (g2 * f2 / n + h2) / m
    for _ in range(iterations):
        td = n * (1 + tb) / g2
        d = mu + n / g2 * g.conj().T @ (y - b)
        tp, p = f2 * vx / n, f @ mx - f2 * vx / n / tp * (mc - p)
        fit = -(abs(d - p * ss) ** 2) / (td + tp)
        fit = fit.reshape(len(ss), n, -1, slots).sum(axis=-1)
        fit[:, :known] = np.where(abs(ss - pilots) < 1e-6, 0, -np.inf)
        chance = normalised(fit)
        ms = moments(ss, chance)[0][known:]
        chance, spread = chance.repeat(slots, axis=-1), 1 / (1 / td + 1 / tp)
        mu, vu = moments(spread * (d / td + p * ss / tp), chance)
        mc, vc = moments(spread * (d / ss / td + p / tp), chance)
        to = k * tp**2 / (f2 * (tp - vc - spread))
        fit = -(abs(xs - mx - to * f.conj().T @ (mc - p) / tp) ** 2) / to
        if h2:
            fit -= abs(xs - mx - k / h2 * h.conj().T @ (y - b)) ** 2 * h2 / (k * (1 + tb))
        mx, vx = moments(xs, normalised(fit))
        previous, tb = tb, (g2 * (vu + spread) + h2 * vx) / m
        b = g @ mu + h @ mx - tb * (y - b) / (1 + previous)
        yield mx, ms


@pytest.mark.parametrize(
    ("direct_link", "qam", "psk", "slots"),
    [(False, 4, 2, 2), (True, 512, 8, 3), (True, 16, 4, 1), (False, 16, 2, 4), (True, 16, 2, 4)],
)
def test_the_cycle_computes_the_equations_of_algorithm_1(direct_link, qam, psk, slots):
    graph = risflow.load("sapit_uncoded").set(SMALL, power_dbm=28, iterations=5)
    graph.set(direct_link=direct_link, tx_qam=qam, ris_psk=psk, slots=slots)
    seen = graph.trace("noise", "links", "surface.pilots", "tx_node", "ris_node", frames=1)
    points = (graph.block(name).constellation.points for name in ("tx_mapper", "ris_mapper"))
    steps = algorithm_1(
        seen["noise"][0], seen["links"], seen["surface.pilots"][0], *points, slots, 5
    )
    for iteration, expected in enumerate(steps):
        for node, mean in zip(("tx_node", "ris_node"), expected, strict=True):
            np.testing.assert_allclose(seen.iterations[node].mean[0, iteration], mean, atol=2e-3)


def assert_near(found, expected, tolerances):
    assert np.all(abs(np.divide(found, expected) - 1) <= tolerances), found


def test_the_uncoded_receiver_meets_the_reference_in_early_iterations_and_at_the_end():
    results = run("sapit_uncoded", "sapit", frames=8, iterations=10)
    tx, ris = (results.convergence(metric).value for metric in ("mse_tx", "mse_ris"))
    assert_near(tx[:3], [0.798, 0.323, 0.065], [0.02, 0.06, 0.15])
    assert_near(ris[[0, 1, 2, 4, 9]], [1, 0.720, 0.332, 0.106, 0.0840], 0.05)
    assert 0.7e-4 < results.value("ber_tx") < 2.8e-4
    assert results.value("ber_ris") == pytest.approx(0.0289, rel=0.05)


def test_uncoded_state_evolution_meets_the_reference():
    results = run("sapit_uncoded", "state_evolution", sweep={"power_dbm": [8, 12, 14]})
    assert_near(results.curve("ber_tx").value, [2.83e-2, 1.42e-4, 1.32e-6], 0.01)
    assert_near(results.curve("ber_ris").value, [0.106, 0.0284, 0.0139], 0.01)
    tx, ris = (results.convergence(m, power_dbm=12).value for m in ("mse_tx", "mse_ris"))
    assert_near(tx[[0, 1, 2, 4, 19]], [0.799, 0.315, 0.0582, 1.30e-3, 4.39e-4], 0.01)
    assert_near(ris[[0, 1, 2, 4, 19]], [1, 0.719, 0.322, 0.101, 0.0820], 0.01)
    results = run("sapit_uncoded", "state_evolution", sweep={"slots": [1, 4]})
    assert_near(results.curve("mse_tx").value, [2.79e-3, 2.08e-4], 0.01)
    assert_near(results.curve("mse_ris").value, [0.296, 7.55e-3], 0.01)


def test_the_oracles_meet_the_reference():
    results = run("sapit_uncoded", ["oracle_tx", "oracle_ris"], 6, power_dbm=8, iterations=8)
    assert results.value("ber_tx", "oracle_tx") == pytest.approx(9.0e-3, rel=0.1)
    assert results.value("ber_ris", "oracle_ris") == pytest.approx(0.0886, rel=0.04)


def test_tmp_and_beamforming_fall_behind_algorithm_1_on_the_same_draws():
    results = run("sapit_uncoded", ["sapit", "tmp", "beamforming"], power_dbm=10, iterations=10)
    assert 1.5 < results.value("ber_tx", "tmp") / results.value("ber_tx", "sapit") < 4
    assert results.value("ber_ris", "tmp") == pytest.approx(0.061, rel=0.15)
    assert 0.26 < results.value("ber_tx", "beamforming") < 0.33


@pytest.mark.parametrize("variant", ["sapit", "state_evolution"])
def test_joint_decoding_and_its_state_evolution_meet_the_reference(variant):
    results = run("sapit_coded", variant, frames=8, iterations=5)
    tx, ris = (results.convergence(metric).value for metric in ("mse_tx", "mse_ris"))
    assert_near(tx[:2], [0.575, 0.038], [0.03, 0.3])
    assert_near(ris[[1, 2, 4]], [0.692, 0.165, 0.027], [0.03, 0.15, 0.25])
    assert tx[2] < 1e-3
    assert results.value("ber_tx") < 1e-4
    assert results.value("ber_ris") == pytest.approx(1.04e-2, rel=0.25)


def test_separate_decoding_loses_and_an_ldpc_code_gains():
    results = run("sapit_coded", ["separate", "ldpc"], frames=3, iterations=10)
    assert results.value("ber_tx", "separate") < 1e-3
    assert results.value("ber_ris", "separate") == pytest.approx(0.159, rel=0.15)
    assert results.value("ber_ris", "ldpc") < 1e-3


def test_a_second_pass_helps_the_coded_baseline():
    params = SMALL | {"baseline_qam": 4, "sub_blocks": 400, "direct_link": False, "rx_antennas": 8}
    bers = [
        run("sapit_coded", "random_phase", 4, power_dbm=32, passes=passes, **params).value("ber_tx")
        for passes in (1, 4)
    ]
    assert bers[1] < bers[0] / 2


@pytest.mark.parametrize(
    ("params", "joint", "separate"),
    [
        ({}, [182.0, 488.9], [147.2, 363.7]),
        ({"tx_qam": 64, "ris_psk": 4, "power_dbm": 12}, [324.5, 875.5], [265.4, 544.2]),
    ],
)
def test_the_sum_rates_meet_the_reference(params, joint, separate):
    results = run("sapit_rate", ["sapit", "separate"], sweep={"elements": [200, 800]}, **params)
    assert_near(results.curve("sum_rate", "sapit").value, joint, 0.005)
    assert_near(results.curve("sum_rate", "separate").value, separate, 0.005)


def test_the_path_moves_the_split_of_the_rate_but_not_its_sum():
    results = run("sapit_rate", "sapit", sweep={"bend": [0.5, 2]})
    assert np.ptp(results.curve("sum_rate").value) < 0.5
    assert np.ptp(results.curve("tx_rate").value) > 10


def test_the_baseline_rates_meet_the_reference():
    names = ["beamforming", "beamforming_gaussian", "random_phase", "no_ris"]
    results = run("sapit_rate", names)
    assert_near([results.value("sum_rate", name) for name in names], [212, 236, 198, 68], 0.02)


@pytest.mark.parametrize("name", ["sapit_uncoded", "sapit_coded", "sapit_rate"])
@pytest.mark.filterwarnings("ignore:No signal arrives")
def test_every_variant_is_finite_at_extreme_powers(name):
    graph = risflow.load(name)
    graph.set({key: value for key, value in SMALL.items() if key in graph.params}, iterations=12)
    graph.settings["batch"] = 2
    sweep = {"power_dbm": [-20, 50]}
    results = graph.run(variants=list(graph.variants), sweep=sweep, frames=2, workers=1)
    assert np.isfinite([row.value for row in results.rows]).all()
    if name == "sapit_rate":
        low, high = results.curve("sum_rate", "sapit").value
        assert 0 < low < 0.1
        assert high == pytest.approx(8 * 4 + 56, rel=0.005)
    else:
        low, high = results.curve("ber_tx", "sapit").value
        assert low > 0.4
        assert high == 0


def test_no_pilots_and_no_direct_link_are_refused_with_the_reason():
    with pytest.raises(InputError, match=r"(?s)ambiguous.*\(-x, -s\)"):
        risflow.load("sapit_uncoded").set(pilots=0).check()
    with pytest.raises(InputError, match="ambiguous"):
        run("sapit_rate", "sapit", pilots=0, direct_link=False)


def test_a_direct_link_can_replace_the_pilots():
    results = run("sapit_uncoded", "sapit", pilots=0, direct_link=True, sub_blocks=30)
    assert results.value("ber_tx") < 1e-3


def test_stopping_a_settled_receiver_changes_no_result():
    graph = risflow.load("sapit_coded").set(SMALL, power_dbm=24, iterations=40)
    early, full = (
        graph.set({"stop.tolerance": tolerance}).trace("ris_node", "stop", frames=1)
        for tolerance in (1e-3, 0)
    )
    assert early.iterations["stop"][0, 30] and not full.iterations["stop"][0, 10]
    np.testing.assert_allclose(early["ris_node"].mean, full["ris_node"].mean, atol=0.01)


@pytest.mark.slow
def test_a_run_of_the_first_release_continues_with_the_stop_signal(tmp_path):
    def continued(graph, frames):
        return graph.set(SMALL).run(
            variants="sapit", sweep={}, frames=frames, workers=1, out=tmp_path
        )

    without = risflow.load("sapit_uncoded")
    without.remove("stop")
    continued(without, 1)
    with pytest.raises(InputError, match="different experiment"):
        continued(risflow.load("sapit_uncoded"), 2)
    stored = json.loads((tmp_path / "checkpoint.json").read_text())
    stored["packages"]["risflow"] = "0.1.0"
    (tmp_path / "checkpoint.json").write_text(json.dumps(stored))
    assert continued(risflow.load("sapit_uncoded"), 2).rows[0].frames == 2


@pytest.mark.parametrize(
    "name", [name for name in prebuilt("figures") if name.startswith("sapit_fig")]
)
def test_each_figure_runs(name, run_figure):
    if "fig7" in name:
        sizes = {"tx_antennas": 4, "rx_antennas": 16, "pilots": 4, "points": 5, "iterations": 20}
        results = run_figure(name, {"elements": [16, 32]}, **sizes)
        assert np.diff(results.curve("sum_rate", "sapit").value) > 0
    else:
        sizes = SMALL | {"iterations": 4} | ({"baseline_sub_blocks": 10} if "fig6" in name else {})
        results = run_figure(name, {"power_dbm": [15, 30]}, **sizes)
        assert np.diff(results.curve("mse_tx", "sapit").value) < 0


@pytest.mark.slow
def test_the_released_tmp_meets_the_reference_and_is_behind_our_stand_in():
    graph = risflow.load("sapit_uncoded").set(elements=128, rx_antennas=128, tx_antennas=16)
    graph.set(sub_blocks=25, power_dbm=22)
    results = graph.run(variants=["tmp", "tmp_released"], frames=12, workers=1)
    # The reference has 8 channels, and a standard error of up to 22 % on the first value.
    assert results.value("ber_tx", "tmp_released") == pytest.approx(1.6e-2, rel=0.4)
    assert results.value("ber_ris", "tmp_released") == pytest.approx(0.076, rel=0.15)
    assert results.difference("ber_tx", "tmp_released", "tmp").low[0] > 0


def test_theorem_2_tells_at_which_power_the_transmitter_is_decoded():
    sweep = {"mmse": [0.1, 0.3, 0.5, 0.7, 0.9], "power_dbm": [3, 4]}
    steps = risflow.load("sapit_theorem2").run(sweep=sweep, frames=2, batch=2, workers=1)
    link = risflow.load("sapit_coded").set(sub_blocks=40)
    link = link.run(variants="sapit", sweep={"power_dbm": [3, 4]}, frames=1, workers=1)
    for power, is_open in ((3, False), (4, True)):
        assert all(steps.curve("next_mmse_tx", power_dbm=power).value < sweep["mmse"]) == is_open
        assert (link.value("ber_tx", power_dbm=power) < 0.01) == is_open
