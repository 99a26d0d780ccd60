import json
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from risflow.drafts.draft import Draft
from risflow.workbench import calls, figures, slow_calls
from risflow.workbench.answering import answer

from .browsing import GRID, block, served

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
_SETTINGS = ("frames", "errors", "batch", "seed", "cdf", "precision")


def _run(draft: Draft, how: slow_calls.Start, folders: tuple[str, ...], stop: bool):
    def tell(news):
        if stop:
            raise KeyboardInterrupt

    return slow_calls.run(draft, 1, tell, how, folders)


class Editor:
    """Makes the page's calls, without a page or a server."""

    def __init__(self, reference="", text=None):
        opened = self.call("load", reference=reference)
        self.text, self.source, self.stamp = (
            text or opened["text"],
            opened["source"],
            opened["stamp"],
        )
        self.variant, self.opened, self.layout, self.shelf = "", [], None, None
        self.folders = []

    @staticmethod
    def call(name, /, **arguments):
        known = calls.CALLS | slow_calls.QUESTIONS | figures.QUESTIONS | {"run": _run}
        found = json.loads(answer(known, name, arguments))
        if isinstance(found, dict) and "error" in found:
            assert "unexpectedly" not in found["error"]
            raise ValueError(found["error"])
        return found

    def ask(self, name, /, **arguments):
        return self.call(name, draft={"text": self.text, "source": self.source}, **arguments)

    def edit(self, name, /, **arguments):
        found = self.ask(
            "edit", name=name, arguments=arguments, variant=self.variant, shelf=self.shelf
        )
        self.text, self.shelf = found.get("text", self.text), found.get("shelf", self.shelf)
        return found

    def set(self, **texts):
        """Each run setting, sweep or parameter, as the side panel does it."""
        swept = Draft(self.text, self.source).built[0].sweep
        for name, text in texts.items():
            kind = "sweep" if name in swept else "setting" if name in _SETTINGS else "value"
            self.edit(f"set_{kind}", name=name, text=str(text))
        return self

    def run(self, how="as usual", stop=False):
        """With ``stop``, it is interrupted after its first batch."""
        found = self.ask("run", how=how, folders=self.folders, stop=stop)
        self.folders = [found.get("folder") or self.ask("runs")[0]["folder"], *self.folders]
        return found

    def shown(self, form=None, overlays=(), **more):
        draft = {"text": self.text, "source": self.source}
        forms = {more["plot"]: form} if form else {}
        return {"draft": draft, "folders": [self.folders[0], *overlays], "forms": forms, **more}

    def curves(self, form=None, **more):
        return self.call("curves", shown=self.shown(form, **more))

    def legend(self, form=None, **more):
        return [text for text, _ in self.curves(form, **more)["chart"]["legend"]]

    def view(self, **more):
        view = self.ask(
            "view", variant=self.variant, opened=self.opened, layout=self.layout, **more
        )
        self.layout = view.get("layout")
        return view

    def check(self):
        return self.ask("check", variant=self.variant)


@pytest.fixture
def editor(tmp_path, monkeypatch):
    """Opens a graph in an empty folder, beside which lies another."""
    for name in ("inside", "outside"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "inside")
    return Editor


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("workbench")


@pytest.fixture(scope="module")
def address(folder):
    with served(folder) as found:
        yield found


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("RISFLOW_NEEDS_BROWSER") else pytest.skip)("No Chromium.")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        size = {"width": 1280, "height": 800}
        window = chromium.new_context(viewport=size, reduced_motion="reduce")
        window.new_page()  # Or the window would close after each test.
        yield window


@pytest.fixture
def page(browser):
    """A first run compiles kernels, hence the patience."""
    page = browser.new_page()
    page.set_default_timeout(300_000)
    expect.set_options(timeout=300_000)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert errors == []


@pytest.fixture
def file(page, address, folder, request):
    """It is open on the page."""
    path = folder / f"{request.node.name[5:40]}.yaml"
    path.write_text(GRID)
    page.goto(f"{address}#open={path.name}")
    block(page, "data").wait_for()
    return path
