"""Runs are kept and found again, and the page shows what the panel asks for."""

import base64
import io
import json
import shutil
import zipfile
from pathlib import Path

import pytest

import risflow
from risflow.api.options import load_plugins

from .browsing import GRID


@pytest.fixture
def page(editor):
    Path("link.yaml").write_text(GRID)
    return editor("link.yaml")


def traces(found):
    return found["chart"]["panels"][0]["traces"]


def test_only_the_present_sweep_and_variants_are_drawn(page):
    page.run()
    page.set(snr_db="-10:2:-4", frames=8)
    assert "chart" not in page.curves()
    assert page.run()["folder"] == "results/link"
    found = page.curves()
    assert [each["xs"] for each in traces(found)] == [[-10, -8, -6, -4]] * 2
    assert (found["frames"], found["is_short"], found["differences"]) == (64, False, [])
    assert len(traces(page.curves(earlier=True))[0]["xs"]) == 7
    page.edit("choose_variant", name="qpsk", runs=False)
    assert page.legend() == ["16-QAM"]
    tables = page.call("curves", shown=page.shown(), with_tables=True)["tables"]
    assert [line[0] for line in tables[0]["lines"]] == ["-10", "-8", "-6", "-4"]


def test_a_label_follows_an_edit_only_while_it_is_true_of_the_numbers(page):
    page.run()
    page.variant = "qam"
    page.edit("set_title", text="Square")
    assert page.legend() == ["QPSK", "Square"]
    page.edit("set_value", name="mapper.constellation", text="psk16")
    page.edit("set_title", text="Round")
    assert page.legend() == ["QPSK", "16-QAM"]
    (difference,) = page.curves()["differences"]
    assert list(difference.values()) == [
        "mapper.constellation in the variant qam",
        "qam16",
        "psk16",
    ]


def test_a_run_is_flagged_only_if_the_graph_asks_for_other_frames(page):
    page.set(cdf="ber", precision="50%").run()
    assert not page.curves()["is_short"]
    page.variant = "qam"
    assert page.set(frames=3).curves()["is_short"]


def test_tables_have_the_words_of_the_charts(page):
    page.run()
    tables = page.call("curves", shown=page.shown(), with_tables=True)["tables"]
    assert (tables[0]["title"], tables[0]["header"]) == ("BER", ["SNR (dB)", "QPSK", "16-QAM"])
    assert any("BER minus that of QPSK" in str(table) for table in tables)


def test_runs_are_listed_with_what_differs_and_overlaid_under_that(page):
    page.run()
    page.set(length=32).run()
    listed = page.ask("runs")
    assert [each["folder"] for each in listed] == ["results/link-2", "results/link"]
    assert [each["differences"] for each in listed] == [
        [],
        [{"name": "length", "here": "16", "there": "32"}],
    ]
    assert page.legend(overlays=["results/link"]) == [
        "QPSK",
        "16-QAM",
        "length = 32",
        "length = 16",
    ]
    stored = risflow.load_results("results/link").curve("ber", "qam").value
    drawn = {each["name"]: each["ys"] for each in traces(page.curves(overlays=["results/link"]))}
    assert drawn["16-QAM, length = 16"] == stored.tolist()
    Path("results/link/results.csv").write_text("damaged")
    assert "results.csv" in page.ask("runs")[1]["problem"]


def test_a_run_tells_that_an_input_file_or_a_plug_in_has_changed(editor):
    source = "import risflow\n\n\n@risflow.block\ndef echoed(bits: risflow.Bits) -> risflow.Bits:\n"
    Path("echo_plug_in.py").write_text(source + "    return bits\n")
    load_plugins([Path("echo_plug_in.py")])
    Path("h.csv").write_text("1,1,0,1\n0,1,1,1\n")
    blocks = "{a: RandomBits, b: {type: LdpcEncoder, code: h.csv}, c: echoed, d: ErrorRate}"
    page = editor(
        text=f"risflow: 1\nblocks: {blocks}\nconnections: ['a -> b -> c -> d.sent, d.decided']"
    )
    page.set(frames=1).run()
    Path("echo_plug_in.py").write_text(source + "    return bits  # As they came.\n")
    assert page.curves()["differences"] == []
    Path("h.csv").write_text("1,1,0,1\n1,0,1,1\n")
    Path("echo_plug_in.py").write_text(source + "    return 1 - bits\n")
    assert [each["name"] for each in page.curves()["differences"]] == ["h.csv", "echo_plug_in.py"]


def test_the_iterations_of_a_swept_loop_are_curves_or_an_axis(editor):
    page = editor("idd_passive").set(power_dbm="3, 4", frames=1)
    page.edit("compare", path="detector", types=["Lmmse", "SoftIcMmse"])
    page.run()
    assert page.legend({"iterations": "1, 2"}, plot="ber")[2:4] == ["Iteration 1", "Iteration 2"]
    along = page.curves({"x": "iteration", "at power_dbm": "3"}, plot="ber")
    assert [each["xs"] for each in traces(along)] == [[1, 2, 3]] * 2


def test_overlaid_curves_name_the_value_at_which_each_was_measured(page):
    page.edit("choose_variant", name="qam", runs=False)
    page.run()
    page.edit("set_sweep", name="length", text="4, 8")
    page.run()
    for form, lengths in (({}, [4, 8, 16]), ({"at length": "8"}, [8, 16])):
        drawn = traces(page.curves(form, plot="ber", overlays=["results/link"]))
        assert [each["name"].rpartition(", ")[2] for each in drawn] == [
            f"Length = {n}" for n in lengths
        ]
        assert drawn[-1]["ys"] == risflow.load_results("results/link").curve("ber").value.tolist()


def test_only_what_was_last_asked_for_is_continued(page):
    page.run()
    page.set(snr_db="1, 3", frames=64).run(stop=True)
    page.run("as stored")
    curve = risflow.load_results("results/link").curve("ber", "qam")
    assert curve.frames.tolist() == [16, 64, 16, 64, 16]


def test_a_picture_that_the_graph_no_longer_lists_keeps_up_with_the_table(page):
    page.run()
    first = Path("results/link/fer.png").read_bytes()
    page.edit("set_plot", name="ber", changes={"y": "ber"})
    page.set(snr_db="6").run()
    assert Path("results/link/fer.png").read_bytes() != first


def test_a_renamed_metric_and_a_saved_graph_hide_no_run(page):
    page.edit("set_plot", name="both", changes={"y": ["ber", "fer"]})
    page.run()
    page.edit("set_value", name="errors.report", text="{ber: ber, fer: lost}")
    assert len(page.curves(plot="both")["chart"]["panels"]) == 2
    shutil.copytree("results/link", "results/link-7")
    page.source = page.ask("save", name="other.yaml", stamp="")["source"]
    assert {each["folder"] for each in page.ask("runs")} == {"results/link", "results/link-7"}


def test_a_plot_says_that_its_sweep_overrides_a_variant(page):
    page.variant = "qam"
    page.set(length=4).edit("set_sweep", name="length", text="8")
    page.run()
    assert "overrides the variants' own length" in page.curves()["chart"]["title"]


def test_a_change_to_one_variant_labels_no_other_and_a_hidden_one_stays_hidden(page):
    page.edit("set_plot", name="ber", changes={"y": "ber", "hide": ["QPSK"]})
    page.run()
    page.variant = "qpsk"
    page.edit("set_title", text="Four points")
    assert "hide: [Four points]" in page.text
    page.variant = "qam"
    page.set(length=4).run()
    names = [
        each["name"]
        for each in traces(page.curves({"hide": ["qpsk"]}, plot="ber", overlays=["results/link"]))
    ]
    assert names == ["16-QAM, link-2", "16-QAM, link"]
    switches = page.curves(plot="ber")["chart"]["switches"]
    assert switches == [{"key": "qpsk", "by": ["Four points"]}, {"key": "qam", "by": []}]


def test_a_saved_graph_goes_on_with_its_run_and_its_command_does_too(editor, caplog):
    caplog.set_level("INFO", "risflow")
    page = editor("siso_link").set(elements=4, snr_db=0, frames=64, batch=8, errors=0)
    assert page.run(stop=True)["status"] == "stopped"
    page.ask("save", name="mine.yaml", stamp="", runs=page.folders)
    later = editor("mine.yaml")
    assert [each["complete"] for each in later.ask("runs")] == [False]
    found = later.run()
    assert "Continuing from the checkpoint in results/siso_link." in found["notices"]
    command = later.ask("check", variant="", folder=found["folder"])["command"]["text"]
    assert command == "risflow run mine.yaml --out results/siso_link"
    assert command in Path("results/siso_link/report.html").read_text()


def test_a_run_starts_afresh_or_is_finished_as_it_was_started(page):
    page.set(frames=64).run(stop=True)
    assert page.run("afresh")["folder"] == "results/link-2"
    assert page.run()["folder"] == "results/link-2"
    page.set(length=4, frames=8).folders = ["results/link"]
    assert page.run("as stored")["folder"] == "results/link"
    tables = [Path(f"results/{name}/results.csv").read_text() for name in ("link", "link-2")]
    assert tables[0] == tables[1]


def test_a_stopped_run_has_pictures_and_a_report_of_its_table(page):
    page.run()
    first = Path("results/link/ber.png").read_bytes()
    page.set(frames=10**6).run(stop=True)
    results = risflow.load_results("results/link")
    results.plot("again.png", "ber")
    assert first != Path("results/link/ber.png").read_bytes() == Path("again.png").read_bytes()
    assert "did not finish" in Path("results/link/report.html").read_text()
    assert page.curves()["frames"] == sum(r.frames for r in results.rows if r.metric == "ber")


FORM = {"y": "fer", "x_range": "0, 3", "hide": ["QPSK"], "formula": "Half = 0.5", "log": "false"}
KEYS = {"x_range": [0, 3], "hide": ["QPSK"], "formula": {"Half": "0.5"}, "log": False}


@pytest.mark.parametrize("kind", ["pdf", "svg", "png", "csv", "tex"])
def test_an_export_is_the_file_that_python_writes(page, kind):
    page.run()
    file = page.call("figure", shown=page.shown(FORM, plot="ber"), kind=kind, style="ieee")
    risflow.load_results("results/link").plot(f"link_ber.{kind}", "fer", "ieee", **KEYS)
    found = {file["name"]: base64.b64decode(file["base64"])}
    if kind == "tex":
        archive = zipfile.ZipFile(io.BytesIO(found["link_ber.zip"]))
        found = {name: archive.read(name) for name in archive.namelist()}
    assert found == {file.name: file.read_bytes() for file in Path().glob("link_ber.*")}


def test_the_diagram_is_exported_as_it_is_shown(page):
    page.view()
    file = page.ask("diagram", variant="qam", opened=[], layout=page.layout)
    assert file["name"] == "link_qam.svg" and b">demapper<" in base64.b64decode(file["base64"])


@pytest.mark.parametrize(
    ("key", "text", "problem"),
    [
        ("y_range", "0, 1", "logarithmic"),
        ("x_range", "4", "lowest, highest"),
        ("iterations", "3", "recorded 0"),
        ("heat_map", "true", "two parameters"),
        ("formula", "1 / $snr", "snr_db"),
        ("points", "lost.csv", "lost.csv"),
        ("points", "../outside/x.csv", "outside the folder"),
        ("y", "bre", "ber"),
        ("hide", ["QPSK", "16-QAM"], "no curve is left"),
    ],
)
def test_a_wrong_key_is_told_at_its_field_and_the_others_hold(page, key, text, problem):
    page.run()
    form = {"title": "Mine", key: text}
    found = page.curves(form, plot="ber")
    assert list(found["problems"]) == [key] and problem in found["problems"][key]
    assert found["chart"]["title"] == "Mine"
    with pytest.raises(ValueError, match=problem):
        page.call("figure", shown=page.shown(form, plot="ber"), kind="csv")


def test_a_form_that_is_kept_in_the_graph_gives_the_same_plot(page):
    Path("paper.csv").write_text("0,0.2\n2,0.1\n")
    page.ask("save", name="sub/link.yaml", stamp="")
    page.source = "sub/link.yaml"
    page.run()
    before = page.curves(FORM | {"points": "Paper = paper.csv"}, plot="ber")
    page.edit("set_plot", name="ber", changes=before["changes"])
    after = page.curves(plot="ber")
    assert "../paper.csv" in page.text and page.check()["faults"] == []
    assert (after["chart"], after["texts"]) == (before["chart"], before["texts"])


def test_a_grid_is_held_at_one_value_until_all_are_asked_for(page):
    page.edit("set_sweep", name="length", text="4:4:28")
    page.set(snr_db="0:1:8", frames=8).run()
    found = page.curves()
    assert [(each["name"], each["text"]) for each in found["held"]] == [("length", "16")]
    stored = risflow.load_results("results/link")
    for text, count in (("8", 2), ("every value", 14)):
        drawn = traces(page.curves({"at length": text}, plot="ber"))
        assert len(drawn) == count
        assert stored.curve("ber", "qam", length=8).value.tolist() in [each["ys"] for each in drawn]
    maps = page.curves({"heat_map": "true"}, plot="ber")["chart"]["panels"]
    assert [len(each["values"]) * len(each["values"][0]) for each in maps] == [63, 63]


def test_a_curve_at_minus_infinity_says_so(editor):
    page = editor("siso_link").set(snr_db="0, 1", frames=2)
    page.variant = "random_phase"
    page.edit("swap", path="design", type_name="NoSurface")
    page.run()
    assert page.legend(plot="gain_db")[1].endswith("(design: NoSurface) (\u2212∞ throughout)")


def test_kept_work_is_replaced_only_once_its_heir_is_stored(editor):
    names = ["a" * 8, "b" * 8]
    work = {"file": {"text": GRID, "source": "link.yaml"}, "typed": {"frames": "lo"}}
    editor.call("keep", name=names[0], work=work)
    with pytest.raises(ValueError, match="file"):
        editor.call("keep", name=names[1], work={}, replaces=names[:1])
    Path(".risflow/draft-cccccccc.json").write_text(json.dumps({"risflow_draft": 1}))
    assert [(each["name"], each["work"]) for each in editor.call("drafts")] == [(names[0], work)]
    editor.call("keep", name=names[1], work=work, replaces=names[:1])
    assert [each["name"] for each in editor.call("drafts")] == names[1:]
    editor.call("keep", name=names[1], work=None)
    assert editor.call("drafts") == []
    with pytest.raises(ValueError, match="name"):
        editor.call("keep", name="../../link", work=None)
