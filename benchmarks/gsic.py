"""One pass of the LMMSE-ESE beside batched NumPy solves."""

import numpy as np
from harness import Row, cpu_seconds, report

from risflow import Array, Gaussian
from risflow import blocks as b

FRAMES, SUBCARRIERS, ANTENNAS, USERS = 8, 2112, 8, 12


def numpy_ese(received: Array, channel: Array, powers: Array, prior: Gaussian) -> Array:
    """x_ext from one antenna-by-antenna solve per subcarrier, in single precision."""
    h = channel * np.sqrt(powers, dtype=np.float32)[:, :, None]
    covariance = (h * prior.variance.mT[:, None]) @ h.conj().mT + np.eye(ANTENNAS, dtype=np.float32)
    filters = np.linalg.solve(covariance, h)
    sent = np.fft.fft(prior.mean, norm="ortho").mT
    residual = received.mT - np.einsum("fjmk,fjk->fjm", h, sent)
    matched = np.einsum("fjmk,fjm->fkj", filters.conj(), residual)
    tau = np.einsum("fjmk,fjmk->fk", filters.conj(), h).real / SUBCARRIERS
    return prior.mean + np.fft.ifft(matched, norm="ortho") / tau[..., None]


def measure() -> list[Row]:
    rng = np.random.default_rng(0)

    def normal(*shape: int) -> Array:
        return rng.standard_normal((FRAMES, *shape, 2), np.float32).view(np.complex64)[..., 0]

    inputs = (
        normal(ANTENNAS, SUBCARRIERS),
        0.3 * normal(SUBCARRIERS, ANTENNAS, USERS),
        rng.uniform(0.5, 2, (FRAMES, 1, USERS)),
        Gaussian(normal(USERS, SUBCARRIERS), rng.uniform(0.1, 1, (FRAMES, USERS, 1)).astype("f4")),
    )
    ese = b.LmmseEse()
    weighted, precision = ese(*inputs).extrinsic
    np.testing.assert_allclose(weighted / precision, numpy_ese(*inputs), atol=1e-3)
    ours, peer = cpu_seconds(lambda: ese(*inputs), lambda: numpy_ese(*inputs))
    return [
        Row(
            f"LMMSE-ESE pass, {USERS} users, {ANTENNAS} antennas, {SUBCARRIERS} subcarriers",
            f"{1e3 * ours / FRAMES:.2f} ms",
            f"batched NumPy solves: {1e3 * peer / FRAMES:.1f} ms",
            peer / ours,
            at_least=5,
        )
    ]


if __name__ == "__main__":
    report(measure())
