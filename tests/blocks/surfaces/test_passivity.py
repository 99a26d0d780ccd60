"""No passive surface radiates more than it receives, whatever its size, design and wave."""

import numpy as np
import pytest

from risflow import InputError
from risflow import blocks as b

GOALS = [{}, {"objective": "mse"}, {"objective": "sum_rate", "behind": "wmmse_precoder"}]


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def largest_power_ratio(reflection, elements):
    """Radiated over received power for the worst wave, probed at both faces of each element."""
    one, none = np.tile(np.eye(elements), (2, 1, 1)), np.zeros((2, elements, elements))
    front = b.JoinLinks()(one, np.concatenate([one, none], axis=1))
    back = b.JoinLinks()(one, np.concatenate([none, one], axis=1))
    return np.linalg.norm(b.PassiveReflector()(one, front, reflection, back), 2, axis=(1, 2)) ** 2


@pytest.mark.parametrize("seed", range(12))
def test_no_passive_surface_radiates_more_than_it_receives(seed):
    rng = np.random.default_rng(seed)
    rx, tx, size, groups = rng.integers(1, 3 if seed < 4 else 6, 4).tolist()
    elements, scale = size * groups, 10 ** rng.uniform(-4, 3)
    hops = normal(rng, 2, elements, tx) * scale, normal(rng, 2, rx, elements)
    links = b.JoinLinks()(*hops, normal(rng, 2, rx, tx) * rng.integers(2))
    back = links._replace(from_surface=normal(rng, 2, rx, elements))
    goal = GOALS[seed % 3] | {"max_steps": 8}
    double = b.DoubleLinks(*links, normal(rng, 2, elements, elements))
    with_phases = [
        b.CoPhase(phase_bits=seed % 3)(links),
        b.RandomPhases()(links, rng=rng),
        b.FixedPhases(phases_rad=rng.normal())(links),
        b.PhaseAscent(**goal)(links),
        b.PhaseAscent(**goal)(double),
        b.StarAscent(**goal)(links, back),
        b.StarAscent(protocol="mode_switching", **goal)(links, back),
        b.StarAscent(protocol="coupled_phases", **goal)(links, back),
        b.StarAscent(protocol="coupled_phases", reflected_share=rng.random(), **goal)(links, back),
    ]
    connected = [b.ScatteringAscent(group_size=s, **goal)(links) for s in (1, size, None)]
    for reflection in with_phases + connected:
        assert largest_power_ratio(reflection, elements) == pytest.approx(1, abs=1e-6)
    real = b.SurfaceImpairments(phase_bits=2, phase_noise_deg=20, min_amplitude=rng.random())
    for reflection in with_phases:
        assert largest_power_ratio(real(reflection, rng=rng), elements).max() <= 1 + 1e-6


@pytest.mark.parametrize(
    ("reflection", "ratio"),
    [
        (b.Scattering(np.full((2, 1, 2, 2), 0.6)), "1.44"),
        (b.StarCoefficients(*np.full((2, 2, 2), 0.8)), "1.28"),
    ],
)
def test_a_surface_that_amplifies_is_refused_although_no_coefficient_exceeds_1(reflection, ratio):
    with pytest.raises(InputError, match=f"up to {ratio} times"):
        largest_power_ratio(reflection, 2)
