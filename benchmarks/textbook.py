"""The one-antenna link, the downlink and formulas, beside scripts in batched NumPy."""

import numpy as np
from harness import Row, cpu_seconds, report

import risflow
from risflow import blocks

FRAMES, BATCH, ELEMENTS = 2**19, 2**14, 16


def normal(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * np.float32(
        0.5**0.5
    )


def numpy_link(snrs_db, metric):
    """One metric of the aligned link. All SNRs share the channels."""
    rng, wrong = np.random.default_rng(0), np.zeros(len(snrs_db))
    for _ in range(FRAMES // BATCH):
        gain = np.abs(normal(rng, BATCH, ELEMENTS) * normal(rng, BATCH, ELEMENTS)).sum(axis=1)
        for index, snr_db in enumerate(snrs_db):
            channel = gain * 10 ** (snr_db / 20)
            if metric == "outage":
                wrong[index] += np.count_nonzero(channel**2 < 1)
            else:
                bits = rng.integers(2, size=BATCH, dtype=np.int8)
                received = channel * (1 - 2 * bits) + normal(rng, BATCH)
                wrong[index] += np.count_nonzero((received.real < 0) != bits)
    return wrong / FRAMES


def link_rows():
    """risflow computes all four of its metrics, and NumPy only the one that is compared."""
    graph = risflow.load("siso_link")
    for name, snrs_db in (("one point", [-20]), ("nine points", list(range(-26, -9, 2)))):

        def ours(snrs_db=snrs_db):
            sweep = {"snr_db": snrs_db}
            return graph.run(variants="aligned", sweep=sweep, frames=FRAMES, errors=0, workers=1)

        for metric in ("ber", "outage"):
            theirs = numpy_link(snrs_db, metric)
            np.testing.assert_allclose(ours().curve(metric).value, theirs, atol=4e-3)
            own, peer = cpu_seconds(ours, lambda s=snrs_db, m=metric: numpy_link(s, m), rounds=3)
            each = (f"{1e9 * seconds / FRAMES:.0f} ns a frame" for seconds in (own, peer))
            yield Row(f"`siso_link`, {name}, {metric}", *each, own / peer, at_most=1)


FORMULAS = {
    "log2(1 + sum(abs2(channel), tx))": lambda h: np.log2(1 + (abs(h) ** 2).sum(2)),
    "sum(log2(1 + abs2(diag(channel)) / (1 + sum(abs2(channel), tx) - abs2(diag(channel)))))": (
        lambda h: np.log2(
            1 + (own := abs(h.diagonal(0, 1, 2)) ** 2) / (1 + (abs(h) ** 2).sum(2) - own)
        ).sum(1)
    ),
    "log2(det(eye(8) + channel @ hermitian(channel)))": lambda h: np.log2(
        np.linalg.det(np.eye(8) + h @ h.conj().mT).real
    ),
}


def formula_rows(calls=200):
    """On channels of 8 x 8, as a graph runs the block: without the checks of a direct call."""
    for number, (text, function) in enumerate(FORMULAS.items()):
        for frames in (32, 1024):
            channel, formula = (
                normal(np.random.default_rng(0), frames, 8, 8),
                blocks.Formula(of=text),
            )
            np.testing.assert_allclose(formula(channel), function(channel), rtol=1e-4)
            own, peer = cpu_seconds(
                lambda f=formula, h=channel: [f.process(channel=h) for _ in range(calls)],
                lambda f=function, h=channel: [f(h) for _ in range(calls)],
            )
            name = ("each user's rate", "a sum rate with interference", "a log det")[number]
            each = (f"{1e6 * seconds / calls:.0f} µs" for seconds in (own, peer))
            target = 1.25 if frames > 32 else None
            yield Row(f"`Formula`, {name}, {frames} frames", *each, own / peer, at_most=target)


def numpy_downlink(direct, first, second, phi, weights, iterations=100):
    """WMMSE with a bisection for the power, in turns with one sweep over the elements."""
    channel = direct + (second * phi[:, None]) @ first
    precoder = np.linalg.pinv(channel)
    precoder /= np.linalg.norm(precoder, axis=1, keepdims=True) * np.sqrt(len(weights))
    for _ in range(iterations):
        gains = channel @ precoder
        own, total = np.einsum("fkk->fk", gains), (abs(gains) ** 2).sum(axis=2) + 1
        u, q = own / total, weights * total / (total - abs(own) ** 2)
        loads = q * abs(u) ** 2
        levels, basis = np.linalg.eigh(channel.conj().mT @ (loads[..., None] * channel))
        pull = basis.conj().mT @ channel.conj().mT * (q * u)[:, None]
        energy = (abs(pull) ** 2).sum(axis=2)
        low, high = np.zeros(len(phi)), np.sqrt(energy.sum(axis=1))
        for _ in range(25):
            middle = (low + high) / 2
            over = (energy / (levels + middle[:, None]) ** 2).sum(axis=1) > 1
            low, high = np.where(over, middle, low), np.where(over, high, middle)
        precoder = basis @ (pull / (levels + high[:, None])[..., None])

        # The weighted error is |paths phi - target|^2, with a row for each user and stream.
        left, right = np.sqrt(q) * u.conj(), (first @ precoder).swapaxes(0, 1)
        paths = (left[..., None] * second).transpose(2, 0, 1)[..., None] * right[:, :, None]
        paths = paths.reshape(*right.shape[:2], -1)
        miss = np.sqrt(q)[..., None] * np.eye(len(weights)) - left[..., None] * (channel @ precoder)
        miss, norms = miss.reshape(len(phi), -1), np.vecdot(paths, paths).real
        for n, path in enumerate(paths):
            best = np.vecdot(path, miss) + norms[n] * phi[:, n]
            best /= abs(best)
            miss -= path * (best - phi[:, n])[:, None]
            phi[:, n] = best
        channel = direct + (second * phi[:, None]) @ first
    return blocks.SumRate(weights=list(weights))(blocks.StreamSinr()(channel @ precoder)).mean()


def downlink_row(frames=250):
    """Ours is the whole run. NumPy is handed the same channels."""
    graph = risflow.load("downlink_rate")
    links = [part.astype(complex) for part in graph.trace("links", frames=frames)["links"]]
    start = blocks.RandomPhases(elements=100)(frames=frames, rng=0)
    weights, rates = np.array(graph.params["weights"]), {}

    def ours():
        results = graph.run(variants="joint", sweep={"power_dbm": [0]}, frames=frames, workers=1)
        rates["ours"] = results.value("weighted_rate")

    def theirs():
        rates["numpy"] = numpy_downlink(*links, start.copy(), weights)

    own, peer = cpu_seconds(ours, theirs, rounds=3)
    if rates["ours"] < rates["numpy"]:
        raise SystemExit(f"The comparison needs an equal or higher rate, but they are {rates}.")
    texts = (
        f"{1e3 * seconds / frames:.2f} ms a frame, {rate:.3f} bit"
        for seconds, rate in zip((own, peer), rates.values(), strict=True)
    )
    return Row("`downlink_rate`, joint design", *texts, peer / own, at_least=5)


def scaling_row():
    """Thirty steps of the ascent, for four streams."""

    def ascent(elements):
        rng = np.random.default_rng(0)
        links = blocks.JoinLinks()(normal(rng, 32, elements, 4), normal(rng, 32, 4, elements))
        return lambda: blocks.PhaseAscent(max_steps=30, tolerance=0)(links)

    few, many = cpu_seconds(ascent(400), ascent(4000), rounds=3)
    return Row(
        "`PhaseAscent`, 4000 elements", f"{many:.2f} s", f"400: {few:.3f} s", many / few, at_most=15
    )


if __name__ == "__main__":
    report([*link_rows(), *formula_rows(), downlink_row(), scaling_row()])
