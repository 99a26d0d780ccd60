"""Nothing that the user has typed, and nothing that another program has written, is lost."""

import pytest
from playwright.sync_api import expect

from .browsing import GRID, answer, block, field, fill, press, served, settled

pytestmark = pytest.mark.slow
THEIRS = GRID + "# From another editor.\n"


def type_yaml(page, text):
    press(page, "YAML", "tab")
    page.press("#yaml", "Control+End")
    page.keyboard.type(text)


@pytest.mark.parametrize("is_answered", [True, False])
def test_typing_outlives_a_reload_and_a_closed_tab(page, address, file, is_answered):
    field(page, "length").fill("12")
    page.reload()
    expect(field(page, "length")).to_be_focused()
    page.keyboard.press("End")
    page.keyboard.type("8")
    if is_answered:
        page.keyboard.press("Enter")
        settled(page)
    else:
        page.route("**/call/edit", lambda route: None)
    type_yaml(page, "# Half a tho")
    page.close()

    later = page.context.new_page()
    later.goto(f"{address}#open={file.name}")
    press(later, "Restore them")
    expect(later.locator("#yaml")).to_have_value(GRID.replace("h: 16", "h: 128") + "# Half a tho")
    later.press("#yaml", "Control+s")
    later.get_by_text("Saved ").wait_for()
    assert file.read_text().endswith("# Half a tho")
    later.press("#canvas", "g")
    later.get_by_role("button", name=file.name).wait_for()
    expect(later.locator(".card.kept", has_text=file.name)).to_have_count(0)
    later.close()


def test_what_was_entered_just_before_a_reload_reaches_the_graph(page, file):
    page.route("**/call/edit", lambda route: None, times=1)
    field(page, "length").fill("8")
    with page.expect_request("**/call/edit"):
        page.keyboard.press("Enter")
    page.reload()
    expect(page.locator("#yaml")).to_have_value(GRID.replace("h: 16", "h: 8"))


def test_an_edit_that_arrives_during_typing_in_the_yaml_is_kept_with_it(page, file):
    held = []
    page.route("**/call/edit", lambda route: held.append(route))
    field(page, "length").fill("8")
    with page.expect_request("**/call/edit"):
        type_yaml(page, "# Before")
    while not held:
        page.wait_for_timeout(20)
    held[0].continue_()
    expect(page.locator("#yaml")).to_have_value(GRID.replace("h: 16", "h: 8") + "# Before")
    page.keyboard.type(" and after")
    page.keyboard.press("Control+s")
    page.get_by_text("Saved ").wait_for()
    assert file.read_text() == GRID.replace("h: 16", "h: 8") + "# Before and after"


def test_a_draft_outlives_its_server_with_what_was_typed_after_that(page, tmp_path):
    with served(tmp_path) as first:
        page.goto(f"{first}#open=siso_link")
        fill(page, "elements", "24")
    field(page, "frames").fill("77")
    expect(page.locator(".banner")).to_contain_text("has ended")
    with served(tmp_path, "--port", first.split("/")[2].split(":")[1]) as second:
        expect(page.locator(".banner")).to_contain_text("started anew")
        page.on("dialog", lambda question: question.accept())
        page.goto(second)
        page.locator("button.kept", has_text="siso_link").click()
        expect(field(page, "elements")).to_have_value("24")
        expect(field(page, "frames")).to_have_value("77")


def test_a_change_on_disk_during_typing_is_not_saved_over(page, file):
    type_yaml(page, "# A")
    file.write_text(THEIRS)
    while not page.locator(".banner").count():
        page.keyboard.type("a", delay=100)
    page.keyboard.press("Control+s")
    expect(page.locator("dialog")).to_contain_text("changed on disk")
    file.write_text(newer := THEIRS + "# And again.\n")
    with page.expect_response("**/save"):
        press(page, "Overwrite it")
    expect(page.locator("dialog")).to_contain_text("changed on disk")
    assert file.read_text() == newer


def test_undoing_a_load_brings_the_question_back(page, file):
    fill(page, "length", "8")
    file.write_text(THEIRS)
    press(page, "Load it")
    expect(field(page, "length")).to_have_value("16")
    press(page, "Undo")
    expect(field(page, "length")).to_have_value("8")
    press(page, "Save")
    expect(page.locator("dialog")).to_contain_text("changed on disk")
    assert file.read_text() == THEIRS


def test_a_file_that_is_gone_counts_as_unsaved(page, file):
    file.unlink()
    expect(page.locator(".banner")).to_contain_text("moved or deleted")
    page.press("#canvas", "g")
    press(page, "New graph")
    press(page, "Save")
    page.get_by_text("An empty page").wait_for()
    assert file.read_text() == GRID


def test_a_rename_leaves_the_focus_in_the_field_that_was_clicked(page, file):
    block(page, "data").click()
    field(page, "Name").fill("source")
    field(page, "length").click()
    block(page, "source").wait_for()
    page.keyboard.press("End")
    page.keyboard.press("Backspace")
    expect(field(page, "length")).to_have_value("$lengt")
    page.keyboard.press("Escape")
    expect(field(page, "length")).to_have_value("$length")
    expect(block(page, "source")).to_have_count(1)


def test_a_removal_that_takes_more_with_it_asks_first(page, file):
    block(page, "mapper").click()
    page.keyboard.press("Delete")
    expect(page.locator("dialog li")).to_have_text(['The variant "16-QAM"'])
    press(page, "Cancel")
    expect(page.locator("#bar .flag")).to_have_count(0)
    page.press("#canvas", "Delete")
    press(page, "Remove them")
    expect(page.get_by_label("Variant to show").locator("option")).to_have_text(
        ["The graph itself", "QPSK"]
    )


def test_a_wrong_value_stays_in_its_field_and_run_waits(page, file, folder):
    fill(page, "snr_db", "0:2:-20")
    block(page, "noise").click()
    press(page, "Run")
    expect(field(page, "snr_db")).to_be_focused()
    expect(field(page, "snr_db")).to_have_value("0:2:-20")
    expect(page.locator(".field.faulty .fault")).to_contain_text("never lead from 0 to -20")
    settled(page)
    assert not (folder / "results" / file.stem).exists()
    fill(page, "snr_db", "0:-2:-4")
    page.get_by_role("button", name="Run", exact=True).dblclick()
    expect(page.locator(".status.done")).to_contain_text("96 frames")


def test_undo_in_the_yaml_keeps_the_caret_and_a_name_may_hold_a_dot(page, file, folder):
    press(page, "YAML", "tab")
    page.press("#yaml", "Control+Home")
    page.keyboard.type("# Mine\n")
    page.keyboard.press("Control+z")
    expect(page.locator("#yaml")).to_have_value(GRID)
    assert page.evaluate("yaml.selectionStart") == 0
    page.keyboard.press("Control+Shift+s")
    answer(page, "snr_0.5dB")
    assert (folder / "snr_0.5dB.yaml").read_text() == GRID
