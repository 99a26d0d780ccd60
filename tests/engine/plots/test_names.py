"""Every value of a result is found again in each export, whatever its labels."""

import csv
import itertools
import re

import numpy as np
import pytest
from scipy.io import loadmat

import risflow
from risflow import Frames, Mean
from risflow.plots import figures
from risflow.plots.point_files import read_points
from risflow.terminal import tables

LONG = "A reconfigurable surface with the phases of the joint design, rounded to " * 2
LABELS = [
    *("RIS", "RIS", "RIS, low", "RIS high", "RIS_low", "RIS (2)", "RIS x", "x", "ris", "default"),
    *("\u03b1", "\u03b2", "-1", "m1", "a", "b", "first", "gain", "=1", " ", "No errors"),
    *(f"{LONG}1 bit", f"{LONG}2 bits", f"{LONG}1 bit{LONG}", f"{LONG}2 bits{LONG}"),
]
POINTS = [
    [0, 5, 10],
    [1000.001, 1000.002, 1000.003],
    [3.5e9, 3500000000.5, 3500000001],
    [1e-13, 2e-13],
    ["a/h.npz", "b/h.npz", f"{LONG}1", f"{LONG}2"],
    [1.0000001, 1.0000002, "none"],
    [[0.1234567, 1], [0.1234568, 1]],
]


@pytest.fixture(params=range(24))
def awkward(request, made_up):
    """Results over two parameters. All values differ, from 100.0 on in steps of 0.7."""
    rng, values = np.random.default_rng(request.param), itertools.count(1000, 7)
    variants = ["a", "b", f"{LONG}c", f"{LONG}d"][: rng.integers(2, 5)]
    near = rng.integers(len(LABELS))
    labels = {v: {"label": LABELS[(near + rng.integers(3)) % len(LABELS)]} for v in variants}
    sweep = {name: POINTS[rng.integers(len(POINTS))] for name in ("first", "second")}
    metrics = ("gain", "gain_db")
    results = made_up(
        lambda variant, **point: {metric: next(values) / 10 for metric in metrics}, variants, sweep
    )
    results.description["graph"]["variants"] = labels
    return results


def numbers_in(text):
    return {round(float(number), 6) for number in re.findall(r"\d+\.?\d*(?:e[-+]\d+)?", text)}


def wanted(results, *ends):
    return {round(getattr(row, end), 6) for row in results.rows for end in ("value", *ends)}


@pytest.mark.parametrize("keys", [{}, {"together": True}, {"x": "second"}])
def test_curves_keep_their_values_and_intervals(awkward, keys, tmp_path):
    chart = figures._chosen_chart([awkward], None, {"y": awkward.metrics, **keys})
    texts = [text for text, _ in chart.legend]
    assert len(set(texts)) == len(texts)
    for panel in chart.panels:
        assert len(set(panel.x.ticks.values())) == len(panel.x.ticks)
        assert all(len(set(trace.x)) == len(trace.x) for trace in panel.traces)
        looks = [repr(trace.look) for trace in panel.traces]
        assert len(set(looks)) == len(looks)
    figures.pgfplots.write(chart, tmp_path / "p.tex")
    (tmp_path / "p.csv").write_text(figures.WideTable(chart).as_csv(), "utf-8")
    for name in ("p.csv", "p.dat"):
        assert wanted(awkward, "low", "high") <= numbers_in((tmp_path / name).read_text("utf-8"))
    header, *lines = csv.reader((tmp_path / "p.csv").read_text("utf-8").splitlines())
    assert len(set(header)) == len(header)
    assert len({line[0] for line in lines}) == len(lines)
    if not chart.panels[0].x.names:
        curves = read_points(tmp_path / "p.csv").values()
        assert {round(y, 6) for curve in curves for _, y in curve} == wanted(awkward)


def test_each_value_has_its_own_cell_of_a_heat_map(awkward):
    chart = figures._chosen_chart([awkward], None, {"y": awkward.metrics, "heat_map": True})
    assert {round(v, 6) for each in chart.panels for v in each.values.flat} == wanted(awkward)
    assert len({(each.title, each.colour.name) for each in chart.panels}) == len(chart.panels)
    assert wanted(awkward) <= numbers_in(figures.WideTable(chart).as_csv())


def test_tables_and_files_have_every_value(awkward, tmp_path):
    for name in ("t.csv", "t.tex", "t.mat"):
        awkward.save(tmp_path / name)
    for text in (str(awkward), awkward._repr_html_(), (tmp_path / "t.csv").read_text("utf-8")):
        assert wanted(awkward) <= numbers_in(text)
    typeset = re.findall(r"\$(\d+) \\pm", (tmp_path / "t.tex").read_text("utf-8"))
    assert sorted(map(int, typeset)) == pytest.approx(sorted(wanted(awkward)), abs=0.5)
    stored = loadmat(tmp_path / "t.mat", simplify_cells=True)["results"]
    assert set(stored["value"].round(6)) == wanted(awkward)
    for table in (part for part in tables.as_parts(awkward) if not isinstance(part, str)):
        assert len({tuple(line[: table.keys]) for line in table.lines}) == len(table.lines)
        lines = tables.table_text(table).splitlines()
        assert len({tuple(line.split()) for line in lines}) > len(table.lines)


def test_overlays_of_one_name_are_told_apart(made_up, waterfall, tmp_path):
    files = [tmp_path / folder / "fig.csv" for folder in "ab"]
    for file in files:
        file.parent.mkdir()
        file.write_text("0,0.1\n2,0.01\n")
    keys = {"points": files, "formula": [{"Bound": "0.1"}, {"Bound": "0.2"}]}
    legend = figures._chosen_chart([made_up(waterfall)], None, keys).legend[2:]
    assert [text for text, _ in legend] == [
        "fig (a/fig.csv)",
        "fig (b/fig.csv)",
        "Bound",
        "Bound (2)",
    ]
    assert len({repr(look) for _, look in legend}) == 4


def test_figures_with_like_names_have_their_own_tables(made_up, waterfall, tmp_path):
    for name, variant in [("a b", "a"), ("a_b", "b"), ("a b", "a")]:
        made_up(waterfall, variant).plot(tmp_path / f"{name}.tex")
    for name, variant in [("a b", "a"), ("a_b", "b")]:
        table = re.search(r"figuredata\{(.*)\}", (tmp_path / f"{name}.tex").read_text())[1]
        assert list(read_points(tmp_path / table)) == [variant]


@risflow.block
def Level(frames: Frames, rng: np.random.Generator, level: float = 0) -> Mean:
    return level + rng.random(frames)


@pytest.mark.parametrize("points", [[0, 10], [0, 10, 20]])
def test_a_distribution_is_drawn_at_each_point(points):
    """The metric bears the name of the swept parameter, and one variant lacks it."""
    graph = risflow.Flowgraph(params={"level": 0}).add("level", Level, level="$level")
    graph.add("other", Level).add_variant("full").add_variant("less", blocks={"level": None})
    results = graph.run(sweep={"level": points}, frames=50, cdf="level", workers=1)
    traces = figures._chosen_chart([results], "level_cdf", {}).panels[0].traces
    assert [int(trace.x.mean()) for trace in traces] == points


def test_close_quantiles_have_their_own_names():
    graph = risflow.Flowgraph().add("m", Level)
    results = graph.run(frames=9, cdf="m", quantiles=[0.9999991, 0.9999992, 0.5, 0.5], workers=1)
    assert [row.metric for row in results.rows] == ["m", "q99.99991_m", "q99.99992_m", "q50_m"]


def test_a_name_that_two_metrics_would_get_is_refused():
    graph = risflow.load("siso_link").add("q50_rate", Level)
    with pytest.raises(risflow.GraphError, match="names a quantile"):
        graph.run(cdf="rate")
    graph = risflow.Flowgraph().add("m", Level).add("both", "Formula", of="[m, 2 * m]")
    with pytest.raises(risflow.GraphError, match='both report "both_2"'):
        graph.add("both_2", Level).check()
