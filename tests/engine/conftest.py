from pathlib import Path

import pytest

import risflow
from risflow.api import run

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
