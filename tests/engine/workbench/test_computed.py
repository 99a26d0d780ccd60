"""Scenarios and formulas in the workbench."""

import json

import pytest

from risflow.drafts.draft import Draft


def graph_of(page):
    return Draft(page.text, page.source).graph


def test_a_swap_writes_the_scenario_out_and_its_values_can_be_changed(editor):
    page = editor("idd_passive")
    page.edit("swap", path="links", type_name="scenario")
    assert "radius_m: 5" in page.text
    page.edit("set_value", name="links.to_surface", text="{exponent: 2, paths: 3}")
    page.edit("set_value", name="links.direct.blockage", text="0.5")
    graph = graph_of(page).check()
    assert graph.block("links.to_surface.paths").paths == 3
    assert graph.block("links.direct.shadowing").blockage == 0.5
    assert graph.block("links.direct.loss").exponent == 2.8
    page.edit("set_value", name="links.from_surface.tx_correlation", text="0.7")
    page.edit("set_value", name="links.direct.profile", text="EVA")
    page.edit("set_value", name="links.direct.blockage", text="")
    assert "links.direct" not in page.text and "blockage" not in page.text
    page.opened = ["links", "links.direct", "links.from_surface"]
    fields = page.view()["blocks"]["links.transmitter"]["fields"]
    assert {f["label"]: f["text"] for f in fields if f["text"]}.keys() == {
        "at_m",
        "count",
        "radius_m",
    }
    page.opened = ["links", "links.to_surface"]
    assert "RandomPaths" in json.dumps(page.view())
    with pytest.raises(ValueError, match="from its parameters"):
        page.edit("set_value", name="links.budget.power_dbm", text="3")


def test_a_formula_is_added_wired_by_its_text_and_follows_a_rename(editor):
    page = editor("siso_link")
    page.edit("add", type_name="SumRate", source="snr.sinr")
    name = page.edit("add", type_name="Formula")["made"]
    assert 'needs the parameter \\"of\\"' in json.dumps(page.view())
    page.edit("set_value", name=f"{name}.of", text="max(sum_rate, -$snr_db)")
    page.edit("rename", name="sum_rate", new="total")
    assert graph_of(page).block(name).of == "max(total, 20)"
    assert f"{name}.total" in json.dumps(page.view())
