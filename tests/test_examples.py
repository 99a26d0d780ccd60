import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from risflow.running import pools

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]


def falls(results, variant=None):
    ber = results.curve("ber", variant).value
    return ber[-1] < ber[0] / 10


def gain_db(results, better, worse):
    return np.subtract(*(results.curve("ber", name).crossing(1e-2) for name in (worse, better)))


EXPECTED = {
    "first_chain.py": falls,
    "turbo_loop.py": lambda results: results.value("ber") < results.value("ber", iteration=1) / 2,
    "my_detector.py": lambda results: 0 < gain_db(results, "SoftIcMmse", "MatchedFilter") < 2,
    "active_ofdm.py": lambda results: gain_db(results, "active", "no_ris") > 3,
    "own_channels.py": lambda results: gain_db(results, "passive", "no_ris") > 3,
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pools, "usable_cores", lambda: 1)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs_and_shows_what_it_claims(script):
    assert EXPECTED[script.name](runpy.run_path(str(script), run_name="__main__")["results"])


def test_the_first_chain_is_short_and_shows_in_a_notebook():
    script = ROOT / "examples/first_chain.py"
    assert len(script.read_text().splitlines()) < 25
    names = runpy.run_path(str(script))
    assert re.search("<svg.*LdpcDecoder", names["graph"]._repr_svg_(), re.DOTALL)
    assert "<table" in names["results"]._repr_html_()
