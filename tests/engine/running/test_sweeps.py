import tracemalloc
from typing import Annotated

import numpy as np
import pytest
from scipy import stats

import risflow
from risflow import Flowgraph, InputError, Real
from risflow.results.statistics import MetricSums


def estimate(statistic, per_frame):
    totals = MetricSums(statistic, np.zeros((3, per_frame.shape[1])))
    totals.add(per_frame.astype(float))
    return totals.estimate(len(per_frame), exact=False)


@pytest.mark.parametrize("errors", [0, 40])
def test_one_seed_gives_the_same_numbers_on_one_worker_and_on_four(flips, errors):
    alone, together = (flips.run(frames=999, errors=errors, workers=n) for n in (1, 4))
    assert alone.rows == together.rows
    assert alone.rows != flips.run(frames=999, errors=errors, workers=1, seed=1).rows


def test_rates_agree_with_the_binary_symmetric_channel(flips):
    results = flips.run(frames=4000, workers=1)
    for variant, factor in (("plain", 1), ("worse", 2)):
        p = factor * results.curve("ber", variant).x
        for metric, truth, trials in (("ber", p, 160_000), ("fer", 1 - (1 - p) ** 40, 4000)):
            deviation = np.sqrt(truth * (1 - truth) / trials)
            assert (abs(results.curve(metric, variant).value - truth) < 4 * deviation).all()


def test_a_point_ends_with_the_first_batch_that_brings_enough_errors(flips):
    options = {"variants": "plain", "sweep": {"p": 1e-3}, "workers": 1}
    curve = flips.run(frames=10**6, errors=30, **options).curve("fer")
    assert curve.errors[0] >= 30 and curve.frames[0] % 16 == 0
    assert flips.run(frames=curve.frames[0] - 16, **options).curve("fer").errors[0] < 30


def test_draws_depend_on_a_blocks_name_and_on_no_other_block():
    graph = Flowgraph().add("a", "Draw", width=500).add("b", "Draw", width=500)
    both = graph.trace()
    assert abs(np.corrcoef(both["a.real"].ravel(), both["b.real"].ravel())[0, 1]) < 4 / 16_000**0.5
    np.testing.assert_array_equal(graph.remove("a").trace("b")["b"], both["b.real"])


def test_variants_and_points_compute_what_they_share_once():
    calls = []

    @risflow.block
    def Costly(a: Annotated[Real, "..."], name: str, level: float = 0) -> Annotated[Real, "..."]:
        calls.append(name)
        return a + level

    graph = Flowgraph(params={"x": 0}).add("u", "Draw").add("design", Costly(name="design"))
    graph.add("link", Costly, name="link", level="$x").add("last", "Affine").add("m", "First")
    graph.connect("u -> design -> link -> last -> m")
    graph.add_variant("one").add_variant("two", blocks={"last": {"gain": 2}})
    results = graph.run(sweep={"x": [0, 1, 2]}, frames=64, workers=1)
    assert (calls.count("design"), calls.count("link")) == (2, 6)
    one, two = (results.curve("m", name).value for name in ("one", "two"))
    np.testing.assert_allclose([np.diff(one), np.diff(two)], [[1, 1], [2, 2]])


def test_a_grid_is_read_one_axis_at_a_time(flips):
    results = flips.run(sweep={"p": [0.1, 0.2], "data.length": [8, 16]}, frames=16, workers=1)
    assert results.curve("ber", "plain", p=0.1).x.tolist() == [8, 16]
    with pytest.raises(InputError, match=r"Give a value of data\.length"):
        results.curve("ber", "plain")


def test_frame_error_intervals_are_clopper_pearson():
    per_frame = np.arange(200)[:, None] < np.array([0, 1, 7, 150, 200])
    found = estimate("rate", per_frame)
    for errors, low, high in zip(found.errors, found.low, found.high, strict=True):
        np.testing.assert_allclose([low, high], stats.binomtest(errors, 200).proportion_ci())


def test_intervals_of_a_mean_are_students():
    sample = np.random.default_rng(0).exponential(size=(12, 1))
    interval = stats.ttest_1samp(sample[:, 0], 0).confidence_interval()
    np.testing.assert_allclose(np.ravel(estimate("mean", sample)[1:3]), interval)
    np.testing.assert_allclose(np.ravel(estimate("decibels", sample)[1:3]), 10 * np.log10(interval))


@pytest.mark.parametrize(
    ("snr", "frames"), [(3, 100), (10, 30), (10, 300), (100, 400), (100, 2000)]
)
def test_intervals_cover_the_ber_of_a_block_fading_link(snr, frames):
    """BPSK, with 256 bits per Rayleigh fade."""
    rng, runs = np.random.default_rng(snr), 1000
    in_fade = stats.norm.sf(np.sqrt(2 * snr * rng.exponential(size=(frames, runs))))
    found = estimate("rate", rng.binomial(256, in_fade) / 256)
    truth = (1 - np.sqrt(snr / (1 + snr))) / 2
    assert 0.93 < np.mean((found.low <= truth) & (truth <= found.high)) < 0.985


def test_a_crossing_is_interpolated_in_the_logarithm():
    values = np.array([1e-1, 1e-2, 1e-4, 0])
    curve = risflow.Curve(np.array([0, 1, 3, 4]), values, values, values, values, values)
    assert curve.crossing(1e-3) == pytest.approx(2)
    assert np.isnan(curve.crossing(1e-5))


def test_peak_memory_does_not_grow_with_the_batches(flips):
    def peak(batches):
        tracemalloc.start()
        flips.run(variants="plain", sweep={"length": 4000}, frames=16 * batches, workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(1000) < 1.5 * peak(100)


def test_a_variant_without_draws_shares_nothing_with_larger_batches():
    graph = Flowgraph().add("one", "Constant").add("x", "Jitter").add("m", "First")
    graph.connect("one -> x -> m").add_variant("random").add_variant(
        "exact", blocks={"x": "Affine"}
    )
    results = graph.run(frames=64, workers=1)
    assert [(row.variant, row.frames) for row in results.rows] == [("random", 64), ("exact", 1)]
