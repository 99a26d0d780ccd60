"""Many small Hermitian systems at once: one per lane, so that every inner loop is a vector.

A Gram matrix is stored as (row of the lower triangle, real or imaginary, lane), with entry (i, j)
in row i (i + 1) / 2 + j. Lane l of group g belongs to use g LANES + l.
"""

import numpy as np

from risflow import Array

from .._kernel import kernel

LANES = 64


@kernel(fastmath=True)
def project(channel: Array, received: Array, scale: float, gram: Array, matched: Array) -> None:
    """Write scale H^H H and scale H^H y for each use t, where H is matrix t mod J."""
    frames, subcarriers, antennas, streams = channel.shape
    uses = received.shape[2]
    root, zero = gram.dtype.type(np.sqrt(scale)), gram.dtype.type(0)
    h = np.zeros((antennas, streams, 2, LANES), gram.dtype)
    y = np.zeros((antennas, 2, LANES), gram.dtype)
    z = np.zeros((2, LANES), gram.dtype)
    for frame in range(frames):
        for group in range(gram.shape[1]):
            start = group * LANES
            count = min(LANES, uses - start)
            for n in range(count):
                matrix = channel[frame, (start + n) % subcarriers]
                for m in range(antennas):
                    for i in range(streams):
                        h[m, i, 0, n] = root * matrix[m, i].real
                        h[m, i, 1, n] = root * matrix[m, i].imag
            for m in range(antennas):
                seen = received[frame, m, start:]
                for n in range(count):
                    y[m, 0, n] = root * seen[n].real
                    y[m, 1, n] = root * seen[n].imag
            s = gram[frame, group]
            for i in range(streams):
                for j in range(i + 1):
                    e = i * (i + 1) // 2 + j
                    s[e] = zero
                    for m in range(antennas):
                        for n in range(LANES):
                            ar, ai = h[m, i, 0, n], h[m, i, 1, n]
                            br, bi = h[m, j, 0, n], h[m, j, 1, n]
                            s[e, 0, n] += ar * br + ai * bi
                            s[e, 1, n] += ar * bi - ai * br
                z[:] = zero
                for m in range(antennas):
                    for n in range(LANES):
                        ar, ai, br, bi = h[m, i, 0, n], h[m, i, 1, n], y[m, 0, n], y[m, 1, n]
                        z[0, n] += ar * br + ai * bi
                        z[1, n] += ar * bi - ai * br
                out = matched[frame, i, start:]
                for n in range(count):
                    out[n] = complex(z[0, n], z[1, n])


@kernel(fastmath=True)
def _invert(a: Array, least: Array, column: Array, scaled: Array) -> None:
    """Replace each matrix by minus its inverse, by sweeping every pivot (Goodnight, 1979).

    In exact arithmetic pivot k is at least ``least[k]``; rounding must not take it lower.
    """
    streams, one = len(least), a.dtype.type(1)
    for k in range(streams):
        pivot = k * (k + 3) // 2
        for n in range(LANES):
            a[pivot, 1, n] = one / max(a[pivot, 0, n], least[k, n])
        for i in range(streams):
            if i != k:
                e = i * (i + 1) // 2 + k if i > k else k * (k + 1) // 2 + i
                sign = one if i > k else -one
                for n in range(LANES):
                    column[i, 0, n] = a[e, 0, n]
                    column[i, 1, n] = sign * a[e, 1, n]
                for n in range(LANES):
                    scaled[0, n] = column[i, 0, n] * a[pivot, 1, n]
                    scaled[1, n] = column[i, 1, n] * a[pivot, 1, n]
                for n in range(LANES):
                    a[e, 0, n] = scaled[0, n]
                    a[e, 1, n] = sign * scaled[1, n]
                for j in range(i + 1):
                    if j != k:
                        e = i * (i + 1) // 2 + j
                        for n in range(LANES):
                            ar, ai = scaled[0, n], scaled[1, n]
                            br, bi = column[j, 0, n], column[j, 1, n]
                            a[e, 0, n] -= ar * br + ai * bi
                            a[e, 1, n] -= ai * br - ar * bi
        for n in range(LANES):
            a[pivot, 0, n] = -a[pivot, 1, n]
            a[pivot, 1, n] = 0


@kernel(fastmath=True)
def _subtract_product(matrix: Array, vector: Array, total: Array) -> None:
    """total -= matrix vector."""
    one = matrix.dtype.type(1)
    for i in range(len(vector)):
        for j in range(len(vector)):
            e = i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i
            sign = one if i >= j else -one
            for n in range(LANES):
                ar, ai = matrix[e, 0, n], sign * matrix[e, 1, n]
                br, bi = vector[j, 0, n], vector[j, 1, n]
                total[i, 0, n] -= ar * br - ai * bi
                total[i, 1, n] -= ar * bi + ai * br


@kernel(fastmath=True)
def cancel(
    gram: Array, matched: Array, mean: Array, variance: Array, weighted: Array, precision: Array
) -> None:
    """Write each stream's extrinsic message. One group of Gram matrices may serve all uses."""
    frames, streams, uses = matched.shape
    real = gram.dtype.type
    zero, half, one, floor = real(0), real(0.5), real(1), real(1e-12)
    a = np.zeros(gram.shape[2:], gram.dtype)
    x, residual = np.zeros((streams, 2, LANES), real), np.zeros((streams, 2, LANES), real)
    step, scaled = np.zeros((streams, 2, LANES), real), np.zeros((2, LANES), real)
    least, gain = np.ones((streams, LANES), real), np.zeros(LANES, real)
    for frame in range(frames):
        for group in range((uses + LANES - 1) // LANES):
            start = group * LANES
            count = min(LANES, uses - start)
            s = gram[frame, group % gram.shape[1]]
            for e in range(len(a)):
                for n in range(LANES):
                    a[e, 0, n], a[e, 1, n] = s[e, 0, n], s[e, 1, n]
            for k in range(streams):
                m, z = mean[frame, k, start:], matched[frame, k, start:]
                v = variance[frame, k, start:]
                for n in range(count):
                    x[k, 0, n], x[k, 1, n] = m[n].real, m[n].imag
                for n in range(count):
                    residual[k, 0, n], residual[k, 1, n] = z[n].real, z[n].imag
                for n in range(count):
                    least[k, n] = one / max(v[n], floor)
                for n in range(LANES):
                    a[k * (k + 3) // 2, 0, n] += least[k, n]
            _subtract_product(s, x, residual)
            _invert(a, least, step, scaled)
            step[:] = zero
            _subtract_product(a, residual, step)
            for k in range(streams):
                gain[:] = zero
                for j in range(streams):
                    e = k * (k + 1) // 2 + j if k >= j else j * (j + 1) // 2 + k
                    for n in range(LANES):
                        gain[n] -= a[e, 0, n] * s[e, 0, n] + a[e, 1, n] * s[e, 1, n]
                for n in range(LANES):
                    error = -a[k * (k + 3) // 2, 0, n]
                    # The gain is also 1 - error / variance, which rounds better when it is large.
                    lost = error * least[k, n]
                    scaled[0, n] = one / error
                    gain[n] = (one - lost if lost < half else max(gain[n], zero)) / error
                out, sinr = weighted[frame, k, start:], precision[frame, k, start:]
                for n in range(count):
                    sinr[n] = gain[n]
                for n in range(count):
                    out[n] = complex(
                        gain[n] * x[k, 0, n] + scaled[0, n] * step[k, 0, n],
                        gain[n] * x[k, 1, n] + scaled[0, n] * step[k, 1, n],
                    )
