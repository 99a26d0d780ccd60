"""Every design takes estimated links, or says what they lack."""

import numpy as np
import pytest

import risflow
from risflow import GraphError
from risflow import blocks as b
from risflow.blocks.channels.links import as_hops
from risflow.core import registry
from risflow.core.block import is_builtin
from risflow.planning.loading import prebuilt_parts
from risflow.planning.wiring import all_ports

GSIC = {"elements": 8, "users": 2, "code": "nr:64,128", "subcarriers": 64, "target_ber": 0.01}
SAPIT = {"elements": 48, "tx_antennas": 4, "rx_antennas": 3}
CASES = [  # The graph, its variant and settings, and the metric.
    *(("gsic_power", v, GSIC, "power_dbm") for v in ("groupwise", "groupwise_sca", "capacity")),
    ("gsic_fig6a", "capacity_sweeps", GSIC | {"power_blocks": 2}, "power_dbm"),
    ("sapit_rate", "beamforming", SAPIT, "sum_rate"),
    ("star_downlink", "energy_splitting", {"elements": 8}, "sum_rate"),
    ("frm_rate", "orm", {"elements": 8}, "sum_rate"),
]


def estimating(graph, noise_db=-140):
    """Put an estimator into each wire that brings links to the design."""
    for source, _, edge in list(graph.in_edges("design", data=True)):
        wire = f"{source}.{edge['output']}" if edge["output"] else source
        if graph.trace(wire, frames=1).kinds[wire] == "Links":
            name, target = f"csi_{len(graph)}", f"design.{edge['input'] or 'links'}"
            graph.disconnect(f"{wire} -> {target if edge['input'] else 'design'}")
            graph.add(name, "dft_estimation", noise_db=noise_db)
            graph.connect(f"{wire} -> {name}", f"{name} -> {target}")
    assert any(name.startswith("csi_") for name in graph)
    return graph


def test_only_the_beyond_diagonal_design_needs_more_than_a_cascade():
    types = {name: cls for name, cls in registry.block_types().items() if is_builtin(cls)}
    settings, refusing = {"Reflection", "Scattering", "StarCoefficients"}, set()
    for name, ports in all_ports(types | prebuilt_parts()).items():
        is_design = any(kind.name in settings for p in ports.outputs.values() for kind in p.kinds)
        for port in ports.inputs.values() if is_design else ():
            kinds = {kind.name for kind in port.kinds}
            refusing |= {name} if "Links" in kinds and "CascadedLinks" not in kinds else set()
    assert refusing == {"ScatteringAscent"}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "variant", "params", "metric"), CASES)
def test_clean_pilots_give_the_design_for_the_true_links(name, variant, params, metric):
    def value(graph):
        return graph.run(sweep={}, frames=2, batch=2, workers=1).value(metric)

    graph = risflow.load(name).set(params).variant(variant)
    true = value(graph)
    assert value(estimating(graph.copy())) == pytest.approx(true, abs=0.02)
    assert value(estimating(graph.copy(), 30)) != pytest.approx(true, abs=0.02)


@pytest.mark.parametrize(
    ("name", "variant", "words"),
    [("frm_rate", "frm", "second hop on the next"), ("bd_link", "optimal", "needs each hop")],
)
def test_a_refusal_says_what_the_estimate_lacks(name, variant, words):
    with pytest.raises(GraphError, match=words):
        estimating(risflow.load(name).variant(variant)).check()


@pytest.mark.parametrize("shape", [(3, 2), (2, 3), (1, 1), (4, 2, 2)])
def test_the_fitted_hops_are_the_nearest_product_of_rank_one(shape):
    cascade = np.random.default_rng(0).normal(size=(2, *shape, 5, 2)) @ [1, 1j]
    _, f, g = as_hops(b.CascadedLinks(cascade[..., 0], cascade, np.ones((2, 5))))
    left, values, right = np.linalg.svd(np.moveaxis(cascade, -1, -3))
    nearest = values[..., :1, None] * left[..., :1] * right[..., :1, :]
    np.testing.assert_allclose(g.mT[..., None] * f[..., None, :], nearest, atol=1e-10)
