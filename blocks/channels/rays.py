"""A channel as a sum of rays, which gives its value at any time and frequency."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from risflow import Array, port_type

_PHASORS_AT_ONCE = 2**19


@port_type("path rx tx")
class Rays(NamedTuple):
    """A moving multipath channel: paths with a delay each, made of rays with a Doppler shift each.

    At time t and frequency f, H is the sum of amplitude exp(2 pi j (doppler_hz t - delay_s f)).
    ``delay_s`` is (path). ``doppler_hz`` is (rx node, tx node, path, ray), and ``amplitude`` has
    two more axes, for the antennas of the two nodes.
    """

    amplitude: Array
    doppler_hz: Array
    delay_s: Array

    @property
    def shape(self) -> tuple[int, ...]:
        frames, rx_nodes, tx_nodes, paths, _, rx_antennas, tx_antennas = self.amplitude.shape
        return (frames, paths, rx_nodes * rx_antennas, tx_nodes * tx_antennas)


def phasors(turns: Array) -> Array:
    """exp(2 pi j turns) in single precision, whose sine and cosine are vectorised."""
    angle = np.multiply(turns, 2 * np.pi, dtype=np.float32)
    values = np.empty(angle.shape, np.complex64)
    values.real, values.imag = np.cos(angle), np.sin(angle)
    return values


def jakes_shifts(shape: tuple[int, ...], rng: Generator) -> Array:
    """Doppler shifts over the largest, for rays from all around, which lie along the last axis.

    Each ray is uniform within its own sector, so the mean correlation is J0 for any number of them.
    """
    rays = shape[-1]
    sectors = np.arange(rays, dtype=np.float32) + rng.random(shape, np.float32)
    return np.cos(np.pi / rays * sectors)


def path_gains(rays: Rays, times_s: Array) -> Array:
    """(frames, time, path, rx, tx). A channel that stands still has one time only."""
    frames, paths, rx, tx = rays.shape
    *leading, count, rx_antennas, tx_antennas = rays.amplitude.shape
    amplitude = rays.amplitude.reshape(*leading, count, -1)
    times = times_s.astype(np.float32) if rays.doppler_hz.any() else np.zeros(1, np.float32)
    gains = np.empty((*leading, len(times), rx_antennas * tx_antennas), np.complex64)
    step = max(_PHASORS_AT_ONCE // rays.doppler_hz.size, 1)
    for start in range(0, len(times), step):
        some = slice(start, start + step)
        turned = phasors(times[some, None] * rays.doppler_hz[..., None, :])
        np.matmul(turned, amplitude, out=gains[..., some, :])
    by_node = gains.reshape(*leading, -1, rx_antennas, tx_antennas)
    return by_node.transpose(0, 4, 3, 1, 5, 2, 6).reshape(frames, -1, paths, rx, tx)
