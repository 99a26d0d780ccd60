"""The page, in Chromium, against ``risflow open`` in a process of its own."""

import re
import shlex
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

import risflow
from risflow.workbench.guard import LARGEST_REQUEST

from .browsing import answer, block, fill, settled

pytestmark = pytest.mark.slow
MARKUP = "<img src=x onerror=alert(1)>"
GUESS = f"""\
risflow: 1
title: {MARKUP}
blocks:
  data: {{type: RandomBits, length: 8}}  # mine
  guess: {{type: RandomBits, length: 8}}
  errors: ErrorRate
connections: [data -> errors.sent, guess -> errors.decided]
variants: {{only: {{label: {MARKUP}}}}}
sweep: {{data.streams: [1]}}
run: {{frames: 1000000000, errors: 0}}
"""


def pull(page, output):
    """Take a wire from an output in hand, and give the inputs that light up."""
    block(page, output.partition(".")[0]).hover()
    page.hover(f'[data-output="{output}"]')
    page.mouse.down()
    page.mouse.move(500, 660)
    return {pin.get_attribute("data-input") for pin in page.locator("[data-input]").all()}


def wire(page, output, target):
    assert target in pull(page, output)
    page.hover(f'[data-input="{target}"]')
    page.mouse.up()
    settled(page)


def test_comparing_two_detectors_gives_the_command_lines_numbers(page, address, folder, cli):
    page.goto(address)
    page.get_by_role("button", name="idd_passive").first.click()
    fill(page, "frames", "32")
    fill(page, "power_dbm", "3, 4")
    block(page, "detector").click()
    expect(page.get_by_label("MatchedFilter", exact=True)).to_be_visible()  # From the plug-in.
    page.get_by_label("ZeroForcing", exact=True).check()
    page.get_by_role("button", name="Compare these 2").click()
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator(".status.done")).to_contain_text("results/idd_passive")
    expect(page.locator(".legend li")).to_have_text(["SoftIcMmse", "ZeroForcing"])

    options = "--swap detector=SoftIcMmse,ZeroForcing --sweep power_dbm=3,4 --frames 32"
    expect(page.locator("#command code")).to_contain_text(f"risflow run idd_passive {options}")
    assert cli("run", "idd_passive", *shlex.split(options), "--workers", 1).returncode == 0
    table = Path("results/idd_passive/results.csv")
    assert (folder / table).read_text() == table.read_text()
    ber = risflow.load_results(table.parent).value("ber", "ZeroForcing", power_dbm=4)
    shown = page.locator(".spot title").last.text_content()
    assert float(re.search(r"BER: (\S+)", shown)[1]) == pytest.approx(ber, rel=1e-3)

    block(page, "decoder").click()
    page.get_by_role("button", name="← detector.extrinsic").click()
    expect(page.locator(".slider")).to_have_text("Iteration 3")
    last = page.locator(".bars").first.get_attribute("d")
    page.get_by_label("Iteration", exact=True).fill("0")
    expect(page.locator(".bars")).not_to_have_attribute("d", last)


def test_a_turbo_link_built_from_an_empty_page_runs_on_the_command_line(page, address, folder, cli):
    def add(query, **values):
        answer(page, query)
        for label, text in values.items():
            fill(page, label, text)
        page.focus("#canvas")

    def follow(query, **values):
        """By the keyboard: a new block that the selected one feeds."""
        page.keyboard.press("c")
        page.locator("dialog input").fill("new block")
        page.keyboard.press("Enter")
        page.wait_for_selector("dialog h3")
        add(query, **values)

    page.goto(address)
    page.get_by_role("button", name="New graph").click()
    page.get_by_role("button", name="Add the first block").click()
    add("randombits", streams="2")
    follow("ldpc encoder", code="regular:96,3,6")
    follow("mapper")
    follow("propagate")
    follow("awgn", noise_power="0.3")
    follow("softic", noise_power="0.3")
    follow("ldpc decoder")
    follow("error rate")
    page.keyboard.press("a")
    add("fading", rx_antennas="2", tx_antennas="2")
    assert page.locator(".box.faulty").count() == 3

    assert pull(page, "fading.channel") == {"propagate.channel", "soft_ic_mmse.channel"}
    block(page, "propagate").hover()
    page.mouse.up()
    settled(page)
    wire(page, "fading.channel", "soft_ic_mmse.channel")
    wire(page, "random_bits.bits", "error_rate.sent")
    wire(page, "ldpc_decoder.extrinsic", "soft_ic_mmse.prior")
    answer(page, "4")
    block(page, "error_rate").click()
    page.get_by_label("each_iteration").first.select_option("turbo")
    settled(page)
    page.press("#canvas", "Delete")
    expect(block(page, "error_rate")).to_have_count(0)
    page.keyboard.press("Control+z")
    expect(block(page, "error_rate")).to_have_count(1)
    assert page.locator(".faulty").count() == 0

    page.keyboard.press("Control+s")
    answer(page, "links/turbo")
    expect(page.locator("#command code")).to_contain_text("risflow run links/turbo.yaml")
    assert cli("run", folder / "links/turbo.yaml", "--frames", 64, "--workers", 1).returncode == 0
    ber = risflow.load_results("results/turbo").convergence("ber").value
    assert len(ber) == 4 and ber[-1] < ber[0] < 0.2


def test_a_run_outlives_a_reload_and_is_stored_when_stopped(page, address, folder):
    def frames():
        status = page.locator(".status", has_text="frames").inner_text()
        return int(re.search(r"([\d,]+) frames", status)[1].replace(",", ""))

    (folder / "guess.yaml").write_text(GUESS)
    page.goto(f"{address}#open=guess.yaml")
    page.get_by_role("button", name="Run", exact=True).click()
    before = frames()
    page.reload()
    expect(page.locator(".status.running")).not_to_contain_text(f"{before:,} frames")
    page.get_by_role("button", name="Stop").click()
    page.wait_for_selector(".status.stopped")
    stored = risflow.load_results(folder / "results/guess").rows[0].frames
    assert stored >= frames() > before

    fill(page, "frames", str(stored + 32))
    assert page.get_by_text(MARKUP).count() >= 2 and page.locator("img[src=x]").count() == 0

    (folder / "guess.yaml").write_text(theirs := GUESS + "# From another editor.\n")
    page.keyboard.press("Control+s")
    expect(page.locator("dialog")).to_contain_text("changed on disk")
    assert (folder / "guess.yaml").read_text() == theirs
    page.get_by_role("button", name="Overwrite it").click()
    page.get_by_text("Saved guess.yaml").wait_for()
    assert (folder / "guess.yaml").read_text() == GUESS.replace("1000000000", str(stored + 32))

    # The same text needs another command once the file is another.
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#command code")).to_contain_text("guess.yaml --frames 1000000000")
    page.get_by_role("button", name="Redo").click()
    settled(page)
    frames_field = page.locator("#panel").get_by_label("frames", exact=True).first
    frames_field.focus()
    (folder / "guess.yaml").write_text(GUESS.replace("1000000000", "7"))
    expect(frames_field).to_have_value("7")


def test_the_page_is_refused_without_the_token_from_elsewhere_and_outside(page, address, folder):
    root = address.removesuffix("/").rpartition("/")[0]
    for wrong in (root, f"{root}/js/main.js", f"{address[:-2]}/"):
        assert page.goto(wrong).status == 403

    # The same server under its other name is another origin.
    page.route(
        "**/elsewhere",
        lambda route: route.fulfill(body="<form method=post></form>", content_type="text/html"),
    )
    page.goto(f"{root.replace('127.0.0.1', 'localhost')}/elsewhere")
    with page.expect_response(f"{address}call/gallery") as refused:
        page.evaluate(
            "to => Object.assign(document.forms[0], { action: to }).submit()",
            f"{address}call/gallery",
        )
    assert refused.value.status == 403
    page.get_by_text("only its own page").wait_for()

    (folder.parent / "beside.yaml").write_text(GUESS)
    page.goto(f"{address}#open=../beside.yaml")
    expect(page.locator(".toast")).to_contain_text("../beside.yaml lies outside the folder")
    page.get_by_role("button", name="New graph").click()
    page.get_by_role("button", name="Save as").click()
    page.get_by_label("File", exact=True).fill("../new.yaml")
    page.keyboard.press("Enter")
    expect(page.locator("dialog")).to_contain_text("../new.yaml lies outside the folder")
    assert not (folder.parent / "new.yaml").exists()


def test_odd_requests_are_refused(address):
    with httpx.Client(base_url=address, trust_env=False) as client:
        assert client.post("call/gallery", json={}).status_code == 200
        assert client.get("", headers={"Host": "attacker.example"}).status_code == 403
        assert client.post("call/gallery", json={}, headers={"Origin": "null"}).status_code == 403
        assert client.post("call/gallery", content=b" " * (LARGEST_REQUEST + 1)).status_code == 413
        assert client.post("call/gallery", content=iter([b"{}"])).status_code == 411
        assert client.post("call/gallery", content=b"[" * 10**5).status_code == 400
        assert client.get("%2e%2e/guard.py").status_code == 404
        assert "draft" in client.post("call/view", json={"draft": 1}).json()["error"]
        assert "unknown request" in client.post("call/load_plugins", json={}).json()["error"]
