import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import risflow
from risflow.plots import figures
from risflow.plots.ownership import OwnPlots
from risflow.results.labels import axis_label

GRAPH = """risflow: 1
params: {n: 8}
blocks:
  data: {type: RandomBits, length: $n}
  errors: ErrorRate
connections: ["data -> errors.sent, errors.decided"]
variants: {first: {}, second: {}}
plots:
  fine: {y: ber}
"""


def curves(axes):
    """The joined lines, without the intervals."""
    return [line for line in axes.lines if line.get_alpha() is None]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("power_dbm", "Power (dBm)"),
        ("ber", "BER"),
        ("nmse_hb_db", "NMSE, Hb (dB)"),
        ("tx_antennas", "Tx antennas"),
        ("links.radius_m", "Links radius (m)"),
        ("code_rate", "Code rate"),
        ("m", "M"),
    ],
)
def test_labels_take_their_units_from_names(name, label):
    assert axis_label(name) == label


def test_curves_hold_the_values_and_differ_without_colour(made_up, waterfall):
    figure = made_up(waterfall, variants=list("abcdefghij")).plot()
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == ("SNR (dB)", "BER", "log")
    assert np.allclose(np.log10(curves(axes)[0].get_ydata()), [-1.25, -2.25, -3.25, -4.25])
    assert len({(line.get_marker(), line.get_linestyle()) for line in curves(axes)}) == 10
    figure.draw_without_rendering()
    assert not figure.legends[0].get_window_extent().overlaps(axes.get_tightbbox())


def test_a_curve_ends_on_the_floor_at_its_first_point_without_errors(made_up):
    figure = made_up(lambda v, snr_db: {"ber": 0.0 if snr_db > 2 else 1e-4}, ["a"]).plot()
    axes = figure.axes[0]
    assert np.isnan(curves(axes)[0].get_ydata()[-2:]).all()
    (marker,) = (line for line in axes.lines if line.get_marker() == "v")
    (x, y), (floor, top) = marker.get_xydata()[0], axes.get_ylim()
    assert x == pytest.approx(4)
    assert floor < y < 1.05 * floor < 1e-4 < top < 0.0037
    assert legend(figure)[-1] == "No errors"


def test_a_long_error_bar_is_cut_off(made_up, waterfall):
    results = made_up(waterfall, ["a"])
    results.rows[-1] = results.rows[-1]._replace(low=0.0, high=0.5)
    axes = results.plot().axes[0]
    decades = np.ptp(np.log10(axes.get_ylim()))
    drawn = np.concatenate([line.get_xydata() for line in axes.lines])
    assert np.ptp(np.log10(drawn[drawn[:, 0] == 6, 1])) == pytest.approx(0.2 * decades)
    assert len(results.plot(intervals=False).axes[0].lines) == 1


def test_curves_that_coincide_differ_in_dashes_and_marker_size(made_up, waterfall):
    same = curves(made_up(lambda v, snr_db: waterfall("a", snr_db), "abc").plot().axes[0])
    assert len({line.get_markersize() for line in same}) == 3
    assert [line.is_dashed() for line in same] == [False, True, True]
    assert not any(line.is_dashed() for line in curves(made_up(waterfall).plot().axes[0]))


def test_a_prediction_is_a_bare_line_that_does_not_stretch_the_axis(made_up):
    def values(variant, snr_db):
        return {"ber": 10.0 ** (-1 - snr_db * (10 if variant == "theory" else 0.5))}

    axes = made_up(values, ["a", "theory"]).plot().axes[0]
    assert [line.get_marker() for line in curves(axes)] == ["o", "None"]
    assert 1e-7 < axes.get_ylim()[0] < 1e-4


def test_a_grid_gives_a_curve_per_value_unless_at_picks_the_nearest(made_up):
    sweep = {"snr_db": [0, 1], "users": [2, 4, 8]}
    asked = {"one": {"y": "gain", "at": {"users": "$k"}}}
    results = made_up(
        lambda v, snr_db, users: {"gain": users + snr_db},
        ["a"],
        sweep,
        plots=asked,
        params={"k": 5},
    )
    assert legend(results.plot(name="gain")) == ["Users = 2", "Users = 4", "Users = 8"]
    (line,) = curves(results.plot(name="one").axes[0])
    assert list(line.get_ydata()) == [4, 5]


def test_text_values_become_ticks(made_up):
    results = made_up(lambda v, rule: {"gain": len(rule)}, sweep={"rule": ["sum", "$min$"]})
    assert [tick.get_text() for tick in results.plot().axes[0].get_xticklabels()] == [
        "sum",
        "$min$",
    ]


@pytest.mark.parametrize("other", ["sum", 256])
def test_null_is_a_swept_value_like_any_other(made_up, other):
    results = made_up(lambda v, rule: {"gain": 1 + (rule is None)}, sweep={"rule": [None, other]})
    axes = results.plot().axes[0]
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["null", str(other)]
    assert axes.lines[0].get_xydata().tolist() == [[0, 2], [1, 1]]


def test_one_point_gives_a_dot_per_variant_or_the_iterations(made_up):
    dots = made_up(lambda v: {"gain": 2.0}, sweep={}).plot().axes[0]
    assert [tick.get_text() for tick in dots.get_yticklabels()] == ["a", "b"]
    steps = made_up(lambda v: {"gain": [1.0, 2.0, 2.5] if v == "a" else 0.5}, sweep={}).plot()
    assert [list(line.get_ydata()) for line in curves(steps.axes[0])] == [[1, 2, 2.5], [0.5, 0.5]]


def test_a_metric_can_be_the_x_axis(made_up):
    asked = {"region": {"x": "u", "y": "w"}}
    results = made_up(lambda v, snr_db: {"u": snr_db + 1, "w": 9 - snr_db}, ["a"], plots=asked)
    assert curves(results.plot().axes[0])[0].get_xydata().tolist() == [
        [1, 9],
        [3, 7],
        [5, 5],
        [7, 3],
    ]


def test_an_x_that_is_not_swept_gives_way_with_its_label(made_up, waterfall):
    results = made_up(waterfall, plots={"p": {"y": "ber", "x": "users", "x_label": "Users"}})
    assert results.plot().axes[0].get_xlabel() == "SNR (dB)"


def test_runs_with_the_same_variants_are_told_apart(made_up, waterfall):
    figure = figures.plot([made_up(waterfall), made_up(waterfall)], None, variants=["b"])
    assert legend(figure) == ["b, Run 1", "b, Run 2"]


def test_runs_along_different_parameters_are_refused(made_up, waterfall):
    other = made_up(lambda v, users: {"ber": 0.1}, sweep={"users": [1, 2]})
    with pytest.raises(risflow.InputError, match="snr_db; users"):
        figures.plot([made_up(waterfall), other], None)


def test_titles_and_labels_stay_text(made_up, waterfall, tmp_path):
    title = r"From $5 to $\frac{ <b>&"
    results = made_up(waterfall, ["_a", "b"], title=f"{title}\x01")
    results.description["graph"]["variants"] = {"b": {"label": "$x^$"}}
    results.plot(tmp_path / "p.svg")
    assert {title, "_a", "$x^$"} <= set(ElementTree.parse(tmp_path / "p.svg").getroot().itertext())


def test_names_choose_no_path_and_plots_without_data_are_skipped(made_up, waterfall, tmp_path):
    asked = {name: {"y": "ber"} for name in ("../up", "UP")}
    asked |= {"absent": {"y": "mse"}, "others": {"y": "ber", "variants": ["c"]}}
    figures.save_plots(made_up(waterfall, plots=asked), OwnPlots(tmp_path / "run"))
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert written == {"run/up.png", "run/UP_.png", "run/.risflow-plots.json"}


def test_the_suffix_chooses_the_format(made_up, waterfall, tmp_path):
    results = made_up(waterfall)
    assert results.plot(tmp_path / "p.PDF")._repr_png_().startswith(b"\x89PNG")
    assert (tmp_path / "p.PDF").read_bytes().startswith(b"%PDF")
    with pytest.raises(risflow.InputError, match=r"\.png, \.svg or \.pdf"):
        results.plot(tmp_path / "p.doc")


def test_faults_of_plots_are_reported_at_once_with_their_lines(tmp_path):
    faulty = [
        ("{y: berr}", 'Did you mean "ber"'),
        ("{y: ber, titel: A}", 'Did you mean "title"'),
        ("{x: n}", 'needs "y"'),
        ("{y: ber, iterations: [0]}", "whole numbers from 1"),
        ("{y: ber, variants: [frist]}", 'Did you mean "first"'),
        ("{y: ber, y_range: [1, 0]}", "[lowest, highest]"),
        ("{y: ber, at: {n: $m}}", 'unknown graph parameter "m"'),
    ]
    file = tmp_path / "g.yaml"
    file.write_text(GRAPH + "".join(f"  p{i}: {text}\n" for i, (text, _) in enumerate(faulty)))
    with pytest.raises(risflow.GraphError) as raised:
        risflow.load(file).check()
    assert [fault.place.line for fault in raised.value.faults] == list(range(10, 17))
    assert all(w in f.message for f, (_, w) in zip(raised.value.faults, faulty, strict=True))


def test_a_plot_of_a_removed_metric_only_warns(tmp_path, caplog):
    (tmp_path / "g.yaml").write_text(f"{GRAPH}  gone: {{y: sum_rate}}\n")
    risflow.load(tmp_path / "g.yaml").check()
    assert "sum_rate" in caplog.text


def test_checking_plots_does_not_import_matplotlib():
    code = "import sys, risflow.plots.figures; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_variant_alone_keeps_only_the_plots_of_its_own_metrics():
    plots = risflow.load("sapit_uncoded").variant("beamforming").check().plots
    assert plots == {"ber": {"y": ["ber_tx"]}}
