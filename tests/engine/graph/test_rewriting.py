"""An edited text holds the new data, and all else as it was written."""

import copy
import random

import pytest

import risflow
from risflow.graph import yaml_io
from risflow.graph.rewriting import rewritten

TEXT = """\
# My link
risflow: 1
description: >
  Two lines
  of prose.

params:
  snr_db: 0         # at the receiver
  octal: 015
  empty:
  # The next one matters.
  tiny: 1e-4

blocks:
  a: &source {type: RandomBits,   length: 8}  # short
  b: *source
  c:
    <<: *source
    streams: 2      # two users
connections:
- a -> b   # first
- "b -> c.x, d.y"
run: {frames: 10,  # few
      errors: 0}
"""


def changed(change, text=TEXT):
    document = copy.deepcopy(yaml_io.parse(text, ""))
    change(document)
    return rewritten(text, document)


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        (lambda d: d["params"].update(snr_db=-2.5), "0         # at", "-2.5      # at"),
        (lambda d: d["params"].update(empty=True), "empty:", "empty: true"),
        (lambda d: d["params"].update(code="1"), "1e-4\n", '1e-4\n  code: "1"\n'),
        (lambda d: d["params"].pop("tiny"), "  tiny: 1e-4\n", ""),
        (lambda d: d["params"].pop("snr_db"), "  snr_db: 0    ", "  # snr_db: 0    "),
        (lambda d: d["run"].update(errors=5), "errors: 0", "errors: 5"),
        (lambda d: d["run"].update(cdf=["a, b"]), "errors: 0", "errors: 0, cdf: ['a, b']"),
        (lambda d: d["blocks"]["c"].update(length=4), "users\n", "users\n    length: 4\n"),
        (lambda d: d["blocks"]["b"].pop("length"), "b: *source", "b: {type: RandomBits}"),
        (lambda d: d["connections"].insert(1, "x -> y"), "first\n", "first\n- x -> y\n"),
        (lambda d: d["connections"].pop(0), "- a -> b   # first", "# - a -> b   # first"),
        (lambda d: d.update(description="None."), ">\n  Two lines\n  of prose.", "None."),
    ],
)
def test_only_the_changed_value_is_written_anew(change, old, new):
    assert changed(change) == TEXT.replace(old, new)


def test_the_aliases_of_a_changed_anchor_keep_their_values():
    text = changed(lambda d: d["blocks"]["a"].update(length=9))
    lengths = [block["length"] for block in yaml_io.parse(text, "")["blocks"].values()]
    assert lengths == [9, 8, 8]
    assert "a: &source {type: RandomBits,   length: 9}  # short" in text


def test_a_renamed_key_keeps_its_line():
    def rename(document):
        document["params"] = {k.replace("snr", "ebn0"): v for k, v in document["params"].items()}

    assert changed(rename) == TEXT.replace("snr_db", "ebn0_db")


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


WORDS = ["a: b", "#", "x, y", "", " ", "$n", "null", "- 1", "*a", "é\nb", "[", "'", "015"]
VALUES = [*WORDS, None, True, -3, 1e-9, float("inf"), [], {}, WORDS, {word: [1] for word in WORDS}]


@pytest.mark.parametrize("value", VALUES, ids=repr)
def test_any_value_is_read_back_wherever_it_is_put(value):
    draw = random.Random(repr(value))
    document = copy.deepcopy(yaml_io.parse(TEXT, ""))
    for parent in list(containers(document)):
        keys = [*parent, "new"] if isinstance(parent, dict) else range(len(parent))
        parent[draw.choice([key for key in keys if key != "a"])] = value
    assert yaml_io.parse(rewritten(TEXT, document), "") == document


def test_an_anchor_that_others_need_is_not_taken_out():
    with pytest.raises(risflow.InputError, match="Anchors"):
        changed(lambda document: document["blocks"].pop("a"))
