"""Every type that the manual lists, in the part of each system that swaps."""

import re
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pytest

import risflow
from risflow import GraphError, InputError
from risflow.api.options import configure

pytestmark = pytest.mark.slow
LINEAR = ["ZeroForcing", "Lmmse", "SoftIcMmse", "Ridge"]
GENERAL = [*LINEAR, "ExpectationPropagation", "Amp", "KBest", "ExactApp"]
RECEIVERS = ["sapit_receiver", "sapit_tmp", "sapit_tmp_released", "sapit_two_step"]
GSIC = "elements=8 users=3 antennas=4 rounds=2 code=nr:64,128 subcarriers=64 target_ber=0.01"
GSIC += " margin_db=-1"
SAPIT = "elements=10 pilots=2 tx_antennas=2 rx_antennas=12 sub_blocks=24 direct_link=true"
SAPIT += " power_dbm=36"
BAMP = "antennas=48 users=160 elements=64 slots=96 pilots=48 known_rows=56 density=0.2"
IDD, FRM = "users=4 antennas=4", "groups=8 power_dbw=2"
PARTS = {  # The graph, its variant, its settings, the part and its types.
    "idd": ("idd_passive", "passive", f"{IDD} power_dbm=14", "detector", GENERAL),
    "active": ("idd_active", "active", f"{IDD} power_dbm=-4", "detector", GENERAL),
    "spread": ("gsic_ber", "groupwise", GSIC, "detector", LINEAR),
    "unspread": ("gsic_ber", "unspread", GSIC, "detector", GENERAL),
    "frm": ("frm_ber", "frm_random", FRM, "detector", [*GENERAL, "Gamp", "EpSolver"]),
    "uncoded": ("sapit_uncoded", "sapit", SAPIT, "receiver", RECEIVERS + GENERAL),
    "coded": ("sapit_coded", "sapit", SAPIT, "receiver", RECEIVERS + GENERAL),
    "mobile": (
        "mobile_ofdm",
        "lmmse",
        "elements=8 users=2 subcarriers=6 snr_db=0",
        "detector",
        GENERAL,
    ),
}


@pytest.fixture(scope="module", autouse=True)
def tutorials_detector(tmp_path_factory):
    page = (Path(__file__).parents[2] / "docs/tutorials/swap.md").read_text("utf-8")
    file = tmp_path_factory.mktemp("plugin") / "tutorials_detector.py"
    file.write_text(re.search(r"file=mine.py\n(.*?)```", page, re.DOTALL)[1])
    risflow.load_plugin(file)


def run(name, variant, sets, swap, frames, **options):
    graph, chosen = configure(name, [], sets.split(), [swap] * bool(swap), [variant])
    point = {key: graph.params[key] for key in graph.sweep}
    options = {"workers": 1, "batch": 8, "errors": 0} | options
    return graph.run(variants=chosen, sweep=point, frames=frames, **options)


@pytest.mark.parametrize("part", PARTS)
def test_every_listed_type_runs_and_none_beats_the_exact_one(part):
    name, variant, sets, block, types = PARTS[part]
    metric = "ber_ris" if name.startswith(("frm", "sapit")) else "ber"
    results = run(name, variant, sets, f"{block}={','.join(types)}", 128)
    found = {kind: results.value(metric, kind) for kind in types}
    assert all(0 < value < 0.35 for value in found.values()), found
    assert found["Ridge"] == pytest.approx(found["Lmmse"], rel=0.02)
    assert found["ZeroForcing"] > found["SoftIcMmse"]
    # A two-step receiver is exact only within each step, so the joint receivers may beat it.
    for kind in {*types} - {*RECEIVERS[:3]} if "ExactApp" in types else ():
        assert results.difference(metric, kind, "ExactApp").high[0] >= 0, found


def test_every_receiver_of_bamp_runs():
    types = ["bamp_two_layers", "bamp_unitary", "bamp_alternating"]
    sets = f"{BAMP} iterations=30 snr_db=20"
    results = run("bamp", "bamp", sets, f"receiver={','.join(types)}", 1, batch=1)
    assert all(results.value("nmse_hb_db", kind) < -10 for kind in types)


@pytest.mark.parametrize(
    ("part", "variant", "kind"),
    [
        ("spread", "groupwise", "SoftIcMmse"),
        ("uncoded", "sapit", "sapit_receiver"),
        ("coded", "sapit", "sapit_receiver"),
        ("uncoded", "tmp", "sapit_tmp"),
        ("coded", "tmp", "sapit_tmp"),
    ],
)
def test_a_part_gives_the_rows_of_the_blocks_that_it_stands_for(part, variant, kind):
    name, base, sets, block, *_ = PARTS[part]
    own, swapped = run(name, variant, sets, "", 8), run(name, base, sets, f"{block}={kind}", 8)
    assert [row._replace(variant=variant) for row in swapped.rows] == list(own.rows)


@pytest.mark.parametrize("part", ["spread", "frm", "coded"])
def test_a_swap_leaves_every_variant_sound_and_survives_saving_workers_and_resuming(part, tmp_path):
    name, variant, sets, block, *_ = PARTS[part]
    graph, _ = configure(
        name,
        [],
        sets.split(),
        [
            f"{block}=Ridge",
        ],
        [],
    )
    graph.set({f"{block}.ridge": 2.0}).save(tmp_path / "saved.yaml")
    graph.check(variants=[each for each in graph.variants if not each.startswith("_")])
    options = {"variants": variant, "sweep": {}, "batch": 4, "errors": 0}
    whole = graph.run(frames=8, workers=1, **options)
    for frames in (4, 8):
        saved = risflow.load(tmp_path / "saved.yaml")
        parts = saved.run(frames=frames, workers=2, out=tmp_path / "run", **options)
    assert parts.rows == whole.rows
    assert risflow.load(tmp_path / "run/run.json").run(workers=1).rows == whole.rows


def test_variants_of_the_old_blocks_give_their_numbers_after_a_swap():
    name, _, sets, *_ = PARTS["coded"]
    kept = "state_evolution,oracle_tx,oracle_ris,tmp,separate,beamforming"
    sets += " baseline_qam=4"
    assert run(name, kept, sets, "receiver=Lmmse", 8).rows == run(name, kept, sets, "", 8).rows


def test_only_the_curves_that_a_swap_changes_name_it():
    graph = risflow.load("gsic_ber").swap("detector", "Lmmse")
    named = {name for name, each in graph.variants.items() if "Lmmse" in each.get("label", "")}
    assert "groupwise" in named and not named & {"state_evolution", "unspread"}


def test_what_cannot_work_in_a_part_is_refused_with_the_reason():
    with pytest.raises(GraphError, match=r'(?s)KBest cannot work behind a DFT.*"unspread"'):
        risflow.load("gsic_ber").swap("detector", "KBest").check()
    with pytest.raises(GraphError, match="cannot separate 9 streams"):
        risflow.load("gsic_ber").set(users=9, rounds=3).swap("detector", "ZeroForcing").check()
    for name, block in (("frm_ber", "detector"), ("sapit_coded", "receiver")):
        with pytest.raises(InputError, match=r"Types that fit: .*Lmmse") as refusal:
            risflow.load(name).swap(block, "Demapper")
        assert "Demapper" not in str(refusal.value).split("Types that fit")[1]


def test_a_function_can_be_sapits_whole_receiver_and_take_priors_in_a_loop():
    class Both(NamedTuple):
        tx_extrinsic: Annotated[risflow.Llr, "tx 2*use"]
        ris_extrinsic: Annotated[risflow.Llr, "element-pilot sub_block"]

    @risflow.block
    def DirectOnly(
        received: Annotated[risflow.Symbols, "rx use"],
        links: Annotated[risflow.blocks.Links, "rx element tx"],
        pilots: Annotated[risflow.Symbols, "pilot sub_block"],
        tx_prior: Annotated[risflow.Llr, "tx 2*use"] | None = None,
    ) -> Both:
        unheard = np.zeros((len(pilots), links.shape[2] - pilots.shape[1], pilots.shape[2]))
        return Both(
            risflow.blocks.SoftIcMmse()(received, links.direct, tx_prior).extrinsic, unheard
        )

    name, variant, sets, *_ = PARTS["coded"]
    with pytest.raises(InputError, match="make that wire the feedback of a loop"):
        run(name, variant, sets, "receiver=DirectOnly", 8)
    graph, _ = configure(name, [], sets.split())
    loop = {"feedback": ["tx_decoder.extrinsic -> receiver.tx_prior"], "iterations": 2}
    own = graph.add_variant("own", blocks={"receiver": DirectOnly}, loops={"turbo": loop})
    priors = own.variant("own").trace("receiver.tx_prior", frames=1).iterations["receiver.tx_prior"]
    assert not priors[:, 0].any() and priors[:, 1].any()
    results = own.run(variants="own", sweep={}, frames=8, workers=1)
    assert results.value("ber_tx") < 0.1 and results.value("ber_ris") > 0.4


def test_frms_solver_can_be_swapped_back_in():
    graph = risflow.load("frm_ber").swap("detector", "Ridge").swap("detector", "Gamp").check()
    assert graph.block("detector").denoiser == risflow.load("frm_ber").block("detector").denoiser


def test_a_general_detector_can_be_written_into_a_variant_of_frm():
    name, variant, sets, *_ = PARTS["frm"]
    graph, _ = configure(name, [], sets.split())
    graph.add_variant("own", extends=variant, blocks={"detector": {"type": "Ridge", "ridge": 1}})
    own = graph.run(variants="own", sweep={}, frames=8, batch=8, workers=1).value("ber_ris")
    assert own == run(name, variant, sets, "detector=Ridge", 8).value("ber_ris") > 0


def test_a_program_with_its_own_block_under_a_groups_name_keeps_its_meaning(tmp_path):
    (tmp_path / "own.yaml").write_text(
        "risflow: 1\nextends: gsic_ber\nblocks: {ese: null, detector: LmmseEse}\n"
        "connections: [demodulator -> detector -> demapper, known_channel -> detector,"
        " margin -> detector, detector -> update]\nloops: {turbo: {feedback: [update -> detector]}}"
    )
    risflow.load(tmp_path / "own.yaml").check()
    own = run(str(tmp_path / "own.yaml"), "groupwise", GSIC, "", 8)
    assert own.rows == run("gsic_ber", "groupwise", GSIC, "", 8).rows
