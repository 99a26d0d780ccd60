"""The manual builds as a site that needs no network, with the tutorials run in a real kernel."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

pytestmark = pytest.mark.slow
DOCS = Path(__file__).parents[1] / "docs"


def test_the_site_has_sound_links_outputs_formulas_and_a_search_without_a_network(tmp_path):
    done = subprocess.run(
        [sys.executable, DOCS / "build.py", tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    pages = {
        file.relative_to(tmp_path).as_posix(): file.read_text("utf-8")
        for file in tmp_path.rglob("*.html")
    }
    for name, text in pages.items():
        assert not re.search(r'<(script|link|img)[^>]*="(https?:)?//', text), name
    shown = {Path(name).stem: text for name, text in pages.items() if "tutorials/" in name}
    for name, text in shown.items():
        assert "image/png" in text and "Traceback" not in text and "Warning" not in text, name
    assert all(part in shown["run"] for part in ("image/svg", "<table", "<progress", "<details"))
    assert "<math" in shown["paper"]

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("No Chromium, so the search was not tried.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_context(offline=True).new_page()
        page.goto((tmp_path / "index.html").as_uri())
        page.get_by_label("Search").first.fill("Touchstone")
        page.keyboard.press("Enter")
        expect(page.locator("#search-results")).to_contain_text("Channel files", timeout=30_000)


@pytest.mark.parametrize(("language", "code"), [("python", "1 / 0"), ("sh", "risflow run nothing")])
def test_a_cell_that_fails_fails_its_tutorial(language, code):
    from nbclient.exceptions import CellExecutionError

    with pytest.raises(CellExecutionError):
        runpy.run_path(str(DOCS / "notebooks.py"))["outputs_of"](f"```{language}\n{code}\n```")
