"""``mobile_ofdm`` without its surface, and the same link from Sionna's blocks.

One user sends QPSK to four antennas at 100 km/h, on 72 subcarriers and 14 symbols, of which two
hold pilots. Both sides draw their own bits, channels and noise, and run every decoder iteration.
Our time is that of ``Flowgraph.run``, planning included.
"""

from functools import partial
from itertools import chain

import numpy as np
import torch
from harness import Row, cpu_seconds, report
from scipy.constants import speed_of_light
from scipy.optimize import brentq
from sionna.phy import channel, config, mapping, mimo, ofdm
from sionna.phy.channel import tr38901
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

import risflow
from risflow import blocks

ANTENNAS, SUBCARRIERS, SYMBOLS, PILOTS = 4, 72, 14, [2, 11]
CARRIER_HZ, SPACING_HZ, SYMBOL_RATE_HZ, SPREAD_S, SPEED_KMH = 3.5e9, 30e3, 28e3, 100e-9, 100
BITS = 2 * SUBCARRIERS * (SYMBOLS - len(PILOTS))
OUR_FRAMES, TIMED_FRAMES, PEER_FRAMES, PEER_BATCH = 8192, 2048, 2048, 16
VARIANTS = {"perfect_csi": "no_ris_perfect_csi", "ls": "no_ris_ls", "lmmse": "no_ris"}
SNRS_DB = {"perfect_csi": (-3, -1), "ls": (0.5, 2.5), "lmmse": (-2.5, -0.5)}
"""Where Sionna's block error rate is measured."""


def peer_array(rows: int, columns: int) -> tr38901.AntennaArray:
    return tr38901.AntennaArray(rows, columns, "single", "V", "omni", CARRIER_HZ)


class PeerLink:
    def __init__(self, profile: str, csi: str) -> None:
        self.grid = ofdm.ResourceGrid(
            SYMBOLS,
            SUBCARRIERS,
            SPACING_HZ,
            pilot_pattern="kronecker",
            pilot_ofdm_symbol_indices=PILOTS,
        )
        self.source, self.encoder = mapping.BinarySource(), LDPC5GEncoder(BITS // 2, BITS)
        self.mapper, self.placer = mapping.Mapper("qam", 2), ofdm.ResourceGridMapper(self.grid)
        self.frequencies = channel.subcarrier_frequencies(SUBCARRIERS, SPACING_HZ)
        self.air = channel.ApplyOFDMChannel()
        letter, speed = profile[-1], SPEED_KMH / 3.6
        self.velocity = torch.zeros(PEER_BATCH, 3)
        if profile.startswith("TDL"):
            self.fading = tr38901.TDL(
                letter, SPREAD_S, CARRIER_HZ, min_speed=speed, num_rx_ant=ANTENNAS
            )
        else:
            arrays = peer_array(1, 1), peer_array(1, ANTENNAS)
            self.fading = tr38901.CDL(
                letter, SPREAD_S, CARRIER_HZ, *arrays, "uplink", ut_velocity=self.velocity
            )
        self.estimator = None
        if csi == "ls":
            self.estimator = ofdm.LSChannelEstimator(self.grid, "lin")
        if csi == "lmmse":
            in_time = ofdm.tdl_time_cov_mat(letter, speed, CARRIER_HZ, 1 / SYMBOL_RATE_HZ, SYMBOLS)
            in_frequency = ofdm.tdl_freq_cov_mat(letter, SPACING_HZ, SUBCARRIERS, SPREAD_S)
            self.estimator = ofdm.LMMSEChannelEstimator(
                self.grid, in_time, in_frequency, order="f-t"
            )
        streams = mimo.StreamManagement(np.array([[1]]), 1)
        self.detector = ofdm.LinearDetector("lmmse", "bit", "app", self.grid, streams, "qam", 2)
        self.decoder = LDPC5GDecoder(self.encoder, num_iter=20)

    def errors(self, snr_db: float) -> int:
        """The blocks in error, of one batch."""
        heading = 2 * torch.pi * torch.rand(PEER_BATCH, generator=config.torch_rng())
        self.velocity[:, :2] = SPEED_KMH / 3.6 * torch.stack([heading.cos(), heading.sin()], 1)
        paths = self.fading(PEER_BATCH, SYMBOLS, SYMBOL_RATE_HZ)
        known, error = channel.cir_to_ofdm_channel(self.frequencies, *paths), torch.tensor(0.0)
        bits, noise = self.source([PEER_BATCH, 1, 1, BITS // 2]), torch.tensor(10 ** (-snr_db / 10))
        received = self.air(self.placer(self.mapper(self.encoder(bits))), known, noise)
        if self.estimator:
            known, error = self.estimator(received, noise)
        decided = self.decoder(self.detector(received, known, error, noise))
        return int((decided != bits).any(dim=-1).sum())

    def error_rate(self, snr_db: float) -> float:
        return sum(self.errors(snr_db) for _ in range(PEER_FRAMES // PEER_BATCH)) / PEER_FRAMES


def our_link(profile: str, csi: str) -> risflow.Flowgraph:
    """The user stands where the tables put it. Like Sionna's link, this has no interleaver."""
    graph = risflow.load("mobile_ofdm").variant(VARIANTS[csi])
    graph.set(profile=profile, speed_kmh=SPEED_KMH, antennas=ANTENNAS, constellation="qpsk")
    graph.set(subcarriers=SUBCARRIERS, symbols=SYMBOLS, pilot_symbols=PILOTS)
    graph.set({"links.users.radius_m": 0, "decoder.early_stop": False})
    if csi == "lmmse":
        graph.set({"estimator.power": "from_db($snr_db)"})
    graph.plots.clear()
    graph.remove("interleaver").remove("deinterleaver")
    return graph.connect("join -> mapper, rate.sent", "detector -> split")


def gap_db(graph: risflow.Flowgraph, snrs_db: np.ndarray, peer_rates: list[float]) -> list[float]:
    """How much less SNR we need for as many errors as Sionna has, and that gap's standard error."""
    around = np.arange(snrs_db[0] - 1, snrs_db[-1] + 1.1)
    results = graph.run(sweep={"snr_db": around.tolist()}, frames=OUR_FRAMES, workers=1)
    logarithm = np.log(results.curve("fer").value)

    def ours(gap: float) -> np.ndarray:
        return np.exp(np.interp(snrs_db - gap, around, logarithm))

    gap = brentq(lambda gap: ours(gap).sum() - sum(peer_rates), -1, 1)
    spread = np.sqrt(np.sum(ours(gap) * (1 - ours(gap))) * (1 / PEER_FRAMES + 2 / OUR_FRAMES))
    return [gap, spread / (10 * np.sum(ours(gap + 0.05) - ours(gap - 0.05)))]


def compare_links(profile: str, csi: str) -> list[Row]:
    graph, peer, snrs_db = our_link(profile, csi), PeerLink(profile, csi), SNRS_DB[csi]
    run = partial(graph.run, sweep={"snr_db": [snrs_db[0]]}, frames=TIMED_FRAMES, workers=1)
    ours, theirs = cpu_seconds(run, partial(peer.errors, snrs_db[0]))
    ours, theirs = 1e3 * ours / TIMED_FRAMES, 1e3 * theirs / PEER_BATCH
    rates = [peer.error_rate(snr_db) for snr_db in snrs_db]
    gap, spread = gap_db(graph, np.array(snrs_db), rates)
    points = ", ".join(f"{rate:.3f} at {x} dB" for rate, x in zip(rates, snrs_db, strict=True))
    name, lead = f"{profile}, {csi}", f"{gap:+.2f} +- {spread:.2f} dB ahead"
    return [
        Row(name, f"{ours:.2f} ms a frame", f"Sionna: {theirs:.1f} ms", theirs / ours, at_least=20),
        Row(f"{name}: block error rate", lead, f"Sionna: {points}", abs(gap), at_most=0.3),
    ]


def covariance(gains: np.ndarray) -> np.ndarray:
    """Over all pairs of antennas, from (frames, path, rx, tx)."""
    vectors = gains.reshape(-1, gains.shape[2] * gains.shape[3])
    return vectors.T @ vectors.conj() / len(gains)


def compare_covariances(letter: str, frames: int = 4000) -> Row:
    """A downlink from 2 x 4 antennas to 2. The nodes take the places of Sionna's antennas."""
    user, station = peer_array(1, 2), peer_array(2, 4)
    peer = tr38901.CDL(letter, SPREAD_S, CARRIER_HZ, user, station, "downlink")
    gains = torch.cat([peer(frames // 10, 1, 1.0)[0] for _ in range(10)])
    theirs = covariance(gains[:, 0, :, 0, :, :, 0].permute(0, 3, 1, 2).numpy())

    def nodes(x_m: float, array: tr38901.AntennaArray, turned: bool) -> blocks.Nodes:
        offset = array.ant_pos.numpy() * CARRIER_HZ / speed_of_light * [1, -1 if turned else 1, 1]
        return blocks.Nodes(np.tile([x_m, 0, 0], (frames, 1, 1)), np.tile(offset, (frames, 1, 1)))

    fading = blocks.StandardFading(profile=f"CDL-{letter}", uplink=False)
    rays = fading(transmitter=nodes(0, station, False), receiver=nodes(100, user, True), rng=0)
    miss = abs(covariance(rays.amplitude.sum(axis=4)[:, 0, 0]) - theirs).max()
    work = f"CDL-{letter}: largest difference in the 16 x 16 spatial covariance"
    return Row(work, f"{miss:.3f}", f"Sionna, {frames} draws", miss, at_most=3 / frames**0.5)


@torch.no_grad()
def measure() -> list[Row]:
    torch.set_num_threads(1)
    config.seed = 0
    links = (compare_links(profile, csi) for profile in ("TDL-C", "CDL-C") for csi in VARIANTS)
    return [*chain.from_iterable(links), *map(compare_covariances, "ABCDE")]


if __name__ == "__main__":
    report(measure())
