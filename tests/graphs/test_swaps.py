"""Every general design and detector in every graph that has one."""

import re

import pytest

import risflow
from risflow import InputError
from risflow.api.options import configure
from risflow.graph.locate import prebuilt

pytestmark = pytest.mark.slow
DESIGNS = [
    "CoPhase",
    "PhaseAscent",
    "mmse_design",
    "capacity_design",
    "RandomPhases",
    "SemidefiniteRelaxation",
    "BeamSearch",
]
DETECTORS = [
    "ZeroForcing",
    "Lmmse",
    "SoftIcMmse",
    "ExpectationPropagation",
    "Amp",
    "KBest",
    "ExactApp",
]
SAPIT = "elements=48 tx_antennas=2 rx_antennas=8 "
GSIC = "elements=8 users=2 code=nr:64,128 subcarriers=64 target_ber=0.01"
SMALL = {
    "bamp": None,
    "conv_awgn": None,
    "ldpc_awgn": None,
    "siso_link": ("aligned", ""),
    "downlink_rate": ("joint", "elements=8"),
    "downlink_ber": ("joint", "elements=8"),
    "mimo_rate": ("joint", "elements=9"),
    "miso_link": ("joint", "elements=9"),
    "phase_designs": ("ascent", "elements=9"),
    "least_power": ("designed", "elements=9"),
    "beam_training": ("dft", "elements=9"),
    "near_field": ("focused", "elements=9"),
    "chamber_link": ("one_bit", "rows=2 columns=3"),
    "correlated_link": ("aligned", "elements=9"),
    "bd_link": ("optimal", "elements=8"),
    "coupled_link": ("diagonal", "elements=8"),
    "star_downlink": ("energy_splitting", "elements=8"),
    "mobile_ofdm": ("lmmse", "elements=8 users=2 subcarriers=6 snr_db=9"),
    "idd_passive": ("passive_estimated", "elements=8 users=2 antennas=4"),
    "idd_active": ("passive", "elements=8 users=2 antennas=4"),
    "gsic_power": ("groupwise", GSIC),
    "gsic_ber": ("groupwise", GSIC),
    "sapit_uncoded": ("beamforming", SAPIT + "sub_blocks=4 baseline_qam=16"),
    "sapit_coded": ("beamforming", SAPIT + "sub_blocks=16 baseline_qam=16"),
    "sapit_rate": ("beamforming", SAPIT),
    "frm_rate": ("frm", "elements=8"),
    "frm_region": ("frm", "elements=8"),
    "frm_exact": ("frm", "groups=2"),
    "frm_ber": ("frm", "groups=2 symbols=2"),
}
DETECTOR_OF = {"idd_passive": "detector", "idd_active": "detector", "mobile_ofdm": "detector"}
DETECTOR_OF |= {"sapit_uncoded": "tx_demapper", "sapit_coded": "tx_demapper"}


def swapped(name, swap):
    variant, sets = SMALL[name]
    graph, chosen = configure(name, [], sets.split(), [swap], [variant])
    point = {key: graph.params[key] for key in graph.sweep}
    results = graph.run(variants=chosen, sweep=point, frames=2, batch=2, workers=1)
    return graph.variant(variant), results


def test_the_table_has_every_graph_with_a_design():
    for name in prebuilt():
        graph = risflow.load(name)
        has_design = any("design" in graph.variant(variant) for variant in graph.variants)
        assert bool(SMALL[name]) == has_design


@pytest.mark.parametrize("name", [name for name in SMALL if SMALL[name]])
def test_every_general_design_runs_and_takes_effect(name):
    values = {}
    for design in DESIGNS:
        graph, results = swapped(name, f"design={design}")
        assert design in str(getattr(kind := graph.nodes["design"]["type"], "name", kind))
        values[design] = graph.trace("design", frames=1)["design"].tobytes()
        assert results.rows
    assert len({values["CoPhase"], values["mmse_design"], values["RandomPhases"]}) == 3


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("name", DETECTOR_OF)
def test_every_general_detector_runs(name, detector):
    graph, results = swapped(name, f"{DETECTOR_OF[name]}={detector}")
    assert graph.nodes[DETECTOR_OF[name]]["type"] == detector
    assert all(row.value <= 0.6 for row in results.rows if row.metric.startswith("ber"))


def test_a_detector_is_refused_for_a_reason_of_the_model(cli):
    done = cli("check", "idd_passive", "--swap", "detector=ExactApp")
    assert done.returncode == 2 and "cannot enumerate 12 streams" in done.stderr


@pytest.mark.parametrize(
    ("name", "block", "absent"),
    [("idd_passive", "design", "frm_ao"), ("idd_passive", "detector", "ExactApp")],
)
def test_the_types_that_are_said_to_fit_pass_the_check(name, block, absent):
    graph = risflow.load(name).set(power_dbm=5)
    with pytest.raises(InputError) as refusal:
        graph.swap(block, "Mapper")
    listed = re.findall(r"\w+", str(refusal.value).split("Types that fit:")[1])
    assert len(listed) > 4 and absent not in listed
    for kind in listed:
        graph.copy().swap(block, kind).check()


def test_a_type_gives_the_same_numbers_alone_as_in_a_list():
    variant, sets = SMALL["sapit_uncoded"]
    graph, _ = configure(
        "sapit_uncoded", [], sets.split(), ["tx_demapper=ZeroForcing,Amp"], [variant]
    )
    listed = graph.run(sweep={"power_dbm": [12]}, frames=2, batch=2, workers=1)
    alone = swapped("sapit_uncoded", "tx_demapper=ZeroForcing")[1]
    assert alone.value("ber_tx") == listed.value("ber_tx", "ZeroForcing") > 0


def test_variants_that_define_the_block_keep_theirs_whole():
    for name, variants in {
        "gsic_power": ["capacity", "groupwise_sca"],
        "idd_active": ["passive", "active_monotone"],
        "sapit_rate": ["no_ris", "random_phase"],
    }.items():
        graph = risflow.load(name)
        changed = graph.copy().swap("design", "CoPhase").check()
        for before, after in ((graph.variant(v), changed.variant(v)) for v in variants):
            assert after.nodes["design"]["type"] == before.nodes["design"]["type"]
            assert after.nodes["design"]["params"] == before.nodes["design"]["params"]
            assert after.in_degree("design") == before.in_degree("design")


def test_a_design_inside_a_wrapper_takes_its_parameters_and_survives_saving(tmp_path):
    graph = risflow.load("sapit_rate").set(phase_bits=2)
    graph.save(tmp_path / "before.yaml")
    graph = risflow.load(tmp_path / "before.yaml").swap("design", "PhaseAscent")
    graph.set({"design.objective": "min_rate"}).save(tmp_path / "after.yaml")
    design = risflow.load(tmp_path / "after.yaml").variant("beamforming").block("design.start")
    assert design == risflow.blocks.PhaseAscent(objective="min_rate", phase_bits=2)


def test_a_hint_names_only_a_real_conversion():
    graph = risflow.Flowgraph().add("sinr", "StreamSinr").add("flags", "FlagRate")
    with pytest.raises(InputError) as refusal:
        graph.connect("sinr -> flags")
    assert "Converged" not in str(refusal.value)
    with pytest.raises(InputError, match="Mapper, a channel and Demapper"):
        graph.add("data", "RandomBits").add("decide", "HardDecision").connect("data -> decide")
