import json

import pytest

from risflow.workbench import calls, slow_calls
from risflow.workbench.answering import answer


class Editor:
    """Makes the page's calls, without a page or a server."""

    def __init__(self, reference="", text=None):
        opened = self.call("load", reference=reference)
        self.text, self.source, self.stamp = (
            text or opened["text"],
            opened["source"],
            opened["stamp"],
        )
        self.variant, self.opened, self.layout = "", [], None

    @staticmethod
    def call(name, /, **arguments):
        found = json.loads(answer(calls.CALLS | slow_calls.QUESTIONS, name, arguments))
        if isinstance(found, dict) and "error" in found:
            assert "unexpectedly" not in found["error"]
            raise ValueError(found["error"])
        return found

    def ask(self, name, /, **arguments):
        return self.call(name, draft={"text": self.text, "source": self.source}, **arguments)

    def edit(self, name, /, **arguments):
        found = self.ask("edit", name=name, arguments=arguments, variant=self.variant)
        self.text = found.get("text", self.text)
        return found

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
