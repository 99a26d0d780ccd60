from pathlib import Path

import numpy as np
import pytest
from scipy.special import j0

import risflow
from risflow import blocks as b

SMALL = {"subcarriers": 12, "symbols": 14, "pilot_symbols": [2, 11], "elements": 16, "groups": 4}


def run(variants, frames=64, **params):
    graph = risflow.load("mobile_ofdm").set(**SMALL | params)
    point = {"snr_db": [graph.params["snr_db"]]}
    return graph.run(variants=variants, sweep=point, frames=frames, workers=1)


def test_better_knowledge_gives_a_better_link():
    results = run(["perfect_csi", "lmmse", "ls", "no_ris"], snr_db=3)
    bers = [results.value("ber", name) for name in ("perfect_csi", "lmmse", "ls", "no_ris")]
    assert bers[0] < bers[1] < min(bers[2:])
    assert results.value("nmse_db", "lmmse") < results.value("nmse_db", "ls") - 5


def test_soft_symbols_help_where_pilots_are_few():
    results = run(["lmmse_turbo"], 128, snr_db=6, pilot_spacing=12)
    for metric in ("nmse_db", "fer"):
        assert results.value(metric) < results.value(metric, iteration=1)


def test_the_rate_counts_all_pilots():
    results = run(["lmmse", "no_ris"], frames=4, snr_db=60, speed_kmh=0)
    assert results.value("rate", "lmmse") == pytest.approx(4 * 12 / (14 + 5), rel=1e-3)
    assert results.value("rate", "no_ris") == pytest.approx(4 * 12 / 14, rel=1e-3)


def test_a_design_pays_at_rest_but_not_at_speed():
    for speed, pays in ((0, True), (300, False)):
        results = run(
            ["lmmse", "random_phase"], 128, speed_kmh=speed, element_gain_db=-12, snr_db=-3
        )
        assert (results.value("rate", "lmmse") > results.value("rate", "random_phase")) == pays


def test_the_channel_ages_between_training_and_data():
    graph = risflow.load("mobile_ofdm").set(**SMALL, speed_kmh=100, element_gain_db=-100)
    trace = graph.variant("lmmse").trace("csi.channel", "channel", frames=1000)
    last_pilot, first_data = trace["csi.channel"][:, -12:], trace["channel"][:, :12]
    doppler_hz, age_s = 100 / 3.6 * 3.5e9 / 299_792_458, 15 / 28e3
    correlation = np.mean(first_data * last_pilot.conj()) / np.mean(abs(last_pilot) ** 2)
    assert correlation == pytest.approx(j0(2 * np.pi * doppler_hz * age_s), abs=0.04)


def test_pilots_pass_the_phase_noise_and_the_receiver_is_not_told():
    def learnt(noise_deg):
        graph = risflow.load("mobile_ofdm").set(**SMALL, phase_noise_deg=noise_deg, speed_kmh=0)
        return graph.variant("perfect_csi").trace("csi.cascade", "csi.expected", frames=4)

    clean, noisy = learnt(0), learnt(30)
    np.testing.assert_array_equal(clean["csi.expected"], noisy["csi.expected"])
    assert abs(clean["csi.cascade"].cascade - noisy["csi.cascade"].cascade).mean() > 0.01


@pytest.mark.parametrize(
    "params",
    [
        {"antennas": 1, "elements": 1, "groups": 1, "profile": "tdl_e"},
        {"users": 3, "antennas": 4, "profile": "CDL-B", "phase_bits": 1},
        {"pilot_symbols": None, "pilot_spacing": 5, "symbols": 3, "elements": 10, "groups": 3},
    ],
)
def test_other_sizes_decode_at_a_high_snr(params):
    results = run(["ls", "lmmse_turbo"], frames=4, snr_db=40, **params)
    assert results.value("ber", "ls") == results.value("ber", "lmmse_turbo") == 0


def test_standard_taps_serve_as_each_link_of_an_existing_system():
    graph = risflow.load("frm_ber").set(groups=2, symbols=2)
    for link, profile in {"direct": "TDL-A", "first_hop": "TDL-D", "second_hop": "TDL-E"}.items():
        graph.swap(f"taps.{link}", "StandardTaps", profile=profile, sample_rate_hz=2e6)
    links = graph.variant("frm").trace("taps", frames=1)["taps"]
    assert [part.shape[1] for part in links] == [3, 4, 5]
    results = graph.run(variants=["frm"], sweep={"power_dbw": [20]}, frames=4, workers=1)
    assert results.value("ber_user") == 0


def test_a_receiver_that_is_not_told_the_phase_noise_does_worse():
    graph = risflow.load(Path(__file__).parents[2] / "examples/impaired_pilots.yaml")
    graph.set(users=2, antennas=2, elements=16, direct_exponent=4, phase_noise_deg=40, passes=1)
    results = graph.run(sweep={"power_dbm": [50]}, frames=32, workers=1)
    assert results.value("ber", "passive_estimated") == 0 < results.value("ber", "not_told")


def test_the_net_rate_of_bpsk_is_its_capacity():
    bits = np.random.default_rng(0).integers(2, size=(1, 1, 200_000))
    noise_power = 2 * 0.9787**2  # The limit of a rate 1/2 code, at Eb/N0 = 0.187 dB.
    received = b.Awgn(noise_power=noise_power)(b.Mapper(constellation="bpsk")(bits), rng=1)
    llr = b.Demapper(constellation="bpsk", noise_power=noise_power)(received)
    assert b.NetRate(uses=400_000)(llr, bits) == pytest.approx(0.25, abs=0.004)


@pytest.mark.parametrize("delay", [0, -3])
def test_a_design_that_knows_the_future_gives_a_warning(delay, caplog):
    risflow.load("mobile_ofdm").set(**SMALL, delay_symbols=delay).check(variants=["lmmse"])
    assert ("begins 3 symbols before csi.response ends" in caplog.text) == (delay < 0)
    assert ("future" in caplog.text) == (delay < 0)


@pytest.mark.parametrize("design", ["active_mmse_design", "active_joint_design"])
def test_an_active_design_is_refused_before_the_run(design):
    with pytest.raises(risflow.InputError, match="Take a passive design"):
        risflow.load("mobile_ofdm").swap("design", design).check(variants=["lmmse"])


def test_a_grid_without_room_for_data_is_named():
    with pytest.raises(risflow.InputError, match="pilots fill the whole grid"):
        risflow.load("mobile_ofdm").set(pilot_symbols=None).check()


def test_two_surfaces_with_patterned_nodes_decode():
    graph = risflow.load("mobile_ofdm").set(**SMALL, profile="CDL-C", element_gain_db=-10)
    surfaces = {"position_m": [[100, 30], [50, 30]], "antennas": 8, "facing": [0, -1]}
    graph.set({f"links.surface.{name}": value for name, value in surfaces.items()})
    graph.set({"links.surface.cell_wavelengths": 0.5, "links.station.gain_dbi": 8})
    graph.set({"links.direct_gain.loss_at_1m_db": 100})
    results = graph.run(variants=["lmmse"], sweep={"snr_db": [20]}, frames=4, workers=1)
    assert results.value("ber") == 0
