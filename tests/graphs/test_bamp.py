import numpy as np
import pytest

import risflow
from risflow import InputError
from risflow.graph.locate import prebuilt

SMALL = {"antennas": 48, "users": 160, "elements": 64, "slots": 96, "pilots": 48}
SMALL |= {"known_rows": 56, "density": 0.2, "pilot_symbols": "dft"}
METRICS = ("nmse_x_db", "nmse_hb_db", "nmse_hr_db")

# An independent implementation at this size and 20 dB, over 20 frames.
REFERENCE = {
    "bamp": (-16.5, -29.4, -24.4),
    "butamp": (-16.3, -28.4, -23.5),
    "undamped": (-16.3, -28.8, -23.8),
    "bamp_ls": (-15.8, -28.3, -22.3),
    "bigamp_ls": (-14.1, -19.2, -18.6),
    "oracle": (-17.5, -33.0, -26.6),
}


def small(**params):
    graph = risflow.load("bamp")
    graph.set(SMALL | params)
    return graph


def measure(variant, frames=2, **params):
    """The three NMSEs, and the rate of divergence."""
    results = small(**params).run(variants=[variant], sweep={}, frames=frames, workers=1)
    errors = np.array([results.value(metric, variant) for metric in METRICS])
    return errors, variant != "oracle" and results.value("diverged", variant)


@pytest.fixture(scope="module")
def plain():
    return measure("bamp")[0]


@pytest.mark.parametrize("variant", REFERENCE)
def test_each_receiver_matches_an_independent_implementation(variant):
    errors, diverged = measure(variant, frames=4)
    np.testing.assert_allclose(errors, REFERENCE[variant], atol=1)
    assert not diverged


def test_the_printed_gaussian_priors_miss_the_channels():
    errors, _ = measure("gaussian_priors", frames=1)
    assert (errors[1:] > -8).all()


def test_known_supports_lie_between_bamp_and_the_oracle(plain):
    errors, _ = measure("known_supports")
    assert (measure("oracle")[0] < errors).all()
    assert (errors < plain).all()


def test_rows_from_parafac_cost_little(plain):
    errors, _ = measure("parafac")
    np.testing.assert_allclose(errors, plain, atol=1)
    assert errors[1] > plain[1]


def test_bigamp_finds_the_rows_only_if_the_elements_switch(plain):
    errors, _ = measure("bigamp_rows", frames=1, training_slots=400)
    np.testing.assert_allclose(errors[0], plain[0], atol=1)
    assert (errors[1:] < -20).all()
    always_on = {"rows.share_on": 1, "iterations": 20, "restarts": 0}
    assert (measure("bigamp_rows", frames=1, **always_on)[0][1:] > -10).all()


def test_learning_the_noise_and_the_density_costs_nothing(plain):
    results = small().run(variants=["learning"], sweep={}, frames=2, workers=1)
    np.testing.assert_allclose([results.value(metric) for metric in METRICS], plain, atol=0.2)
    assert results.value("learned_noise_power") == pytest.approx(64 * 48 / 100, rel=0.05)
    assert results.value("density_hb") == pytest.approx(10 / 48, rel=0.05)
    assert results.value("density_hr") == pytest.approx(0.2, rel=0.05)
    # A fit of 2304 data symbols and 1971 channel entries takes that share of the noise with it.
    share = 1 - (2304 + 1971) / (160 * 96)
    assert results.value("residual_db") == pytest.approx(10 * np.log10(share), abs=0.3)


def test_the_residual_shows_a_failure():
    graph = small(residual=True, damping=1, restarts=0)
    results = graph.run(variants=["bamp"], sweep={}, frames=1, workers=1)
    assert results.value("residual_db") == pytest.approx(20, abs=1)


def test_a_constellation_prior_removes_the_noise_from_the_data(plain):
    assert measure("qam", frames=1)[0][0] < plain[0] - 10


def test_a_learned_mixture_beats_the_sparse_prior_off_the_grid():
    sparse, learned = (measure(v, frames=1)[0] for v in ("off_grid", "off_grid_neighbours"))
    assert (learned < sparse - 1).all()


def test_a_prior_on_paths_recovers_channels_off_the_grid():
    common = {"frames": 1, "iterations": 35, "density": 0.1, "uniform_sines": True}
    errors, diverged = measure("off_grid_paths", **common)
    assert (errors[1:] < measure("off_grid", **common)[0][1:] - 6).all()
    assert not diverged


@pytest.mark.parametrize("variant", ["off_grid_learning", "learning"])
def test_receivers_that_learn_own_up_to_divergence(variant):
    assert measure(variant, frames=1, damping=1, restarts=0)[1] == 1


@pytest.mark.parametrize("name", [name for name in prebuilt("figures") if name.startswith("bamp")])
def test_each_figure_runs(name, run_figure):
    # A sweep overrides what the variants set.
    sizes = {"snr_db": [20], "elements": [12], "pilots": [12], "known_rows": [24]}
    results = run_figure(name, sizes, users=40, antennas=8, slots=24, density=0.25, iterations=8)
    assert results.value("nmse_hr_db", results.variants[0]) < -1


def test_a_trial_that_diverges_is_counted_and_scores_as_the_prior():
    errors, diverged = measure("bamp", damping=1, restarts=0)
    assert diverged == 1
    np.testing.assert_allclose(errors, 0, atol=1e-6)


def test_a_restart_equals_a_fresh_run_at_a_smaller_damping():
    rescued, diverged = measure("bamp", damping=0.8, iterations=30, restarts=1)
    assert measure("bamp", damping=0.8, restarts=0)[1] == 1
    assert diverged == 0
    np.testing.assert_allclose(rescued, measure("bamp", damping=0.4, iterations=60)[0], atol=1e-3)


def test_the_receiver_is_told_only_the_pilots_and_the_known_rows():
    trace = small().trace("receiver.x.known", "receiver.q.known", frames=1)
    assert not trace["receiver.x.known"].mean[..., 48:].any()
    assert not trace["receiver.q.known"].mean[:, 56:].any()


def test_the_snr_is_that_of_an_entry_of_the_received_block():
    trace = small(snr_db=10).trace("second_hop", "noise", frames=1)
    signal, noise = trace["second_hop"], trace["noise"] - trace["second_hop"]
    assert signal.var() / noise.var() == pytest.approx(10, rel=0.15)


def test_frames_without_an_anchor_for_some_element_are_counted():
    graph = small(known_rows=22, iterations=1)
    rate = graph.run(variants=["bamp"], sweep={}, frames=100, workers=1).value("unidentifiable")
    empty = np.prod([(128 - row) / (160 - row) for row in range(22)])
    assert rate == pytest.approx(1 - (1 - empty) ** 64, abs=0.13)


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"pilots": 0}, "without a pilot"),
        ({"pilots": 96}, "one slot must hold data"),
        ({"known_rows": 0}, "without a known row"),
        ({"known_rows": 10}, "zero in all 10 known_rows.*It takes 35"),  # hypergeometric
        ({"antennas": 70}, "more streams than pass 64 elements"),
        ({"elements": 300}, "60 non-zero entries.*rank 48"),
        ({"density": 0.7, "pilots": 10}, "unknowns.*only 9984"),
    ],
)
def test_sizes_that_cannot_be_identified_are_refused_with_the_reason(params, reason):
    with pytest.raises(InputError, match=reason):
        measure("bamp", **params)


def test_butamp_converges_at_any_inner_damping_and_a_small_one_costs_the_references_7_db():
    graph = risflow.load("bamp_fig8").set(SMALL)
    results = graph.run(sweep={"snr_db": [30]}, frames=4, workers=1)
    slow, medium, undamped = (results.value("nmse_x_db", name) for name in results.variants)
    assert slow - undamped == pytest.approx(7.2, abs=1)  # The reference's tolerance at this size.
    assert medium == pytest.approx(undamped, abs=1)
    assert not any(results.value("diverged", name) for name in results.variants)
