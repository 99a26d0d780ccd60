import numpy as np
import pytest

from risflow import Flowgraph, InputError
from risflow import blocks as b


def random_links(*band, elements=6):
    rng = np.random.default_rng(0)
    shapes = (3, 2), (elements, 2), (3, elements)
    return b.Links(*(rng.normal(size=(2, *band, *shape, 2)) @ [1, 1j] for shape in shapes))


def cascade_of(links):
    return np.einsum("...rn,...nt->...rtn", links.from_surface, links.to_surface)


@pytest.mark.parametrize("bits", [0, 1, 2])
def test_patterns_reveal_the_sum_of_each_group(bits):
    links, real = random_links(4), b.SurfaceImpairments(phase_bits=bits, min_amplitude=0.5)
    patterns = real(b.SurfacePatterns(groups=3, binary=bits == 1)(frames=2))
    each = b.ExpandGroups(elements=6)(patterns)
    channels = [b.EffectiveChannel()(links, each[..., pattern]) for pattern in range(4)]
    learnt = b.PatternLinks()(np.concatenate(channels, axis=1), patterns)
    np.testing.assert_allclose(learnt.direct, links.direct, atol=1e-9)
    groups = cascade_of(links).reshape(2, 4, 3, 2, 3, 2).sum(axis=-1)
    np.testing.assert_allclose(learnt.cascade, groups, atol=1e-9)


def test_binary_patterns_can_be_inverted_at_any_size():
    for groups in range(1, 70):
        rows = np.vstack([np.ones(groups + 1), b.SurfacePatterns(groups=groups, binary=True)()[0]])
        assert np.linalg.cond(rows) < 100


def test_patterns_that_rounding_makes_equal_are_refused():
    patterns = b.SurfaceImpairments(phase_bits=1)(b.SurfacePatterns(groups=8)())
    with pytest.raises(InputError, match='make them "binary"'):
        b.PatternLinks()(np.ones((1, 9, 1, 1)), patterns)


@pytest.mark.parametrize("band", [(), (4,)])
@pytest.mark.parametrize("impaired", [False, True])
def test_noiseless_pilots_give_the_links_on_any_band_and_patterns(band, impaired):
    links, patterns = random_links(*band), None
    if impaired:
        real = b.SurfaceImpairments(phase_bits=2, phase_noise_deg=10, min_amplitude=0.5)
        patterns = real(b.SurfacePatterns(groups=6)(frames=2), rng=0)
    sounding = b.DftPilots(noise_power=0, surface_power=9)(links, patterns, rng=0)
    learnt = b.LeastSquaresLinks()(sounding, patterns)
    np.testing.assert_allclose(learnt.direct, links.direct, atol=1e-4)
    np.testing.assert_allclose(learnt.cascade, cascade_of(links), atol=1e-4)


@pytest.mark.parametrize(
    "use",
    [
        b.CoPhase(),
        b.PhaseAscent(phase_bits=2),
        b.PhaseAscent(power=9, max_steps=5),
        b.PhaseAscent(objective="sum_rate", behind="wmmse_precoder", max_steps=5),
        lambda links: b.MseCost(noise_power=0)(links.direct.mT, links).matrix,
        lambda links: b.PrecodedChannel()(links, np.ones((2, 2, 1))).direct,
    ],
)
def test_a_cascade_on_subcarriers_serves_as_its_links_do(use):
    links = random_links(4)
    links = links._replace(to_surface=links.to_surface[:, :1].repeat(4, axis=1))
    incident = (abs(links.to_surface[:, 0]) ** 2).sum(axis=-1)
    cascade = b.CascadedLinks(links.direct, cascade_of(links), incident)
    np.testing.assert_allclose(use(cascade), use(links), atol=1e-6)


@pytest.mark.parametrize("told", [(), ("pilots",), ("csi",), ("pilots", "csi")])
def test_patterns_that_reach_only_one_end_are_warned_of(told, caplog):
    graph = Flowgraph().add("links", b.scenario(surface={"elements": 4}))
    graph.add("pilots", b.DftPilots()).add("csi", b.LeastSquaresLinks())
    graph.add("phases", b.FixedPhases()).add("channel", b.EffectiveChannel())
    graph.add("rate", b.Capacity())
    graph.connect("links -> pilots -> csi -> channel -> rate", "links -> phases -> channel")
    if told:
        graph.add("patterns", b.SurfacePatterns(groups=4))
        graph.connect(*(f"patterns -> {name}.patterns" for name in told))
    graph.run(frames=1, workers=1)
    assert ("Only one of pilots and csi" in caplog.text) == (len(told) == 1)
