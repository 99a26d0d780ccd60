"""An edit follows into all that refers to the thing, and labels say what the curves are."""

from pathlib import Path

import pytest

from risflow.drafts.draft import Draft
from risflow.results.labels import axis_label

from .test_edits import LINK, edge_into, wires


def graph_of(page):
    return Draft(page.text, page.source).graph


def labels(page):
    return [each["label"] or each["name"] for each in page.view()["variants"] if each["runs"]]


def test_a_type_that_is_swapped_back_has_its_settings_and_labels(editor):
    page = editor("mimo_rate")
    text, before = page.text, labels(page)
    own = graph_of(page).nodes["design"]["type"]
    page.edit("swap", path="design", type_name="RandomPhases")
    assert labels(page)[0] == f"{before[0]} (design: RandomPhases)"
    page.edit("swap", path="design", type_name=own)
    assert page.text == text


def test_a_comparison_keeps_a_tuned_variant_and_names_what_its_curves_inherit(editor):
    page = editor("idd_passive")
    page.edit("compare", path="detector", types=["Amp", "Lmmse"])
    page.variant = "Amp"
    page.edit("set_value", name="detector.damping", text="0.3")
    page.edit("set_title", text="Damped")
    page.edit("compare", path="detector", types=["Amp", "Lmmse", "ExpectationPropagation"])
    page.variant = ""
    assert labels(page) == ["Damped", "Lmmse", "ExpectationPropagation"]
    graph = graph_of(page)
    assert graph.variant("Amp").block("detector").damping == 0.3
    assert "damping" not in graph.variant("ExpectationPropagation").nodes["detector"]["params"]

    page.edit("swap", path="detector", type_name="ZeroForcing")
    assert labels(page)[-1] == "ZeroForcing"
    page.variant = "Lmmse"
    page.edit("swap", path="detector", type_name="KBest")
    assert "Lmmse" not in labels(page) and "KBest" in labels(page)
    page.variant = "no_ris"
    page.edit("compare", path="detector", types=["Amp", "ExpectationPropagation"])
    inherited = graph.variants["no_ris"]["label"]
    assert labels(page) == [f"Amp, {inherited}", f"ExpectationPropagation, {inherited}"]


def test_the_variants_that_an_edit_reaches_are_named(editor):
    page = editor("idd_passive")
    page.variant = "no_ris"
    assert page.view()["followers"] == [graph_of(page).variants["uncoded_no_ris"]["label"]]


def test_a_variants_own_frames_are_shown_and_changed(editor):
    page = editor(text=LINK + "variants: {a: {}, b: {run: {frames: 7}}}\nrun: {frames: 50}\n")
    assert page.view()["settings"][0]["shadows"] == ["b"]
    page.variant = "b"
    assert page.view()["settings"][0]["text"] == "7"
    assert page.set(frames=1).text.endswith("{run: {frames: 1}}}\nrun: {frames: 50}\n")


def test_a_parameter_in_use_is_reset_and_never_removed_or_overwritten(editor):
    page = editor("siso_link")
    text = page.text
    assert page.set(elements=32).set(elements="").text == text
    with pytest.raises(ValueError, match="needs a value"):
        page.set(elements="")
    with pytest.raises(ValueError, match="already, with the value 16"):
        page.edit("add_parameter", name="elements", text="3")


def test_a_block_in_a_loops_feedback_replaces_the_old_wire(editor):
    page = editor("idd_passive")
    name = page.edit("add", type_name="Interleaver", source="decoder.extrinsic")["made"]
    (output,) = page.view()["blocks"][name]["outputs"]
    page.edit("connect", source=f"{name}.{output['name']}", target="detector.prior")
    priors = [wire for wire in wires(page) if wire.endswith("detector.prior")]
    assert priors == [f"{name}.{output['name']} -> detector.prior"]
    assert list(graph_of(page).loops) == ["turbo"]


def test_a_removal_lists_the_variants_and_plots_that_go_with_it(editor):
    page = editor("mimo_rate")
    label = graph_of(page).variants["no_ris"]["label"]
    assert f'The variant "{label}"' in page.edit("remove", name="design")["losses"]
    assert "no_ris" not in page.text

    page = editor(text=LINK + "plots: {mine: {y: ber}}\nrun: {cdf: ber}\n")
    page.edit("set_value", name="errors.report", text="{ber: wrong}")
    assert page.text.endswith("plots: {mine: {y: wrong}}\nrun: {cdf: wrong}\n")
    losses = page.edit("remove", name="errors")["losses"]
    assert losses == ["The plot mine", "The distribution of wrong"]


@pytest.mark.parametrize(
    ("edit", "name"), [("remove_loop", "turbo"), ("remove_variant", "no_ris"), ("remove", "errors")]
)
def test_a_removal_leaves_no_fault_elsewhere(editor, edit, name):
    page = editor("idd_passive")
    page.edit(edit, name=name)
    assert page.check()["faults"] == []


def test_a_loop_takes_the_variants_and_plots_with_it_that_are_about_it(editor):
    loop = "loops: {turbo: {feedback: [demapper.extrinsic -> demapper.prior], iterations: 3}}\n"
    variants = "variants: {long: {}, short: {loops: {turbo: {iterations: 1}}}}\n"
    plots = "plots: {a: {y: ber, x: iteration}, b: {y: ber, iterations: [1, 3]}}\n"
    text = LINK.replace("ErrorRate", "ErrorRate, each_iteration: turbo")
    page = editor(text=text + loop + variants + plots)
    losses = page.edit("remove_loop", name="turbo")["losses"]
    assert losses == ['The variant "short"', "The plot a", "The iterations in the plot b"]
    assert page.text == LINK + "variants: {long: {}}\nplots: {b: {y: ber}}\n"


def test_a_new_block_takes_no_name_that_a_variant_uses(editor):
    page = editor(text=LINK + "variants: {a: {blocks: {awgn: Awgn}}}\n")
    assert page.edit("add", type_name="Awgn")["made"] == "awgn_2"


def test_a_loop_inside_a_sub_graph_is_changed_and_offers_its_own_signals(editor):
    page = editor("idd_passive")
    page.variant, page.opened = "passive_monotone", ["design"]
    (path,) = (path for path in page.view()["loops"] if "." in path)
    page.edit("set_value", name=f"{path}.iterations", text="2")
    count, until = page.view()["loops"][path]
    assert count["text"] == "2" and page.check()["faults"] == []
    assert not any("decoder" in choice for choice in until["choices"])


def test_mistakes_in_a_sweep_and_a_size_are_told_at_their_fields(editor):
    page = editor("siso_link")
    with pytest.raises(ValueError, match="snr_db"):
        page.edit("set_sweep", name="snr_bd", text="1, 2")
    assert "overrides" in page.edit("set_value", name="snr_db", text="3")["notices"][0]
    (fault, *_) = page.set(elements=10**12).check()["faults"]
    assert "elements" in [fault["field"], *fault["causes"]] and "elements" in fault["message"]
    page = editor(
        text=LINK.replace("Awgn, noise_power: from_db(-$snr_db)", "AwgnAtEbN0, ebn0_db: 1")
    )
    with pytest.raises(ValueError, match=r"noise\.ebn0_db"):
        page.edit("set_sweep", name="ebn0_db", text="1, 2")


def test_a_type_that_does_not_fit_has_its_reason(editor):
    reasons = editor("idd_passive").ask("misfits", variant="", block="detector")
    assert "Amp" not in reasons and "12" in reasons["ExactApp"]


def test_an_axis_does_not_repeat_its_blocks_name():
    assert axis_label("awgn_at_eb_n0.ebn0_db") == "Eb/N0 (dB)"


def test_a_wire_that_is_gone_is_refused_in_words(editor):
    page = editor(text=LINK)
    edge = edge_into(page, "errors.sent")
    page.edit("disconnect", edge=edge)
    with pytest.raises(ValueError, match="is gone"):
        page.edit("disconnect", edge=edge)


def test_the_gallery_lists_a_faulty_file_and_knows_what_graphs_measure(editor):
    Path("bad.yaml").write_text("risflow: 1\nblocks: [\n")
    Path("other.yaml").write_text("name: [\n")
    found = editor.call("gallery")
    assert found["own"] == {"bad.yaml": None} and "outage" in found["words"]["siso_link"].split()


@pytest.mark.parametrize(
    ("query", "first"),
    [("noise", "Awgn"), ("ber", "ErrorRate"), ("ldpc", "LdpcEncoder"), ("modulator", "Mapper")],
)
def test_a_search_puts_the_block_first_that_a_newcomer_means(editor, cli, query, first):
    assert editor.call("search", query=query)[0] == first
    assert next(w for w in cli("blocks", query).stdout.split() if w in (first, "Denoiser")) == first
