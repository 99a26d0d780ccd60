from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

import risflow
from risflow import diagrams
from risflow.diagrams import content
from risflow.graph import locate

pytestmark = pytest.mark.slow


def chain(length):
    graph = risflow.Flowgraph().add("b0", "RandomBits").add("b1", "Mapper").connect("b0 -> b1")
    for number in range(2, length):
        graph.add(f"b{number}", "Awgn").connect(f"b{number - 1} -> b{number}")
    return graph


def nested():
    graph = chain(6)
    graph.loop("inner", "b4 -> b3", iterations=3).loop("outer", "b5 -> b2", iterations=7)
    return graph


def overlap(a, b):
    """Whether two rectangles share inner points. A line is a rectangle without width."""
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def within(a, b):
    return b[0] < a[0] and b[1] < a[1] and a[2] < b[2] and a[3] < b[3]


def segments(wire):
    for branch in wire.branches:
        for (x0, y0), (x1, y1) in pairwise(branch.path):
            assert x0 == x1 or y0 == y1
            yield min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


def touches(rect, point):
    return rect[0] <= point[0] <= rect[2] and rect[1] <= point[1] <= rect[3]


def steps(wire):
    """The pieces of unit length that a wire covers."""
    for left, top, right, bottom in segments(wire):
        yield from ((x + 0.5, top) for x in range(left, right))
        yield from ((left, y + 0.5) for y in range(top, bottom))


GRAPHS = {
    "idd_passive": lambda: diagrams.lay_out(risflow.load("idd_passive")),
    "idd_active opened": lambda: diagrams.lay_out(risflow.load("idd_active"), expand=True),
    "sapit_coded": lambda: diagrams.lay_out(risflow.load("sapit_coded")),
    "bamp": lambda: diagrams.lay_out(risflow.load("bamp")),
    "a part": lambda: diagrams.lay_out(risflow.load("mmse_design")),
    "nested": lambda: diagrams.lay_out(nested()),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_nothing_overlaps_and_every_wire_joins_its_ends(name):
    scene = GRAPHS[name]()
    solids = [item.rect for item in (*scene.boxes, *scene.labels)]
    solids += [frame.caption for frame in scene.frames]
    solids += [box.tap_rect for box in scene.boxes if box.taps]
    assert not any(overlap(a, b) for a, b in combinations(solids, 2))
    for wire in scene.wires:
        assert not any(overlap(line, solid) for line in segments(wire) for solid in solids)
        reached = [wire.source.rect]
        for branch in wire.branches:
            assert any(touches(rect, branch.path[0]) for rect in reached)
            assert touches(branch.target.rect, branch.path[-1])
            reached += segments(type(wire)(wire.source, "", False, [branch]))
    assert not any(set(steps(a)) & set(steps(b)) for a, b in combinations(scene.wires, 2))
    for frame in scene.frames:
        assert all(within(member.rect, frame.rect) for member in frame.members)
        assert not any(overlap(b.rect, frame.rect) for b in scene.boxes if frame not in b.frames)
    assert 0.8 < scene.size[0] / scene.size[1] < 6


@pytest.mark.parametrize("name", locate.prebuilt())
def test_every_variant_of_a_prebuilt_graph_is_wholly_wired(name):
    graph = risflow.load(name)
    for variant in [None, *(v for v in graph.variants if not v.startswith("_"))]:
        scene = content.scene_of(graph.variant(variant) if variant else graph, opened=True)
        assert any(box.role == "metric" for box in scene.boxes)
        assert not [note for box in scene.boxes for note in box.notes if note[0] == "fault"]


def test_every_prebuilt_part_shows_its_ports():
    for name in locate.prebuilt("parts"):
        part = risflow.load(name)
        ports = [box.name for box in content.scene_of(part, False).boxes if box.role == "port"]
        assert ports == [*part.inputs, *part.outputs]


def test_a_short_chain_is_one_line_and_a_long_one_wraps_like_text():
    short = [box.rect.centre for box in diagrams.lay_out(chain(6)).boxes]
    assert short == sorted(short)
    assert len({y for _, y in short}) == 1
    scene = diagrams.lay_out(chain(20))
    places = [box.rect.centre[::-1] for box in scene.boxes]
    assert places == sorted(places)
    assert scene.size[0] < 4.5 * scene.size[1]


def test_loops_nest_and_show_their_limits():
    scene = content.scene_of(nested(), opened=False)
    held = {(f.name, *f.phrases): sorted(box.name for box in f.boxes()) for f in scene.frames}
    assert held == {
        ("↻ outer", "7 iterations"): ["b2", "b3", "b4", "b5"],
        ("↻ inner", "3 iterations"): ["b3", "b4"],
    }
    assert {wire.source.name for wire in scene.wires if wire.feedback} == {"b4", "b5"}


def test_a_closed_subgraph_shows_that_it_holds_a_loop():
    graph = risflow.load("idd_passive").set(design_iterations=7)
    (design,) = (box for box in content.scene_of(graph, False).boxes if box.name == "design")
    assert (design.role, design.notes) == ("subgraph", [("loop", "↻ 7 iterations")])


def test_blocks_on_which_no_metric_depends_are_left_out():
    graph = chain(3).add("errors", "ErrorRate").connect("b0 -> errors.sent, errors.decided")
    assert [box.name for box in content.scene_of(graph, False).boxes] == ["b0", "errors"]


def test_a_half_wired_graph_shows_all_blocks_and_what_they_need():
    graph = chain(3).add("errors", "ErrorRate").connect("b0 -> errors.sent")
    graph.add("decoder", "LdpcDecoder", code="no such file.alist")
    graph.add("p", "Awgn").add("q", "Awgn").connect("p -> q -> p")
    graph.title = r"$\frac <i>&"
    texts = set(ElementTree.fromstring(graph._repr_svg_()).itertext())
    assert {"b2", "p", "needs decided", "needs llr", r"$\frac <i>&"} <= texts


def test_empty_and_huge_graphs_show_in_a_notebook(tmp_path):
    assert ElementTree.fromstring(risflow.Flowgraph()._repr_svg_()).tag.endswith("svg")
    huge = risflow.Flowgraph()
    for number in range(content.MOST_BOXES + 1):
        huge.add(f"b{number}", "Awgn")
    assert "No picture" in huge._repr_svg_()
    with pytest.raises(risflow.InputError, match="at most 400 boxes"):
        huge.draw(tmp_path / "huge.png")


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_drawing_twice_gives_the_same_file(tmp_path, suffix, start):
    first, second = tmp_path / f"1.{suffix}", tmp_path / f"2.{suffix}"
    nested().draw(first)
    nested().draw(second)
    assert first.read_bytes().startswith(start)
    assert first.read_bytes() == second.read_bytes()
