import numpy as np
import pytest
from scipy.special import erfc

import risflow
from risflow import InputError
from risflow import blocks as b

OFDM = {"subcarriers": 64, "prefix": 16, "null_carriers": (0, *range(27, 38))}


def link(*blocks, ebn0_db=4, bits=1040, constellation="qpsk", receiver=b.Demapper):
    """Bits through the named blocks, among which "noise" stands, to an error rate."""
    graph = risflow.Flowgraph().add("data", b.RandomBits(length=bits))
    graph.add("mapper", b.Mapper(constellation=constellation))
    graph.add("noise", b.AwgnAtEbN0(ebn0_db=ebn0_db)).add(
        "receiver", receiver(constellation=constellation)
    )
    graph.add("decide", b.HardDecision()).add("errors", b.ErrorRate())
    for name, block in (item for item in blocks if item != "noise"):
        graph.add(name, block)
    names = [item if item == "noise" else item[0] for item in blocks]
    chain = " -> ".join(["data", "mapper", *names, "receiver", "decide", "errors.decided"])
    return graph.connect(chain, "data -> noise.bits, errors.sent")


def modem(**options):
    settings = OFDM | options
    return ("modulator", b.OfdmModulator(**settings)), (
        "demodulator",
        b.OfdmDemodulator(**settings),
    )


def noise_power(graph):
    return graph.trace("noise", frames=4)["noise"].variance.ravel()


@risflow.block
def doubled(signal: risflow.Symbols) -> risflow.Symbols:
    return 2 * signal


def test_qpsk_through_ofdm_with_prefix_and_empty_carriers_meets_the_closed_form():
    modulator, demodulator = modem()
    graph = link(modulator, "noise", demodulator)
    wanted = erfc(np.sqrt(10**0.4 * 64 / 80)) / 2
    ber = graph.run(frames=960, errors=0, workers=1).value("ber")
    assert ber == pytest.approx(wanted, abs=4 * np.sqrt(wanted / 960 / 1040))
    seen = graph.trace("demodulator", "mapper", frames=32)
    error = abs(seen["demodulator"].mean - seen["mapper"]) ** 2
    assert seen["demodulator"].variance == pytest.approx(error.mean(), rel=4 / error.size**0.5)


def test_the_power_is_the_mean_over_frames():
    signal = np.ones((2, 1, 8)) * np.array([1, 3])[:, None, None]
    assert b.AwgnAtEbN0(ebn0_db=0)(signal, np.ones((2, 1, 4))).variance == pytest.approx(10)


def test_a_constellation_counts_with_its_exact_power_and_any_other_signal_as_measured():
    assert (noise_power(link("noise", ebn0_db=0, bits=8, constellation="qam16")) == 0.25).all()
    assert noise_power(link(("gain", doubled), "noise", ebn0_db=0)) == pytest.approx(2)


def test_a_channels_gain_is_not_normalised_away(caplog):
    air = ("air", b.Propagate())
    fading = b.Fading(rx_antennas=4, tx_antennas=1)
    graph = link(air, "noise", ebn0_db=0, bits=20, receiver=b.Lmmse).add("fading", fading)
    graph.connect("fading -> air, receiver")
    assert (noise_power(graph) == 0.5).all() and not caplog.text
    # Four branches of maximum-ratio combining (Proakis).
    p = (1 - 0.5**0.5) / 2
    wanted = p**4 * (1 + 4 * (1 - p) + 10 * (1 - p) ** 2 + 20 * (1 - p) ** 3)
    ber = graph.run(frames=8000, errors=0, workers=1).value("ber")
    assert ber == pytest.approx(wanted, abs=4 * np.sqrt(wanted / 8000 / 4))

    graph = link(("gain", doubled), air, "noise", ebn0_db=0, receiver=b.Lmmse)
    graph.add("fading", fading).connect("fading -> air, receiver").check()
    assert "Connect that signal to noise.sent" in caplog.text
    assert noise_power(graph.connect("gain -> noise.sent")) == pytest.approx(2)


def echoing(**options):
    modulator, demodulator = modem(**options)
    graph = link(modulator, ("air", b.Convolve()), "noise", demodulator, receiver=b.Lmmse)
    graph.add("taps", b.MultipathFading(taps=9, rx_antennas=1, tx_antennas=1))
    graph.add("response", b.FrequencyResponse(**OFDM | options))
    return graph.connect("taps -> air", "taps -> response -> receiver")


@pytest.mark.parametrize(
    ("options", "warnings"),
    [({"prefix": 8}, 0), ({"prefix": 7}, 1), ({"prefix": 7, "short_prefix": True}, 0)],
)
def test_a_short_prefix_gets_one_warning_unless_it_is_asked_for(caplog, options, warnings):
    graph = echoing(**options)
    graph.run(sweep={"noise.ebn0_db": [0, 1]}, frames=1, workers=1)
    assert caplog.text.count("shorter than the channel, which needs 8") == warnings
    assert len(caplog.records) == warnings
    assert noise_power(graph) == pytest.approx((64 + options["prefix"]) / 64 / 2 / 10**0.4)


def test_with_a_short_prefix_the_response_is_what_a_subcarrier_keeps_of_itself():
    ofdm = {"subcarriers": 8, "prefix": 1, "short_prefix": True}
    taps = np.random.default_rng(0).normal(size=(1, 5, 1, 1)).repeat(8, axis=0) + 0j
    sent = b.OfdmModulator(**ofdm)(np.eye(8)[:, None] + 0j)
    received = b.OfdmDemodulator(**ofdm)(b.Convolve()(sent, taps))
    response = b.FrequencyResponse(**ofdm)(taps)[0].ravel()
    np.testing.assert_allclose(response, received[:, 0].diagonal(), atol=1e-12)


def test_a_leak_that_nothing_simulates_is_refused_or_told(caplog):
    graph = link(("air", b.Propagate()), "noise", receiver=b.Lmmse)
    graph.add("taps", b.MultipathFading(taps=9, rx_antennas=1, tx_antennas=1))
    graph.add("response", b.FrequencyResponse(subcarriers=52, prefix=2))
    graph.connect("taps -> response -> air, receiver")
    with pytest.raises(InputError, match="Set short_prefix"):
        graph.check()
    graph.set({"response.short_prefix": True}).check()
    assert "leak between symbols is left out" in caplog.text
