from xml.etree import ElementTree

import pytest

from risflow.terminal import tables


def cells(text, first):
    return [line.split() for line in text.splitlines() if line.split()[:1] == [first]]


def test_text_ends_with_the_crossings_and_their_gap(made_up, waterfall):
    last = [line.split() for line in str(made_up(waterfall)).splitlines()[-2:]]
    assert last == [["a", "3.50", "+0.00"], ["b", "4.50", "+1.00"]]


def test_against_the_noise_the_best_curve_is_the_last_to_cross(made_up, waterfall):
    noise = {"noise_db": [-6, -4, -2, 0]}
    text = str(made_up(lambda v, noise_db: waterfall(v, -noise_db), sweep=noise))
    last = [line.split() for line in text.splitlines()[-2:]]
    assert last == [["a", "-3.50", "+0.00"], ["b", "-4.50", "+1.00"]]


def test_a_rising_and_a_falling_curve_have_no_gap(made_up, waterfall):
    text = str(made_up(lambda v, snr_db: waterfall("a", snr_db if v == "a" else 6 - snr_db)))
    assert [line.split() for line in text.splitlines()[-2:]] == [["a", "3.50"], ["b", "2.50"]]


def test_a_sweep_that_is_not_in_decibels_has_no_gap(made_up, waterfall):
    text = str(made_up(lambda v, users: waterfall(v, users), sweep={"users": [0, 2, 4, 6]}))
    assert "4.50" in text
    assert "gap" not in text


def test_a_curve_that_misses_the_target_shows_on_which_side(made_up, waterfall):
    text = str(made_up(lambda v, snr_db: waterfall(v, snr_db - 10 * (v == "b"))))
    assert cells(text, "b") == [["b", ">", "6"]]


def test_a_point_without_errors_says_so(made_up):
    text = str(made_up(lambda v, snr_db: {"ber": 0.0 if snr_db == 6 else 0.1}))
    assert cells(text, "6") == [["6", "no", "errors", "no", "errors"]]
    assert "none in 1,000 frames." in text


@pytest.mark.parametrize("sweep", [{"snr_db": 4}, {"snr_db": 200}, {"users": 5, "snr_db": 9}])
def test_the_first_screen_is_short_and_says_what_it_leaves_out(made_up, waterfall, sweep):
    def metrics(variant, snr_db, users=1):
        return waterfall(variant, snr_db) | {"gain": 1.0}

    results = made_up(metrics, sweep={name: list(range(n)) for name, n in sweep.items()})
    text = tables.first_screen(results, "ber")
    assert len(text.splitlines()) <= 28
    assert "--all prints the rest: gain." in text
    assert "reaches 0.001" in text or sweep == {"snr_db": 4}


def test_a_few_iterations_are_listed_and_many_are_not(made_up):
    few = str(made_up(lambda v, snr_db: {"ber": [0.321, 0.2]}))
    many = str(made_up(lambda v, snr_db: {"ber": [0.321] * 9 + [0.2]}))
    assert "3.21e-01" in few
    assert "3.21e-01" not in many


def test_many_variants_fit_100_columns_and_none_is_lost(made_up):
    names = [f"a_rather_long_name_{number}" for number in range(12)]
    text = str(made_up(lambda v, snr_db: {"gain": 100.5 + names.index(v)}, variants=names))
    assert max(map(len, text.splitlines())) <= 100
    assert all(text.count(f"{100.5 + number}") == 4 for number in range(12))


def test_a_run_without_a_sweep_has_a_line_for_each_variant(made_up):
    text = str(made_up(lambda v: {"ber": 0.25, "gain": 3.5}, sweep={}))
    assert cells(text, "b") == [["b", "2.50e-01", "3.500", "1,000"]]


def test_html_keeps_names_as_text(made_up, waterfall):
    page = tables.as_html(made_up(waterfall, variants=["<script>&", "b"]))
    root = ElementTree.fromstring(f"<div>{page}</div>")
    assert root.find(".//script") is None
    assert "<script>&" in root.itertext()


def test_timing_gives_shares(made_up, waterfall):
    assert cells(tables.timing(made_up(waterfall)), "decoder") == [
        ["decoder", "3.000", "75.0", "%"]
    ]


def test_a_name_that_would_be_cut_gives_way_to_its_label(made_up, waterfall):
    results = made_up(waterfall, ["a", "x" * 70])
    results.description["graph"]["variants"] = {"x" * 70: {"label": "Brief"}}
    assert str(results).count("Brief") == 2
