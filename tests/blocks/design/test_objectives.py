"""Every closed-form derivative against finite differences of its own value."""

from functools import partial

import numpy as np
import pytest

from risflow import blocks as b
from risflow.blocks.design import objectives
from risflow.blocks.design.amplifier import whitened

BEHIND = [
    "mmse_receiver",
    "zf_receiver",
    "own_receivers",
    "mrt_precoder",
    "zf_precoder",
    "rzf_precoder",
]
DESIGNS = [
    b.PhaseAscent(),
    b.PhaseAscent(behind="water_filling"),
    *(b.PhaseAscent(objective="sum_rate", behind=x, weights=[0.5, 1, 2]) for x in BEHIND),
    *(b.PhaseAscent(objective=name, behind=x) for x in BEHIND for name in ("min_rate", "mse")),
]


def normal(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("subcarriers", [(), (2,)])
@pytest.mark.parametrize("design", DESIGNS, ids=lambda d: f"{d.objective}-{d.behind}")
def test_a_built_in_slope_equals_finite_differences(design, subcarriers):
    channel = normal(0, 4, *subcarriers, 3, 3)
    objective = design._objectives(3, 3)[design.behind == "water_filling"]
    numeric = objectives.by_differences(channel, lambda trial: objective(trial).value).slope()
    np.testing.assert_allclose(objective(channel).slope(), numeric, atol=1e-6)


def test_finite_differences_equal_a_known_derivative():
    channel = normal(1, 3, 2, 5)
    score = objectives.by_differences(channel, lambda h: (abs(h) ** 4).sum(axis=(1, 2)))
    np.testing.assert_allclose(score.slope(), 2 * abs(channel) ** 2 * channel, rtol=1e-6)


@pytest.mark.parametrize("model", ["mmse_receiver", "own_receivers"])
@pytest.mark.parametrize("subcarriers", [(), (2,)])
def test_the_slope_with_an_active_surfaces_noise_equals_finite_differences(model, subcarriers):
    links = b.Links(
        *(normal(i, 2, *subcarriers, *s) for i, s in enumerate([(3, 3), (5, 3), (3, 5)]))
    )
    combine = partial(objectives.weighted_sum, weights=np.array([1, 2, 3]))
    objective = partial(objectives.of_rates, model=getattr(objectives, model), combine=combine)

    def score(phi):
        trial = whitened(links, phi, 0.7, joint=model[0] == "m")
        value, slope = objective(trial.channel)
        return value, trial.gradient(slope())

    phi, step = normal(4, 2, 5), 1e-6 * normal(5, 2, 5)
    change = (score(phi + step)[0] - score(phi - step)[0]) / 2
    np.testing.assert_allclose(2 * np.vecdot(score(phi)[1], step).real, change, rtol=1e-5)
