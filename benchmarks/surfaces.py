"""The near field, correlated fading and connected elements, beside scripts in batched NumPy."""

import numpy as np
from harness import Row, command, cpu_seconds, report
from textbook import normal

import risflow
from risflow import blocks


def numpy_near_field(side, cell=0.025):
    """The focused gain in dB, by the paper's formula for each cell."""
    x, y = np.meshgrid(*[(np.arange(side) - (side - 1) / 2) * cell] * 2)

    def hop(height):
        gain = 0
        for u in ((cell / 2 + x) / height, (cell / 2 - x) / height):
            for v in ((cell / 2 + y) / height, (cell / 2 - y) / height):
                tangent = u * v / np.sqrt(u**2 + v**2 + 1)
                gain += tangent / (3 * (v**2 + 1)) + 2 / 3 * np.arctan(tangent)
        return np.sqrt(gain / (4 * np.pi)) * np.exp(-20j * np.pi * np.sqrt(x**2 + y**2 + height**2))

    return 20 * np.log10(abs(hop(25) * hop(2.5)).sum())


def near_field_rows():
    graph = risflow.load("near_field").set(elements=10**6)

    def ours():
        return graph.run(variants="focused", workers=1).value("gain_db")

    np.testing.assert_allclose(ours(), numpy_near_field(1000), atol=0.01)
    own, peer = cpu_seconds(ours, lambda: numpy_near_field(1000), rounds=3)
    work = "`near_field`, a million elements"
    yield Row(work, f"{own:.2f} s", f"{peer:.2f} s", own / peer, at_most=2)
    megabytes = command("run", "near_field", "--workers", "1").megabytes
    yield Row("`near_field`, memory", f"{megabytes:.0f} MB", "1024 MB", megabytes / 1024, at_most=1)


def correlated_row(side=40, frames=5000):
    """Both take the root of R anew in each round."""
    spacings = iter(0.25 + 1e-9 * np.arange(1, 9))

    def ours():
        graph = risflow.load("correlated_link")
        graph.set(elements=side**2, spacing_wavelengths=next(spacings))
        return graph.run(variants="aligned", frames=frames, workers=1).value("snr_db")

    def theirs():
        rng, (row, column) = np.random.default_rng(0), np.divmod(np.arange(side**2), side)
        matrix = np.sinc(0.5 * np.hypot(row - row[:, None], column - column[:, None]))
        levels, vectors = np.linalg.eigh(matrix)
        root = (vectors * np.sqrt(levels.clip(0))).T.astype(np.float32)
        first, second = (normal(rng, frames, side**2) @ root for _ in range(2))
        return 10 * np.log10(np.mean(abs(first * second).sum(axis=1) ** 2)) - 50.08

    np.testing.assert_allclose(ours(), theirs(), atol=0.05)
    own, peer = cpu_seconds(ours, theirs, rounds=2)
    work = "`correlated_link`, 1600 elements"
    return Row(work, f"{own:.2f} s", f"{peer:.2f} s", peer / own, at_least=1)


def numpy_connected(links, size):
    """The same optimum as conj(U U^T), with a unitary U from a QR decomposition for each group."""
    hops = (hop.reshape(len(hop), -1, size) for hop in links[1:])
    f, g = (hop / np.linalg.norm(hop, axis=-1, keepdims=True) for hop in hops)
    basis = np.linalg.qr(np.stack([f + g, 1j * (f - g)], axis=-1), mode="complete").Q
    return blocks.Scattering((basis @ basis.mT).conj())


def connected_row(size, frames=500):
    rng = np.random.default_rng(0)
    links = blocks.JoinLinks()(normal(rng, frames, 64, 1), normal(rng, frames, 1, 64))
    designs = (
        lambda: blocks.ScatteringAscent(group_size=size)(links),
        lambda: numpy_connected(links, size),
    )
    gains = (abs(blocks.EffectiveChannel()(links, design())) for design in designs)
    np.testing.assert_allclose(*gains, rtol=1e-4)
    own, peer = cpu_seconds(*designs)
    each = (f"{1e6 * seconds / frames:.0f} µs a frame" for seconds in (own, peer))
    return Row(f"`ScatteringAscent`, groups of {size}", *each, peer / own, at_least=1)


if __name__ == "__main__":
    report([*near_field_rows(), correlated_row(), connected_row(4), connected_row(64)])
