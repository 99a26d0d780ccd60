"""Overlays, heat maps, the journal style, exports and the report."""

import csv
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.text import Text
from scipy.special import erfc

import risflow
from risflow.plots import figures
from risflow.plots.point_files import read_points

GRAPH = """risflow: 1
title: "<script>alert(1)</script> & $x_1^$"
description: <img src=x onerror=alert(1)>
params: {snr_db: 0}
blocks:
  data: {type: RandomBits, length: 100}
  mapper: {type: Mapper}
  noise: {type: AwgnAtEbN0, ebn0_db: $snr_db}
  demapper: {type: Demapper}
  decide: {type: HardDecision}
  errors: {type: ErrorRate}
connections:
  - data -> mapper -> noise -> demapper -> decide -> errors.decided
  - data -> noise.bits, errors.sent
variants: {a: {label: "</td><b>bold"}, b: {}}
sweep: {snr_db: [0, 4, 20]}
run: {frames: 50, errors: 0}
plots:
  ber: {y: ber, points: {Paper: paper.csv}, formula: {Theory: "qfunc(sqrt(2 * from_db($snr_db)))"}}
"""


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_range_of_x_decides_that_of_y_and_hiding_keeps_the_looks(made_up, waterfall):
    results = made_up(waterfall)
    whole, part = results.plot(), results.plot(x_range=[0, 2], hide="a", formula="0.01")
    assert part.axes[0].get_xlim() == (0, 2) and part.axes[0].get_ylim()[0] > 1e-3
    assert legend(part) == ["b", "Formula"]
    handles = [figure.legends[0].legend_handles for figure in (whole, part)]
    assert handles[0][1].get_color() == handles[1][0].get_color()


def test_a_formula_has_a_line_for_each_value_that_it_depends_on(made_up):
    sweep = {"link.snr_db": [0, 4], "users": [1, 2], "other": [3, 4]}
    results = made_up(lambda v, **point: {"ber": 0.1}, ["a"], sweep, params={"k": "2 * $users"})
    figure = results.plot(formula={"Theory": "erfc(sqrt(from_db($link.snr_db))) / $k"})
    assert legend(figure)[-2:] == ["Theory, Users = 1", "Theory, Users = 2"]
    x, y = figure.axes[0].lines[-1].get_data()
    assert np.allclose(y, erfc(np.sqrt(10 ** (x / 10))) / 4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"formula": "erfc($snr)"}, 'unknown graph parameter "snr"'),
        ({"formula": "__import__('os')"}, "unknown function"),
        ({"points": "absent.csv"}, "no such file"),
        ({"heat_map": True}, "two parameters"),
        ({"x": "users"}, "users"),
        ({"iterations": [1, 9]}, "recorded 0 of ber"),
        ({"y_range": [0, 1]}, "cannot start at 0"),
        ({"hide": "c"}, 'unknown curve "c"'),
        ({"hide": ["a", "b"]}, "no curve is left"),
        ({"math": True, "title": r"$\input{x}$"}, "cannot typeset"),
        ({"style": "iee"}, 'Did you mean "ieee"'),
        ({"formulas": "1"}, 'Did you mean "formula"'),
    ],
)
def test_what_a_plot_cannot_do_is_refused(made_up, waterfall, keys, message):
    with pytest.raises(risflow.InputError, match=message):
        made_up(waterfall).plot(**keys)


def test_a_formula_takes_the_parameters_of_the_variants_drawn(made_up, waterfall):
    results = made_up(waterfall, "abc", params={"loss": 1})
    results.description["graph"]["variants"] = {"b": {"params": {"loss": 2}}, "c": {"extends": "b"}}
    alone = results.plot(formula="0.01 * $loss", variants="c")
    assert (legend(alone)[-1], alone.axes[0].lines[-1].get_ydata()[0]) == ("Formula", 0.02)
    assert legend(results.plot(formula="0.01 * $loss"))[3:] == ["Formula, a", "Formula, b"]


def test_a_formula_takes_the_parameter_that_ran_where_two_parents_share_one(made_up, waterfall):
    graph = risflow.load("siso_link")
    graph.add_variant("base", params={"elements": 2})
    graph.add_variant("left", extends="base", params={"elements": 3})
    graph.add_variant("right", extends="base").add_variant("both", extends=["left", "right"])
    results = made_up(waterfall, ["both"], params={"elements": 1})
    results.description["graph"]["variants"] = graph.variants
    drawn = results.plot(formula="0.01 * $elements").axes[0].lines[-1].get_ydata()[0]
    assert graph.variant("both").params["elements"] == 3 and drawn == 0.03


def test_what_a_plot_leaves_out_is_said(made_up, waterfall, tmp_path, caplog):
    (tmp_path / "logs.csv").write_text("0,-2\n2,-3\n")
    runs = [made_up(waterfall), made_up(lambda v, snr_db: {"gain": 1.0})]
    figures.plot(runs, None, "ber", keys={"points": tmp_path / "logs.csv"})
    assert "has no ber, so it is left out" in caplog.text
    assert "a logarithmic axis cannot show" in caplog.text


@pytest.fixture
def grid(made_up):
    sweep = {"snr_db": [0, 2, 4], "users": [1, 2]}
    return made_up(lambda v, snr_db, users: {"ber": (4 - snr_db) * users / 100}, ["a"], sweep)


def test_a_heat_map_has_each_value_in_its_cell(grid):
    axes = grid.plot(heat_map=True, x="users").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Users", "SNR (dB)")
    cells = axes.collections[0].get_array()
    assert cells.tolist() == [[0.04, 0.08], [0.02, 0.04], [None, None]]


def test_the_journal_style_is_one_column_wide_with_embedded_fonts(made_up, waterfall, tmp_path):
    figure = made_up(waterfall, title="Left to the caption").plot(tmp_path / "p.pdf", style="ieee")
    pdf = (tmp_path / "p.pdf").read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    texts = [t for t in figure.findobj(Text) if t.get_text()]
    assert min(text.get_fontsize() for text in texts) >= 7
    assert "Left to the caption" not in [text.get_text() for text in texts]


def test_the_wide_table_has_a_column_a_curve_and_reads_back(made_up, waterfall, tmp_path):
    results = made_up(waterfall)
    results.plot(tmp_path / "t.csv")
    header, *lines = csv.reader((tmp_path / "t.csv").read_text().splitlines())
    assert header == ["snr_db", "a", "a_low", "a_high", "b", "b_low", "b_high"]
    curve = results.curve("ber", "b")
    assert np.allclose(np.array(lines, float).T[[0, 4, 5, 6]], curve[:4], rtol=1e-7)
    assert np.allclose(read_points(tmp_path / "t.csv")["b"], np.transpose(curve[:2]), rtol=1e-7)


def test_a_table_of_the_users_is_not_replaced(made_up, waterfall, tmp_path):
    made_up(waterfall).plot(tmp_path / "f.tex")
    made_up(waterfall).plot(tmp_path / "f.tex")
    (tmp_path / "f.dat").write_text("mine")
    with pytest.raises(risflow.InputError, match="is not ours"):
        made_up(waterfall).plot(tmp_path / "f.tex")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.text += text


def test_a_run_reports_on_one_page_whose_command_repeats_it(cli, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/g.yaml").write_text(GRAPH)
    assert "g.yaml:19: plot ber.points" in cli("check", "in/g.yaml").stderr
    (tmp_path / "in/paper.csv").write_text("0,0.08\n4,0.012\n")
    done = cli("run", "in/g.yaml", "--workers", 1, "-o", "out")
    assert "none in 50 frames and 5,000 bits" in done.stdout
    page = Page(tmp_path / "out/report.html")
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert [source[:14] for source in sources] == ["data:image/png", "data:image/svg"]
    assert "<script>alert(1)</script> & $x_1^$" in page.text
    assert "</td><b>bold" in page.text
    assert cli(*re.findall("risflow (run .*)", page.text)[-1].split()).returncode == 0
    tables = [(tmp_path / name / "results.csv").read_text() for name in ("out", "repeated")]
    assert tables[0] == tables[1]
    assert legend(risflow.load_results("out").plot())[2:4] == ["Paper", "Theory"]

    (tmp_path / "in/paper.csv").rename(tmp_path / "a=b.csv")
    done = cli("plot", "out", "--points", "N=4=a=b.csv", "--set", "title=", "-o", "p.svg")
    assert "paper.csv is missing" in done.stderr
    assert ">N=4<" in (tmp_path / "p.svg").read_text()
    assert cli("plot", "out", "--set", "title=null", "-o", "p.svg").returncode == 0
    assert ">null<" not in (tmp_path / "p.svg").read_text()
    (tmp_path / "out/report.html").write_text("mine")
    assert "See report-2.html" in cli("run", "in/../out/run.json", "-o", "out").stderr


def test_a_cap_limits_what_is_drawn_and_a_faulty_one_is_named(tmp_path):
    file = tmp_path / "capped.yaml"
    plots = "plots: {ber: {y: ber, log: false, cap: {ber: 0.05 + $snr_db}}}"
    file.write_text(GRAPH[: GRAPH.index("plots:")] + plots)
    results = risflow.load(file).run(variants="b", sweep={"snr_db": [0, 1]}, workers=1)
    first, second = results.curve("ber").value
    assert first > 0.05
    assert list(results.plot().axes[0].lines[0].get_ydata()) == [0.05, second]
    with pytest.raises(risflow.InputError, match=r"cap of ber: .*snr_dB"):
        figures.plot([results], None, keys={"cap": {"ber": "$snr_dB"}})
