"""Every general block on zero, rank-one, very large and very small inputs."""

import tomllib
import warnings
from importlib.resources import files

import numpy as np
import pytest

from risflow import (
    Flowgraph,
    Gaussian,
    GraphError,
    Information,
    InputError,
    Reflection,
    block,
    load,
)
from risflow import blocks as b
from risflow.core import registry
from risflow.core.block import is_builtin
from risflow.core.declaration import declaration
from risflow.core.parameters import fields_of, is_required
from risflow.running.values import arrays

SIZE = 4
"""The length of every axis, so that all inputs of a block fit together."""
INDEX = tomllib.loads(files("risflow.blocks").joinpath("index.toml").read_text("utf-8"))
STEPS = {name for algorithm in INDEX["algorithms"].values() for name in algorithm["steps"]}
GENERAL = {
    name: cls
    for name, cls in registry.block_types().items()
    if is_builtin(cls) and name not in STEPS and declaration(cls).inputs
}
REQUIRED = {
    "ebn0_db": 3,
    "density": 0.3,
    "carrier_hz": 3e9,
    "exponent": 2,
    "denoiser": "qpsk",
    "subcarriers": 2,
    "prefix": 0,
    "short_prefix": True,
    "taps": 2,
    "power": 1,
    "power_dbm": 0,
    "noise_dbm": 0,
    "pilots": 1,
    "streams": 2,
    "rows": 2,
    "columns": 2,
    "wavelength_m": 0.1,
    "doppler": 0.1,
    "uses": 3,
    "elements": 5,
    "paths": 2,
    "environment": "inh",
    "grid": b.ResourceGrid(subcarriers=SIZE, symbols=2, pilot_symbols=[0], streams=SIZE),
}
OPTIONAL = {
    "GivenReflection": {"values": [1j] * SIZE},
    "GivenScattering": {"values": np.eye(SIZE).tolist()},
    "MseCost": {"noise_power": 1},
    "DftPilots": {"surface_power": 1},
    **{name: {"rice_factor_db": 3} for name in ("Fading", "MultipathFading", "JakesFading")},
    "ResourceGrid": {"subcarriers": SIZE, "symbols": 2, "pilot_symbols": [0], "streams": SIZE},
}
AXES = {"Taps": 3, "Reflection": 1, "Budget": 1, "Flag": 1}


class Inputs:
    """Values of each kind, which are degenerate in one way."""

    def __init__(self, pattern, scale, seed):
        self.pattern, self.scale, self.rng = pattern, scale, np.random.default_rng(seed)

    def values(self, *shape):
        values = self.rng.normal(size=(2, *shape, 2)) @ [1, 1j]
        if self.pattern == "zero":
            values[0] = 0
        elif self.pattern == "zero column":
            values[..., 0] = 0
        elif self.pattern == "zero row" and len(shape) > 1:
            values[..., 0, :] = 0
        elif self.pattern == "rank one":
            values[...] = values[..., :1]
        return (self.scale * values).astype(np.complex64)

    def links(self):
        return b.Links(*(self.values(SIZE, SIZE) for _ in range(3)))

    def of(self, kind, shape):
        matrix = (SIZE, SIZE)
        match kind:
            case "Reflection" if len(shape) == 2 and shape[1] > shape[0]:
                return b.SurfacePatterns(groups=shape[0])(frames=2)
            case "Bits" | "Flag":
                return (self.values(*shape).real > 0).astype(np.uint8 if kind == "Bits" else bool)
            case "Llr" | "Real":
                return self.values(*shape).real.copy()
            case "Sinr" | "Variance" | "PathGain" | "Powers" | "Budget":
                return abs(self.values(*shape))
            case "Reflection":
                return np.sign(self.values(*shape).astype(complex))
            case "Gaussian" | "Information":
                message = Gaussian if kind == "Gaussian" else Information
                return message(self.values(*shape), abs(self.values(*shape)))
            case "Links":
                return self.links()
            case "DoubleLinks":
                between = self.values(*matrix) / self.scale  # No link budget scales it.
                return b.DoubleLinks(*self.links(), between)
            case "StarCoefficients":
                return b.StarCoefficients(*(self.of("Reflection", (SIZE,)) / 2 for _ in range(2)))
            case "Scattering":
                return b.Scattering(self.of("Reflection", (SIZE,))[..., None, None])
            case "Loads":
                return b.CoupledSurface()(self.of("Reflection", (SIZE,)))
            case "MovingLinks":
                return b.MovingLinks(*(self.of("Rays", shape) for _ in range(3)))
            case "TapLinks":
                return b.TapLinks(*(self.values(1, *matrix) for _ in range(3)))
            case "Sounding":
                return b.DftPilots(surface_power=1)(self.links(), rng=self.rng)
            case "CascadedLinks":
                return b.LeastSquaresLinks()(self.of("Sounding", shape))
            case "Covariance":
                return b.NoiseCovariance()(self.links(), self.of("Reflection", (SIZE,)))
            case "LeastSquaresCost":
                factor, target = self.values(3, shape[-1]), self.values(3)
                return b.LeastSquaresCost(factor, target, abs(self.values(shape[-1])))
            case "Quadratic":
                return b.MseCost()(self.values(*matrix), self.links())
            case "FactoredQuadratic":
                return b.FactoredQuadratic(self.values(*matrix) + 0j, self.values(SIZE) + 0j)
            case "Rays":
                amplitude = self.values(1, 1, 2, 3, *matrix)
                return b.Rays(amplitude, np.ones((2, 1, 1, 2, 3)), np.full((2, 2), 1e-7))
            case "Paths":
                ends = (self.of("Nodes", shape) for _ in range(2))
                paths = b.RandomPaths(paths=3, rice_factor_db=0)(*ends, rng=self.rng)
                return paths._replace(gain=self.values(1, 1, 3))
            case "Nodes":
                place = self.rng.normal(size=3) * self.scale
                return b.FixedNode(position_m=place.tolist(), antennas=SIZE)(frames=2)
        return self.values(*shape)


def make(name):
    cls = GENERAL[name]
    fields = fields_of(cls)
    wanted = [key for key, field in fields.items() if is_required(field) or key == "short_prefix"]
    code = "regular:96,3,6" if "ldpc" in name.lower() else "conv:4,5,7"
    given = {key: (REQUIRED | {"code": code})[key] for key in wanted}
    given |= OPTIONAL.get(name, {})
    return cls(**given | {key: "bpsk" for key in ("constellation", "alphabet") if key in fields})


def shape_of(block, port, kind):
    last = (port.axes or ["..."])[-1]
    if last.startswith("code."):
        return (2, getattr(block.code, last[5:]))
    if last == "grid.uses":
        return (SIZE, block.grid.uses)
    if port.name == "patterns":
        return (1, 2) if type(block).__name__ == "PatternLinks" else (SIZE, SIZE + 1)
    if port.name == "prior" and hasattr(block, "denoiser"):
        return (SIZE, SIZE * block.denoiser.alphabet.bits)
    named = [axis for axis in port.axes or () if axis not in ("...", "*")]
    is_fixed = port.axes is not None and len(named) == len(port.axes)
    return (SIZE,) * (len(named) if is_fixed else AXES.get(kind, 2))


def call(block, inputs, choice):
    """With each input's first kind and without the optional ones, or with the last and all."""
    every = declaration(type(block)).inputs.values()
    ports = [port for port in every if choice or not port.optional] or every
    kinds = {port.name: port.kinds[-choice].name for port in ports}
    given = {p.name: inputs.of(kinds[p.name], shape_of(block, p, kinds[p.name])) for p in ports}
    if isinstance(given.get("links"), b.DoubleLinks):
        given.pop("back", None)
    if isinstance(given.get("links"), b.MovingLinks):
        given = {name: value for name, value in given.items() if not isinstance(value, b.Rays)}
    if isinstance(given.get("links"), b.CascadedLinks) and "reflection" in given:
        given["reflection"] = inputs.of("Reflection", (SIZE,))
    if "behind" in given:
        given["first"] = b.JoinSides()(given["first"], given["first"])
    if "rng" in declaration(type(block)).services:
        given["rng"] = inputs.rng
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore",
            "The (standard|far-field|link from|links have)|No signal arrives|Two sets",
        )
        return block(**given)


ONES = np.ones((2, 3, 5, 4))
TUPLES = {
    b.ElementSweep: [b.Quadratic(ONES[:, 0, 1:], ONES[:, 0, 0]), ONES[:, 0, 0]],
    b.MmStep: [b.FactoredQuadratic(ONES[:, 0], ONES[:, 0, 0]), ONES[:, 0, 0]],
    b.ChainCombiner: [b.ChainModel(*[ONES] * 5)],
    b.Demapper: [Information(ONES[:, 0], ONES[:, 0])],
}


@pytest.mark.parametrize("cls", TUPLES)
def test_the_parts_of_a_tuple_are_broadcast_or_refused(cls):
    value, *rest = TUPLES[cls]
    field = value._fields[0 if rest else -1]
    part = getattr(value, field)
    shared = cls()(value._replace(**{field: part[:1, ..., :1]}), *rest)
    for ours, whole in zip(arrays(shared), arrays(cls()(value, *rest)), strict=True):
        np.testing.assert_allclose(ours, whole)
    with pytest.raises(InputError, match=rf"{cls.__name__}\.\w+ has parts that do not fit"):
        cls()(value._replace(**{field: part[..., :3]}), *rest)


@pytest.mark.parametrize("design", [b.CoPhase(), b.PhaseAscent()], ids=lambda d: type(d).__name__)
@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (4, 3)])
@pytest.mark.parametrize("field", b.Links._fields)
def test_a_link_of_one_frame_serves_all_frames(design, rx, tx, field):
    rng = np.random.default_rng(0)
    sizes = (5, rx, 2 * tx), (5, 9, 2 * tx), (5, rx, 18)
    links = b.Links(*(rng.normal(size=size).view(complex) for size in sizes))
    once = getattr(links, field)[:1]
    shared, whole = (links._replace(**{field: once.repeat(n, axis=0)}) for n in (1, 5))
    np.testing.assert_allclose(*(next(arrays(design(x))) for x in (shared, whole)), atol=1e-6)


def test_a_graph_refuses_a_tuple_whose_parts_do_not_fit():
    @block
    def cost(start: Reflection) -> b.Quadratic:
        return b.Quadratic(np.ones((len(start), 2, 2)), start)

    graph = Flowgraph()
    graph.add("start", "RandomPhases", elements=5)
    graph.add("cost", cost)
    graph.add("step", "ElementSweep")
    graph.connect("start -> cost -> step", "start -> step")
    with pytest.raises(InputError, match=r"cost.*do not fit each other: matrix \(\d+, 2, 2\)"):
        graph.trace("step")


def test_soft_symbols_take_half_precision_and_keep_nan():
    llr = np.float16([[1, -2, 3, -4]])
    np.testing.assert_allclose(
        b.SoftMapper()(llr).mean, np.tanh(llr.astype(float) / 2).view(complex) / 2**0.5, rtol=1e-6
    )
    mean = b.SoftMapper()(np.float32([[np.nan, 1, np.inf, -1]])).mean
    assert np.isnan(mean).tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: b.RandomBits(length=4)(frames=0, rng=1), '"frames" should be 1 or more'),
        (lambda: b.SoftMapper()([[1, 2], [3]]), "SoftMapper.llr is no array"),
        (lambda: b.ExpectationPropagation(iterations=10**20), "iterations"),
        (
            lambda: b.KBest(candidates=10**30)(np.ones((1, 40, 1)), np.ones((1, 40, 40))),
            "no memory",
        ),
        (
            lambda: b.MseCost()(
                ONES[:, 0, :4], b.Links(ONES[:, 0, :4], ONES[:, 0], ONES[:, 0, :4])
            ),
            r"MseCost: .* links.to_surface \(2, 5, 4\), links.from_surface \(2, 4, 4\)",
        ),
    ],
)
def test_a_direct_call_names_the_cause_and_the_place(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("name", GENERAL)
def test_a_general_block_gives_finite_values_or_our_error(name):
    if name == "PyldpcDecoder":
        pytest.importorskip("pyldpc")
    block = make(name)
    patterns = [(p, 1) for p in ("full", "zero", "zero column", "zero row", "rank one")]
    scales = [(p, s) for p in ("full", "rank one") for s in (1e-30, 1e-12, 1e-6, 1e3, 1e12, 1e30)]
    for seed, (pattern, scale) in enumerate(patterns + scales):
        for choice in (0, 1):
            try:
                result = call(block, Inputs(pattern, scale, seed), choice)
            except InputError as error:
                # Only sizes near the ends of single precision excuse a block.
                is_undefined = name in ("NormalisedError", "TransmitPower") and pattern == "zero"
                # No power separates users whose channels are alike, or reaches one without any.
                is_undefined |= name == "LeastPowerPrecoder" and pattern != "full"
                assert is_undefined or not 1e-12 <= scale <= 1e3, f"{pattern} at {scale}: {error}"
            else:
                assert all(np.isfinite(array).all() for array in arrays(result)), (pattern, scale)


@pytest.mark.parametrize("noise", [1e-30, 4e-21, 1e-19, 1e-13, 1e25])
@pytest.mark.parametrize(
    "name",
    [
        name
        for name, cls in GENERAL.items()
        if {"received", "channel"} <= set(declaration(cls).inputs)
        and "noise_power" in fields_of(cls)
    ],
)
def test_noise_in_any_unit_gives_the_result_of_normalised_noise(name, noise):
    inputs = Inputs("full", 1, 0)
    channel = inputs.values(*(SIZE,) * (3 if name == "LmmseEse" else 2))
    received = inputs.values(SIZE, SIZE)
    options = {"denoiser": "gaussian"} if "denoiser" in fields_of(GENERAL[name]) else {}
    wanted = GENERAL[name](**options)(received, channel)
    scaled = GENERAL[name](noise_power=noise, **options)(
        received * noise**0.5, channel * noise**0.5
    )
    for got, expected in zip(arrays(scaled), arrays(wanted), strict=True):
        np.testing.assert_allclose(got, expected, rtol=1e-3, atol=1e-3)


def test_an_lmmse_estimate_takes_noise_in_watts():
    y, prior = np.full((1, 1, 1), 2e-10j), Gaussian(np.zeros((1, 1, 1)), np.ones((1, 1, 1)))
    estimate = b.LmmseFactor(noise_power=4e-21)(y, prior, left=np.full((1, 1, 1), 1e-10))
    assert estimate.mean == pytest.approx(2j / 1.4)


@pytest.mark.parametrize("step", [b.RelaxedStep, b.BudgetStep])
@pytest.mark.parametrize("noise", [0, 1])
def test_an_active_design_turns_off_an_element_that_nothing_reaches(step, noise):
    links = Inputs("full", 1, 0).links()
    links.to_surface[:, 0] = 0
    sounding = b.DftPilots(surface_power=1, surface_noise_power=noise)(links, rng=0)
    known = b.LeastSquaresLinks()(sounding)
    cost = b.MseCost(noise_power=noise)(b.MmseFilter()(known.direct).filter, known)
    budget = b.PowerBudget(power=1, noise_power=noise)(known)
    reflection = step()(quadratic=cost, reflection=np.ones((2, SIZE)), budget=budget)
    assert not reflection[:, 0].any() and reflection[:, 1:].all()


def test_a_result_that_overflows_is_our_error():
    with pytest.raises(InputError, match="Propagate: its result is not finite"):
        b.Propagate()(*np.full((2, 1, 1, 1), 1e30, np.complex64))


def test_an_empty_batch_and_a_bad_seed_are_named():
    with pytest.raises(InputError, match=r"KBest.received is empty: \(0, 2, 3\)"):
        b.KBest()(np.ones((0, 2, 3), "F"), np.ones((0, 2, 2), "F"))
    for seed in (-1, "a"):
        with pytest.raises(InputError, match=r"Awgn\.rng takes a generator"):
            b.Awgn()(np.ones((1, 1, 2), "F"), rng=seed)


def test_a_search_that_cannot_fit_into_memory_is_refused():
    graph = load("idd_passive").swap("detector", "KBest")
    graph.set({"detector.candidates": 10**20, "users": 24})
    with pytest.raises(GraphError, match="GB in detector"):
        graph.run(variants="passive", frames=1, workers=1)
