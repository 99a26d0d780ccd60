"""The pages' Python runs as typed, their graph files are valid, and their links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

import risflow
from risflow.graph.locate import shipped
from risflow.running import pools

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUNNABLE = [page for page in PAGES if re.search("```(python|yaml file=)", page.read_text("utf-8"))]
RUNNABLE = [page for page in RUNNABLE if page.parent.name != "tutorials"]  # They run as notebooks.


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", RUNNABLE, ids=name_of)
@pytest.mark.slow
def test_a_page_works_as_typed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(pools, "usable_cores", lambda: 1)
    names = {"__name__": "page"}
    pieces = re.findall(r"```(\w+)(?: file=(\S+))?\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for language, file, text in pieces:
        if file:
            (tmp_path / file).write_text(text)
            if text.startswith("risflow: 1"):
                risflow.load(tmp_path / file).check()
        elif language == "python":
            exec(compile(text, name_of(page), "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_picture_is_linked_and_names_what_draws_it():
    script = runpy.run_path(str(ROOT / "docs/redraw.py"))
    linked = script["linked_pictures"]()
    assert linked == sorted(path.name for path in script["IMAGES"].iterdir())
    for picture in set(linked) - set(script["DRAWN_ELSEWHERE"]) - set(script["RECIPES"]):
        graph = script["commands_for"](picture)[0][1]
        assert graph in shipped(), picture


def test_the_readmes_paper_has_ten_lines_and_is_the_file_that_its_figure_is_drawn_from():
    text = (ROOT / "examples/my_paper.yaml").read_text("utf-8")
    assert len(text.splitlines()) == 10 and text in PAGES[0].read_text("utf-8")
