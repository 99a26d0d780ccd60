"""A check rule of the user's own, as one function."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

import risflow
from risflow import InputError
from risflow.blocks import LdpcDecoder

CODE = "regular:96,3,6"
SCRIPT = """
import sys, numpy as np, risflow
from risflow.blocks import LdpcDecoder

def rule(q):
    return {scale} * np.sign(q).prod(axis=-1) * abs(q).min(axis=-1)

graph = risflow.load("ldpc_awgn").set(code="regular:96,3,6")
graph.compare({{"decoder": [LdpcDecoder(code="regular:96,3,6", rule=rule)]}}).plots.clear()
results = graph.run(sweep={{"ebn0_db": [2]}}, frames={frames}, errors=0, workers=1, out="{out}")
print(results.variants, results.value("ber"))
"""


def by_enumeration(q):
    """The LLR of the sum of these bits, from all their values."""
    patterns = np.array(list(itertools.product((0, 1), repeat=q.shape[-1])))
    weights, odd = np.exp(-q @ patterns.T), patterns.sum(axis=1) % 2 == 1
    return np.log(weights[..., ~odd].sum(axis=-1) / weights[..., odd].sum(axis=-1))


def scaled_min_sum(q):
    return 0.75 * np.sign(q).prod(axis=-1) * abs(q).min(axis=-1)


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize(
    ("own", "built_in"), [(by_enumeration, "sum_product"), (scaled_min_sum, "min_sum")]
)
def test_a_function_gives_the_llrs_of_the_built_in_rule_that_it_states(own, built_in, schedule):
    llr = np.random.default_rng(0).normal(1.5, 3**0.5, (5, 2, 96))
    ours, theirs = (
        LdpcDecoder(code=CODE, rule=rule, schedule=schedule, iterations=2)(llr).posterior
        for rule in (own, built_in)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda q: q.min(), "as with axis=-1"),
        (lambda q: None, "must return one real number"),
        (lambda q: q.sum(axis=-1) * np.nan, "gave NaN for the LLRs"),
    ],
)
def test_a_wrong_rule_is_told_what_is_wrong(rule, message):
    with pytest.raises(InputError, match=message):
        LdpcDecoder(code=CODE, rule=rule)(np.ones((2, 96)))


@pytest.mark.slow
def test_a_rule_runs_in_a_swept_turbo_loop_on_two_workers(tmp_path):
    graph = risflow.load("idd_passive").set(users=2, antennas=4, elements=4, code=CODE)
    rules = {"built_in": "min_sum", "same": scaled_min_sum, "weak": lambda q: scaled_min_sum(q) / 9}
    for name, rule in rules.items():
        graph.add_variant(name, extends="no_ris", blocks={"decoder": {"rule": rule}})
    sweep = {"power_dbm": [10, 15]}
    results = graph.run(variants=list(rules), sweep=sweep, frames=64, workers=2, out=tmp_path)
    built_in, same, weak = (results.curve("ber", name).value for name in rules)
    assert same == pytest.approx(built_in, rel=0.02) and (weak > built_in).all()
    assert len(risflow.load_results(tmp_path).rows) == len(results.rows)


@pytest.mark.slow
def test_a_run_continues_in_another_process_unless_the_rule_has_changed(tmp_path):
    def run(scale, frames, out):
        (tmp_path / "study.py").write_text(SCRIPT.format(scale=scale, frames=frames, out=out))
        command = [sys.executable, "study.py"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert run(0.8, 256, "out").returncode == 0
    continued = run(0.8, 512, "out")
    assert continued.returncode == 0 and continued.stdout == run(0.8, 512, "whole").stdout
    assert len(risflow.load_results(tmp_path / "out").variants) == 1
    assert "rule has changed" in run(0.5, 512, "out").stderr


def test_a_mistake_in_a_rule_is_reported_at_its_line():
    graph = risflow.load("ldpc_awgn").set({"decoder.rule": lambda q: q.minimum(), "code": CODE})
    with pytest.raises(risflow.SimulationError, match=r"at test_own_rule.py:\d+"):
        graph.run(sweep={}, frames=1, workers=1)
