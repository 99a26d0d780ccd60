"""Theory as lines, beside simulations as markers."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import risflow
from risflow import blocks as b
from risflow.graph.expressions import Scope, compute
from risflow.plots import figures, formulas


def traces(results, **keys):
    return figures._chosen_chart([results], None, keys).panels[0].traces


def test_a_formula_is_the_line_through_the_markers_of_its_variant(made_up, waterfall):
    results = made_up(waterfall, params={"loss": 0})
    results.description["graph"]["variants"] = {"a": {}, "b": {"params": {"loss": 1}}}
    drawn = traces(
        results, theory=True, formula=lambda snr_db, loss: 10 ** (-1.25 - (snr_db - loss) / 2)
    )
    for markers, line in zip(drawn[:2], drawn[2:], strict=True):
        assert (markers.look["linestyle"], line.look["linestyle"]) == ("", "-")
        assert "marker" not in line.look and line.look["color"] == markers.look["color"]
        assert np.interp(markers.x, line.x, np.log(line.y)) == pytest.approx(np.log(markers.y))


def test_a_metric_a_variant_or_a_file_can_be_the_theory(made_up, tmp_path):
    results = made_up(lambda v, snr_db: {"rate": snr_db + (v == "b"), "bound": snr_db + 2})
    drawn = traces(results, y=["rate", "bound"], together=True, theory="bound")
    assert [t.look["linestyle"] for t in drawn] == ["", "", "-", "-"]
    assert [t.look["color"] for t in drawn[:2]] == [t.look["color"] for t in drawn[2:]]
    (tmp_path / "mine.csv").write_text("6,1\n0,2\n")
    a, b_, mine = traces(results, theory=["b", "mine"], points=tmp_path / "mine.csv")
    assert "marker" in a.look and "marker" not in b_.look and "marker" not in mine.look
    assert mine.x.tolist() == [0, 6]
    with pytest.raises(risflow.InputError, match='Did you mean "bound"'):
        traces(results, theory="bond")


@pytest.mark.parametrize(
    "function",
    [
        lambda x: math.exp(-x) if x > -9 else 0,
        lambda x: np.sum(np.exp(-x) * np.array([0.25, 0.75])),
        lambda x: np.exp(-x[:, None]).sum(axis=1),
        lambda scale, snr_db: np.exp(-snr_db) * scale / 2,
        lambda x, scale=1: np.exp(-x) * scale,
        lambda x: integrate.quad(lambda t: math.exp(-t), x, math.inf)[0],
    ],
)
def test_any_function_is_an_overlay(made_up, waterfall, function):
    line = traces(made_up(waterfall, params={"scale": 2}), formula={"Mine": function})[-1]
    assert line.name == "Mine" and line.y == pytest.approx(np.exp(-line.x), rel=1e-6)


def test_along_a_count_a_function_gets_whole_numbers(made_up):
    results = made_up(lambda v, antennas: {"gain": 1.0}, "a", {"antennas": [1, 2, 4, 8]})
    line = traces(results, formula=lambda count: sum(1 / k for k in range(1, count + 1)))[-1]
    assert line.x.tolist() == list(range(1, 9)) and line.y[3] == pytest.approx(25 / 12)


def test_a_function_that_fails_is_explained(made_up, waterfall):
    with pytest.raises(risflow.InputError, match=r"NameError.*test_theory.py:\d+"):
        traces(made_up(waterfall), formula=lambda x: missing)  # noqa: F821
    with pytest.raises(risflow.InputError, match='unknown graph parameter "users"'):
        traces(made_up(waterfall), formula=lambda x, users: x)


def test_a_function_in_a_graphs_plot_lasts_as_long_as_the_program(tmp_path, caplog, monkeypatch):
    graph = risflow.load("siso_link")
    graph.plots = {"rate": {"y": "rate", "formula": {"Mine": special.expit}}}
    results = graph.run(variants="aligned", frames=4, workers=1, out=tmp_path)
    assert traces(results)[-1].name == "Mine" and not caplog.text
    monkeypatch.setattr(formulas, "_functions", {})
    assert (
        len(traces(risflow.load_results(tmp_path))) == 1 and "was a Python function" in caplog.text
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("gamma(X)", math.gamma(1.5)),
        ("gammainc(2, X)", 1 - 2.5 * math.exp(-1.5)),
        ("besselk(0.5, X)", math.sqrt(math.pi / 3) * math.exp(-1.5)),
        ("besseli(0.5, X)", math.sqrt(2 / (math.pi * 1.5)) * math.sinh(1.5)),
        ("expint(X)", integrate.quad(lambda t: math.exp(-t) / t, 1.5, math.inf)[0]),
        ("marcumq(1, 2, X)", stats.rice.sf(1.5, 2)),
        ("expn(1.5, X)", integrate.quad(lambda t: math.exp(-1.5 * t) / t**1.5, 1, math.inf)[0]),
        ("expn(2, X)", math.exp(-1.5) - 1.5 * special.exp1(1.5)),
        ("qfuncinv(qfunc(X))", 1.5),
        ("lambertw(X * exp(X))", 1.5),
        ("laguerre(2, X)", (1.5**2 - 4 * 1.5 + 2) / 2),
        ("hyp2f1(1, 1, 2, -X)", math.log(2.5) / 1.5),
        ("comb(5, 2) * factorial(2 * X)", 60),
    ],
)
def test_special_functions_in_expressions_and_formulas(text, value):
    assert compute(text.replace("X", "$x"), Scope({"x": 1.5})) == pytest.approx(value)
    assert b.Formula(of=text.replace("X", "x"))(x=np.array([1.5])) == pytest.approx([value])


def test_a_special_function_names_its_arguments():
    with pytest.raises(risflow.InputError, match=r"write marcumq\(order, a, b\)"):
        compute("marcumq(1, 2)", Scope({}))
