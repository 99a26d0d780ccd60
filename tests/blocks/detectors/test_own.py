"""A function for one flat channel becomes a detector; real constellations get real filters."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

import risflow
from risflow import Channel, Gaussian, InputError, Llr, Symbols
from risflow import blocks as b


@b.detector
def Cancelling(received: Symbols, channel: Channel, prior: Gaussian) -> Gaussian:
    """The textbook form of soft-IC MMSE, with one filter for each use."""
    assert channel.ndim == 3
    h = channel[:, None].astype(complex)
    y, m, v = (part.mT[..., None] for part in (received, *prior))
    filters = np.linalg.solve(np.eye(h.shape[2]) + h @ (v * h.conj().mT), h).conj().mT
    gain = np.einsum("...kk->...k", filters @ h).real[..., None]
    estimate = m + filters @ (y - h @ m) / gain
    return Gaussian(estimate[..., 0].mT, (1 / gain - v)[..., 0].mT)


@b.detector
def Enumerating(received: Symbols, channel: Channel, prior: Llr, constellation="qpsk") -> Llr:
    (batch, _, streams), width = channel.shape, constellation.bits
    bits = np.array(list(itertools.product([0, 1], repeat=streams * width)))
    labels = bits.reshape(len(bits), streams, width) @ (1 << np.arange(width)[::-1])
    misses = received[..., None] - (channel @ constellation.points[labels].T)[:, :, None]
    known = (
        prior.reshape(batch, streams, -1, width).swapaxes(1, 2).reshape(batch, -1, bits.shape[1])
    )
    metric = -(abs(misses) ** 2).sum(axis=1) - known @ bits.T
    llr = [logsumexp(metric[..., n == 0], -1) - logsumexp(metric[..., n == 1], -1) for n in bits.T]
    extrinsic = (np.stack(llr, axis=-1) - known).reshape(batch, -1, streams, width)
    return extrinsic.swapaxes(1, 2).reshape(batch, streams, -1)


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize(
    ("own", "built_in"), [(Cancelling, b.SoftIcMmse), (Enumerating, b.ExactApp)]
)
def test_it_equals_the_built_in_detector_on_any_link(own, built_in, seed):
    rng = np.random.default_rng(seed)
    name, width = [("bpsk", 1), ("qpsk", 2), ("qam16", 4)][seed % 3]
    band, (antennas, streams) = [(), (1,), (3,), (4,)][seed % 4], rng.integers(1, [5, 3])
    inputs = {
        "received": normal(rng, 2, antennas, 6),
        "channel": normal(rng, 2, *band, antennas, streams),
    }
    if rng.random() < 0.7:
        inputs["prior"] = rng.normal(size=(2, streams, 6 * width))
    if rng.random() < 0.5:
        inputs["error"] = rng.random(inputs["channel"].shape)
    options = {"constellation": name, "noise_power": rng.uniform(0.3, 3)}
    found, expected = own(**options)(**inputs), built_in(**options)(**inputs)
    assert_allclose(getattr(found, "extrinsic", found), expected.extrinsic, rtol=2e-3, atol=2e-3)


def test_a_linear_one_works_behind_the_dft_precoder_and_a_search_is_refused():
    rng = np.random.default_rng(0)
    inputs = normal(rng, 2, 3, 16), normal(rng, 2, 8, 3, 2), rng.random((2, 2, 2)) + 0.2
    prior = Gaussian(normal(rng, 2, 2, 16), rng.random((2, 2, 1)))
    found = b.LmmseEse(detector=Cancelling(), noise_power=0.5)(*inputs, prior)
    assert_allclose(found[0][0], b.LmmseEse(noise_power=0.5)(*inputs, prior)[0][0], atol=1e-4)
    for search in (Enumerating(), b.KBest()):
        with pytest.raises(InputError, match="no point of the constellation"):
            b.LmmseEse(detector=search)


def test_a_function_of_another_form_is_refused_with_the_forms_that_fit():
    def bare(received: Symbols, channel: Channel) -> Symbols: ...
    def renamed(y: Symbols, channel: Channel) -> Gaussian: ...
    def noisy(received: Symbols, channel: Channel, noise_power: float = 1) -> Gaussian: ...
    def mixed(received: Symbols, channel: Channel, prior: Llr) -> Gaussian: ...
    def drawing(received: Symbols, channel: Channel, rng: np.random.Generator) -> Llr: ...

    for function, words in [
        (bare, "not annotated as Gaussian or Llr"),
        (renamed, "no input received"),
        (noisy, "power 1"),
        (mixed, "unlike kinds"),
        (drawing, "rng"),
    ]:
        with pytest.raises(InputError, match=f"(?s){words}.*It takes received and channel"):
            b.detector(function)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda x: Gaussian(x.mT, 1.0), r"mean must have the shape \(1, 2, 3\)"),
        (lambda x: Gaussian(x, np.ones((1, 2))), "variance must have the shape"),
        (lambda x: Gaussian(x, -abs(x)), "cannot be negative"),
        (lambda x: x, "must return Gaussian"),
    ],
)
def test_a_wrong_result_is_named(result, words):
    @b.detector
    def Wrong(received: Symbols, channel: Channel) -> Gaussian:
        return result(received)

    with pytest.raises(InputError, match=words):
        Wrong()(np.ones((1, 2, 3)), np.ones((1, 2, 2)))


@pytest.mark.parametrize("cls", [b.SoftIcMmse, Cancelling, b.ZeroForcing])
@pytest.mark.parametrize("is_real", [False, True])
def test_a_widely_linear_filter_is_the_real_one(cls, is_real):
    rng, noise = np.random.default_rng(1), 0.6
    y, h = (part.real if is_real else part for part in (normal(rng, 4, 5), normal(rng, 4, 3)))
    z, a = (np.vstack([part.real, part.imag]) for part in (y, h))
    ridge = 0 if cls is b.ZeroForcing else noise / 2
    errors = np.linalg.inv(a.T @ a + ridge * np.eye(3))
    expected = 4 / noise * (errors @ a.T @ z) / errors.diagonal()[:, None]
    found = cls(constellation="bpsk", noise_power=noise, widely_linear=True)(y[None], h[None])
    assert_allclose(found.extrinsic[0], expected, rtol=1e-3, atol=1e-4)


def test_widely_linear_amp_serves_as_many_real_streams_as_there_are_real_rows():
    rng = np.random.default_rng(2)
    signs, h = rng.choice([-1, 1], (4, 96, 20)), normal(rng, 4, 48, 96)
    y = h @ signs + 2 * normal(rng, 4, 48, 20)
    llr = b.Amp(constellation="bpsk", noise_power=4, widely_linear=True)(y, h).extrinsic
    assert np.mean(llr * signs < 0) < 1e-3


def test_editing_its_function_changes_the_experiment(tmp_path):
    def run(scale):
        @b.detector
        def Mine(received: Symbols, channel: Channel) -> Gaussian:
            return Gaussian(np.linalg.pinv(channel) @ received, scale)

        graph = risflow.load("idd_passive").swap("detector", Mine)
        return graph.run(variants="no_ris", sweep={}, frames=2, workers=1, out=tmp_path)

    assert run(1.0).rows == run(1.0).rows
    with pytest.raises(InputError, match="different experiment"):
        run(2.0)
