import json

import numpy as np
import pytest
from scipy import stats

import risflow
from risflow.results.distributions import MOST_BINS, Distribution, Histogram


def distribution_of(*parts):
    histogram = Histogram()
    for part in parts:
        histogram.add(part)
    return Distribution("", {}, "", False, histogram)


def test_the_histogram_is_bounded_and_ignores_order_and_cuts():
    values = np.r_[np.random.default_rng(0).standard_cauchy(200_000), 0.0, -0.0]
    whole = distribution_of(values).histogram
    pieces = distribution_of(*np.array_split(np.sort(values), 37)).histogram
    assert whole.stored() == pieces.stored() and len(whole.keys) <= MOST_BINS


@pytest.mark.parametrize("law", [stats.expon(), stats.norm(1000, 1e-3), stats.norm(-1, 2)])
def test_quantiles_are_those_of_the_sorted_values(law):
    values = law.rvs(100_000, random_state=0)
    found = distribution_of(values)
    for share in (0.001, 0.05, 0.5, 0.99):
        value, low, high = found.quantile(share)
        assert low <= np.quantile(values, share) <= high
        assert abs(law.cdf(value) - share) < 4 * (share * (1 - share) / len(values)) ** 0.5


def test_few_values_and_zeros_stay_exact():
    found = distribution_of(np.array([3.5, -1.0, 0.0, 0.0, 7.25]))
    assert found.quantile(0.5) == (0.0, -np.inf, np.inf)
    assert found.cdf()[0].tolist() == [-1, 0, 3.5, 7.25]
    half_zero = distribution_of(np.maximum(np.random.default_rng(0).normal(size=50_000), 0))
    assert half_zero.quantile(0.3) == (0, 0, 0)


def test_a_quantiles_interval_covers_the_truth():
    rng, truth, runs = np.random.default_rng(1), stats.expon.ppf(0.1), 400
    intervals = [distribution_of(rng.exponential(size=500)).quantile(0.1) for _ in range(runs)]
    covered = np.mean([low <= truth <= high for _, low, high in intervals])
    assert covered == pytest.approx(0.955, abs=3 * (0.95 * 0.05 / runs) ** 0.5)


@pytest.fixture
def uniform(graph_of):
    return graph_of("blocks: {u: Draw, x: First}\nconnections: u -> x\nrun: {batch: 700}")


def test_a_distribution_resumes_exactly_and_is_stored_and_plotted(uniform, tmp_path):
    whole = uniform.run(frames=5000, cdf="x", workers=2)
    for frames in (1000, 5000):
        uniform.run(frames=frames, cdf="x", workers=1, out=tmp_path / "out")
    again = risflow.load_results(tmp_path / "out")
    assert again.rows == whole.rows and again.quantile("x", 0.2) == whole.quantile("x", 0.2)
    curve = again.cdf("x")
    assert abs(curve.value - curve.x).max() < stats.kstwo.isf(1e-3, 5000)
    assert again.value("q95_x") == pytest.approx(0.95, abs=0.013)
    assert (tmp_path / "out/x_cdf.png").exists()
    line = again.plot(name="x_cdf").axes[0].lines[0]
    np.testing.assert_allclose(line.get_xdata(), line.get_ydata(), atol=0.03)


def test_a_distribution_never_covers_only_the_later_frames(uniform, tmp_path, no_plots):
    uniform.run(frames=100, workers=1, out=tmp_path / "out")
    with pytest.raises(risflow.InputError, match="cdf"):
        uniform.run(frames=200, cdf="x", workers=1, out=tmp_path / "out")
    with pytest.raises(risflow.InputError, match='unknown metric "y"'):
        uniform.run(cdf="y")


def test_the_options_set_the_batch_and_the_quantiles(cli, tmp_path, no_plots):
    options = "--frames 50 --batch 7 --cdf gain_db --quantiles 0.1 --set snr_db=0 --workers 1"
    done = cli("run", "siso_link", *options.split(), "--out", "out")
    assert "q10_gain_db" in done.stdout
    assert json.loads((tmp_path / "out/run.json").read_text())["settings"]["batch"] == 7
