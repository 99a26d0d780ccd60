"""The recipes are short, stand on their page as they are, and give the values of their sources."""

from pathlib import Path

import numpy as np
import pytest

import risflow

ROOT = Path(__file__).parents[1]
RECIPES = sorted((ROOT / "examples/recipes").glob("*.yaml"))


def load(name):
    return risflow.load(ROOT / f"examples/recipes/{name}.yaml")


def run(name, **options):
    return load(name).run(**{"workers": 1, "frames": 100} | options)


@pytest.mark.parametrize("file", RECIPES, ids=lambda file: file.stem)
def test_a_recipe_is_short_and_stands_on_its_page_with_its_figure(file):
    text, page = file.read_text("utf-8"), (ROOT / "docs/recipes.md").read_text("utf-8")
    assert len(text.splitlines()) <= 20 and max(map(len, text.splitlines())) <= 100
    assert text in page and f"images/recipe_{file.stem}.png" in page


def test_the_surface_and_the_relay_need_the_powers_of_their_paper():
    results = run("relay", sweep={"distance_m": [80]}, frames=2)
    powers = [results.value(name) for name in ("direct", "surface", "relay")]
    assert powers == pytest.approx([17.83, 0.45, -3.40], abs=0.006)


@pytest.mark.parametrize(("elements", "noma", "in_turns"), [(16, 0.957, 0.680), (32, 1.677, 1.427)])
def test_the_weak_users_rate_is_that_of_a_separate_simulation(elements, noma, in_turns):
    graph = load("noma").set(elements=elements, snr_db=0)
    results = graph.add("in_turns", "Formula", of="log2(1 + snr[0]) / 2").run(workers=1)
    found = results.value("first_rate_1"), results.value("in_turns")
    assert found == pytest.approx((noma, in_turns), abs=0.004)
    # Either message needs an SNR of 5 at most, and the strong user's is exponential of mean 100.
    assert results.value("strong_user") == pytest.approx(1 - np.exp(-0.05), abs=0.003)


def test_noma_leaves_the_strong_user_more_than_time_sharing():
    graph = risflow.Flowgraph(params={"strong": 100, "weak": 4, "t": 1})
    graph.add("share", "Formula", of="$t * (1 + $weak) / ($weak * (1 + $t))")
    graph.add("noma", "Formula", of="log2(1 + (1 - share) * $strong)")
    graph.add("in_turns", "Formula", of="(1 - 1 / log2(1 + $weak)) * log2(1 + $strong)")
    values = [row.value for row in graph.run(workers=1).rows]
    assert values == pytest.approx([0.625, 5.26679, 3.79068], abs=1e-5)


def test_without_a_surface_the_power_follows_the_law_of_four_rayleigh_antennas():
    curve = run("distance", sweep={"distance_m": [20, 50]}, frames=1000).curve
    digamma_of_4_db = 10 * np.log10(np.e) * (1 + 1 / 2 + 1 / 3 - np.euler_gamma)
    law = 10 - 80 + 30 + 35 * np.log10(np.hypot([20, 50], 2)) - digamma_of_4_db
    np.testing.assert_allclose(curve("needed_dbm", "no_ris").value, law, atol=0.3)
    assert np.diff(curve("needed_dbm", "joint").value) < -3


def test_the_other_recipes_show_what_their_page_says():
    active = run("active", sweep={"total_power_dbm": [-10]})
    assert active.value("rate", "active") > 5 + active.value("rate", "passive")
    secrecy = run("secrecy", sweep={"power_dbm": [20]})
    assert secrecy.value("secrecy_rate", "joint") > 8 + secrecy.value("secrecy_rate", "no_ris")
    sizes = {"elements": [16, 128, 512]}
    assert run("efficiency", sweep=sizes).curve("efficiency").value.argmax() == 1
    places = {"place_m": [0, 75, 150]}
    assert run("placement", sweep=places, variants="joint").curve("rate").value.argmin() == 1
    rates = run("millimetre_wave", sweep={"power_dbm": [40]}, frames=20)
    lost = [rates.value("rate", "joint") - rates.value("rate", v) for v in ("one_bit", "two_bits")]
    np.testing.assert_allclose(lost, -2 * np.log2(np.sinc([1 / 2, 1 / 4])), atol=0.15)
