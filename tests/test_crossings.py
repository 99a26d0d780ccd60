"""The examples in which stages cross papers show what their page says."""

from pathlib import Path

import numpy as np
import pytest

import risflow
from risflow import blocks

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]


def load(name):
    return risflow.load(ROOT / f"examples/crossings/{name}.yaml")


def test_each_has_its_link_and_its_picture_on_the_page():
    page = (ROOT / "docs/crossings.md").read_text("utf-8")
    for file in (ROOT / "examples/crossings").iterdir():
        assert f"crossings/{file.name}" in page and f"crossing_{file.stem}.png" in page


def test_a_surface_sends_data_beside_coded_users_at_a_small_cost():
    results = load("sapit_idd").run(sweep={"power_dbm": [1, 8]}, frames=32, workers=1)
    for variant in ("sapit", "idd"):
        ours, silent = (results.value("ber_tx", v, power_dbm=1) for v in (variant, "silent"))
        assert silent < ours < 0.1
        assert max(results.value(m, variant, power_dbm=8) for m in ("ber_tx", "ber_ris")) < 3e-3


def test_a_design_from_bamps_estimates_beats_random_phases():
    results = load("bamp_link").run(sweep={"snr_db": [14]}, frames=24, workers=1)
    assert results.difference("ber", "designed", "random").high[0] < 0
    assert results.value("ber", "designed") < 2 * results.value("ber", "true_channel")


def test_beliefs_about_two_hops_give_a_channel_with_the_error_that_it_claims():
    rng, variances = np.random.default_rng(0), np.array([0.2, 0.5]).repeat(400).reshape(2, -1, 1, 1)
    means, misses = rng.normal(size=(2, 2, 400, 6, 6, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]
    beliefs = [risflow.Gaussian(*pair) for pair in zip(means, variances, strict=True)]
    channel, error = blocks.ChannelEstimate()(blocks.BilinearForward()(*beliefs).product)
    truth = np.matmul(*(means + variances**0.5 * misses))
    assert np.mean(abs(channel - truth) ** 2 / error) == pytest.approx(1, abs=0.03)


def test_frms_turbo_loop_lowers_the_coded_error_rates_from_pass_to_pass():
    results = load("frm_turbo").run(frames=96, workers=1)
    for metric in ("ber_user", "ber_ris"):
        assert (np.diff(results.convergence(metric, "turbo").value) < 0).all()
        assert results.difference(metric, "turbo", "separate").high[0] < 0


def test_gsic_loses_by_each_estimate_and_states_the_estimates_error():
    graph = load("gsic_estimated").set(pilot_noise_db=-15)
    results = graph.run(sweep={"margin_db": [-0.3]}, frames=16, workers=1)
    known, design, both = (results.value("ber", name) for name in results.variants)
    assert known < design < both
    ports = "estimate", "error", "known_channel"
    estimate, error, truth = graph.variant("for_both").trace(*ports, frames=4).values()
    assert np.mean(abs(estimate - truth) ** 2, axis=(1, 2, 3)) == pytest.approx(
        error[:, 0, 0, 0], rel=0.02
    )


def test_the_peers_give_our_errors():
    pytest.importorskip("pyldpc")
    results = load("peers").run(sweep={"power_dbm": [16]}, frames=32, workers=1)
    for peer in ("commpy", "pyldpc"):
        assert results.value("ber", peer) == pytest.approx(results.value("ber", "ours"), rel=0.02)
    assert results.value("ber", "ours") > 1e-3
