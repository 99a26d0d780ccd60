"""What a constellation or a histogram shows of a recorded value."""

import numpy as np

from ..core.ports import Array, Information
from ..running.values import Value


def numbers_of(value: Value) -> Array:
    """What to show of a value: of a belief its mean, of any other bundle its first array."""
    if isinstance(value, Information):
        return np.asarray(value.weighted_mean / np.maximum(value.precision, 1e-30))
    return np.asarray(value[0] if isinstance(value, tuple) else value)


def sample(data: Array, most: int = 20_000) -> Array:
    """At most so many finite values, the same at each call."""
    flat = data.ravel()
    if len(flat) > most:
        flat = np.random.default_rng(0).choice(flat, most, replace=False)
    return flat[np.isfinite(flat)]


def reach_of(points: Array) -> float:
    """The half width of a constellation's axes."""
    return 1.15 * float(np.quantile(np.abs(points), 0.998)) or 1.0


def histogram(numbers: Array, everything: Array) -> tuple[Array, Array]:
    """The share of the numbers in each bin, and the edges, which span ``everything``."""
    edges = np.histogram_bin_edges(everything.astype(float), bins=61)
    return np.histogram(numbers.astype(float), edges)[0] / max(len(numbers), 1), edges
