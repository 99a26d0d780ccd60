"""``mobile_ofdm`` without its surface, and the same link from Sionna's blocks.

One user sends QPSK to four antennas at 100 km/h, on 72 subcarriers and 14 symbols, of which two
hold pilots. Both sides draw their own bits, channels and noise, and run every decoder iteration.
Our time is that of ``Flowgraph.run``, planning included.
"""

import numpy as np
import torch
from sionna.phy import channel, config, mapping, mimo, ofdm
from sionna.phy.channel import tr38901
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

ANTENNAS, SUBCARRIERS, SYMBOLS, PILOTS = 4, 72, 14, [2, 11]
CARRIER_HZ, SPACING_HZ, SYMBOL_RATE_HZ, SPREAD_S, SPEED_KMH = 3.5e9, 30e3, 28e3, 100e-9, 100
BITS = 2 * SUBCARRIERS * (SYMBOLS - len(PILOTS))
OUR_FRAMES, PEER_FRAMES, PEER_BATCH = 16384, 2048, 16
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
