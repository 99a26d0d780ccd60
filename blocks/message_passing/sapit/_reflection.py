"""The passes over all elements and uses of a surface that carries data, each fused into one.

Arrays are (frames, row, use) and contiguous, and scalars have one entry per frame. Strided indices
are unsigned, which spares the test for a negative one.
"""

import numpy as np

from risflow import Array, Gaussian, Information

from ..._kernels.compiling import kernel


def _signal(values: Array) -> Array:
    return np.require(values, np.complex64, ["C", "W"])


def _per_frame(value: Array, frames: int) -> Array:
    return np.full(frames, value.ravel(), np.float32)


def surface_message(d: Array, p: Array, noise: Array, pilots: int, slots: int) -> Information:
    frames, elements, uses = p.shape
    shape = (frames, elements - pilots, uses // slots)
    message = Information(np.empty(shape, np.complex64), np.empty(shape, np.float32))
    _correlate(_signal(d), _signal(p), _per_frame(1 / noise, frames), *message)
    return message


def coupling(
    d: Array, p: Array, s: Gaussian, share: Array, tau: Array
) -> tuple[Array, Array, Array, Array]:
    mean, slope = np.empty(d.shape, np.complex64), np.empty(d.shape, np.complex64)
    scalars = _per_frame(share, len(d)), _per_frame(1 / tau, len(d))
    averages = _couple(_signal(d), _signal(p), *s, *scalars, mean, slope)
    before, after = averages.astype(np.float32)[..., None, None]
    return mean, slope, before, after


@kernel(fastmath=True)
def _correlate(
    reflected: Array, incident: Array, scale: Array, weighted: Array, precision: Array
) -> None:
    """Over each sub-block of the last rows, sum scale conj(p) d and scale |p|^2."""
    frames, rows, sub_blocks = weighted.shape
    skipped, slots = incident.shape[1] - rows, incident.shape[2] // sub_blocks
    products = np.empty(incident.shape[2], np.complex64)
    powers = np.empty(incident.shape[2], np.float32)
    for frame in range(frames):
        factor = scale[frame]
        for row in range(rows):
            d, p = reflected[frame, skipped + row], incident[frame, skipped + row]
            for use in range(len(p)):
                a, b = p[use].real * factor, p[use].imag * factor
                products[use] = complex(
                    a * d[use].real + b * d[use].imag, a * d[use].imag - b * d[use].real
                )
                powers[use] = a * p[use].real + b * p[use].imag
            total, energy = weighted[frame, row], precision[frame, row]
            total[:], energy[:] = 0, 0
            for slot in range(slots):
                for q in range(sub_blocks):
                    index = np.uint64(q * slots + slot)
                    total[q] += products[index]
                    energy[q] += powers[index]


@kernel(fastmath=True)
def _couple(
    reflected: Array,
    incident: Array,
    mean: Array,
    variance: Array,
    share: Array,
    scale: Array,
    posterior: Array,
    residual: Array,
) -> Array:
    """Fill share d + (1 - share) p s and scale (d conj(s) - p), where s is ``mean``.

    The result is the average of |p|^2 and of |d|^2, each weighted by ``variance``: (2, frames).
    """
    frames, rows, sub_blocks = mean.shape
    uses = incident.shape[2]
    slots = uses // sub_blocks
    averages = np.zeros((2, frames))
    s, v = np.empty(uses, np.complex64), np.empty(uses, np.float32)
    for frame in range(frames):
        kept, rest, factor = share[frame], np.float32(1 - share[frame]), scale[frame]
        for row in range(rows):
            centres, spreads = mean[frame, row], variance[frame, row]
            for slot in range(slots):
                for q in range(sub_blocks):
                    use = np.uint64(q * slots + slot)
                    s[use], v[use] = centres[q], spreads[q]
            d, p = reflected[frame, row], incident[frame, row]
            u, e = posterior[frame, row], residual[frame, row]
            before = after = np.float32(0)
            for t in range(uses):
                dr, di, pr, pi = d[t].real, d[t].imag, p[t].real, p[t].imag
                sr, si = s[t].real, s[t].imag
                u[t] = complex(
                    kept * dr + rest * (pr * sr - pi * si), kept * di + rest * (pr * si + pi * sr)
                )
                e[t] = complex(factor * (dr * sr + di * si - pr), factor * (di * sr - dr * si - pi))
                before += (pr * pr + pi * pi) * v[t]
                after += (dr * dr + di * di) * v[t]
            averages[0, frame] += before
            averages[1, frame] += after
    return averages / (rows * uses)
