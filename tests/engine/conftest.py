import itertools
from pathlib import Path

import pytest

import risflow
from risflow import Results
from risflow.api import run
from risflow.results.rows import Row

HERE = Path(__file__).parent


@pytest.fixture(scope="session", autouse=True)
def toys():
    risflow.load_plugin(HERE / "toys.py")
    return HERE / "toys.py"


@pytest.fixture
def samples():
    return HERE / "samples"


@pytest.fixture
def flips(samples):
    return risflow.load(samples / "flips.yaml")


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(run, "save_report", lambda *_: None)


@pytest.fixture
def graph_of(tmp_path):
    """Load a graph from YAML text. Its first line, the version, is supplied."""

    def load(text):
        (tmp_path / "g.yaml").write_text(f"risflow: 1\n{text.strip()}\n", encoding="utf-8")
        return risflow.load(tmp_path / "g.yaml")

    return load


@pytest.fixture
def faults_of(graph_of):
    """The (line, message) pairs of a faulty graph."""

    def faults(text):
        with pytest.raises(risflow.GraphError) as caught:
            graph_of(text).check()
        return [(fault.place.line, fault.message) for fault in caught.value.faults]

    return faults


@pytest.fixture
def made_up():
    """Results from a function of (variant, **point) that gives {metric: value or list of them}.

    A metric named in ``rates`` is counted on 1000 frames, unless its variant is named "theory".
    """

    def make(function, variants=("a", "b"), sweep=None, rates=("ber",), **graph):
        sweep = {"snr_db": [0, 2, 4, 6]} if sweep is None else sweep
        rows = []
        for variant, values in itertools.product(variants, itertools.product(*sweep.values())):
            point = dict(zip(sweep, values, strict=True))
            for metric, value in function(variant, **point).items():
                steps = (
                    [*enumerate(value, 1), (None, value[-1])] if isinstance(value, list) else None
                )
                for iteration, y in steps or [(None, value)]:
                    counted = metric in rates and variant != "theory"
                    high = 1.25 * y if y or not counted else 0.0037
                    errors = (100 if y else 0) if counted else None
                    low, high = sorted([0.75 * y, high])
                    rows.append(Row(variant, point, metric, iteration, y, low, high, 1000, errors))
        description = {
            "graph": graph,
            "name": "test",
            "settings": {"target": 1e-3},
            "sweep": sweep,
            "statistics": {row.metric: "rate" if row.metric in rates else "mean" for row in rows},
            "block_seconds": {"decoder": 3.0, "detector": 1.0},
        }
        return Results(rows, description, None)

    return make


@pytest.fixture
def waterfall():
    """One decade per 2 dB, with the variant b 1 dB behind a."""
    return lambda variant, snr_db: {"ber": 10 ** (-1.25 - (snr_db - (variant == "b")) / 2)}
