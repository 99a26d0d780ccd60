"""Seeded sequences of edits to commented files, against the same edits in Python."""

import difflib
import random
import re
from itertools import pairwise
from pathlib import Path

import pytest

import risflow
from risflow.drafts.draft import Draft, form_of
from risflow.drafts.patching import wires_of
from risflow.graph.writing import to_document
from risflow.running.settings import points_of

from .test_edits import edge_into

BLOCKS = {
    "data": {"type": "RandomBits", "length": "$length"},
    "mapper": {"type": "Mapper"},
    "noise": {"type": "Awgn", "noise_power": "from_db(-$snr_db)"},
    "echo": {"type": "Awgn", "noise_power": "0.01"},
    "demapper": {"type": "Demapper", "noise_power": "0.5"},
    "decision": {"type": "HardDecision"},
    "errors": {"type": "ErrorRate"},
}
CHAINS = [
    ["data", "mapper", "noise", "echo", "demapper", "decision", "errors.decided"],
    ["data", "errors.sent"],
]
SPELLINGS = {
    "utf-8": ("\n", "\u22123 dB, “quoted” \u00a0"),
    "utf-8-sig": ("\r\n", "é \u2212"),
    "latin-1": ("\n", "Müller ±3°"),
    "utf-16": ("\r\n", "σ²"),
}


def commented_file(draw):
    """Its bytes and their encoding. Styles, spaces and comments are drawn."""
    encoding = draw.choice(list(SPELLINGS))
    ending, odd = SPELLINGS[encoding]
    lines = ["risflow: 1", "params:", "  snr_db: 0", "  length:   32", "blocks:"]
    for name, entry in BLOCKS.items():
        pairs = [f"{key}: {value}" for key, value in entry.items()]
        styles = [
            [f"  {name}: {{{', '.join(pairs)}}}"],
            [f"  {name}:", *(f"    {p}" for p in pairs)],
        ]
        styles += [[f"  {name}: {entry['type']}"]] * (len(entry) == 1)
        lines += draw.choice(styles)
    lines.append("connections:")
    for chain in CHAINS:
        cuts = [0, *(i for i in range(1, len(chain) - 1) if draw.random() < 0.7), len(chain) - 1]
        lines += [f"  - {' -> '.join(chain[a : b + 1])}" for a, b in pairwise(cuts)]
    lines += draw.choice(
        [["run: {frames: 10,", "      errors: 0,", "      seed: 4}"], ["run:", "  frames: 10"]]
    )
    text = []
    for number, line in enumerate(lines):
        text += draw.choice([[], [], [], [""], [f"  # Above {number} {odd}."]])
        text.append(
            line + draw.choice(["", f" # Beside {number}.", f"     # Beside {number} {odd}."])
        )
    return (ending.join(text) + ending).encode(encoding), encoding


def essence(graph):
    form = form_of(graph, "")
    document = to_document(form)
    sweep = {name: points_of(written) for name, written in form.sweep.items()}
    parts = [document.get(key) or {} for key in ("params", "blocks", "run")]
    return parts, {wire[:2] for wire in wires_of(form).values()}, sweep


def renamed(graph, old, new):
    """Python has no rename: the block is added anew, with its wires."""
    ends = [wire[:2] for wire in wires_of(graph).values() if old in (wire[0].block, wire[1].block)]
    node = graph.nodes[old]
    graph.add(new, node["type"], **node["params"]).remove(old)
    for pair in ends:
        graph.connect(" -> ".join(f"{new if b == old else b}.{port}" for b, port in pair))


def one_edit(draw, page, graph, number):
    """Make it on the page and in Python. Give the words that a line must have to be touched."""
    block, present = draw.choice(list(graph)), wires_of(graph)
    noises = [name for name in graph if "noise_power" in graph.nodes[name]["params"]]
    value = round(draw.uniform(0.1, 9), 2)
    match draw.choice(
        ["value", "parameter", "setting", "sweep", "rename", "remove", "add", "wire"]
    ):
        case "value" if noises:
            block = draw.choice(noises)
            page.edit("set_value", name=f"{block}.noise_power", text=str(value))
            graph.set({f"{block}.noise_power": value})
            return ["noise_power"]
        case "parameter" if not graph.sweep:
            page.set(snr_db=value)
            graph.set(snr_db=value)
            return ["snr_db"]
        case "setting":
            name, text = draw.choice(["errors", "seed", "batch"]), draw.choice(["", "3"])
            page.set(**{name: text})
            graph.settings.update({name: 3}) if text else graph.settings.pop(name, None)
            return [name, "frames", "errors", "seed", "batch"]  # The bracket may move.
        case "sweep":
            page.edit("set_sweep", name="snr_db", text=f"{number}, 99")
            graph.sweep["snr_db"] = [number, 99]
            return ["snr_db"]
        case "rename":
            page.edit("rename", name=block, new=f"b{number}")
            renamed(graph, block, f"b{number}")
            return [block]
        case "remove" if len(graph) > 4:
            keys = ["type", *graph.nodes[block]["params"]]
            page.edit("remove", name=block)
            graph.remove(block)
            return [block, *keys, "connections", ""]  # A blank line among its keys is its own.
        case "add":
            name = page.edit("add", type_name="HardDecision")["made"]
            graph.add(name, "HardDecision")
        case "wire" if len(present) > 1:
            edge = draw.choice(list(present))
            source, target = map(str, present[edge][:2])
            page.edit("disconnect", edge=edge_into(page, target))
            graph.remove_edge(*edge)
            if draw.random() < 0.5:
                page.edit("connect", source=source, target=target)
                graph.connect(f"{source} -> {target}")
            return [edge[1]]
    return []


def save(page):
    page.stamp = page.ask("save", name="link.yaml", stamp=page.stamp)["stamp"]
    return Path("link.yaml").read_bytes()


@pytest.mark.parametrize("seed", range(40))
def test_edits_keep_all_else_equal_pythons_and_are_undone_to_the_same_bytes(editor, seed):
    draw = random.Random(seed)
    data, encoding = commented_file(draw)
    Path("link.yaml").write_bytes(data)
    page, graph = editor("link.yaml"), risflow.load("link.yaml")
    comments = re.findall(r"# (?:Above|Beside) \d+[^\r\n]*", data.decode(encoding))
    history = []
    for number in range(10):
        history.append((page.text, data))
        words = one_edit(draw, page, graph, number)
        before, data = data.decode(encoding), save(page)
        after = data.decode(encoding)
        assert essence(risflow.load("link.yaml")) == essence(graph)
        assert [after.count(comment) for comment in comments] == [1] * len(comments)
        difference = difflib.ndiff(before.splitlines(True), after.splitlines(True))
        for line in (line[2:] for line in difference if line[0] == "-"):
            assert {line.strip(), *re.findall(r"\w+", line.partition("#")[0])} & set(words), line
    for page.text, data in reversed(history):
        assert save(page) == data
    assert essence(Draft(page.text).graph) == essence(risflow.load("link.yaml"))


def test_a_changed_line_keeps_its_own_ending(editor):
    Path("link.yaml").write_bytes(data := b"risflow: 1\r\nrun:\n  frames: 1\n  seed: 2\r\n")
    assert save(editor("link.yaml").set(frames=3)) == data.replace(b"s: 1", b"s: 3")


def test_a_comment_stays_beside_its_wire_through_a_rename(editor):
    text = "risflow: 1\nblocks: {a: RandomBits, b: Mapper, c: Awgn, d: Awgn}\nconnections:\n"
    page = editor(text=text + "- a -> b  # bits\n- b -> c  # symbols\n- c -> d  # noisy\n")
    before = page.text
    page.edit("rename", name="b", new="e")
    assert page.text == re.sub(r"\bb\b", "e", before)
