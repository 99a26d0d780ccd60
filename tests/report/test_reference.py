import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

import risflow
from risflow.core import registry
from risflow.graph import document, locate, patch
from risflow.report import catalogue, schema
from risflow.report.plot_specs import Spec
from risflow.running.settings import Settings

DOCS = Path(__file__).parents[2] / "docs"
SHIPPED = locate.prebuilt() | locate.prebuilt("parts")


@pytest.fixture(scope="module")
def validator():
    return Draft7Validator(schema.graph_schema())


def test_the_committed_reference_and_schema_are_current(tmp_path):
    subprocess.run([sys.executable, "-m", "risflow.report.reference", tmp_path], check=True)
    names = ["blocks.md", "graph.schema.json"]
    stale = [n for n in names if (tmp_path / n).read_text("utf-8") != (DOCS / n).read_text("utf-8")]
    assert not stale, "Run: python -m risflow.report.reference docs"


def test_every_link_within_the_reference_has_one_heading():
    text = (DOCS / "blocks.md").read_text("utf-8")
    headings = [h.lower().replace(" ", "-") for h in re.findall(r"^#+ (.*)", text, re.MULTILINE)]
    assert {headings.count(link) for link in re.findall(r"\]\(#(.*?)\)", text)} == {1}


def test_every_prebuilt_graph_and_part_validates(validator):
    Draft7Validator.check_schema(validator.schema)
    for name, file in SHIPPED.items():
        errors = validator.iter_errors(YAML(typ="safe").load(file))
        assert not [(error.json_path, error.message) for error in errors], name


def test_the_schema_knows_the_keys_that_the_engine_reads(validator):
    keys = validator.schema["definitions"]["graph"]["properties"]
    assert set(keys) == set(document.KEYS)
    assert set(keys["variants"]["additionalProperties"]["properties"]) == set(patch.VARIANT_KEYS)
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


def test_the_overview_lists_every_type_and_part_within_100_columns():
    text = catalogue.overview()
    listed = {line.split()[0] for line in text.splitlines() if line.strip()}
    assert listed >= {*registry.block_types(), *locate.prebuilt("parts")}
    assert max(map(len, text.splitlines())) <= 100


def test_a_users_type_is_described_with_ports_and_defaults():
    @dataclass(frozen=True, kw_only=True)
    class Limiter(risflow.Block):
        """Keep LLRs small."""

        limit: float = 7.5
        order: int

        def process(self, llr: risflow.Llr, prior: risflow.Llr | None = None) -> risflow.Llr:
            return llr

    lines = [" ".join(line.split()) for line in catalogue.describe("Limiter").splitlines()]
    wanted = ["Keep LLRs small.", "limit number = 7.5", "order integer required"]
    assert {*wanted, "prior Llr, optional (stream bit)"} <= set(lines)
    assert "Limiter" in catalogue.overview().partition("Your own types")[2]


@pytest.mark.parametrize(
    ("name", "shown"),
    [("mmse_design", "Reflection"), ("Llr", "Demapper"), ("LdpcCode", "regular:N,DV,DC")],
)
def test_parts_port_types_and_parameter_types_are_described(name, shown):
    assert shown in catalogue.describe(name)


@pytest.mark.parametrize(("name", "meant"), [("SoftIcMsme", "SoftIcMmse"), ("ldpc", "LdpcDecoder")])
def test_an_unknown_name_gets_a_suggestion(name, meant):
    with pytest.raises(risflow.InputError, match=meant):
        catalogue.describe(name)
