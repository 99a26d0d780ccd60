"""A formula gives what the same NumPy does, and says what it cannot compute."""

import numpy as np
import pytest
from scipy import special, stats

from risflow import InputError
from risflow import blocks as b

RNG = np.random.default_rng(0)


def normal(*shape):
    return RNG.normal(size=(*shape, 2)) @ [1, 1j]


H, F, G, PHI = normal(5, 3, 4), normal(5, 6, 4), normal(5, 3, 6), np.exp(1j * normal(5, 6).real)
WIDE, SINR = normal(5, 2, 3, 4), abs(normal(5, 3))
VALUES = {"channel": H, "links": b.Links(H, F, G), "reflection": PHI, "sinr": SINR}
POWER = abs(H) ** 2


def value(text, gives=None, **values):
    formula = b.Formula(of=text, gives=gives)
    return formula(**{name: (VALUES | values)[name] for name in formula.inputs})


CASES = {
    "sum(abs2(channel))": POWER.sum((1, 2)),
    "sum(abs2(channel), tx)": POWER.sum(2),
    "sum(abs2(channel), axis=rx)": POWER.sum(1),
    "mean(abs2(channel), 1)": POWER.mean(2),
    "sum(abs2(channel), rx, tx)": POWER.sum((1, 2)),
    "norm(channel, tx)": np.linalg.norm(H, axis=2),
    "max(abs(channel), rx)": abs(H).max(1),
    "min(sinr, 1, 2 * sinr)": np.minimum(SINR, 1),
    "prod(sinr) ^ 0.5": SINR.prod(1) ** 0.5,
    "real(channel[1, -1])": H[:, 1, -1].real,
    "imag(channel[tx=2])": H[:, :, 2].imag,
    "abs(channel[tx=0, rx=2])": abs(H[:, 2, 0]),
    "norm(channel[rx=1:3])": np.linalg.norm(H[:, 1:3], axis=(1, 2)),
    "sum(abs2(channel[:, [0, 3]]), tx)": POWER[:, :, [0, 3]].sum(2),
    "sum([1, 2, 4] * log2(1 + sinr))": np.log2(1 + SINR) @ [1, 2, 4],
    "sinr + sum(abs2(channel), tx)": SINR + POWER.sum(2),
    "sum(sinr[0] * abs2(channel) / sum(abs2(channel), tx))": 3 * SINR[:, 0],
    "cumsum(sort(sinr))": np.sort(SINR).cumsum(1),
    "len(channel, tx) + len(sinr) + 0 * sinr[0]": np.full(5, 7),
    "log2(det(eye(3) + channel @ hermitian(channel)))": b.Capacity()(H),
    "diag(inv(channel @ hermitian(channel)))": np.linalg.inv(H @ H.conj().mT)
    .diagonal(0, 1, 2)
    .real,
    "abs(channel[rx=0] @ conj(channel[rx=1]))": abs(np.vecdot(H[:, 1], H[:, 0])),
    "abs(transpose(channel) @ sinr)": abs(H.mT @ SINR[..., None])[..., 0],
    "norm(links.direct + links.from_surface @ diag(reflection) @ links.to_surface)": np.linalg.norm(
        H + (G * PHI[:, None]) @ F, axis=(1, 2)
    ),
    "norm(links.from_surface * reflection @ links.to_surface)": np.linalg.norm(
        (G * PHI[:, None]) @ F, axis=(1, 2)
    ),
    "[min(sinr), 2, max(sinr)]": np.column_stack([SINR.min(1), [2] * 5, SINR.max(1)]),
    "join(sinr, 2 * sinr, stream)": np.hstack([SINR, 2 * SINR]),
    "0.5 < sinr <= 2": (SINR > 0.5) & (SINR <= 2),
    "any(sinr < 1) and not sinr[0] > 1": (SINR < 1).any(1) & ~(SINR[:, 0] > 1),
    "sum(sinr > 1) - (sinr[0] > 1)": (SINR[:, 1:] > 1).sum(1),
    "sinr if sinr > 1 else -1": np.where(SINR > 1, SINR, -1),
    "qfunc(sqrt(2 * sinr))": stats.norm.sf(np.sqrt(2 * SINR)),
    "erf(from_db(to_db(sinr)))": special.erf(SINR),
    "angle(exp(1j * pi * sinr / 10))": np.pi * SINR / 10,
    "-2 ** -sinr[0]": -(2.0 ** -SINR[:, 0]),
}


@pytest.mark.parametrize("text", CASES)
def test_a_formula_equals_the_same_numpy(text):
    np.testing.assert_allclose(value(text), CASES[text], rtol=1e-9, atol=1e-12)


def test_axes_keep_their_names_behind_subcarriers():
    np.testing.assert_allclose(
        value("mean(log2(1 + sum(abs2(channel), tx)), subcarrier)", channel=WIDE),
        np.log2(1 + (abs(WIDE) ** 2).sum(3)).mean(1),
    )


@pytest.mark.parametrize("rx", [1, 2])
@pytest.mark.parametrize("elements", [1, 2, 5])
def test_axes_line_up_by_name_at_any_size(rx, elements):
    links = b.Links(normal(5, rx, 1), normal(5, elements, 1), normal(5, rx, elements))
    phi = normal(5, elements)
    text = "links.direct + sum(links.from_surface * reflection * links.to_surface, element)"
    ours = value(text, "Channel", links=links, reflection=phi)
    np.testing.assert_allclose(ours, b.EffectiveChannel()(links, phi))


def test_products_of_small_gains_do_not_vanish_in_single_precision():
    weak = np.full((1, 1, 1), 1e-15, np.complex64)
    assert value("to_db(abs2(channel) * abs2(channel))", channel=weak) == pytest.approx(-600)


def test_means_outside_a_graph_are_over_the_frames_given():
    assert value("E(sinr[0]) / E(sum(sinr))") == pytest.approx(SINR[:, 0].sum() / SINR.sum())
    np.testing.assert_allclose(value("abs2(E(channel[tx=0]))"), abs(H[:, :, 0].mean(0)) ** 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sum(abs2(channel), element)", r'unknown axis "element". It has the axes rx \(3\), tx'),
        ("abs(channel[3, 0])", "the axis rx has the indices 0 to 2"),
        ("abs(channel[0, 0, 0])", "there is no axis 2"),
        ("abs(channel[0.5])", "fixed whole number"),
        ("abs(channel[sinr])", "fixed whole number"),
        ("abs2(channel)", "a metric is one number, or one for each user"),
        ("sum(channel)", "complex. Take its abs"),
        ("max(channel)", "complex"),
        ("sum(abs(channel[0] * reflection))", "do not line up"),
        ("sum(abs(links.from_surface * links.to_surface))", "matrix product with @"),
        ("sum([1, 2] * sinr)", "do not line up"),
        ("norm(channel @ channel)", "no matrix product"),
        ("det(channel)", "square matrix"),
        ("norm(inv(0 * channel @ hermitian(channel)))", "singular"),
        ("norm(links)", "Take one: links.direct"),
        ("norm(links.dirct)", 'Did you mean "direct"'),
        ("norm(channel.T)", "channel is one array"),
        ("sqr(sinr)", 'Did you mean "sqrt"'),
        ("log2(sinr, 2)", "log2 takes one value"),
        ("sum(sinr", "not a valid formula"),
        ("E(sinr) / sinr", "Put it inside an E"),
        ("E(E(sinr))", "no other E"),
        ("sinr * $gain", "only once its block is added to a graph"),
        ("norm(eye(10**9))", "whole number from 1 to"),
        ("sinr" + "+1" * 200, "deep"),
    ],
)
def test_a_faulty_formula_says_where_and_why(text, words):
    with pytest.raises(InputError, match=words):
        b.Formula(of=text)(**VALUES) if "$" in text else value(text)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "sinr.__class__",
        "channel.real.sum",
        "(lambda: 1)()",
        "[x for x in sinr]",
        "f'{sinr}'",
        "open('file')",
        "(sinr := 1)",
        "sum(*sinr)",
        "{1: 2}",
    ],
)
def test_a_formula_runs_no_code(text):
    with pytest.raises(InputError):
        value(text, x=SINR)
