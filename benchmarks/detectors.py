"""The detectors on a 4 x 4 link with 16-QAM, beside Sionna's, and soft cancellation beside NumPy.

Every vector has its own Rayleigh channel, and all detectors see the same draws.
"""

from functools import partial

import numpy as np
import torch
from harness import Row, cpu_seconds, report
from sionna.phy.mimo import EPDetector, KBestDetector, LinearDetector

from risflow import Gaussian, blocks
from risflow.blocks._shared.numerics import complex_normal, hermitian
from risflow.blocks.message_passing.cancellation import soft_cancel

SIZE, VECTORS, FEW_VECTORS, NOISE_POWER = 4, 20_000, 4000, 0.04
SETTINGS = {"constellation": "qam16", "noise_power": NOISE_POWER}
TARGETS = {"ExpectationPropagation": 15, "KBest": 10}


def draw(vectors: int) -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng(0)
    bits = blocks.RandomBits(streams=SIZE, length=4 * vectors)(rng=rng)
    channel = complex_normal(rng, (1, vectors, SIZE, SIZE))
    clean = blocks.Propagate()(blocks.Mapper(constellation="qam16")(bits), channel)
    return bits, blocks.Awgn(noise_power=NOISE_POWER)(clean, rng=rng), channel


def errors_per_vector(llr: np.ndarray, bits: np.ndarray) -> np.ndarray:
    return ((llr < 0) != bits).reshape(SIZE, -1, 4).mean(axis=(0, 2))


def beside_sionna() -> list[Row]:
    bits, received, channel = draw(VECTORS)
    covariance = NOISE_POWER * torch.eye(SIZE, dtype=torch.complex64).expand(VECTORS, -1, -1)
    inputs = torch.tensor(received[0].T), torch.tensor(channel[0]), covariance
    # Sionna's EP starts from a prior variance 4/3 of the true one, so the two differ slightly.
    pairs = [
        (blocks.ZeroForcing(**SETTINGS), LinearDetector("zf", "bit", "app", "qam", 4)),
        (blocks.Lmmse(**SETTINGS), LinearDetector("lmmse", "bit", "app", "qam", 4)),
        (blocks.ExpectationPropagation(**SETTINGS), EPDetector("bit", 4, l=10, beta=0.8)),
        (blocks.KBest(**SETTINGS), KBestDetector("bit", SIZE, 16, "qam", 4)),
    ]
    rows = []
    for ours, peer in pairs:
        name = f"{type(ours).__name__}, 4 x 4, 16-QAM"
        mine = errors_per_vector(ours(received, channel).extrinsic, bits)
        theirs = errors_per_vector(-peer(*inputs).numpy().swapaxes(0, 1).reshape(bits.shape), bits)
        gap = (mine.mean() - theirs.mean()) / (theirs.std() / VECTORS**0.5)
        work = f"{name}: BER, and its excess in standard errors"
        rows.append(Row(work, f"{mine.mean():.5f}", f"Sionna: {theirs.mean():.5f}", gap, at_most=2))
        times = cpu_seconds(partial(ours, received, channel), partial(peer, *inputs), rounds=2)
        fast, slow = (1e6 * seconds / VECTORS for seconds in times)
        texts = f"{fast:.2f} µs a vector", f"Sionna: {slow:.2f} µs"
        rows.append(Row(name, *texts, slow / fast, TARGETS.get(type(ours).__name__)))
    return rows


def ranking() -> list[Row]:
    bits, received, channel = draw(FEW_VECTORS)
    ber = {}
    for name in ("ExactApp", "KBest", "ExpectationPropagation", "Amp", "Lmmse", "ZeroForcing"):
        llr = getattr(blocks, name)(**SETTINGS)(received, channel).extrinsic
        ber[name] = errors_per_vector(llr, bits).mean()
    best = ber.pop("ExactApp")
    return [
        Row(f"{name}, 4 x 4, 16-QAM: BER", f"{rate:.4f}", f"ExactApp: {best:.4f}", rate / best)
        for name, rate in ber.items()
    ]


def beside_numpy() -> Row:
    rng, frames, subcarriers, antennas, users = np.random.default_rng(0), 2, 2112, 8, 12
    channel = complex_normal(rng, (frames, subcarriers, antennas, users), 0.1)
    received = complex_normal(rng, (frames, antennas, subcarriers))
    variance = rng.random((frames, users, 1), np.float32)
    prior = Gaussian(complex_normal(rng, (frames, users, subcarriers)), variance)

    def solve() -> tuple[np.ndarray, np.ndarray]:
        spread = (channel * variance.mT[:, None]) @ hermitian(channel)
        filters = hermitian(np.linalg.solve(spread + np.eye(antennas, dtype=np.float32), channel))
        residual = received.mT[..., None] - channel @ prior.mean.mT[..., None]
        gain = np.einsum("fjkm,fjmk->fkj", filters, channel).real
        rest = 1 - variance * gain
        return ((filters @ residual)[..., 0].mT + gain * prior.mean) / rest, gain / rest

    compiled = partial(soft_cancel, received, channel, prior)
    np.testing.assert_allclose(compiled(), solve(), atol=1e-4)
    fast, slow = (1e3 * seconds / frames for seconds in cpu_seconds(compiled, solve, rounds=15))
    work = "Soft cancellation: 12 users, 8 antennas, 2112 subcarriers"
    return Row(work, f"{fast:.2f} ms", f"batched NumPy solves: {slow:.2f} ms", slow / fast, 5)


@torch.no_grad()
def measure() -> list[Row]:
    torch.set_num_threads(1)
    return [*beside_sionna(), *ranking(), beside_numpy()]


if __name__ == "__main__":
    report(measure())
