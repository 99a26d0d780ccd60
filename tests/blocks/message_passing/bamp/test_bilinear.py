import numpy as np
import pytest

from risflow import Gaussian, Information, Memory, check_block
from risflow.blocks import (
    BilinearBackward,
    BilinearForward,
    DiscardDiverged,
    DivergenceMonitor,
    GaussianDenoiser,
    Restart,
)


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5


def belief(rng, *shape):
    return Gaussian(normal(rng, *shape), rng.random(shape))


def test_the_forward_pass_gives_the_moments_of_a_product_of_random_matrices():
    rng = np.random.default_rng(0)
    left, right = belief(rng, 1, 2, 3), belief(rng, 1, 3, 4)
    a, c = (m + v**0.5 * normal(rng, 100_000, *m.shape[1:]) for m, v in (left, right))
    product = BilinearForward()(left, right).product
    np.testing.assert_allclose(product.mean[0], (a @ c).mean(axis=0), atol=0.03)
    np.testing.assert_allclose(product.variance[0], (a @ c).var(axis=0), rtol=0.025)


def test_the_backward_pass_equals_the_sums_over_single_entries():
    """Equations (46) and (54) of Wei et al., with conjugates and without the terms in |s|^2."""
    rng = np.random.default_rng(1)
    left, right = (Gaussian(normal(rng, 1, *s), rng.random((1, *s)) / 9) for s in [(6, 3), (3, 7)])
    y = normal(rng, 1, 6, 7)
    (z, v), state = BilinearForward(damping=1)(left, right)
    messages = BilinearBackward(noise_power=0.5)(y, state)
    as_message = BilinearBackward()(Information(y / 0.5, np.full((1, 1, 1), 2.0)), state)
    posterior_variance = 1 / (1 / v + 2)
    s = ((posterior_variance * (z / v + 2 * y) - z) / v)[0]
    w = ((v - posterior_variance) / v**2)[0]
    (a, va), (c, vc) = ((mean[0], variance[0]) for mean, variance in (left, right))
    for found in (messages, as_message):
        for k, n, t in [(0, 1, 2), (5, 2, 6)]:
            spread = 1 / sum(abs(c[n]) ** 2 * w[k])
            mean = a[k, n] * (1 - spread * sum(vc[n] * w[k])) + spread * sum(c[n].conj() * s[k])
            assert [part[0, k, n] for part in found.left] == pytest.approx(
                [mean / spread, 1 / spread]
            )
            spread = 1 / sum(abs(a[:, n]) ** 2 * w[:, t])
            mean = c[n, t] * (1 - spread * sum(va[:, n] * w[:, t]))
            mean += spread * sum(a[:, n].conj() * s[:, t])
            assert [part[0, n, t] for part in found.right] == pytest.approx(
                [mean / spread, 1 / spread]
            )


def test_with_a_known_factor_each_iteration_errs_as_state_evolution_predicts():
    """Without Onsager's term the second iteration already misses."""
    rng = np.random.default_rng(2)
    a, c = normal(rng, 1, 300, 200) / 300**0.5, normal(rng, 1, 200, 100)
    y = a @ c + 0.1 * normal(rng, 1, 300, 100)
    known, estimate = Gaussian(a, np.zeros((1, 1, 1))), Gaussian(0 * c, np.ones((1, 1, 1)))
    ahead, back, residual, predicted = Memory(), Memory(), None, 1
    for _ in range(6):
        _, state = BilinearForward(damping=1)(known, estimate, residual=residual, memory=ahead)
        _, message, residual = BilinearBackward(noise_power=0.01)(y, state, memory=back)
        estimate = GaussianDenoiser()(message)
        predicted = 1 / (1 + 1 / (0.01 + 2 / 3 * predicted))
        assert np.mean(abs(estimate.mean - c) ** 2) == pytest.approx(predicted, rel=0.06)


def test_the_pace_scales_the_damping_of_each_frame():
    def constant(mean):
        return Gaussian(np.full((2, 1, 1), mean), np.ones((2, 1, 1)))

    layer, memory = BilinearForward(damping=0.5), Memory()
    for mean in (0.0, 8.0):
        state = layer(constant(mean), constant(1.0), pace=[1, 0.5], memory=memory).state
    assert state.left.mean.ravel().tolist() == [4, 2]


def test_a_layer_keeps_its_inputs_and_its_frames_apart():
    rng = np.random.default_rng(3)
    left, right = belief(rng, 3, 2, 3), belief(rng, 3, 3, 4)
    check_block(BilinearForward(), left, right)
    check_block(BilinearBackward(), normal(rng, 3, 2, 4), BilinearForward()(left, right).state)


def test_an_overflow_stays_finite_and_is_reported_for_its_frame_alone():
    mean = np.array([1, 1e30], np.complex64)[:, None, None] * np.array([[1, -1j], [1, 1j]], "F")
    factor, y = Gaussian(mean, np.ones((2, 1, 1), "f")), np.ones((2, 2, 2), "F")
    with np.errstate(all="ignore"):
        product, state = BilinearForward()(factor, factor)
        left, right, residual = BilinearBackward()(y, state)
    assert all(np.isfinite(part).all() for part in (*product, *left, *right, residual))
    verdict = DivergenceMonitor()(y, product, [False, False])
    assert verdict.diverged.tolist() == verdict.done.tolist() == [False, True]
    kept = DiscardDiverged()(product, verdict.diverged).mean
    assert (kept[0] == product.mean[0]).all()
    assert not kept[1].any()


def test_each_restart_halves_the_pace_and_doubles_the_iterations():
    memory = Memory()
    paces = [Restart()([lost], memory=memory)[0] for lost in (False, True, True)]
    assert paces == [1, 0.5, 0.25]
    y = np.ones((3, 1))
    verdict = DivergenceMonitor(iterations=10)(y, Gaussian(y, y), [False] * 3, paces, iteration=20)
    assert verdict.done.tolist() == [True, True, False]


def layer_outputs(left, right, y):
    """Of the second iteration, which has damping and Onsager's term."""
    ahead, back, residual = Memory(), Memory(), None
    for scale in (0.9, 1):
        factor = left._replace(mean=scale * left.mean)
        product, state = BilinearForward()(factor, right, residual=residual, memory=ahead)
        to_left, to_right, residual = BilinearBackward()(y, state, memory=back)
    return [*product, *to_left, *to_right]


@pytest.mark.parametrize("spread_db", [0, 60])
def test_large_layers_in_single_precision_agree_with_double_precision(spread_db):
    rng = np.random.default_rng(4)
    gains = np.logspace(0, spread_db / 20, 67)
    (a, va), (c, vc) = belief(rng, 2, 71, 67), belief(rng, 2, 67, 65)
    a[:, :9], va[:, :20] = 0, 0
    left = Gaussian(a * gains, va * gains**2)
    right = Gaussian(c / gains[:, None], vc / gains[:, None] ** 2)
    y = normal(rng, 2, 71, 65)
    single = [Gaussian(mean.astype("F"), variance.astype("f")) for mean, variance in (left, right)]
    found = layer_outputs(*single, y.astype("F"))
    for ours, exact in zip(found, layer_outputs(left, right, y), strict=True):
        assert ours.real.dtype == np.float32
        assert np.median(abs(ours - exact) / (abs(exact) + 1e-30)) < 1e-5
        assert np.linalg.norm(ours - exact) < 1e-5 * np.linalg.norm(exact)
