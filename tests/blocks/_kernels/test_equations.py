"""Every kernel gives what its equation gives.

After a change to an equation, change its kernel too, and run this file: it records the equation as
tested. Until then the equation runs as written.
"""

import copy
import itertools
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import risflow
from risflow import Memory
from risflow import blocks as b
from risflow.blocks._kernels import switch
from risflow.blocks.coding.growth import grow

for name in b.__all__:
    getattr(b, name)
PAIRS = {name.rpartition(".")[2]: pair for name, pair in switch.PAIRS.items()}
SINGLE, DOUBLE = 2e-5, 1e-10
USES = {}
"""By equation: what calls it, and by which share of its norm each result may differ."""
slow = pytest.mark.slow


def calls(mark=(), **tolerances):
    def keep(work):
        for name, tolerance in tolerances.items():
            case = pytest.param(name, work, tolerance, marks=mark, id=f"{name}-{work.__name__}")
            USES.setdefault(name, []).append(case)
        return work

    return keep


def normal(rng, *shape):
    return (rng.normal(size=(*shape, 2)) @ (1, 1j) / 2**0.5).astype(np.complex64)


def received_by(detector, rng, shape, uses):
    bits = rng.integers(2, size=(shape[0], shape[-1], uses * detector.constellation.bits))
    channel, sent = normal(rng, *shape), b.Mapper(constellation=detector.constellation)(bits)
    received = b.Awgn(noise_power=0.3)(b.Propagate()(sent, channel), rng=rng)
    for weight in (0, 1):
        detector(received, channel, np.float32(weight * rng.normal(2 - 4 * bits, 2)))


@calls(soft_cancel=SINGLE, box_muller=SINGLE)
def linear_detectors(rng):
    for shape, uses in [((3, 8, 5), 37), ((2, 3, 5), 16), ((2, 1, 1), 100)]:
        received_by(b.SoftIcMmse(noise_power=0.3), rng, shape, uses)


@calls(slow, soft_cancel=SINGLE)
def other_shapes_and_snrs(rng):
    shapes = [((5, 4, 4), 3), ((2, 7, 6, 3), 20), ((2, 6, 3), 33)]
    for (shape, uses), noise in itertools.product(shapes, (0.3, 1e-6)):
        received_by(b.SoftIcMmse(constellation="bpsk", noise_power=noise), rng, shape, uses)


# Ten iterations feed the rounding of single precision back.
@calls(propagate_on_grid=1e-3)
def expectation_propagation(rng):
    for name, shape in zip(
        ("bpsk", "qam8", "qam16"), [(2, 3, 4), (2, 5, 4, 3), (3, 4, 4)], strict=True
    ):
        received_by(b.ExpectationPropagation(constellation=name, noise_power=0.3), rng, shape, 19)


@calls(k_best=SINGLE)
def tree_search(rng):
    for name, shape, kept in [
        ("qam16", (2, 4, 4), 16),
        ("psk8", (1, 3, 2, 4), 70),
        ("bpsk", (2, 2, 6), 1),
    ]:
        received_by(b.KBest(constellation=name, candidates=kept, noise_power=0.3), rng, shape, 19)


def decode(decoder, rng, sizes=(2, 30)):
    words = decoder.code.encode(rng.integers(2, size=(21, decoder.code.k), dtype=np.uint8))
    for size in sizes:
        decoder(np.float32(rng.normal(size - 2.0 * size * words, (2 * size) ** 0.5)))


# Near its largest message, tanh in double precision keeps fewer digits than the kernel.
@calls(belief_propagation=1e-4, run_xors=0)
def sum_product(rng):
    for code, stop in itertools.product(("regular:96,3,6", "nr:30,400"), (True, False)):
        decode(b.LdpcDecoder(code=code, iterations=4, early_stop=stop), rng)


@calls(slow, belief_propagation=1e-4)
def other_rules_and_schedules(rng):
    rules = [{}, {"rule": "min_sum"}, {"rule": "min_sum", "scale": 0.9, "offset": 0.3}]
    codes = "nr:44,100,bg1", [[1, 1, 0, 0], [0, 0, 1, 0]]
    for rule, schedule, code in itertools.product(rules, ("flooding", "layered"), codes):
        decode(b.LdpcDecoder(code=code, iterations=4, schedule=schedule, **rule), rng)


@calls(slow, belief_propagation=1e-7)
def fixed_point(rng):
    for offset, schedule in itertools.product((0, 0.4), ("flooding", "layered")):
        options = {"offset": offset, "schedule": schedule, "fixed_point": True, "scale": 0.8}
        decode(b.LdpcDecoder(code="nr:44,100,bg1", rule="min_sum", **options), rng, (1, 2, 300))


@calls(join_edges=0)
def short_codes(rng):
    for n, dv, dc in [(96, 3, 6), (60, 2, 4), (120, 4, 8), (12, 3, 6)]:
        grow(n, dv, dc, int(rng.integers(100)))


@calls(slow, join_edges=0)
def a_code_beyond_the_horizon(rng):
    grow(6300, 2, 3, 1), grow(3000, 3, 4, 2)


@calls(bcjr=DOUBLE, viterbi=0, walk_trellis=0)
def the_standard_code(rng):
    decode(b.BcjrDecoder(code="conv:40,171,133"), rng, [2])
    decode(b.ViterbiDecoder(code="conv:40,171,133"), rng, [2])


@calls(slow, bcjr=DOUBLE, viterbi=0, walk_trellis=0)
def other_trellises(rng):
    from commpy.channelcoding import Trellis

    two_inputs = Trellis(np.array([2, 1]), np.array([[5, 7, 0], [0, 2, 3]]))
    for code in "conv:30,13,15,feedback=13,puncture=11/10", {"length": 30, "trellis": two_inputs}:
        decode(b.BcjrDecoder(code=code), rng, [2])
        decode(b.BcjrDecoder(code=code, max_log=True), rng, [2])
        decode(b.ViterbiDecoder(code=code), rng, [2])


@calls(sparse_posterior=SINGLE, gibbs_sweeps=SINGLE)
def denoisers(rng):
    for beams in (5, 37):
        sparse = 3 * normal(rng, 2, beams, 14) * (rng.random((2, beams, 14)) < 0.2)
        message = risflow.Information(4 * sparse, np.float32(rng.uniform(3, 5, sparse.shape)))
        b.BernoulliGaussianDenoiser(density=0.2)(message)
        memory = Memory()
        for _ in range(2):
            b.PathDenoiser(sweeps=2)(message, rng=rng, memory=memory)


@contextmanager
def noting(called):
    """Add the library's functions and classes that run meanwhile."""

    def note(frame, *_):
        module = frame.f_globals.get("__name__", "")
        is_written = frame.f_code.co_filename != "<string>"  # A dataclass's methods are not.
        if module.startswith("risflow.blocks.") and "._kernels" not in module and is_written:
            called.add((module, frame.f_code.co_qualname.partition(".")[0]))

    earlier = sys.gettrace()
    sys.settrace(note)
    try:
        yield
    finally:
        sys.settrace(earlier)


def run(name, variants, **params):
    graph = risflow.load(name).set(params)
    graph.run(variants=variants, sweep={}, frames=3, batch=3, workers=1)


@calls(gram=DOUBLE, shifted_minima=1e-7, sweep_elements=DOUBLE)
def mmse_designs(rng):
    run("idd_active", ["active", "active_monotone"], users=5, antennas=6, elements=19)
    run("idd_passive", ["passive_monotone"], users=5, antennas=6, elements=19)
    cost = b.FactoredQuadratic(normal(rng, 2, 3, 19) + 0.0j, normal(rng, 2, 19))
    b.ElementSweep(steps=2)(cost._replace(factor=cost.factor.astype(complex)), normal(rng, 2, 19))


@calls(at_angles=DOUBLE, direction=DOUBLE)
def phase_ascent(rng):
    run("downlink_rate", "joint", elements=19)


@calls(capacity_sweep=1e-4)
def capacity_sweep(rng):
    for rx, tx, size in [(5, 3, 0.3), (2, 6, 0.3), (3, 3, 30)]:
        links = b.Links(*(size * normal(rng, 2, *n) for n in [(rx, tx), (37, tx), (rx, 37)]))
        b.CapacitySweep()(links, normal(rng, 2, 37))


# The phases come from 100 steps in single precision, and the bits from 20 iterations.
@calls(
    majorise_minimise=1e-4,
    recursive_cost=SINGLE,
    through_paths=DOUBLE,
    factorise=DOUBLE,
    combine=SINGLE,
    log_posteriors=SINGLE,
    bit_model=1e-4,
    solve_by_gamp=1e-3,
)
def frm(rng):
    sizes = {"antennas": 3, "subcarriers": 6, "groups": 5, "symbols": 19, "design_iterations": 3}
    run("frm_ber", "frm", constellation="qam8", passes=2, **sizes)
    run("frm_rate", "frm_lbfgs", antennas=9, subcarriers=4, elements=7)


GSIC = {"users": 3, "antennas": 4, "elements": 7, "rounds": 2}
GSIC |= {"code": "nr:48,96", "subcarriers": 48, "target_ber": 0.01}


# The searches end at their tolerances of 1e-9 and, in the disc, of 1e-3.
@calls(
    mmse_terms=DOUBLE,
    least_powers=1e-8,
    at_angles=SINGLE,
    interior_point=1e-6,
    bounds_at=SINGLE,
    norms_of_gamma=SINGLE,
    widen_region=3e-3,
)
def gsic(rng):
    run("gsic_power", ["groupwise", "groupwise_sca"], **GSIC)
    links = b.Links(*(normal(rng, 2, 5, *n) for n in [(4, 3), (7, 3), (4, 7)]))
    b.CapacityPhaseSweep()(links, normal(rng, 2, 7), rng.uniform(0.1, 1, (2, 5, 3)))


def comparable(name, result, arguments):
    """The arrays of a result, without what the equation leaves open."""
    if name == "at_angles":
        frames, *_, elements, _ = arguments[0].shape
        angles = np.random.default_rng(0).uniform(-3, 3, (frames, elements))
        channel, gradient = result(np.arange(frames), angles)
        return [channel, gradient(channel / abs(channel).max())]
    if name == "log_posteriors":
        return [result - result.max(axis=0)]
    if name == "bcjr":  # Odds beyond these mean certainty.
        return [np.log(odds).clip(-200, 200) for odds in result]
    if isinstance(result, tuple):
        return [array for part in result for array in comparable("", part, ())]
    return [] if result is None else [np.asarray(result)]


@pytest.mark.parametrize(("name", "work", "tolerance"), list(itertools.chain(*USES.values())))
def test_a_kernel_gives_what_its_equation_gives(name, work, tolerance, monkeypatch):
    pair, errors, called = PAIRS[name], [], set()
    kernel = switch.import_module(pair.module, pair.equation.__module__.rpartition(".")[0])

    def both(*arguments, **named):
        untouched = copy.deepcopy(arguments) if len(errors) < 200 else None
        found = getattr(kernel, name)(*arguments, **named)
        if untouched and found is not NotImplemented:
            with risflow.no_kernels(), noting(called):
                wanted = pair.equation(*untouched, **named)
            for ours, plain in zip(
                *(comparable(name, x, arguments) for x in (found, wanted)), strict=True
            ):
                if ours.size:  # A kernel leaves out what nobody has asked for.
                    assert ours.shape == plain.shape
                    errors.append(np.linalg.norm(ours - 1.0 * plain) / (np.linalg.norm(plain) or 1))
        return found

    pair.has_kernel()
    monkeypatch.setattr(pair, "kernel", both)
    work(np.random.default_rng(0))
    assert errors, "The kernel did not run."
    assert np.max(errors) <= tolerance
    unseen = called - set(pair.reach.places)
    assert not unseen, f"An edit to {unseen} would go unnoticed."


def test_every_kernel_is_tested_and_its_equation_recorded():
    assert USES.keys() == PAIRS.keys() and len(PAIRS) == len(switch.PAIRS)
    assert switch.RECORD.read_text() == record()


def record():
    return "".join(f"{name} {pair.reach.digest}\n" for name, pair in sorted(switch.PAIRS.items()))


if __name__ == "__main__":
    failed = pytest.main([__file__, "-q", "-k", "gives_what"])
    if not failed:
        switch.RECORD.write_text(record(), newline="\n")
    raise SystemExit(failed)
