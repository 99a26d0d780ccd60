"""A whole coded multiuser link with a turbo receiver, as a graph and in Sionna.

Both sides draw bits, Rayleigh fading and noise, use the same code, and run every pass and every
decoder iteration. Our time is that of ``Flowgraph.run``, planning included.

Sionna is timed twice. Its detector is documented to take a channel and a noise covariance for each
use. It also accepts one of each per frame, and is then quicker.
"""

import tracemalloc
from functools import partial

import numpy as np
import torch
from harness import Row, cpu_seconds, report
from sionna.phy import config
from sionna.phy.fec.ldpc import LDPCBPDecoder
from sionna.phy.fec.linear import LinearEncoder
from sionna.phy.mapping import BinarySource, Mapper
from sionna.phy.mimo import MMSEPICDetector
from sionna.phy.utils import complex_normal

import risflow

USERS, ANTENNAS, PASSES, ITERATIONS = 12, 32, 3, 10
CODE = "regular:512,3,6"
NOISE_POWER = 20.0
OUR_FRAMES, OUR_BATCH, PEER_BATCH = 1024, 256, 8
"""Larger batches gain neither side more than 2 %."""


def our_link() -> risflow.Flowgraph:
    graph = risflow.Flowgraph()
    graph.settings["batch"] = OUR_BATCH
    graph.add("data", "RandomBits", streams=USERS)
    graph.add("encoder", "LdpcEncoder", code=CODE)
    graph.add("mapper", "Mapper", constellation="qpsk")
    graph.add("fading", "Fading", rx_antennas=ANTENNAS, tx_antennas=USERS)
    graph.add("channel", "Propagate")
    graph.add("noise", "Awgn", noise_power=NOISE_POWER)
    graph.add("detector", "SoftIcMmse", constellation="qpsk", noise_power=NOISE_POWER)
    graph.add("decoder", "LdpcDecoder", code=CODE, iterations=ITERATIONS, early_stop=False)
    graph.add("errors", "ErrorRate")
    graph.connect(
        "data -> encoder -> mapper -> channel -> noise -> detector -> decoder -> errors.decided",
        "fading -> channel, detector",
        "data -> errors.sent",
    )
    return graph.loop("turbo", "decoder.extrinsic -> detector.prior", iterations=PASSES)


class PeerLink:
    """The same link from Sionna's blocks, whose LLRs have the opposite sign to ours."""

    def __init__(self, checks: np.ndarray, per_use: bool) -> None:
        self.per_use = per_use
        self.source, self.encoder = BinarySource(), LinearEncoder(checks, is_pcm=True)
        self.mapper = Mapper("qam", 2)
        self.detector = MMSEPICDetector("bit", "app", 1, "qam", 2)
        self.decoder = LDPCBPDecoder(checks, hard_out=False, num_iter=ITERATIONS)
        self.covariance = NOISE_POWER * torch.eye(ANTENNAS, dtype=torch.complex64)

    def transmit(self, frames: int) -> tuple[torch.Tensor, ...]:
        words = self.encoder(self.source([frames, USERS, self.encoder.k]))
        channel = complex_normal([frames, ANTENNAS, USERS])
        clean = channel @ self.mapper(words)
        return words, clean + complex_normal(list(clean.shape), NOISE_POWER), channel

    def receive(self, received: torch.Tensor, channel: torch.Tensor) -> torch.Tensor:
        """The posterior LLRs of the code bits."""
        frames, _, uses = received.shape
        channel, covariance = channel[:, None], self.covariance
        if self.per_use:
            channel, covariance = (m.expand(frames, uses, -1, -1) for m in (channel, covariance))
        prior = torch.zeros(frames, USERS, 2 * uses)
        for _ in range(PASSES):
            given = prior.reshape(frames, USERS, uses, 2).transpose(1, 2)
            llr = self.detector(received.mT, channel, covariance, given)
            llr = llr.transpose(1, 2).reshape(prior.shape)
            posterior = self.decoder(llr)
            prior = posterior - llr
        return posterior

    def run(self) -> None:
        self.receive(*self.transmit(PEER_BATCH)[1:])


def peak_bytes(graph: risflow.Flowgraph, frames: int) -> int:
    tracemalloc.start()
    graph.run(frames=frames, errors=0, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@torch.no_grad()
def measure() -> list[Row]:
    torch.set_num_threads(1)
    config.seed = 0
    graph = our_link()
    checks = graph.block("encoder").code.matrix.toarray()
    documented, peer = PeerLink(checks, per_use=True), PeerLink(checks, per_use=False)
    run = partial(graph.run, frames=OUR_FRAMES, errors=0, workers=1)
    ours, *theirs = cpu_seconds(run, documented.run, peer.run, rounds=10)
    ours, theirs = 1e3 * ours / OUR_FRAMES, [1e3 * seconds / PEER_BATCH for seconds in theirs]
    works = (
        "Whole link: 12 users, 32 antennas, QPSK, n = 512, 3 passes of 10 iterations",
        "The same, with Sionna given one channel and covariance per frame",
    )
    speeds = [
        Row(work, f"{ours:.3f} ms a frame", f"Sionna: {time:.1f} ms", time / ours, at_least=90)
        for work, time in zip(works, theirs, strict=True)
    ]

    ports = "noise.signal", "fading.channel", "encoder.codeword", "decoder.posterior"
    trace = graph.trace(*ports, frames=64)
    received, channel, words, posterior = (trace[port] for port in ports)
    batches = (torch.tensor(part).split(PEER_BATCH) for part in (received, channel))
    decided = torch.cat(list(map(peer.receive, *batches))).numpy() > 0
    our_ber, their_ber = np.mean((posterior < 0) != words), np.mean(decided != words)

    short, long = (peak_bytes(graph, frames) / 2**20 for frames in (256, 4096))
    return [
        *speeds,
        Row(
            "Its code-bit error rate, on the same 64 received frames",
            f"{our_ber:.3e}",
            f"Sionna: {their_ber:.3e}",
            our_ber / their_ber,
            at_most=1.05,
        ),
        Row(
            "Its peak memory over 4096 frames",
            f"{long:.1f} MiB",
            f"256 frames: {short:.1f} MiB",
            long / short,
            at_most=1.1,
        ),
    ]


if __name__ == "__main__":
    report(measure())
