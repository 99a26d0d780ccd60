import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

import risflow
from risflow.catalogue import entries, pages, schema
from risflow.core import registry
from risflow.core.block import is_builtin
from risflow.graph import locate, reading, variants
from risflow.planning.wiring import all_ports
from risflow.plots.specs import Spec
from risflow.running.settings import Settings

pytestmark = pytest.mark.slow
DOCS = Path(__file__).parents[3] / "docs"
SHIPPED = locate.prebuilt() | locate.prebuilt("parts")


@pytest.fixture(scope="module")
def validator():
    return Draft7Validator(schema.graph_schema())


def reference(folder):
    files = [folder / "blocks.md", folder / "graph.schema.json", *folder.glob("blocks/*.md")]
    files += folder.glob("tutorials/*.ipynb")
    return {file.relative_to(folder): file.read_text("utf-8") for file in files}


def test_the_committed_reference_and_schema_are_current(tmp_path):
    subprocess.run([sys.executable, DOCS / "generate.py", tmp_path], check=True)
    is_current = reference(tmp_path) == reference(DOCS)
    assert is_current, "Run: python docs/generate.py"


def test_every_link_within_the_reference_has_one_heading():
    texts = {file.name: text for file, text in reference(DOCS).items() if file.suffix == ".md"}
    links = set(re.findall(r"(\w+\.md)#(\w+)\)", "".join(texts.values())))
    assert {texts[page].lower().count(f"\n## {name}\n") for page, name in links} == {1}


def test_every_prebuilt_graph_and_part_validates(validator):
    Draft7Validator.check_schema(validator.schema)
    for name, file in SHIPPED.items():
        errors = validator.iter_errors(YAML(typ="safe").load(file))
        assert not [(error.json_path, error.message) for error in errors], name


def test_the_schema_knows_the_keys_that_the_engine_reads(validator):
    keys = validator.schema["definitions"]["graph"]["properties"]
    assert set(keys) == set(reading.KEYS)
    assert set(keys["variants"]["additionalProperties"]["properties"]) == set(variants.VARIANT_KEYS)
    assert set(keys["plots"]["additionalProperties"]["properties"]) == set(Spec.__annotations__)
    assert set(validator.schema["definitions"]["run"]["properties"]) == set(
        Settings.__annotations__
    )


@pytest.mark.parametrize(
    ("entry", "valid"),
    [
        ({"type": "LdpcDecoder", "iterations": "$n + 1", "each_iteration": "turbo"}, True),
        ({"type": "FixedNode", "position_m": ["$x", 0]}, True),
        ({"type": "MyOwn", "anything": 1}, True),
        ("Awgn", True),
        ({"type": "LdpcDecoder", "iteratoins": 5}, False),
        ({"type": "LdpcDecoder", "iterations": 0}, False),
        ({"type": "LdpcDecoder", "rule": "max_sum"}, False),
        ({"type": "mmse_design", "rounds": 5}, False),
    ],
)
def test_a_type_decides_which_parameters_validate(validator, entry, valid):
    assert validator.is_valid({"risflow": 1, "blocks": {"a": entry}}) == valid


def test_the_overview_lists_every_type_on_two_screens_in_the_order_of_the_signal():
    text = pages.overview()
    words = re.findall(r"\w+", text)
    assert set(words) >= {*registry.block_types(), *locate.prebuilt("parts")}
    assert max(map(len, text.splitlines())) <= 100 and len(text.splitlines()) <= 100
    path = ["RandomBits", "Mapper", "Fading", "SoftIcMmse", "ErrorRate", "STEPS", "HopEvolution"]
    assert sorted(path, key=words.index) == path


def test_the_index_names_only_types_that_exist():
    listed = registry.library_index()[1]
    steps = [step for algorithm in listed["algorithms"].values() for step in algorithm["steps"]]
    assert {*steps, *listed["words"]} <= {*registry.block_types(), *locate.prebuilt("parts")}


def test_the_list_of_graphs_has_each_once(cli):
    listed = re.findall(r"^  (\w+)", cli("list").stdout, re.MULTILINE)
    assert sorted(listed) == sorted(locate.prebuilt() | locate.prebuilt("figures"))


@pytest.mark.parametrize(
    ("word", "found", "absent"),
    [
        ("rician", "MultipathFading", "Awgn"),
        ("Ricean", "Fading", "Awgn"),
        ("quantise", "SurfaceImpairments", "Mapper"),
        ("quantization", "SurfaceImpairments", "Mapper"),
        ("IRS", "PassiveReflector", "Mapper"),
        ("beamforming", "mmse_design", "Fading"),
        ("path loss", "CascadedPathLoss", "ExactApp"),
        ("ldpc", "LdpcDecoder", "ViterbiDecoder"),
        ("detectors", "KBest", "ForwardBackward"),
        ("detector", "SoftIcMmse", "Mapper"),
        ("equalizer", "LmmseEse", "Mapper"),
        ("LoS", "LineOfSight", "PathLoss"),
        ("16-QAM", "Mapper", "Fading"),
        ("user positions", "NodesInDisc", "Fading"),
        ("phase optimization", "PhaseAscent", "Fading"),
        ("water filling", "ZfPrecoder", "MrtPrecoder"),
        ("sapit", "HopEvolution", "Mapper"),
    ],
)
def test_a_word_of_the_field_finds_its_blocks(word, found, absent):
    names = re.findall(r"^  (\w+)", pages.look_up(word), re.MULTILINE)
    assert found in names and absent not in names


def test_a_page_names_the_graphs_that_use_a_type_and_the_types_that_replace_it():
    used, others = pages.look_up("SoftIcMmse").split("Used in:")[1].split("Can be replaced by:")
    assert "idd_active" in used and "sapit_coded" in used and "bamp" not in used
    assert "KBest" in others and "Demapper" not in others


@pytest.mark.parametrize(
    ("name", "offered", "absent"),
    [
        ("PerfectCsi", "dft_estimation", "Blockage"),
        ("mmse_design", "CoPhase", "frm_lbfgs"),
        ("LdpcDecoder", "ChannelDecoder", "ViterbiDecoder"),
        ("Fading", "NoFading", "RayFading"),
    ],
)
def test_types_with_another_job_are_not_offered_as_replacements(name, offered, absent):
    others = pages.look_up(name).split("Can be replaced by:")[1]
    assert offered in others and absent not in others


def test_a_parts_page_has_the_kind_that_it_really_gives_and_its_parameters_comments():
    assert re.search(r"links +TapLinks +\.", pages.look_up("gsic_links"))
    assert "or one_by_one" in pages.look_up("dft_estimation")


def test_every_port_type_can_be_imported_as_its_page_says():
    ours = {name: cls for name, cls in registry.block_types().items() if is_builtin(cls)}
    for name in entries.port_types(all_ports(ours)):
        exec(re.search(r"from risflow\S* import \w+", pages.look_up(name))[0], {})
    assert "`position_m`, `offset`" in pages.look_up("Nodes")


def test_a_users_type_is_described_with_ports_and_defaults():
    @dataclass(frozen=True, kw_only=True)
    class Limiter(risflow.Block):
        """Keep LLRs small."""

        limit: float = 7.5
        order: int

        def process(self, llr: risflow.Llr, prior: risflow.Llr | None = None) -> risflow.Llr:
            return llr

    lines = [" ".join(line.split()) for line in pages.look_up("Limiter").splitlines()]
    wanted = ["Keep LLRs small.", "limit number 7.5", "order integer required"]
    assert {*wanted, "prior Llr, optional stream bit"} <= set(lines)
    assert "Limiter" in pages.overview().partition("Your own types")[2]


@pytest.mark.parametrize(
    ("name", "shown"),
    [("mmse_design", "Reflection"), ("Llr", "Demapper"), ("LdpcCode", "regular:N,DV,DC")],
)
def test_parts_port_types_and_parameter_types_are_described(name, shown):
    assert shown in pages.look_up(name)


@pytest.mark.parametrize(
    ("name", "meant"),
    [("SoftIcMsme", "SoftIcMmse"), ("detektors", "detectors"), ("raleigh", "rayleigh")],
)
def test_an_unknown_name_gets_a_suggestion(name, meant):
    with pytest.raises(risflow.InputError, match=meant):
        pages.look_up(name)
