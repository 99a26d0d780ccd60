"""A part of several blocks swaps as a whole, and a general detector goes into its part."""

import shlex

import pytest
from playwright.sync_api import expect

import risflow

from .browsing import block, press, settled


def command(editor):
    return shlex.split(editor.check()["command"]["text"])[3:]


@pytest.mark.parametrize(
    ("name", "part", "first"),
    [
        ("sapit_coded", "receiver", "sapit_receiver"),
        ("gsic_ber", "detector", "gsic_detector"),
        ("frm_ber", "detector", "Gamp"),
    ],
)
def test_a_swap_is_that_of_the_command_and_can_be_taken_back(editor, name, part, first):
    page = editor(name)
    before = page.view()["blocks"].keys()
    assert {first, "Lmmse", "ZeroForcing"} <= {*page.ask("fits", variant="", block=part)}
    for kind in ("Lmmse", "ZeroForcing"):
        page.edit("swap", path=part, type_name=kind)
        assert page.view()["blocks"][part]["choice"] == kind and page.check()["faults"] == []
        assert command(page) == ["--swap", f"{part}={kind}"]
    assert any(f"({part}: ZeroForcing)" in each["label"] for each in page.view()["variants"])
    page.edit("swap", path=part, type_name=first)
    assert page.view()["blocks"].keys() == before and command(page) == []
    assert "subgraphs" not in page.text


@pytest.mark.parametrize("is_copy", [False, True])
def test_the_block_in_a_groups_place_can_be_set_rewired_and_removed(editor, is_copy):
    if is_copy:
        risflow.load("sapit_coded").save("copy.yaml")
    page = editor("copy.yaml" if is_copy else "sapit_coded")
    page.edit("swap", path="receiver", type_name="sapit_tmp")
    page.edit("set_value", name="receiver.rounds", text="3")
    wire = next(w for w in page.view()["wires"].values() if w["target"] == "receiver.tx_node.prior")
    page.edit("disconnect", edge=wire["edge"])
    view = page.view()
    assert "module_a" not in view["blocks"] and page.check()["faults"] == []
    assert "receiver.tx_node.prior" not in [each["target"] for each in view["wires"].values()]
    page.edit("remove", name="receiver")
    assert "module_a" in page.view()["blocks"] and page.check()["faults"] == []


def test_receivers_are_compared_and_swapped_within_a_variant(editor):
    page = editor("sapit_uncoded")
    page.edit("compare", path="receiver", types=["sapit_receiver", "sapit_tmp", "Lmmse"])
    assert command(page) == ["--swap", "receiver=sapit_receiver,sapit_tmp,Lmmse"]
    page.variant = "imperfect_csi"
    page.edit("swap", path="receiver", type_name="sapit_tmp")
    assert page.view()["blocks"]["receiver"]["type"] == "sapit_tmp" and page.check()["faults"] == []
    page.variant = "sapit"
    assert "receiver" in page.view()["groups"]


@pytest.mark.slow
def test_the_page_leads_from_a_block_to_its_group(page, address):
    page.goto(address)
    page.get_by_role("button", name="sapit_uncoded").first.click()
    settled(page)
    block(page, "module_c").click()
    press(page, "Swap the whole receiver")
    press(page, "Swap in sapit_tmp")
    expect(page.locator("#panel h3").first).to_have_text("sapit_tmp")
    expect(page.locator("#command code")).to_contain_text("--swap receiver=sapit_tmp")
