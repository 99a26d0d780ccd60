"""After an edit, the blocks are where they were."""

import itertools

import pytest


def centres(view):
    rects = {box["path"]: box["rect"] for box in view["scene"]["boxes"]}
    return {path: ((r[0] + r[2]) / 2, (r[1] + r[3]) / 2) for path, r in rects.items()}


def largest_shift(before, after, origin="data"):
    """In steps of the grid, of which a box is about 16 wide and 6 high."""
    old, new = centres(before), centres(after)
    return max(
        abs(new[path][axis] - new[origin][axis] - old[path][axis] + old[origin][axis])
        for path in old.keys() & new.keys()
        for axis in (0, 1)
    )


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


@pytest.mark.parametrize(
    ("name", "arguments", "most"),
    [
        ("set_value", {"name": "passes", "text": "5"}, 0),
        ("swap", {"path": "detector", "type_name": "Amp"}, 0),
        ("remove", {"name": "surface"}, 3),
        ("add", {"type_name": "HardDecision", "source": "decoder.posterior"}, 3),
        ("connect", {"source": "links.links", "target": "design.links"}, 3),
    ],
)
def test_blocks_stay_after_an_edit(editor, name, arguments, most):
    page = editor("idd_passive")
    before = page.view()
    page.edit(name, **arguments)
    assert largest_shift(before, page.view()) <= most


def test_a_subgraph_opens_in_place_and_closes_again(editor):
    page = editor("idd_passive")
    closed = page.view()
    page.opened = ["design"]
    view = page.view()
    (frame,) = (each for each in view["scene"]["frames"] if each["path"] == "design")
    for box in view["scene"]["boxes"]:
        assert overlap(box["rect"], frame["rect"]) == box["path"].startswith("design.")
    old, new = centres(closed), centres(view)
    for a, b in itertools.permutations(old.keys() & new.keys(), 2):
        assert [x < y for x, y in zip(old[a], old[b], strict=True)] == [
            x < y for x, y in zip(new[a], new[b], strict=True)
        ]
    page.opened = []
    assert page.view()["scene"] == closed["scene"]


def test_a_block_that_joins_a_loop_is_the_only_one_to_move(editor):
    page = editor("idd_passive")
    page.view()
    page.edit("add", type_name="HardDecision", source="detector.extrinsic")
    page.edit("add", type_name="ErrorRate", source="hard_decision.bits")
    page.view()
    page.layout["cells"]["error_rate"] = [0, 4]
    before = page.view()["layout"]["cells"]
    page.edit("set_value", name="error_rate.each_iteration", text="turbo")
    after = page.view()["layout"]["cells"]
    assert [name for name in before if before[name] != after[name]] == ["error_rate"]


def test_a_new_block_goes_where_it_is_dropped_but_not_into_a_loop(editor):
    page = editor("idd_passive")
    loop = page.view()["layout"]["cells"]["detector"]
    page.edit("add", type_name="RandomBits")
    assert page.view(wish=[1, 3])["layout"]["cells"]["random_bits"] == [1, 3]
    page.edit("remove", name="sum_rate")
    page.view()
    page.edit("add", type_name="Awgn")
    scene = page.view(wish=[loop[0], loop[1] + 1])["scene"]
    (added,) = (box for box in scene["boxes"] if box["path"] == "awgn")
    assert not overlap(added["rect"], scene["frames"][0]["rect"])
