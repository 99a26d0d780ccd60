"""The relaxation and the least power, beside the same problems in CVXPY."""

import cvxpy as cp
import numpy as np
from harness import Row, cpu_seconds, report

from risflow import blocks

FRAMES, TARGET = 125, 10.0


def draw(users, elements, antennas, has_direct=True):
    rng = np.random.default_rng(0)
    sizes = (elements, antennas), (users, elements), (users, antennas)
    hops = [rng.normal(size=(FRAMES, *size, 2)) @ [1, 1j] / 2**0.5 for size in sizes]
    return blocks.JoinLinks()(*hops[: 2 + has_direct])


def with_direct(links, frame, user):
    """The rows whose sum, times the phases and then 1, is one user's channel."""
    paths = links.from_surface[frame, user, :, None] * links.to_surface[frame]
    return np.vstack([paths, links.direct[frame, user]])


def cvxpy_relaxation(rows):
    x = cp.Variable((len(rows), len(rows)), hermitian=True)
    gain = cp.real(cp.trace(rows @ rows.conj().T @ x))
    return cp.Problem(cp.Maximize(gain), [x >> 0, cp.diag(x) == 1]).solve(cp.SCS)


def relaxation_rows():
    """CVXPY only solves, whereas risflow also draws and scores 100 candidates."""
    links, values = draw(1, 100, 4), []
    own, peer = cpu_seconds(
        lambda: blocks.SemidefiniteRelaxation()(links, rng=0),
        lambda: values.append(cvxpy_relaxation(with_direct(links, 0, 0))),
        rounds=2,
    )
    np.testing.assert_allclose(4 * blocks.GainBound()(links)[0], values[0], rtol=1e-3)
    each = f"{1e3 * own / FRAMES:.2f} ms a draw", f"{peer:.1f} s with SCS"
    yield Row("Relaxation, 4 antennas, 100 elements", *each, peer * FRAMES / own, at_least=1000)


def cvxpy_precoder(channel):
    w = cp.Variable(channel.T.shape, complex=True)
    cones = [
        cp.norm(cp.hstack([row @ w, 1])) <= (1 + 1 / TARGET) ** 0.5 * cp.real(row @ w[:, user])
        for user, row in enumerate(channel)
    ]
    cp.Problem(cp.Minimize(cp.norm(w, "fro")), cones).solve(cp.CLARABEL)
    return w.value


def cvxpy_phases(rows, precoder, rng):
    """Wu and Zhang's step: the largest sum of margins, then the best of 1000 candidates."""
    users, size = rows.shape[:2]
    gains, signs = rows @ precoder, np.where(np.eye(users), 1, -TARGET)
    forms = np.einsum("kj,knj,kmj->knm", signs, gains, gains.conj())
    x, margins = cp.Variable((size, size), hermitian=True), cp.Variable(users, nonneg=True)
    held = [cp.real(cp.trace(form @ x)) >= TARGET + margins[k] for k, form in enumerate(forms)]
    cp.Problem(cp.Maximize(cp.sum(margins)), [x >> 0, cp.diag(x) == 1, *held]).solve(cp.SCS)
    values, vectors = np.linalg.eigh(x.value)
    drawn = vectors * np.sqrt(values.clip(0)) @ (rng.normal(size=(size, 1000, 2)) @ [1, 1j])
    drawn = np.exp(1j * np.angle(drawn / drawn[-1]))
    least = np.einsum("nc,knm,mc->kc", drawn.conj(), forms, drawn).real.min(axis=0)
    return drawn[:, least.argmax()].conj()


def cvxpy_turns(links, frame):
    """The least power in dB, after twelve turns or once one saves under 0.1 %."""
    rows = np.array([with_direct(links, frame, user) for user in range(links.shape[1])])
    rng, phases, best = np.random.default_rng(frame), np.ones(rows.shape[1]), np.inf
    for _ in range(12):
        precoder = cvxpy_precoder(phases @ rows)
        best, before = min(best, (abs(precoder) ** 2).sum()), best
        if best > 0.999 * before:
            break
        phases = cvxpy_phases(rows, precoder, rng)
    return 10 * np.log10(best)


def least_power_rows(compared=2):
    links, found = draw(4, 32, 4), {}

    def ours():
        phases = blocks.PhaseAscent(objective="least_power", target_db=10)(links)
        precoder = blocks.LeastPowerPrecoder(target_db=10)(blocks.EffectiveChannel()(links, phases))
        found["ours"] = blocks.TransmitPower()(precoder)[:compared]

    def theirs():
        found["theirs"] = np.array([cvxpy_turns(links, frame) for frame in range(compared)])

    own, peer = np.divide(cpu_seconds(ours, theirs, rounds=1), [FRAMES, compared])
    assert (found["ours"] <= found["theirs"]).all(), found
    yield Row(
        "Least power, 4 users, 4 antennas, 32 elements",
        f"{1e3 * own:.2f} ms a draw, for {found['ours'].mean():.1f} dB",
        f"{peer:.1f} s in turns of SOCP and SDR, for {found['theirs'].mean():.1f} dB",
        peer / own,
        at_least=1000,
    )


if __name__ == "__main__":
    report([*relaxation_rows(), *least_power_rows()])
