"""Formulas find their ports, take parameters, feed blocks, and give means with true intervals."""

import json
import logging
import shutil

import numpy as np
import pytest

import risflow
from risflow import Channel, Flowgraph, GraphError, Infeasible, InputError, Sinr
from risflow import blocks as b


def fading(users=3, **formulas):
    graph = Flowgraph(params={"snr_db": 3, "weights": [1, 2, 3], "users": users})
    graph.add("channel", b.Fading(rx_antennas="$users", tx_antennas=2))
    for name, text in formulas.items():
        graph.add(name, b.Formula(of=text))
    return graph


def run(graph, **options):
    return graph.run(**{"frames": 96, "errors": 0, "workers": 1} | options)


def powers(graph, frames=96):
    return (abs(graph.trace("channel", frames=frames)["channel"].astype(complex)) ** 2).sum(2)


def test_a_formula_reads_blocks_parameters_and_other_formulas():
    graph = fading(
        total="sum($weights * rate) + len($weights)",
        rate="log2(1 + from_db($snr_db) * sum(abs2(channel), tx))",
        outage="min(rate) < 1",
    )
    results, rates = run(graph, sweep={"snr_db": [-3]}), np.log2(1 + 10**-0.3 * powers(graph))
    assert results.metrics == ["total", "rate_1", "rate_2", "rate_3", "outage"]
    assert results.value("total") == pytest.approx((rates @ [1, 2, 3]).mean() + 3)
    assert results.value("rate_2") == pytest.approx(rates[:, 1].mean())
    assert results.curve("outage").errors == [(rates.min(1) < 1).sum()]


@pytest.mark.parametrize(
    ("params", "text", "factor"),
    [
        ({"x": -2}, "$x ** 2 * POWER", 4),
        ({"x": np.inf}, "POWER * (1 + 1 / $x)", 1),
        ({"x": False}, "missing if $x else POWER", 1),
        ({"x": "1 + 2"}, "$x * POWER", 3),
        ({"x": "2 * POWER"}, "$x", 2),
        ({"x": [1, 5]}, "POWER * sum(2 * $x) / $x[0]", 12),
        ({"x": "qam16"}, "POWER * bits_per_symbol($x)", 4),
    ],
)
def test_parameters_of_every_sort_enter_a_formula(params, text, factor):
    def written(value):
        return value.replace("POWER", "sum(abs2(channel))") if isinstance(value, str) else value

    graph = fading(x=written(text))
    graph.params |= {name: written(value) for name, value in params.items()}
    assert run(graph).value("x") == pytest.approx(factor * powers(graph).sum(1).mean())


def test_a_formula_can_be_a_design_a_channel_and_an_sinr():
    graph = risflow.load("siso_link").variant("aligned")
    own = graph.copy()
    phases = "exp(-1j * angle(links.from_surface * links.to_surface))"
    own.swap("design", b.Formula(of=phases, gives="Reflection"))
    own.swap("channel", b.Formula(of="gain * from_db($snr_db / 2)", gives="Channel"))
    own.swap("snr", b.Formula(of="abs2(channel)", gives="Sinr"))
    for metric in ("rate", "outage", "ber"):
        values = (run(g, frames=2000, batch=1000).curve(metric).value for g in (own, graph))
        np.testing.assert_allclose(*values, rtol=1e-5)


def test_a_formula_reads_ports_and_metrics_and_ends_a_loop():
    graph = risflow.load("idd_passive").variant("passive").set(power_dbm=4, users=3, antennas=4)
    graph.add("goodput", b.Formula(of="1 - fer"), each_iteration="turbo")
    graph.add(
        "ratio", b.Formula(of="E(errors.ber) / E(1 - errors.fer + 1)"), each_iteration="turbo"
    )
    graph.add("done", b.Formula(of="min(detector.sinr) > 0", gives="Flag"))
    results = run(graph, frames=32)
    ber, fer = (results.convergence(name).value for name in ("ber", "fer"))
    np.testing.assert_allclose(results.convergence("goodput").value, 1 - fer)
    np.testing.assert_allclose(results.convergence("ratio").value, ber / (2 - fer))
    assert ber[2] < ber[0]
    stopped = run(graph.set({"turbo.until": "done"}), frames=32)
    assert stopped.convergence("ber").value.tolist() == [ber[0]] * 3


def test_connections_by_hand_name_a_formulas_inputs_also_in_a_subgraph():
    part = Flowgraph().add("gain", b.Formula(of="sum(abs2(h))")).expose({"h": "gain.h"}, {})
    graph = fading(unnamed="sum(abs2(x))", named="sum(abs2(channel)) - sum(abs2(y))")
    graph.add("part", part).connect("channel -> unnamed, named.y, part")
    results = run(graph)
    assert results.value("gain") == results.value("unnamed") > 0 == results.value("named")


def test_a_users_block_without_axes_is_read_by_the_usual_ones():
    @risflow.block
    def doubled(channel: Channel) -> Channel:
        return 2 * channel

    graph = fading(x="sum(abs2(own[rx=0]), tx)", y="E(x) / 4").add("own", doubled)
    results = run(graph.connect("channel -> own"))
    assert results.value("y") == pytest.approx(powers(graph)[:, 0].mean())


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("of: norm(chanel)", 'Did you mean "channel"'),
        ("of: norm(channel) * snr_db", r"The parameter is written \$snr_db"),
        ("of: norm(channel) * $snr", 'unknown graph parameter "snr"'),
        ("of: abs2(channel)", "a metric is one number"),
        ("of: 'norm(channel, element)'", 'unknown axis "element"'),
        ("of: norm(channel, tx)", "quote a formula that holds a comma"),
        ("of: norm(channel), gives: Snr", 'Did you mean "Sinr"'),
        ("of: E(norm(channel)), gives: Decibels", "take to_db"),
        ("of: mean + norm(channel)", "Put it inside an E"),
        ("of: norm(channel.drect)", 'unknown output or part "drect"'),
        ("of: abs(channel[0, 0])", "quote a value that holds a square bracket"),
        ("of: x + 1", 'unknown block "x"'),
        ("gives: Real", 'needs the parameter "of"'),
    ],
)
def test_a_faulty_formula_is_refused_before_the_run_with_its_line(entry, words, tmp_path):
    (file := tmp_path / "own.yaml").write_text(
        "risflow: 1\nparams: {snr_db: 0}\nblocks:\n"
        "  channel: {type: Fading, rx_antennas: 2, tx_antennas: 2}\n"
        "  mean: {type: Formula, of: E(norm(channel)) * $snr_db}\n"
        f"  x: {{type: Formula, {entry}}}\n"
    )
    with pytest.raises(GraphError, match=rf"own.yaml:6: .*{words}"):
        risflow.load(file).check()


def test_a_ratio_of_means_differs_from_a_mean_of_ratios_and_equals_numpy():
    ratio = "E(sum(abs2(channel[0]))) / E(sum(abs2(channel[1])))"
    graph = fading(of_means=ratio, of_ratios="sum(abs2(channel[0])) / sum(abs2(channel[1]))")
    graph.add("hardening", b.Formula(of="abs2(E(channel[tx=0] + 1)) / E(abs2(channel[tx=0] + 1))"))
    graph.add("twice", b.Formula(of="2 * half")).add("half", b.Formula(of="of_means / 2"))
    results, power = run(graph, frames=4000), powers(graph, 4000)
    assert results.value("of_means") == pytest.approx(power[:, 0].sum() / power[:, 1].sum())
    assert results.value("twice") == pytest.approx(results.value("of_means"))
    assert results.value("of_ratios") > 1.7  # Its mean is 2.
    for user in (1, 2, 3):
        assert results.value(f"hardening_{user}") == pytest.approx(0.5, abs=0.03)


def test_the_interval_of_a_formula_of_means_covers_the_truth_and_counts_correlation():
    """The two means move together, so their errors taken apart would be 2.4 times as large."""
    graph = fading(x="E(sum(abs2(channel[0:2]))) / E(sum(abs2(channel)))")
    rows = [run(graph, frames=248, batch=248, seed=seed).rows[0] for seed in range(300)]
    covered = np.mean([row.low < 2 / 3 < row.high for row in rows])
    assert abs(covered - 0.95) < 3 * (0.95 * 0.05 / 300) ** 0.5
    half = np.mean([row.high - row.value for row in rows])
    assert half == pytest.approx(2.04 * np.std([row.value for row in rows]), rel=0.13)


def test_a_formula_of_means_resumes_pairs_and_stops_like_any_metric(tmp_path):
    graph = fading(x_db="to_db(E(sum(abs2(channel))) * from_db($snr_db))")
    graph.add_variant("low").add_variant("high", params={"snr_db": 5})
    run(graph, frames=50, out=tmp_path, variants="low")
    run(graph, frames=200, out=tmp_path, variants="low")
    resumed = run(graph, frames=200, out=tmp_path, variants="high", workers=2)
    assert resumed.rows == run(graph, frames=200).rows
    assert json.loads((tmp_path / "checkpoint.json").read_text())["risflow_checkpoint"] == 3
    gap = risflow.load_results(tmp_path).difference("x_db", "high", "low")
    np.testing.assert_allclose([gap.low, gap.value, gap.high], 2, atol=1e-9)
    row = run(graph, frames=10**6, precision="2%", variants="low").rows[0]
    assert row.frames < 5000 and 10 ** ((row.high - row.value) / 10) < 1.02
    with pytest.raises(GraphError, match="no distribution"):
        run(graph, cdf="x_db")


def test_a_formula_of_means_leaves_infeasible_frames_out():
    @risflow.block
    def picky(channel: Channel, infeasible: Infeasible) -> Sinr:
        infeasible((abs(channel[:, 0]) ** 2).sum(1) < 1, "too weak")
        return (abs(channel) ** 2).sum(2)

    graph = fading(x="E(own[0])").add("own", picky).connect("channel -> own")
    first = powers(graph)[:, 0]
    assert run(graph).value("x") == pytest.approx(first[first >= 1].mean())


def test_a_formula_added_to_a_graph_is_plotted_and_its_parameter_counts(tmp_path, caplog):
    (file := tmp_path / "own.yaml").write_text(
        "risflow: 1\nextends: siso_link\nparams: {watts: 2}\n"
        "blocks: {per_watt: {type: Formula, of: E(rate) / $watts}}\n"
    )
    with caplog.at_level(logging.WARNING, "risflow"):
        results = run(risflow.load(file).set(watts=4), batch=96, out=tmp_path / "run")
    assert not caplog.records and (tmp_path / "run/per_watt.png").exists()
    rates = results.curve("rate", "aligned").value
    np.testing.assert_allclose(results.curve("per_watt", "aligned").value, rates / 4)
    again = run(risflow.load(tmp_path / "run/run.json"), batch=96)
    assert again.rows == results.rows


def test_several_metrics_can_share_a_panel():
    graph = fading(first="$snr_db + norm(channel)", second="2 * $snr_db")
    figure = run(graph, sweep={"snr_db": [1, 2]}).plot(y=["first", "second"], together=True)
    (axes,) = figure.axes
    legend = figure.legends[0] if figure.legends else axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["First", "Second"]
    assert any(list(line.get_ydata()) == [2, 4] for line in axes.lines)


def test_a_complex_metric_is_explained():
    with pytest.raises(InputError, match=r"x \(Formula\) failed: the value is complex"):
        run(fading(x="sum(channel)"))


def test_a_stored_checkpoint_of_format_3_continues(samples, tmp_path, no_plots):
    out = shutil.copytree(samples / "format_3", tmp_path / "out")
    graph = risflow.load(out / "graph.yaml")
    resumed, whole = run(graph, out=out).rows, run(graph).rows
    assert [row.frames for row in resumed] == [96, 96]
    np.testing.assert_allclose([row[4:7] for row in resumed], [row[4:7] for row in whole], 1e-5)
    stored = json.loads((out / "checkpoint.json").read_text())
    stored["counts"][0]["metrics"]["share_1"]["formula"] = "E1 / E9"
    (out / "checkpoint.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=r"checkpoint\.json"):
        run(graph, out=out)


def test_a_value_for_each_subcarrier_is_swept_and_not_spread_over_metrics():
    band = {"subcarriers": 4, "bandwidth_hz": 1e6, "direct": {"profile": "ETU"}}
    graph = Flowgraph(params={"k": 0}).add("links", b.scenario(**band))
    with pytest.raises(GraphError, match=r"pick one as in \[subcarrier=\$k\]"):
        graph.add("x", b.Formula(of="abs2(links.direct)")).check()
    results = run(graph.set({"x.of": "abs2(links.direct[subcarrier=$k])"}), sweep={"k": range(4)})
    wanted = (abs(graph.trace("links", frames=96)["links"].direct) ** 2).mean(0).ravel()
    np.testing.assert_allclose(results.curve("x").value, wanted, rtol=1e-5)
