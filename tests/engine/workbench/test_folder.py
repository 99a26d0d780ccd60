"""Files are saved with care, and nothing outside the start folder is read or written."""

import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import risflow
from risflow.drafts.draft import Draft
from risflow.workbench import slow_calls
from risflow.workbench.answering import answer

OUTSIDE = "lies outside the folder"
GUESS = """\
risflow: 1
blocks: {data: {type: RandomBits, length: 8}, errors: ErrorRate}
connections: ["data -> errors.sent, errors.decided"]
run: {frames: 1}
"""


@dataclass(frozen=True)
class ReadsByItself(risflow.Block):
    file: str = ""

    def __post_init__(self):
        assert not self.file

    def process(self, bits: risflow.Bits) -> risflow.Bits:
        return bits


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    done = cli("open")
    assert done.returncode == 2 and 'pip install ".[web]"' in done.stderr


def run(text):
    call = {"run": lambda: slow_calls.run(Draft(text), 1, lambda news: None)}
    return json.loads(answer(call, "run", {}))


@pytest.fixture(params=["../outside/", "absolute", "link/", "..\\outside\\", "~/"])
def way_out(request, editor, tmp_path, monkeypatch):
    """The start of a path into a folder beside the workbench's, which holds sound files."""
    outside = tmp_path / "outside"
    (outside / "secret.yaml").write_text(GUESS + "title: hunter2\n")
    (outside / "secret.csv").write_text("1,1,0\n0,1,1\n")
    Path("link").symlink_to(outside)
    monkeypatch.setenv("HOME", str(outside))
    yield f"{outside}/" if request.param == "absolute" else request.param
    assert sorted(os.listdir(outside)) == ["secret.csv", "secret.yaml"]


@pytest.mark.parametrize(
    "text",
    [
        "extends: 'WAYsecret.yaml'",
        "extends: 'WAYsecret'",
        "blocks: {x: {type: 'WAYsecret.yaml'}}",
        "blocks: {x: {type: LdpcEncoder, code: 'WAYsecret.csv'}}",
        "blocks: {x: {type: LdpcEncoder, code: 'WAYmissing.mat:H'}}",
        "params: {a: 'WAY'}\nblocks: {x: {type: LdpcEncoder, code: '${a}secret.csv'}}",
        "blocks: {x: {type: links_file, file: 'WAYsecret.csv'}}",
        "blocks: {x: {type: ReadsByItself, file: 'WAYsecret.csv'}}",
        GUESS.removeprefix("risflow: 1\n") + "plots: {p: {y: ber, points: 'WAYsecret.csv'}}",
    ],
)
def test_a_graph_names_no_file_outside(editor, way_out, text):
    assert OUTSIDE in run(f"risflow: 1\n{text}".replace("WAY", way_out))["error"]


def test_no_file_outside_is_opened_listed_or_saved(editor, way_out):
    Path("alias.yaml").symlink_to("../outside/secret.yaml")
    for name in (f"{way_out}secret.yaml", f"{way_out}new.yaml", "alias.yaml"):
        for call in (editor, lambda name: editor().ask("save", name=name, stamp=None)):
            with pytest.raises(ValueError, match=OUTSIDE):
                call(name)
    assert editor.call("gallery")["own"] == {}


@pytest.mark.parametrize("pattern", ["data", "d*/*.csv"])
def test_a_users_block_gets_no_folder_or_pattern_that_leads_outside(editor, pattern):
    Path("../outside/secret.csv").touch()
    Path("data").mkdir()
    Path("data/a.csv").symlink_to("../../outside/secret.csv")
    text = f"risflow: 1\nblocks: {{x: {{type: ReadsByItself, file: {pattern}}}}}"
    assert OUTSIDE in editor(text=text).view()["faults"][0]["message"]


@pytest.mark.parametrize("link", ["results", "results/untitled", "results/untitled/.lock"])
def test_results_follow_no_link_outside(editor, tmp_path, link):
    Path(link).parent.mkdir(parents=True, exist_ok=True)
    Path(link).symlink_to(tmp_path / "outside" / ("lock" if "." in link else ""))
    assert OUTSIDE in run(GUESS)["error"]
    assert os.listdir(tmp_path / "outside") == []


def test_files_inside_and_bundled_codes_are_read(editor):
    Path("codes").mkdir()
    Path("codes/h.csv").write_text("1,1,0\n0,1,1\n")
    for code, shape in (("codes/h.csv", "3"), ("commpy:96.33.964", "96")):
        blocks = f"blocks: {{data: RandomBits, x: {{type: LdpcEncoder, code: '{code}'}}}}"
        view = editor(text=f"risflow: 1\n{blocks}\nconnections: [data -> x]").view()
        assert view["blocks"]["x"]["outputs"][0]["shape"].endswith(f" {shape}")


@pytest.mark.parametrize("name", ["plugin.py", ".github/workflows/ci.yml", "a\0.yaml"])
def test_only_graph_files_are_written(editor, name):
    with pytest.raises(ValueError, match=r"ends in \.yaml|hidden|control"):
        editor().ask("save", name=name, stamp=None)
    assert os.listdir() == []


def test_saving_notices_a_change_on_disk_and_keeps_line_endings(editor):
    file = Path("mine.yaml")
    file.write_bytes(GUESS.replace("\n", "\r\n").encode())
    page = editor("mine.yaml")
    page.edit("set_setting", name="frames", text="2")
    saved = page.ask("save", name="mine.yaml", stamp=page.stamp)
    assert file.read_bytes() == GUESS.replace("s: 1", "s: 2").replace("\n", "\r\n").encode()
    assert "exists already" in page.ask("save", name="mine.yaml", stamp="")["conflict"]
    file.write_text(theirs := GUESS + "# From another editor.\n")
    assert "changed on disk" in page.ask("save", name="mine.yaml", stamp=saved["stamp"])["conflict"]
    assert file.read_text() == theirs


def test_paths_follow_a_graph_that_is_saved_in_another_folder(editor):
    Path("base.yaml").write_text(GUESS)
    editor(text="risflow: 1\nextends: base.yaml  # mine\n").ask("save", name="a/b.yaml", stamp="")
    assert Path("a/b.yaml").read_text() == "risflow: 1\nextends: ../base.yaml  # mine\n"
