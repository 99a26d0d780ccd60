"""The published points are AFF3CT's: https://github.com/aff3ct/error_rate_references."""

import math

import numpy as np
import pytest

import risflow
from risflow import GraphError, blocks

NR = {"code": "nr:512,1024", "early_stop": False}
RSC_8 = {"length": 64, "generators": [13, 15], "feedback": 13}
RSC_16 = {"length": 1024, "generators": [23, 33], "feedback": 23, "max_log": True}


@pytest.mark.parametrize(
    ("name", "variant", "settings", "ebn0_db", "frames", "published"),
    [
        ("ldpc_awgn", None, NR, 1.5, 4000, (1621, 101, 3.46e-3)),
        (
            "ldpc_awgn",
            None,
            NR | {"schedule": "layered", "iterations": 10},
            1.75,
            8000,
            (5058, 102, 7.26e-4),
        ),
        ("conv_awgn", "viterbi", RSC_8, 3.0, 20000, (155882, 10006, 3.74e-3)),
        ("conv_awgn", "bcjr", RSC_16, 3.0, 1000, (1569, 501, 1.75e-3)),
    ],
)
def test_error_rates_agree_with_published_points(
    name, variant, settings, ebn0_db, frames, published
):
    graph = risflow.load(name)
    graph.set(settings)
    graph.settings["batch"] = 500
    run = graph.run(
        variants=variant, sweep={"ebn0_db": [ebn0_db]}, frames=frames, errors=0, workers=1
    )
    their_frames, their_errors, their_ber = published
    spread = math.sqrt(1 / their_errors + 1 / (frames * their_errors / their_frames))
    assert abs(math.log(run.value("fer") * their_frames / their_errors)) < 3 * spread
    # The bit errors of a wrong frame vary about as much as their mean.
    assert abs(math.log(run.value("ber") / their_ber)) < 3 * math.sqrt(2) * spread


def test_eb_n0_uses_the_rate_that_dependent_rows_leave():
    graph = risflow.load("ldpc_awgn")
    graph.set(code="commpy:96.3.963", ebn0_db=0)
    received = graph.trace("noise.received", frames=1)["noise.received"]
    assert received.variance.item() == pytest.approx(96 / 50)


@pytest.mark.parametrize(
    "generators", ["[15, 17]", "[015, 017]", '["0o15", "0o17"]', "[0o15, 0o17]"]
)
def test_every_spelling_of_octal_in_a_graph_file_gives_the_same_code(generators, tmp_path):
    text = f"risflow: 1\nextends: conv_awgn\nparams: {{length: 1, generators: {generators}}}\n"
    (tmp_path / "g.yaml").write_text(text)
    encoder = risflow.load(tmp_path / "g.yaml").block("encoder")
    assert encoder([[1]]).tolist() == [[1, 1, 1, 1, 0, 1, 1, 1]]


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "psk8", "qam16", "qam64"])
@pytest.mark.slow
def test_every_demapper_into_every_decoder_is_free_of_errors_at_30_db(constellation):
    ldpc, conv, rng = "nr:48,120", "conv:54,171,133", np.random.default_rng(0)
    for decoder in (
        blocks.LdpcDecoder(code=ldpc),
        blocks.LdpcDecoder(code=ldpc, rule="min_sum"),
        blocks.LdpcDecoder(code=ldpc, rule="min_sum", fixed_point=True, schedule="layered"),
        blocks.PyldpcDecoder(code=ldpc),
        blocks.BcjrDecoder(code=conv),
        blocks.BcjrDecoder(code=conv, max_log=True),
        blocks.ViterbiDecoder(code=conv),
    ):
        bits = rng.integers(2, size=(4, 1, decoder.code.k), dtype=np.uint8)
        symbols = blocks.Mapper(constellation=constellation)(decoder.code.encode(bits))
        received = blocks.Awgn(noise_power=1e-3)(symbols, rng=rng)
        decoded = decoder(blocks.Demapper(constellation=constellation, noise_power=1e-3)(received))
        assert np.array_equal(getattr(decoded, "bits", decoded), bits), decoder


def test_an_encoder_wired_straight_to_a_decoder_is_refused_with_both_ports(tmp_path):
    text = "risflow: 1\nextends: ldpc_awgn\nconnections: [encoder.codeword -> decoder.llr]\n"
    (tmp_path / "g.yaml").write_text(text)
    with pytest.raises(GraphError, match=r"encoder\.codeword \(Bits\).*decoder\.llr \(Llr\)"):
        risflow.load(tmp_path / "g.yaml").run(workers=1)


def test_1024_coded_bits_into_64_qam_are_refused_before_the_run_with_both_numbers():
    graph = risflow.load("ldpc_awgn")
    graph.set(constellation="qam64")
    with pytest.raises(GraphError, match=r"1024.* 6"):
        graph.run(workers=1)


TURBO = """
risflow: 1
params: {code: null}
blocks:
  data: {type: RandomBits, streams: 4}
  encoder: {type: ChannelEncoder, code: $code}
  shuffle: Interleaver
  mapper: Mapper
  fading: {type: Fading, rx_antennas: 4, tx_antennas: 4}
  channel: Propagate
  noise: {type: Awgn, noise_power: 0.8}
  detector: {type: SoftIcMmse, noise_power: 0.8}
  unshuffle: Deinterleaver
  decoder: {type: ChannelDecoder, code: $code}
  reshuffle: Interleaver
  errors: {type: ErrorRate, each_iteration: turbo}
connections:
  - data -> encoder -> shuffle -> mapper -> channel -> noise -> detector -> unshuffle -> decoder
  - fading -> channel, detector
  - decoder.extrinsic -> reshuffle
  - decoder.bits -> errors.decided
  - data -> errors.sent
loops:
  turbo: {feedback: [reshuffle -> detector.prior], iterations: 4, until: decoder.valid}
"""


@pytest.mark.parametrize("code", ["nr:128,256", "conv:128,5,7"])
def test_either_kind_of_code_gains_from_the_same_turbo_loop(code, tmp_path):
    (tmp_path / "g.yaml").write_text(TURBO)
    graph = risflow.load(tmp_path / "g.yaml")
    graph.set(code=code)
    ber = graph.run(frames=128, errors=0, workers=1).convergence("ber").value
    assert 0 < ber[-1] < ber[0] / 2
