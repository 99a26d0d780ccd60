"""The bilinear receiver of frm_ber, beside the same algorithm in batched plain NumPy."""

import numpy as np
from harness import Row, cpu_seconds, report

import risflow
from risflow import blocks as b

PASSES, TOLERANCE = 10, 1e-3
QPSK = b.Constellation.parse("qpsk").points


def with_blocks(received, paths, stop):
    """The loop of frm_ber, on the graph's batches. They go on until all their symbols settle."""
    states = None
    for _ in range(PASSES):
        chain = b.GainMoments()(received, paths, states)
        symbols = b.ForwardBackward()(*b.ChainCombiner()(chain)).posterior
        old, model = states, b.SurfaceBitModel()(symbols, chain, paths)
        states = b.Gamp(denoiser="bpsk")(*model).posterior
        if stop and old is not None and abs(states.mean - old.mean).max() <= 2 * TOLERANCE:
            break
    return symbols.mean.reshape(-1, paths.shape[1] - 1), states.mean.mT.reshape(
        -1, paths.shape[3]
    ) < 0


def plain_recursion(y, new, new_variance, old, old_variance):
    """MRC, then log-messages along axis 1. The arrays are (symbol, subcarrier, rx)."""
    power = abs(new) ** 2
    energy = power.sum(axis=-1) + 1e-30
    seen, echo = ((new.conj() * values).sum(axis=-1) / energy for values in (y, old))
    echo[:, 0], spread = 0, new_variance + old_variance
    spread[:, 0] = new_variance[:, 0]
    noise = (1 + (power * spread).sum(axis=-1) / energy) / energy
    miss = seen[..., None, None] - QPSK[:, None] - echo[..., None, None] * QPSK
    table = -(abs(miss) ** 2) / noise[..., None, None]
    messages = np.zeros((len(y), y.shape[1], len(QPSK)))
    for k in range(y.shape[1] - 1):
        messages[:, k + 1] = np.logaddexp.reduce(table[:, k] + messages[:, k, None], axis=-1)
    return messages[:, 1:]


def plain_gamp(z, a):
    """GAMP for bits in z = A c + real noise of variance 1, after a reduction to orthogonal rows."""
    values, vectors = np.linalg.eigh(a.mT @ a)
    roots = np.sqrt(values.clip(min=1e-12))[..., None]
    z, a = vectors.mT @ (a.mT @ z[..., None]) / roots, roots * vectors.mT
    gains, c = a**2, np.full(z.shape, 0.5)
    residual, centre, spread, weight = 0, c, 0, 0
    for iteration in range(20):
        step = 0.7 if iteration else 1
        centre = centre + step * (c - centre)
        spread = spread + step * (gains @ (c * (1 - c)) - spread)
        weight = weight + step * (1 / (1 + spread) - weight)
        residual = residual + step * ((z - a @ c + spread * residual) / (1 + spread) - residual)
        c = 0.5 + 0.5 * np.tanh(((gains.mT @ weight) * (centre - 0.5) + a.mT @ residual) / 2)
    return c[..., 0]


def plain_pass(y, own, hopped, direct, c):
    """One pass over a batch of OFDM symbols that share a channel."""

    def summed(paths, weights):
        return np.tensordot(weights, paths, (1, 2))

    stay, hop = direct + summed(own, c), summed(hopped, 1 - c)
    stay_variance, hop_variance = (summed(abs(p) ** 2, c * (1 - c)) for p in (own, hopped))
    metric = plain_recursion(y, stay, stay_variance, hop, hop_variance)
    reverse = (values[:, ::-1] for values in (y, hop, hop_variance, stay, stay_variance))
    metric += plain_recursion(*reverse)[:, ::-1]
    weights = np.exp(metric - metric.max(axis=-1, keepdims=True))
    x = weights @ QPSK / weights.sum(axis=-1)
    mean, doubt = (np.pad(values, ((0, 0), (1, 1)))[..., None] for values in (x, 1 - abs(x) ** 2))
    noise = 1 + doubt[:, 1:] * (abs(stay) ** 2 + stay_variance)
    noise += doubt[:, :-1] * (abs(hop) ** 2 + hop_variance)
    scale = np.sqrt(2 / noise)
    now, before = mean[:, 1:] * scale, mean[:, :-1] * scale
    z = (y * scale - now * direct - before * hopped.sum(axis=-1)).reshape(len(y), -1)
    a = (now[..., None] * own - before[..., None] * hopped).reshape(*z.shape, -1)
    return x, plain_gamp(*(np.concatenate([part.real, part.imag], axis=1) for part in (z, a)))


def plain_numpy(received, paths, stop):
    """One batch per channel. With ``stop``, each OFDM symbol leaves it as soon as it settles."""
    _, subcarriers, rx, groups = paths.shape
    symbols, bits = [], []
    for grid, *channel in zip(received, *paths[:3], strict=True):
        y = grid.reshape(rx, -1, subcarriers).transpose(1, 2, 0)
        x, c = np.zeros((len(y), subcarriers - 1), complex), np.full((len(y), groups), 0.5)
        active = np.arange(len(y))
        for _ in range(PASSES):
            old = c[active]
            x[active], c[active] = plain_pass(y[active], *channel, old)
            if stop and not len(active := active[abs(c[active] - old).max(axis=1) > TOLERANCE]):
                break
        symbols.append(x)
        bits.append(c > 0.5)
    return np.concatenate(symbols), np.concatenate(bits)


def compare(received, paths, stop):
    ours, theirs = (receiver(received, paths, stop) for receiver in (with_blocks, plain_numpy))
    differing = np.mean(abs(ours[0] - theirs[0]) > 0.5), np.mean(ours[1] != theirs[1])
    if max(differing) > 0.005:
        raise RuntimeError(f"The two receivers decide differently: {differing}.")
    seconds = cpu_seconds(
        lambda: with_blocks(received, paths, stop), lambda: plain_numpy(received, paths, stop)
    )
    times = [f"{1e3 * time / len(ours[0]):.2f} ms an OFDM symbol" for time in seconds]
    work = "NumPy drops each settled symbol" if stop else f"{PASSES} passes each"
    return Row(f"BMP receiver, {work}", times[0], f"NumPy: {times[1]}", seconds[1] / seconds[0], 3)


def measure() -> list[Row]:
    graph = risflow.load("frm_ber").set(power_dbw=-2).swap("design", "frm_lbfgs")
    trace = graph.trace("noise", "paths", frames=4)
    return [compare(trace["noise"], trace["paths"], stop) for stop in (False, True)]


if __name__ == "__main__":
    report(measure())
