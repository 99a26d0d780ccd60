"""A run setting acts the same wherever it is written, and a stored run repeats."""

import json
import random

import numpy as np
import pytest
from scipy import stats

import risflow
from risflow import Frames, Mean, Rate
from risflow.graph import yaml_io

BASE = """risflow: 1
params: {p: 0.1, width: 2}
blocks:
  data: {type: RandomBits, length: 8}
  flip: {type: Flip, p: $p}
  errors: {type: ErrorRate}
  draw: {type: Draw, width: $width}
  level: {type: First}
connections: [data -> flip -> errors.decided, data -> errors.sent, draw -> level]
sweep: {p: [0.2, 0.02, 0, 0.1]}
variants: {only: {}}
run: {frames: 600, errors: 20, batch: 50}
"""
CHOICES = {
    "frames": [70, 900],
    "errors": [0, 20, 60],
    "batch": [16, 64],
    "seed": [3],
    "precision": ["15%", 0.3],
    "until_no_errors": [True],
    "cdf": [["level"]],
    "quantiles": [[0.3, 0.9]],
}
pytestmark = pytest.mark.usefixtures("no_plots")


def drawn_settings(seed):
    rng = random.Random(seed)
    names = [list(CHOICES)[seed % len(CHOICES)], *rng.sample(list(CHOICES), rng.randrange(4))]
    return {name: rng.choice(CHOICES[name]) for name in names}


@pytest.fixture
def base(tmp_path):
    (tmp_path / "base.yaml").write_text(BASE)
    return lambda: risflow.load(tmp_path / "base.yaml")


@pytest.mark.parametrize("seed", range(24))
def test_every_route_gives_the_same_run(seed, base, graph_of, cli, tmp_path):
    settings = drawn_settings(seed)
    written = yaml_io.dump_inline(settings)
    expected = base().run(**settings, workers=1)
    edited, one_by_one = base(), base()
    edited.settings |= settings
    for name, value in reversed(settings.items()):
        one_by_one.settings[name] = value
    edited.save(tmp_path / "saved.yaml")
    expected.save(tmp_path / "stored")
    routes = {
        "Python's settings": edited,
        "one by one": one_by_one,
        "saved": risflow.load(tmp_path / "saved.yaml"),
        "stored": risflow.load(tmp_path / "stored/run.json"),
        "extending file": graph_of(f"extends: base.yaml\nrun: {written}"),
        "variant": graph_of(f"extends: base.yaml\nvariants: {{only: {{run: {written}}}}}"),
        "Python's variant": base().add_variant("only", run=settings),
    }
    for route, graph in routes.items():
        assert graph.run(workers=1).rows == expected.rows, route
    options = [
        f"--{name.replace('_', '-')}"
        + f"={','.join(map(str, np.ravel(value)))}" * (value is not True)
        for name, value in settings.items()
    ]
    assert cli("run", "base.yaml", *options, "--workers", 1, "-o", "out").returncode == 0
    assert risflow.load_results(tmp_path / "out").rows == expected.rows


def test_options_lie_above_a_variant(base):
    graph = base().add_variant("only", run={"precision": 0.01})
    assert graph.run(errors=20, workers=1).rows == base().run(workers=1).rows


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("run: {precision: 1%, errors: 5}", "met the rule on errors before the precision"),
        ("run: {precision: 0.01%, errors: 0, frames: 200}", "before the precision of ber"),
        (
            "variants: {only: {run: {target: 0.1}}}",
            'g.yaml:3: "target" has no effect in the variant',
        ),
        ("variants: {only: {run: {quantiles: [0.1]}}}", '"quantiles" has no effect without'),
        ("blocks: {errors: null}\nrun: {errors: 7}", '"errors" has no effect'),
        ("plots: {a: {y: ber, at: {width: 4}}}", "width is not swept"),
        ("params: {p: 0.3}", "g.yaml:3: the inherited sweep overrides p"),
    ],
)
def test_a_setting_that_cannot_act_says_so(base, graph_of, caplog, text, notice):
    graph_of(f"extends: base.yaml\n{text}").run(workers=1)
    assert notice in caplog.text


def test_a_notice_names_the_real_cause_of_an_override(graph_of, caplog):
    graph = risflow.load("mobile_ofdm").set(elements=16)
    graph.sweep = {"groups": [2, 4]}
    graph.check(variants=["lmmse"])
    assert "does not reach groups, which the sweep overrides" in caplog.text
    assert "in lmmse" not in caplog.text
    graph_of("extends: downlink_rate\nblocks: {design: {turns: 3}}\nparams: {elements: 8}").check()
    assert "g.yaml:4" not in caplog.text


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("extends: siso_link\ntitle: Mine\nparams: {elements: -4}", 4),
        ("extends: siso_link\ntitle: Mine\nsweep: {elements: [4, 0.5]}", 4),
        ("extends: siso_link\nvariants:\n  mine:\n    params: {elements: many}", 5),
        ("extends: sapit_coded\ntitle: Mine\nparams: {pilots: 640, slots: 900}", 4),
        ("extends: idd_passive\nblocks:\n  design: {iterations: -1}", 4),
        ("extends: siso_link\nblocks: {design: null}", 2),
        ("extends: base.yaml\ntitle: Mine\nparams: {width: wide}", 4),
    ],
)
def test_a_fault_names_the_users_own_line(base, graph_of, text, line):
    with pytest.raises(risflow.GraphError) as caught:
        graph_of(text).check()
    assert all(fault.place.file.endswith("g.yaml") for fault in caught.value.faults)
    assert line in [fault.place.line for fault in caught.value.faults]


def test_a_stored_run_repeats_in_the_order_of_its_sweep(base, tmp_path):
    first = base().run(until_no_errors=True, workers=1, out=tmp_path / "first")
    assert first.curve("ber").x.tolist() == [0, 0.02, 0.2]
    stored = risflow.load(tmp_path / "first/run.json")
    assert stored.run(workers=1).rows == first.rows
    assert stored.run(frames=700, workers=1).curve("ber").x.tolist() == [0, 0.02, 0.2]

    # As 0.2.0 has written it.
    run = json.loads((tmp_path / "first/run.json").read_text())
    run["graph"]["sweep"], run["packages"]["risflow"] = run["sweep"], "0.2.0"
    (tmp_path / "first/run.json").write_text(json.dumps(run))
    again = risflow.load(tmp_path / "first/run.json").run(workers=1, out=tmp_path / "second")
    assert (
        again.rows == first.rows == risflow.load(tmp_path / "second/run.json").run(workers=1).rows
    )


def test_a_run_on_part_of_a_file_repeats(tmp_path):
    np.save(tmp_path / "h.npy", np.arange(1, 41.0))
    graph = risflow.Flowgraph().add("h", "ChannelFile", file=tmp_path / "h.npy", axes="frame")
    graph.add("gain", "ChannelGain").connect("h -> gain")
    first = graph.run(frames=10, workers=1, out=tmp_path / "out")
    assert risflow.load(tmp_path / "out/run.json").run(workers=1).rows == first.rows


@risflow.block
def Rare(frames: Frames, rng: np.random.Generator, usual: float = 0) -> Mean:
    return usual + 100.0 * (rng.random(frames) < 0.003)


@pytest.mark.parametrize("seed", range(6))
def test_a_mean_of_zeros_is_not_precise(seed):
    graph = risflow.Flowgraph().add("cost", Rare)
    assert graph.run(frames=2000, precision=0.1, seed=seed, workers=1).rows[0].frames == 2000


def test_frames_that_are_all_alike_bound_the_share_of_others():
    graph = risflow.Flowgraph().add("a", "Draw").add("m", "Formula", of="0 * a[0] + 3")
    frames = graph.run(frames=2000, precision=0.01, batch=10, workers=1).rows[0].frames
    assert (1 - 0.01) ** frames <= 0.025 < (1 - 0.01) ** (frames - 10)


def test_a_precision_covers_quantiles_and_iterations():
    graph = risflow.Flowgraph().add("a", "Draw").add("m", "First").connect("a -> m")
    rows = graph.run(frames=10**5, precision=0.2, cdf="m", quantiles=[0.01], workers=1).rows
    assert all(max(r.high - r.value, r.value - r.low) <= 0.2 * r.value for r in rows)
    assert 5000 < rows[0].frames < 20_000  # 1.96^2 / (0.01 * 0.2^2) is 9600.

    # The first iteration has a mean of 0.1 and the second one of 1.2, with a like spread.
    graph = risflow.Flowgraph().add("a", "Draw").add("step", "Affine", offset=-0.4)
    graph.add("m", "First", each_iteration="turns").add("push", "Affine", gain=0, offset=1.1)
    graph.connect("a -> step.a", "step -> m", "step -> push.a")
    graph.loop("turns", "push -> step.b", iterations=2)
    rows = graph.run(frames=10**5, precision=0.1, workers=1).rows
    assert all(r.high - r.value <= 0.1 * r.value for r in rows) and rows[0].value < 0.2


OWN = np.random.default_rng(1)
DRAWS = {
    "global": lambda frames: np.random.rand(frames),  # noqa: NPY002
    "generator": lambda frames: OWN.random(frames),
    "fresh": lambda frames: np.random.default_rng().random(frames),
    "random": lambda frames: np.array([random.random() for _ in range(frames)]),
    "library": lambda frames: stats.uniform.rvs(size=frames),
}


@pytest.mark.parametrize("source", DRAWS)
def test_a_graph_whose_draws_are_the_users_own_runs_all_its_frames(source):
    draw = DRAWS[source]

    @risflow.block
    def Seldom(frames: Frames) -> Rate:
        return draw(frames) < 0.05

    (row,) = risflow.Flowgraph().add("m", Seldom).run(frames=2000, errors=0, workers=1).rows
    assert row.frames == 2000 and 0.02 < row.value < 0.08 and row.low < row.high


def test_own_draws_beside_stored_channels_take_more_than_one_pass(tmp_path):
    @risflow.block
    def Noisy(channel: risflow.Channel) -> Mean:
        return abs(channel).ravel() + np.random.rand(len(channel))  # noqa: NPY002

    np.save(tmp_path / "h.npy", np.arange(1, 11.0))
    graph = risflow.Flowgraph().add("h", "ChannelFile", file=tmp_path / "h.npy", axes="frame")
    assert graph.add("m", Noisy).connect("h -> m").run(frames=50, workers=1).rows[0].frames == 50
