"""Reference values are those of an independent implementation, at the paper's size."""

from typing import Annotated

import numpy as np
import pytest

import risflow
from risflow import FrameNumbers, InputError
from risflow.blocks import TapLinks
from risflow.graph.locate import prebuilt

SMALL = {"code": "regular:96,3,6", "subcarriers": 48, "target_ber": 0.02, "elements": 10}


def graph(name, settings=(), **more):
    loaded = risflow.load(name)
    loaded.set(dict(settings) | more)
    return loaded


def run(loaded, variants, frames, **sweep):
    return loaded.run(variants=variants, sweep=sweep, frames=frames, errors=0, workers=1)


@pytest.mark.slow
def test_the_decoder_has_the_reference_curves():
    curves = graph("gsic_power").trace("curves", frames=1)["curves"]
    assert 10 * np.log10(curves.target_sinr) == pytest.approx(1.19, abs=0.05)
    assert 2e-4 < curves.variance_at(curves.target_sinr) < 8e-4
    psi = curves.variance_at(10 ** (np.array([-4, -2, -1, 0, 0.4, 0.6, 0.8]) / 10))
    np.testing.assert_allclose(psi, [0.980, 0.932, 0.869, 0.705, 0.45, 0.23, 0.061], atol=0.02)
    ber = curves.errors_at(10 ** (np.array([0.6, 0.8, 1.0, 1.1, 1.2]) / 10))[0]
    assert (abs(np.log(ber / [4.5e-2, 1.3e-2, 1.5e-3, 4.3e-4, 8.8e-5])) < np.log(1.6)).all()


def test_four_users_in_one_round_need_the_reference_powers():
    expected = {"no_ris": -2.53, "random_phase": -2.84, "groupwise": -5.49}
    results = run(graph("gsic_power", rounds=1), list(expected), 400, elements=[80])
    for variant, power in expected.items():
        assert results.value("power_dbm", variant) == pytest.approx(power, abs=0.4)
        # In one round every user sits at the target, so calibration has nothing to change.
        calibrated = results.value("calibrated_dbm", variant)
        assert calibrated == pytest.approx(results.value("power_dbm", variant), abs=0.002)


def test_twelve_users_in_four_rounds_need_the_reference_power():
    results = run(graph("gsic_power", users=12, rounds=4), ["groupwise"], 16, elements=[200])
    assert results.value("power_dbm") == pytest.approx(-4.40, abs=0.8)
    assert results.value("calibrated_dbm") == pytest.approx(-4.64, abs=0.8)


def test_link_and_state_evolution_agree_half_a_decibel_below_the_design():
    variants = ["groupwise", "state_evolution"]
    results = run(graph("gsic_ber", rounds=1), variants, 160, margin_db=[-0.4, -0.5])
    for margin in (-0.4, -0.5):
        for metric in ("ber", "fer"):
            link, predicted = (results.value(metric, v, margin_db=margin) for v in variants)
            assert 1 / 1.4 < link / predicted < 1.4


@pytest.mark.slow
def test_each_round_decodes_one_more_group():
    # One word here oscillates, in double precision too, and rounding decides for how long.
    patient = {"decoder.iterations": 400}
    loaded = graph("gsic_ber", patient, rounds=4, users=16, elements=20, margin_db=1)
    trace = loaded.trace("path", "decoder.bits", "data", frames=2)
    right = (trace.iterations["decoder.bits"] == trace["data"][:, None]).all(axis=-1)
    assert right[trace["path"].sinr > 0].all()
    assert right[:, -1].all() and right[:, 0].mean() < 0.5


def test_the_sinr_that_the_ese_reports_is_the_one_that_it_achieves():
    loaded = graph("gsic_ber", rounds=3, users=12, elements=20, margin_db=-1.5)
    trace = loaded.trace("ese.extrinsic", "transmitter.mapper", frames=4)
    weighted, sinr = trace.iterations["ese.extrinsic"]
    error = abs(weighted / sinr - trace["transmitter.mapper"][:, None]) ** 2
    np.testing.assert_allclose((error * sinr).mean(axis=(0, 2, 3)), 1, atol=0.02)


def test_algorithm_2_never_raises_the_power_and_ends_above_the_phase_search(tmp_path):
    (tmp_path / "watched.yaml").write_text("""
risflow: 1
extends: gsic_power
variants:
  groupwise_sca:
    extends: groupwise_sca
    blocks:
      design: {iterations: 8}
      progress: {type: MeanPower, each_iteration: design.alternation}
    connections: [design.powers -> progress]
run: {batch: 1}
""")
    loaded = graph(tmp_path / "watched.yaml", SMALL, rounds=2, power_blocks=2)
    results = run(loaded, ["groupwise", "groupwise_sca"], 1, elements=[20])
    progress = [results.value("progress", "groupwise_sca", step) for step in range(1, 9)]
    assert (np.diff(progress) < 0).all()
    searched, final = (results.value("power_dbm", v) for v in ("groupwise", "groupwise_sca"))
    assert searched < final <= progress[-1] + 1e-3


@pytest.mark.parametrize("variant", ["diagonal", "capacity"])
def test_calibrated_baselines_meet_the_target_in_state_evolution(variant):
    loaded = graph("gsic_ber", SMALL, rounds=2).variant(variant)
    sent = loaded.trace("margin", "channel", "curves", frames=3)
    curves, variance = sent["curves"], np.ones((3, 4))
    for _ in range(2):
        sinr = risflow.blocks.EseTransfer()(sent["channel"], sent["margin"], variance)
        variance = curves.variance_at(sinr)
    np.testing.assert_allclose(curves.errors_at(sinr)[0].mean(axis=1), 0.02, rtol=0.01)


def test_the_design_follows_a_changed_or_swapped_decoder():
    def power(loaded):
        return run(loaded, ["random_phase"], 16, elements=[10]).value("power_dbm")

    usual = power(graph("gsic_power", SMALL))
    assert power(graph("gsic_power", SMALL | {"decoder.iterations": 1})) > usual + 0.5
    swapped = graph("gsic_power", SMALL, code="conv:42,171,133")
    swapped.swap("encoder", "ConvolutionalEncoder")
    swapped.swap("decoder", "BcjrDecoder")
    assert power(swapped) < usual - 0.3


def test_coarse_phases_cost_power():
    results = run(graph("gsic_power", SMALL, elements=80), ["groupwise"], 16, phase_bits=[0, 1, 3])
    free, coarse, fine = (results.value("power_dbm", phase_bits=bits) for bits in (0, 1, 3))
    assert free < fine < free + 0.15 and coarse > free + 0.5


@pytest.mark.parametrize("name", [name for name in prebuilt("figures") if name.startswith("gsic")])
def test_a_figure_runs(run_figure, name):
    sweep = {key: [2, 4] for key in list(risflow.load(name).sweep)[:1]}
    sweep = {"margin_db": [-3, -2]} if "margin_db" in sweep else sweep
    sizes = {"elements": 4, "users": 3, "power_blocks": 2, "design.iterations": 2}
    results = run_figure(name, sweep, **SMALL | sizes)
    assert {"groupwise_sca", "diagonal_sca", "groupwise"} <= set(results.variants)


def test_the_papers_solvers_for_the_baselines_end_between_their_start_and_lbfgs():
    def power(variant, **settings):
        loaded = graph("gsic_fig6a", SMALL | settings, power_blocks=1, elements=20).variant(variant)
        loaded.settings["batch"] = 2
        return loaded.trace("allocation", frames=2)["allocation"].mean(axis=(1, 2))

    for ours, theirs in ("diagonal", "diagonal_sca"), ("capacity", "capacity_sweeps"):
        first, later = (power(theirs, **{"design.iterations": count}) for count in (1, 6))
        assert (power(ours) < 1.001 * later).all() and (later < first).all()


def test_a_sweep_goes_on_past_too_many_users_and_its_advice_helps(caplog):
    crowded = graph("gsic_power", SMALL, antennas=2)
    results = run(crowded, ["groupwise"], 4, users=[2, 4])
    assert results.curve("design_outage").value.tolist() == [0, 1]
    assert results.curve("power_dbm").x.tolist() == [2]
    assert "4 users must reach" in caplog.text
    assert "That takes 3 antennas. Try more rounds, fewer users or a code of lower" in caplog.text
    for advice in {"antennas": 3}, {"rounds": 4}, {"code": "regular:96,3,4"}:
        helped = graph("gsic_power", SMALL | {"antennas": 2, "users": 4} | advice)
        assert "design_outage" not in run(helped, ["groupwise"], 4, elements=[10]).metrics


def test_a_run_without_any_feasible_frame_ends_with_the_reason(cli):
    result = cli("run", "gsic_power", "--set", "users=15", "--variant", "groupwise", "--workers", 1)
    assert result.returncode == 2 and "same command" not in result.stderr
    assert "15 users must reach" in result.stderr and "fewer than 14." in result.stderr


@risflow.block
def UserWall(
    links: Annotated[TapLinks, "..."], numbers: FrameNumbers, every: int = 3
) -> Annotated[TapLinks, "links: ..."]:
    clear = (numbers % every != 1)[:, None, None, None] | (np.arange(links.shape[-1]) > 0)
    return links._replace(direct=links.direct * clear, to_surface=links.to_surface * clear)


def test_a_blocked_user_is_an_outage_and_leaves_the_other_frames_as_they_were(tmp_path, caplog):
    (tmp_path / "blocked.yaml").write_text("""
risflow: 1
extends: gsic_fig6b
blocks: {wall: UserWall, design: {iterations: 3}}
connections: [links -> wall -> grid.links, wall -> taps.links]
run: {batch: 6}
""")
    blocked = graph(tmp_path / "blocked.yaml", SMALL, power_blocks=1, rounds=2)
    variants = ["groupwise", "diagonal_sca", "capacity", "capacity_sweeps"]
    results = run(blocked, variants, 6, margin_db=[0])
    assert "user 1 has no channel" in caplog.text
    for variant in variants:
        clear = blocked.copy().set({"wall.every": 1}).variant(variant)
        expected = clear.trace("power_dbm", "errors.ber", frames=6)
        assert results.value("design_outage", variant) == pytest.approx(1 / 3)
        for metric, port in ("power_dbm", "power_dbm"), ("ber", "errors.ber"):
            mean = expected[port][[0, 2, 3, 5]].mean()
            assert results.value(metric, variant) == pytest.approx(mean, abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"users": 12}, "at most 8 users"),
        ({"code": "regular:512,3,6"}, "subcarriers that divides 256"),
    ],
)
def test_faults_are_found_before_anything_is_measured(settings, message, tmp_path, monkeypatch):
    monkeypatch.setenv("RISFLOW_CACHE", str(tmp_path))
    with pytest.raises(InputError, match=message):
        graph("gsic_ber", settings).run(workers=1)
    assert not list(tmp_path.glob("*.json"))


def test_a_short_prefix_is_simulated_with_a_warning_but_never_predicted(caplog):
    graph("gsic_ber", {"prefix": 4}).check()
    assert "prefix of 4 samples is shorter than the channel" in caplog.text
    with pytest.raises(InputError, match="prefix of 4 samples is shorter than the channel"):
        graph("gsic_power", {"prefix": 4}).check()
