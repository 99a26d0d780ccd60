"""Each edit gives the graph that the same change gives in Python, in the user's own text."""

import difflib
from pathlib import Path

import pytest

import risflow
from risflow.drafts.draft import Draft, form_of
from risflow.drafts.patching import wires_of
from risflow.planning.wiring import joined

LINK = """\
risflow: 1
params: {snr_db: 0}
blocks:
  data: {type: RandomBits, length: 64}   # one word
  mapper: Mapper
  noise: {type: Awgn, noise_power: from_db(-$snr_db)}
  demapper: {type: Demapper}
  decision: {type: HardDecision}
  errors: {type: ErrorRate}
connections:
  # The signal's way.
  - data -> mapper -> noise -> demapper -> decision -> errors.decided
  - data -> errors.sent
"""


def wires(page):
    form = form_of(Draft(page.text, page.source).graph, page.variant)
    return {f"{wire.source} -> {wire.target}" for wire in wires_of(form).values()}


def edge_into(page, target):
    form = form_of(Draft(page.text, page.source).graph, page.variant)
    return next(key for key, wire in wires_of(form).items() if str(wire.target) == target)


def difference(before, after):
    lines = difflib.ndiff(before.splitlines(), after.splitlines())
    return [line for line in lines if line[0] in "+-"]


@pytest.fixture(params=["a plain file", "a file that extends it", "a variant", "an inherited one"])
def link(request, editor):
    """The same link, with the edits going to each of the places that they can go to."""
    Path("link.yaml").write_text(LINK + "variants: {other: {}}\n")
    Path("child.yaml").write_text("risflow: 1\nextends: link.yaml\n")
    page = editor("child.yaml" if request.param_index % 2 else "link.yaml")
    page.variant = "other" * (request.param_index > 1)
    return page


def test_a_wire_is_removed_and_replaced_alone(link):
    before = wires(link)
    link.edit("disconnect", edge=edge_into(link, "demapper.received"))
    assert before - wires(link) == {"noise.signal -> demapper.received"}
    name = link.edit("add", type_name="Awgn", source="noise.signal")["made"]
    link.edit("connect", source=f"{name}.signal", target="demapper.received")
    link.edit("connect", source="mapper.symbols", target="awgn.signal")
    assert wires(link) - before == {
        "mapper.symbols -> awgn.signal",
        "awgn.signal -> demapper.received",
    }
    link.edit("disconnect", edge=edge_into(link, "awgn.signal"))
    assert wires(link) - before == {"awgn.signal -> demapper.received"}


def test_a_block_goes_with_its_wires(link):
    before = wires(link)
    link.edit("set_value", name="noise.noise_power", text="0.5")
    link.edit("remove", name="noise")
    assert wires(link) == {wire for wire in before if "noise" not in wire}
    assert "0.5" not in link.text
    (fault,) = link.view()["faults"]
    assert (fault["block"], fault["field"]) == ("demapper", "demapper.received")


def test_a_cycle_asks_for_its_loop_which_goes_with_its_feedback(link):
    before = link.text
    closing = {"source": "demapper.extrinsic", "target": "demapper.prior"}
    assert link.edit("connect", **closing)["feedback"] == list(closing.values())
    assert link.text == before
    link.edit("connect", **closing, loop=["turbo", "4"])
    link.edit("set_value", name="errors.each_iteration", text="turbo")
    view = link.view()
    assert view["faults"] == [] and view["loops"]["turbo"][0]["text"] == "4"
    link.edit("disconnect", edge=edge_into(link, "demapper.prior"))
    assert "turbo" not in link.text and link.view()["faults"] == []


def test_the_prior_is_the_feedback_whichever_wire_is_drawn_last(editor):
    page = editor("idd_passive")
    page.edit("remove_loop", name="turbo")
    page.edit("disconnect", edge=edge_into(page, "decoder.llr"))
    page.edit("connect", source="decoder.extrinsic", target="detector.prior")
    page.edit("connect", source="detector.extrinsic", target="decoder.llr", loop=["again", "2"])
    delayed = [link for link in joined(Draft(page.text).graph).links if link.loop == "again"]
    assert [(link.wire, link.input) for link in delayed] == [("decoder.extrinsic", "prior")]


def test_a_second_metric_of_a_kind_gets_names_of_its_own(editor):
    page = editor(text=LINK)
    page.edit("add", type_name="ErrorRate", source="data.bits")
    page.edit("connect", source="data.bits", target="error_rate.sent")
    assert page.view()["faults"] == [] and "ber: ber_error_rate" in page.text


def test_edits_keep_comments_and_order(editor):
    page = editor(text=LINK)
    page.edit("set_value", name="data.length", text="128")
    page.edit("set_sweep", name="snr_db", text="0:2:6")
    page.edit("remove", name="noise")
    page.edit("rename", name="decision", new="slicer")
    assert sorted(difference(LINK, page.text)) == [
        "+   - data -> mapper",
        "+   - demapper -> slicer -> errors.decided",
        "+   data: {type: RandomBits, length: 128}  # one word",
        "+   slicer: {type: HardDecision}",
        "+   snr_db: {from: 0, to: 6, step: 2}",
        "+ sweep:",
        "-   - data -> mapper -> noise -> demapper -> decision -> errors.decided",
        "-   data: {type: RandomBits, length: 64}   # one word",
        "-   decision: {type: HardDecision}",
        "-   noise: {type: Awgn, noise_power: from_db(-$snr_db)}",
    ]


def test_ports_that_do_not_fit_are_refused_and_not_offered(editor):
    page = editor(text=LINK)
    with pytest.raises(ValueError, match=r"data.bits \(Bits\) to decision.llr \(Llr\)"):
        page.edit("connect", source="data.bits", target="decision.llr")
    (bits,) = page.view()["blocks"]["data"]["outputs"]
    assert set(bits["fits"]) == {"mapper.bits", "errors.decided", "errors.sent"}
    assert bits["shape"] == "1 \u00d7 64"


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("data -> errors.sent", "noise -> errors.sent", {"wire": "noise.signal -> errors.sent"}),
        ("length: 64", "length: -1", {"block": "data", "field": "data.length", "line": 4}),
        ("mapper: Mapper", "mapper: Maper", {"block": "mapper", "line": 5}),
        ("snr_db: 0", "snr_db: $nothing", {"field": "snr_db", "line": 2}),
        ("data -> errors.sent", "data -> errors.send", {"block": "errors", "line": 13}),
        ("blocks:", "blocks: [", {"line": 5}),
    ],
)
def test_a_fault_is_shown_where_it_lies(editor, old, new, place):
    view = editor(text=LINK.replace(old, new)).view()
    (fault,) = view["faults"]
    assert fault | place == fault
    if "wire" in place:
        assert [place["wire"]] in [branch["wires"] for branch in view["scene"]["branches"]]


@pytest.mark.parametrize(
    ("graph", "edits", "options"),
    [
        (
            "idd_passive",
            [
                ("set_value", {"name": "users", "text": "4"}),
                ("swap", {"path": "detector", "type_name": "Amp"}),
                ("set_value", {"name": "links.direct_loss.exponent", "text": "3"}),
                ("set_sweep", {"name": "power_dbm", "text": "1, 3"}),
                ("set_setting", {"name": "frames", "text": "8"}),
            ],
            "--set users=4 --set links.direct_loss.exponent=3 --swap detector=Amp "
            "--sweep power_dbm=1,3 --frames 8",
        ),
        (
            "idd_active",
            [
                ("compare", {"path": "detector", "types": ["Amp", "KBest"]}),
                ("compare", {"path": "detector", "types": ["Amp", "Lmmse"]}),
            ],
            "--swap detector=Amp,Lmmse",
        ),
        ("idd_active", [("swap", {"path": "design", "type_name": "NoSurface"})], None),
    ],
)
def test_the_command_has_options_for_the_edits(editor, graph, edits, options):
    page = editor(graph)
    for name, arguments in edits:
        page.edit(name, **arguments)
    found = page.check()
    options = options or "--swap design=NoSurface"
    assert found["command"] == {"text": f"risflow run {graph} {options}", "needs_saving": False}
    assert found["faults"] == [] and "KBest" not in page.text


def test_an_edit_that_no_option_makes_needs_the_file(editor):
    page = editor("conv_awgn")
    page.edit("add", type_name="RandomBits")
    assert page.check()["command"] == {
        "text": "risflow run my_conv_awgn.yaml",
        "needs_saving": True,
    }


def test_a_variant_is_added_changed_and_removed(editor):
    page = editor(text=LINK)
    page.edit("add_variant", name="loud")
    page.variant = "loud"
    page.edit("set_value", name="snr_db", text="9")
    graph = Draft(page.text).graph
    assert [graph.variant(name).params["snr_db"] for name in graph.variants] == [0, 9]
    page.variant = ""
    for name in graph.variants:
        page.edit("remove_variant", name=name)
    assert page.text == LINK


def test_only_types_that_pass_the_check_fit(editor):
    fits = editor("idd_passive").ask("fits", variant="", block="detector")
    assert {"Amp", "ZeroForcing", "SoftIcMmse"} <= set(fits)
    assert "ExactApp" not in fits  # Its ports fit, but twelve users are too many for it.


def test_a_wire_shows_the_values_that_a_trace_records(editor):
    page = editor(text=LINK + "sweep: {snr_db: [0, 30]}\n")
    found = page.ask("look", variant="", wire="noise.signal", point={"snr_db": 1})
    Path("link.yaml").write_text(LINK)
    recorded = risflow.load("link.yaml").set(snr_db=30).trace("noise")["noise"].ravel()
    assert [complex(*point) for point in found["pictures"][0]] == recorded.tolist()


def test_the_search_finds_a_name_that_is_half_typed_and_a_synonym(editor):
    assert editor.call("search", query="ldpcen")[0] == "LdpcEncoder"
    assert "SoftIcMmse" in editor.call("search", query="equalizer")


def test_a_fault_names_the_fields_that_went_into_the_value(editor):
    page = editor(text=LINK.replace("length: 64", "length: $snr_db - 1"))
    assert page.view()["faults"][0]["causes"] == ["snr_db"]
    page.edit("set_value", name="snr_db", text="65")
    page.edit("set_sweep", name="snr_db", text="65, 0")
    assert "sweep snr_db" in page.check()["faults"][0]["causes"]


def test_a_new_receiver_agrees_with_its_link(editor):
    page = editor(text=LINK)
    page.edit("set_value", name="mapper.constellation", text="qam16")
    assert len(page.edit("add", type_name="ZeroForcing")["notices"]) == 2
    assert Draft(page.text).graph.nodes["zero_forcing"]["params"] == {
        "constellation": "qam16",
        "noise_power": "from_db(-$snr_db)",
    }


@pytest.mark.parametrize(
    ("edit", "text", "problem"),
    [
        ("set_value", "[1,", "cannot read"),
        ("set_sweep", "[1,", "cannot read"),
        ("set_sweep", "0:0:5", "steps of 0"),
    ],
)
def test_a_refusal_names_its_field(editor, edit, text, problem):
    with pytest.raises(ValueError, match=f"^snr_db: {problem}"):
        editor(text=LINK).edit(edit, name="snr_db", text=text)


def test_a_count_is_written_as_a_whole_number(editor):
    page = editor(text=LINK)
    page.edit("set_setting", name="frames", text="1e3")
    assert page.text.endswith("frames: 1000\n")


@pytest.mark.parametrize(("top", "note"), [(1, ""), (0.01, "2 points outside the plot's range")])
def test_a_chart_says_how_many_points_its_range_hides(editor, top, note):
    plot = f"plots: {{ber: {{y: ber, y_range: [0.001, {top}]}}}}\n"
    text = f"{LINK}sweep: {{snr_db: [-3, 0]}}\nrun: {{frames: 8}}\n{plot}"
    (page := editor(text=text)).run()
    assert page.curves()["chart"]["title"] == note


def test_a_variant_that_cannot_take_a_swapped_surface_keeps_its_design(editor):
    page = editor("idd_passive")
    page.edit("swap", path="design", type_name="ScatteringAscent")
    found, graph = page.check(), Draft(page.text, page.source).graph
    assert found["faults"] == []
    assert found["command"]["text"] == "risflow run idd_passive --swap design=ScatteringAscent"
    assert graph.variant("passive_estimated").nodes["design"]["type"] == "mmse_design"
