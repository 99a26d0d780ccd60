"""Curves are what the panel asks for, runs are found again, and a figure can be taken away."""

import os
import shutil

import pytest
from marionette_driver import By, Keys, Wait
from marionette_driver.marionette import Marionette
from playwright.sync_api import expect

from .browsing import GRID, answer, block, fill, press, run

pytestmark = pytest.mark.slow
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")


def legend(page):
    return page.locator(".legend button")


def is_in_sight(page, locator, area):
    inner, outer = locator.bounding_box(), page.locator(area).bounding_box()
    return all(
        outer[at] <= inner[at] and inner[at] + inner[size] <= outer[at] + outer[size] + 1
        for at, size in (("x", "width"), ("y", "height"))
    )


@pytest.mark.usefixtures("file")
def test_the_present_sweep_is_drawn_and_a_fault_leaves_its_curves(page):
    run(page)
    fill(page, "snr_db", "-10:2:-4")
    expect(page.locator("#sheet")).to_contain_text("No point of this sweep")
    run(page)
    expect(page.locator(".spot")).to_have_count(8)
    fill(page, "length", "-1")
    press(page, "Run")
    expect(page.locator(".finding.fault").first).to_contain_text("data.length")
    press(page, "Curves", "tab")
    expect(page.locator(".status .flag")).to_have_text("Measured with length = 16")
    expect(page.locator(".spot")).to_have_count(8)


def test_runs_are_overlaid_opened_and_end_in_a_figure(page, file, folder):
    first = f"results/{file.stem}"
    run(page)
    fill(page, "length", "32")
    run(page)
    press(page, "Runs", "tab")
    expect(page.locator(".runs tbody tr").last).to_contain_text("length = 16 (now 32)")
    page.get_by_label(f"Overlay {first}", exact=True).check()
    press(page, "Curves", "tab")
    expect(legend(page)).to_have_text(["QPSK", "16-QAM", "length = 32", "length = 16"])
    press(page, "16-QAM")
    expect(page.locator(".trace")).to_have_count(2)

    (folder / "paper.csv").write_text("0,0.16\n2,0.1\n")
    press(page, "Edit")
    fill(page, "file", "Paper = paper.csv")
    fill(page, "formula", "Theory = qfunc(sqrt(from_db($snr)))")
    expect(page.locator(".field.faulty")).to_contain_text("snr_db")
    fill(page, "formula", "Theory = qfunc(sqrt(from_db($snr_db)))")
    expect(page.locator(".trace")).to_have_count(4)
    for kind, sign in (("pdf", b"%PDF"), ("csv", b"Theory")):
        press(page, "Export")
        page.get_by_label("Format").select_option(kind)
        with page.expect_download() as download:
            press(page, "Export")
        contents = download.value.path().read_bytes()
        assert download.value.suggested_filename.endswith(f"_ber.{kind}") and sign in contents
    assert b"QAM" not in contents
    with page.expect_download() as download:
        press(page, "Export the diagram as SVG")
    assert b">demapper<" in download.value.path().read_bytes()

    press(page, "Runs", "tab")
    press(page, f"Open {first}")
    expect(page.locator(".status")).to_contain_text("Measured with length = 16")
    press(page, "Runs", "tab")
    press(page, "Start afresh")
    expect(page.locator(".status.done")).to_contain_text(f"{first}-3")


@pytest.mark.usefixtures("file")
def test_a_guess_about_an_overlays_file_is_a_notice(page, folder):
    (folder / "wide.csv").write_text("0,0.2,1,0.3\n2,0.1,3,0.2\n")
    run(page)
    press(page, "Edit")
    fill(page, "file", "wide.csv")
    page.get_by_role("tab", name="Faults").click()
    expect(page.locator("#sheet")).to_contain_text("wide.csv has no header")


def test_a_stopped_run_goes_on_once_its_graph_is_saved(page, address):
    page.goto(f"{address}#open=siso_link")
    for label, text in (("snr_db", "-20"), ("errors", "0"), ("frames", "1e9")):
        fill(page, label, text)
    press(page, "Run")
    page.wait_for_selector(".spot")
    press(page, "Stop")
    page.wait_for_selector(".status.stopped")
    press(page, "Save as…")
    answer(page, "saved")
    fill(page, "frames", "1")
    run(page)
    expect(page.locator(".status.done")).to_contain_text("results/siso_link")


def test_a_view_belongs_to_its_point_and_its_graph(page, file):
    def look_at_the_noise():
        block(page, "demapper").click()
        press(page, "← noise.signal")
        return page.locator("#panel select")

    look_at_the_noise().select_option("4 dB")
    page.wait_for_selector(".dots")
    at_four = page.locator(".dots").get_attribute("d")
    page.press("#canvas", "Escape")
    fill(page, "snr_db", "4, 0, -10")
    expect(look_at_the_noise()).to_have_value("4")
    expect(page.locator(".dots")).to_have_attribute("d", at_four)
    run(page)
    press(page, "QPSK")
    file.with_name("twin.yaml").write_text(GRID)
    page.evaluate("location.hash = 'open=twin.yaml'")
    press(page, "Discard them")
    expect(page).to_have_title("twin.yaml · risflow")
    expect(look_at_the_noise()).to_have_value("")
    expect(page.locator(".status, .trace")).to_have_count(0)
    run(page)
    expect(page.locator(".trace")).to_have_count(2)


def test_names_stay_legible_and_the_view_follows_what_is_opened(page, address):
    page.goto(f"{address}#open=sapit_coded")
    press(page, "YAML", "tab")
    assert page.locator(".box .name").first.bounding_box()["height"] > 9
    page.evaluate("location.hash = 'open=idd_passive'")
    page.get_by_label("Variant to show").select_option("no_ris")
    expect(page.locator("#tools .flag")).to_contain_text("this variant and “Uncoded")
    press(page, "YAML", "tab")
    block(page, "links").dblclick()
    frame = page.locator('.frame[data-block="links"]')
    frame.wait_for()
    assert is_in_sight(page, frame.locator(".name"), "#stage")


def test_three_panels_are_all_in_sight(page, address, folder):
    plots = "plots: {all: {y: [ber, fer, evm]}}\n"
    text = GRID.replace("  errors:", "  evm: {type: Formula, of: 'mean(abs(noise))'}\n  errors:")
    (folder / "three.yaml").write_text(text + plots)
    page.goto(f"{address}#open=three.yaml")
    run(page)
    panels = page.locator(".panels > svg").all()
    assert [is_in_sight(page, each, "#sheet") for each in panels] == [True] * 3


def test_the_gallery_finds_whole_words_and_lists_a_faulty_file(page, address, folder):
    (folder / "bad.yaml").write_text("risflow: 1\nblocks: [\n")
    (folder / "room.yaml").write_text("risflow: 1\ntitle: A chamber\n")
    page.goto(address)
    expect(page.get_by_role("button", name="bad.yaml")).to_contain_text("has a fault")
    for query in ("outage", "BER"):
        page.get_by_label("Search the graphs").fill(query)
        expect(page.locator('.card[data-key="siso_link"]')).to_be_visible()
        expect(page.locator('.card[data-key="room.yaml"]')).to_have_count(0)


def test_in_firefox_a_value_is_typed_run_and_kept_through_a_reload(address, folder):
    if not FIREFOX:
        (pytest.fail if os.environ.get("RISFLOW_NEEDS_BROWSER") else pytest.skip)("No Firefox.")
    (folder / "fox.yaml").write_text(GRID)
    firefox = Marionette(bin=FIREFOX, headless=True, port=0, gecko_log=str(folder / "fox.log"))
    try:
        firefox.start_session()
        firefox.timeout.implicit = 300
        firefox.navigate(f"{address}#open=fox.yaml")
        firefox.find_element(By.ID, "field frames").send_keys(Keys.END, "0", Keys.ENTER)
        firefox.find_element(By.CSS_SELECTOR, ".run").click()
        assert "960 frames" in firefox.find_element(By.CSS_SELECTOR, ".status.done").text
        firefox.find_element(By.ID, "field length").send_keys(Keys.END, "x")
        firefox.find_element(By.CSS_SELECTOR, ".typed")
        Wait(firefox, 300).until(lambda _: any("16x" in f.read_text() for f in kept(folder)))
        firefox.refresh()
        assert firefox.find_element(By.ID, "field length").get_property("value") == "16x"
        assert len(firefox.find_elements(By.CSS_SELECTOR, ".spot")) == 6
    finally:
        firefox.cleanup()


def kept(folder):
    return folder.glob(".risflow/draft-*.json")
