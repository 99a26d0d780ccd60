import itertools

import numpy as np
import pytest
from scipy.special import comb, logsumexp, softmax

from risflow import Flowgraph, Gaussian, InputError, Memory, blocks
from risflow.blocks import Constellation, Demapper, Mapper, SoftMapper
from risflow.blocks.message_passing import _cancellation
from risflow.blocks.message_passing.cancellation import soft_cancel
from risflow.core.declaration import declaration

FAMILY = [
    "ZeroForcing",
    "Lmmse",
    "SoftIcMmse",
    "ExpectationPropagation",
    "Amp",
    "KBest",
    "ExactApp",
]


def normal(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64) / 2**0.5


def per_use(channel, uses):
    channel = channel.astype(complex).reshape(len(channel), -1, *channel.shape[-2:])
    return channel[:, np.arange(uses) % channel.shape[1]]


def link(shape, uses, name="qpsk", noise_power=1.0, seed=0):
    """Bits, received symbols, a channel of this shape, and consistent prior LLRs."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=(shape[0], shape[-1], uses * Constellation.parse(name).bits))
    channel = normal(rng, shape)
    clean = np.einsum("ftmk,fkt->fmt", per_use(channel, uses), Mapper(constellation=name)(bits))
    received = (clean + noise_power**0.5 * normal(rng, clean.shape)).astype(np.complex64)
    prior = (2 - 4 * bits + 2 * rng.normal(size=bits.shape)).astype(np.float32)
    return bits, received, channel, prior


def textbook(received, channel, belief, noise_power):
    """One MMSE filter per user and use, in double precision: unbiased estimates and SINRs."""
    h = per_use(channel, received.shape[-1])
    estimates, sinrs = [], []
    for k, others in enumerate(1 - np.eye(h.shape[-1])):
        rest = (h * (belief.variance.mT * others)[:, :, None]) @ h.conj().mT
        w = np.linalg.solve(rest + noise_power * np.eye(h.shape[2]), h[..., k : k + 1])[..., 0]
        cleaned = received.mT - (h @ (belief.mean.mT * others)[..., None])[..., 0]
        sinrs.append(np.vecdot(w, h[..., k]).real)
        estimates.append(np.vecdot(w, cleaned) / sinrs[-1])
    return np.stack(estimates, axis=1), np.stack(sinrs, axis=1)


def brute_force(received, channel, prior, name, noise_power):
    size, streams, uses = Constellation.parse(name).bits, channel.shape[-1], received.shape[-1]
    words = np.array(list(itertools.product([0, 1], repeat=streams * size)))
    vectors, llr = Mapper(constellation=name)(words), np.empty(prior.shape)
    for frame, use in np.ndindex(len(received), uses):
        place = (frame, slice(None), slice(use * size, (use + 1) * size))
        error = received[frame, :, use] - vectors @ per_use(channel, uses)[frame, use].T
        metric = -(abs(error) ** 2).sum(axis=1) / noise_power - words @ prior[place].ravel()
        both = [logsumexp(metric[bit == 0]) - logsumexp(metric[bit == 1]) for bit in words.T]
        llr[place] = np.reshape(both, (streams, size)) - prior[place]
    return llr


def test_all_detectors_have_the_same_ports():
    ports = [declaration(getattr(blocks, name)) for name in FAMILY]
    assert list(ports[0].outputs) == ["extrinsic", "sinr"]
    assert all(declared == ports[0] for declared in ports)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "psk8", "qam16"])
@pytest.mark.parametrize(
    ("shape", "uses"), [((2, 32, 12), 37), ((2, 8, 12), 37), ((2, 5, 8, 12), 37), ((9, 4, 3), 2)]
)
def test_soft_ic_equals_the_textbook_filter(name, shape, uses):
    _, received, channel, prior = link(shape, uses, name, 0.5)
    prior[0] = 0
    prior[1, 0] *= 1e3
    estimate, sinr = textbook(received, channel, SoftMapper(constellation=name)(prior), 0.5)
    result = blocks.SoftIcMmse(constellation=name, noise_power=0.5)(received, channel, prior)
    wanted = Demapper(constellation=name)(Gaussian(estimate, 1 / sinr), prior)
    np.testing.assert_allclose(result.sinr, sinr, rtol=1e-4)
    np.testing.assert_allclose(result.extrinsic, wanted, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("shape", [(3, 8, 12), (3, 7, 8, 12), (3, 16, 4)])
@pytest.mark.parametrize("noise_power", [1e3, 1e-2, 1e-8])
@pytest.mark.parametrize("steady", [False, True])
def test_cancellation_stays_accurate_at_any_snr_and_variance(shape, noise_power, steady):
    _, received, channel, _ = link(shape, 20, noise_power=noise_power)
    rng = np.random.default_rng(1)
    variance = rng.uniform(-0.3, 1, (3, shape[-1], 1 if steady else 20)).clip(min=0)
    belief = Gaussian(normal(rng, (3, shape[-1], 20)), variance.astype(np.float32))
    estimate, sinr = textbook(received, channel, belief, noise_power)
    message = soft_cancel(received, channel, belief, noise_power)
    np.testing.assert_allclose(message.precision, sinr, rtol=1e-3)
    np.testing.assert_allclose(message[0] / message[1], estimate, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("decoded", [1, 4, 11])
def test_a_frame_is_cancelled_alike_whatever_share_of_its_batch_is_decoded(decoded):
    _, received, channel, prior = link((12, 8, 4), 32)
    prior[:decoded] *= 1e6
    detector = blocks.SoftIcMmse()
    alone = [detector(received[[f]], channel[[f]], prior[[f]]).extrinsic[0] for f in range(12)]
    np.testing.assert_array_equal(detector(received, channel, prior).extrinsic, alone)


def test_zero_forcing_equals_the_pseudo_inverse():
    _, received, channel, _ = link((3, 5, 4), 20, "qam16", 0.1)
    inverse = np.linalg.pinv(channel.astype(complex))
    noise = 0.1 * (abs(inverse) ** 2).sum(axis=-1, keepdims=True)
    result = blocks.ZeroForcing(constellation="qam16", noise_power=0.1)(received, channel)
    wanted = Demapper(constellation="qam16")(Gaussian(inverse @ received, noise))
    np.testing.assert_allclose(result.extrinsic, wanted, rtol=1e-3, atol=1e-3)


def test_lmmse_cancels_nothing_and_equals_soft_ic_without_a_prior():
    _, received, channel, prior = link((3, 4, 4), 20)
    wanted = blocks.SoftIcMmse()(received, channel).extrinsic
    np.testing.assert_array_equal(blocks.Lmmse()(received, channel, prior).extrinsic, wanted)


@pytest.mark.parametrize(("name", "streams"), [("bpsk", 5), ("qpsk", 3), ("psk8", 2), ("qam16", 2)])
@pytest.mark.parametrize("subcarriers", [(), (3,)])
@pytest.mark.parametrize("weight", [0, 1])
def test_exact_app_and_an_unpruned_search_equal_brute_force(name, streams, subcarriers, weight):
    _, received, channel, prior = link((2, *subcarriers, 2, streams), 4, name, 0.2)
    wanted = brute_force(received, channel, weight * prior, name, 0.2)
    for detector in (
        blocks.ExactApp(constellation=name, noise_power=0.2),
        blocks.KBest(constellation=name, noise_power=0.2, candidates=256, llr_limit=1e9),
    ):
        llr = detector(received, channel, weight * prior).extrinsic
        np.testing.assert_allclose(llr, wanted, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["bpsk", "qam8", "psk8", "qam16"])
def test_expectation_propagation_is_exact_for_a_single_stream(name):
    _, received, channel, prior = link((2, 3, 1), 5, name)
    result = blocks.ExpectationPropagation(constellation=name)(received, channel, prior)
    wanted = brute_force(received, channel, prior, name, 1.0)
    np.testing.assert_allclose(result.extrinsic, wanted, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(result.sinr[..., 0], (abs(channel) ** 2).sum(axis=1), rtol=1e-4)


@pytest.mark.parametrize(("kind", "streams"), [("SoftIcMmse", 1), ("ZeroForcing", 3)])
@pytest.mark.parametrize("diversity", [1, 2])
def test_uncoded_ber_over_rayleigh_fading_equals_the_closed_form(kind, streams, diversity):
    bits, received, channel, _ = link(
        (1, 50_000, streams + diversity - 1, streams), 50_000, "qpsk", 0.2
    )
    mu = np.sqrt(2.5 / 3.5)
    terms = [comb(diversity - 1 + i, i) * ((1 + mu) / 2) ** i for i in range(diversity)]
    wanted = ((1 - mu) / 2) ** diversity * sum(terms)
    llr = getattr(blocks, kind)(noise_power=0.2)(received, channel).extrinsic
    assert np.mean((llr < 0) != bits) == pytest.approx(wanted, abs=4 * np.sqrt(wanted / 50_000))


def test_detectors_rank_as_theory_says_on_a_4_by_4_link_with_16_qam():
    bits, received, channel, _ = link((1, 1500, 4, 4), 1500, "qam16", 0.04)

    def ber(kind, **settings):
        detector = getattr(blocks, kind)(constellation="qam16", noise_power=0.04, **settings)
        return np.mean((detector(received, channel).extrinsic < 0) != bits)

    best = ber("ExactApp")
    assert best < ber("ExpectationPropagation") < ber("Lmmse") < ber("ZeroForcing")
    assert best < ber("KBest", candidates=4) < ber("Lmmse")
    assert ber("KBest", candidates=32) == pytest.approx(best, rel=0.2)


def test_orthogonal_rows_rescue_amp_on_a_line_of_sight():
    bits, received, channel, _ = link((40, 2, 32, 12), 21, noise_power=6)
    received = received + 2 * Mapper()(bits).sum(axis=1, keepdims=True)
    plain, rotated, linear = (
        np.mean((detector(received, channel + 2).extrinsic < 0) != bits)
        for detector in (
            blocks.Amp(noise_power=6),
            blocks.Amp(noise_power=6, orthogonal=True),
            blocks.Lmmse(noise_power=6),
        )
    )
    assert rotated < linear < plain


def test_amp_matches_expectation_propagation_on_a_large_channel():
    bits, received, channel, _ = link((4, 128, 96), 40, noise_power=16)
    amp, ep, linear = (
        np.mean((detector(received, channel).extrinsic < 0) != bits)
        for detector in (
            blocks.Amp(noise_power=16),
            blocks.ExpectationPropagation(noise_power=16, damping=0.5),
            blocks.Lmmse(noise_power=16),
        )
    )
    assert amp == pytest.approx(ep, rel=0.25)
    assert amp < linear / 3


@pytest.mark.parametrize("kind", FAMILY)
@pytest.mark.parametrize("name", ["qpsk", "psk8", "qam16"])
def test_llrs_are_finite_at_high_snr_with_certain_priors(kind, name):
    bits, received, channel, _ = link((2, 8, 2), 20, name, 1e-12)
    detector = getattr(blocks, kind)(constellation=name, noise_power=1e-12)
    certain = np.where(bits, -np.inf, np.inf).astype(np.float32)
    assert ((detector(received, channel, certain).extrinsic < 0) == bits).all()
    certain[:, 0, ::7] *= -1
    for prior in (None, certain):
        assert all(np.isfinite(part).all() for part in detector(received, channel, prior))


@pytest.mark.parametrize("kind", FAMILY)
def test_nulled_subcarriers_carry_nothing_and_perfect_priors_do_no_harm(kind):
    bits, received, channel, _ = link((2, 64, 3, 3), 64, noise_power=0.3)
    channel[:, :12] = 0
    detector = getattr(blocks, kind)(noise_power=0.3)
    blind, helped = (detector(received, channel, size * (1 - 2.0 * bits)) for size in (0, 1e6))
    assert not helped.sinr[..., :12].any()
    assert kind == "KBest" or abs(helped.extrinsic[..., :24]).max() < 1e-5
    errors = [((result.extrinsic < 0) != bits)[..., 24:].sum() for result in (blind, helped)]
    assert errors[1] <= errors[0]
    assert (helped.sinr >= blind.sinr * 0.999).all() or kind in ("ExpectationPropagation", "Amp")


@pytest.mark.parametrize("kind", FAMILY)
@pytest.mark.parametrize(("shape", "uses"), [((4, 4, 3), 20), ((4, 4, 3), 3), ((4, 2, 4, 3), 5)])
def test_a_frame_does_not_depend_on_its_neighbours(kind, shape, uses):
    _, received, channel, prior = link(shape, uses, "qam16")
    prior[1], channel[2], received[2] = 0, 1e3 * channel[2], 1e3 * received[2]
    detector = getattr(blocks, kind)(constellation="qam16")
    together = detector(received, channel, prior).extrinsic
    for frame in range(4):
        alone = detector(*(part[frame : frame + 1] for part in (received, channel, prior)))
        np.testing.assert_array_equal(alone.extrinsic[0], together[frame])


@pytest.mark.parametrize("uses", [3, 40])
def test_what_a_detector_remembers_changes_no_result(uses):
    _, received, channel, prior = link((4, 4, 3), uses)
    prior[1], channel[2], received[2] = 0, 1e3 * channel[2], 1e3 * received[2]
    detector, memory, other = blocks.SoftIcMmse(noise_power=0.7), Memory(), 2 * received
    passes = [(received, channel, prior), (received, channel, -prior), (other, channel, prior)]
    for inputs in [*passes, (other, channel.conj(), prior)]:
        remembering = detector(*inputs, memory=memory)
        np.testing.assert_array_equal(remembering.extrinsic, detector.process(*inputs).extrinsic)
    assert memory


@pytest.mark.parametrize(
    ("kind", "shape", "message"),
    [
        ("ExactApp", (1, 32, 12), r"2\^24 vectors"),
        ("ZeroForcing", (1, 8, 12), "12 streams with 8 antennas"),
        ("Lmmse", (1, 2, 2, 4, 4), r"\[subcarrier\] antenna stream"),
    ],
)
def test_sizes_that_do_not_suit_a_detector_are_refused(kind, shape, message):
    with pytest.raises(InputError, match=message):
        getattr(blocks, kind)()(np.ones((1, shape[-2], 4)), np.ones(shape))


def test_a_short_list_with_certain_priors_gives_the_llrs_of_perfect_cancellation():
    rng = np.random.default_rng(0)
    bits = blocks.RandomBits(streams=8, length=40)(rng=rng)
    channel = blocks.Fading(rx_antennas=8, tx_antennas=8)(rng=rng)
    sent = blocks.Propagate()(blocks.Mapper()(bits), channel)
    inputs = blocks.Awgn(noise_power=4)(sent, rng=rng), channel, 60 - 120.0 * bits
    listed = blocks.KBest(noise_power=4, candidates=2, llr_limit=100)(*inputs)
    cancelled = blocks.SoftIcMmse(noise_power=4)(*inputs)
    np.testing.assert_allclose(listed.extrinsic, cancelled.extrinsic, atol=1e-3)


@pytest.mark.parametrize(
    ("shape", "name", "candidates"),
    [
        ((2, 4, 4), "qam16", 16),
        ((1, 4, 4), "qam16", 65),
        ((1, 2, 5), "qpsk", 128),
        ((1, 3, 3), "qam16", 1000),
        ((2, 3, 2, 5), "qpsk", 3),
        ((1, 3, 2), "psk8", 1),
        ((1, 2, 6), "bpsk", 9),
    ],
)
@pytest.mark.parametrize("weight", [0, 1])
def test_the_compiled_search_equals_commpys(shape, name, candidates, weight):
    _, received, channel, prior = link(shape, 21, name, 0.1)
    settings = {"constellation": name, "noise_power": 0.1, "candidates": candidates}
    ours, theirs = (
        blocks.KBest(search=search, llr_limit=1e3, **settings)(received, channel, weight * prior)
        for search in ("compiled", "commpy")
    )
    np.testing.assert_allclose(ours.extrinsic, theirs.extrinsic, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", ["bpsk", "qam8", "qam16"])
def test_expectation_propagation_on_a_grid_equals_the_recursion_with_matrix_inverses(name):
    _, received, channel, _ = link((1, 3, 4), 19, name, 0.1)
    detector = blocks.ExpectationPropagation(constellation=name, noise_power=0.1, iterations=4)
    points = detector.constellation.points
    axes = [(np.unique(points.real), 1), (np.unique(points.imag), 1j)][: 1 + (name != "bpsk")]
    a = np.hstack([turn * channel[0].astype(complex) for _, turn in axes])
    levels = [each for each, _ in axes for _ in range(4)]
    gram, sinr = 20 * (a.conj().T @ a).real, []
    for matched in 20 * (a.conj().T @ received[0]).real.T:
        precision, weighted = np.array([1 / each.var() for each in levels]), np.zeros(len(levels))
        for _ in range(4):
            covariance = np.linalg.inv(gram + np.diag(precision))
            p = 1 / covariance.diagonal() - precision
            h = covariance @ (matched + weighted) / covariance.diagonal() - weighted
            for k, x in enumerate(levels):
                shares = softmax(h[k] * x - p[k] * x**2 / 2)
                total = 1 / max(shares @ (x - shares @ x) ** 2, 1e-6 / len(axes))
                step = 0.2 * (total - p[k] > 1e-3 * len(axes))
                precision[k] += step * (total - p[k] - precision[k])
                weighted[k] += step * (shares @ x * total - h[k] - weighted[k])
        sinr.append(p.reshape(len(axes), 4).mean(axis=0) / 2)
    np.testing.assert_allclose(detector(received, channel).sinr[0].T, sinr, rtol=1e-3)


@pytest.mark.parametrize("shape", [(2, 3, 2), (2, 4, 3, 2)])
@pytest.mark.parametrize("name", FAMILY)
def test_a_channels_error_counts_as_further_noise(name, shape):
    _, received, channel, prior = link(shape, 8)
    error = np.full(shape, [0.1, 0.4])
    wanted = getattr(blocks, name)(noise_power=0.8)(received, channel, prior).extrinsic
    detector = getattr(blocks, name)(noise_power=0.3)
    for given in (received, Gaussian(received, np.full((2, 1, 1), 0.3))):
        llr = detector(given, channel, prior, error).extrinsic
        np.testing.assert_allclose(llr, wanted, rtol=2e-3, atol=2e-3)


def test_each_antenna_and_use_has_its_own_error():
    _, received, channel, _ = link((2, 4, 3, 1), 8, "bpsk")
    error = np.random.default_rng(1).random(channel.shape)
    weights = per_use(channel.conj() / (1 + error), 8)[..., 0]
    wanted = 4 * np.einsum("ftm,fmt->ft", weights, received).real
    llr = blocks.Lmmse(constellation="bpsk")(received, channel, error=error).extrinsic
    np.testing.assert_allclose(llr[:, 0], wanted, atol=1e-4)


def test_a_turbo_loop_filters_once_although_frames_leave_it(monkeypatch):
    graph = Flowgraph().add("data", "RandomBits", streams=3).add("mapper", "Mapper")
    graph.add("fading", "Fading", rx_antennas=4, tx_antennas=3).add("air", "Propagate")
    graph.add("noise", "Awgn", noise_power=2).add("detector", "SoftIcMmse", noise_power=2)
    for name, kind in (("encoder", "LdpcEncoder"), ("decoder", "LdpcDecoder")):
        graph.add(name, kind, code="regular:96,3,6")
    graph.connect("data -> encoder -> mapper -> air -> noise -> detector -> decoder")
    graph.connect("fading -> air, detector")
    graph.loop("turbo", "decoder.extrinsic -> detector.prior", iterations=6, until="decoder.valid")
    adjoints, hermitian = [], _cancellation.hermitian
    monkeypatch.setattr(_cancellation, "hermitian", lambda h: adjoints.append(h) or hermitian(h))
    valid = graph.trace("decoder.valid", frames=32).iterations["decoder.valid"].all(axis=-1)
    assert valid[:, 1].sum() < valid[:, 4].sum() < 32
    # Each of the six passes takes one for its Gram matrix, and only one pass takes one for H^H y.
    assert len(adjoints) == 6 + 1
