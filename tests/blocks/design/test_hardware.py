"""Ascents that know what the elements make of their setting."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from risflow import InputError
from risflow import blocks as b

MEASURED = [[0.95, 0], [0.5, 80], [0.7, 170], [0.9, 250]]
STATES = np.array([size * np.exp(1j * np.radians(phase)) for size, phase in MEASURED])


def gain(links, setting):
    return b.ChannelGain()(b.EffectiveChannel()(links, setting))


def best_of(states, links):
    """Each element takes the state that adds most in the direction of the total."""
    along = np.exp(-2j * np.pi * np.arange(720) / 720)[:, None, None]
    paths = (links.from_surface * links.to_surface.mT)[:, 0]
    each = [(along * paths * state).real for state in states]
    return (np.max(each, axis=0).sum(axis=2) + (along[..., 0] * links.direct.ravel()).real).max(
        0
    ) ** 2


def test_each_element_takes_the_state_of_the_nearest_phase():
    asked = np.exp(1j * np.radians([[-50, 39, 41, 126, 211, 304, 306]]))
    assert_allclose(b.SurfaceImpairments(states=MEASURED)(asked)[0], STATES[[0, 0, 1, 2, 3, 3, 0]])
    assert not b.SurfaceImpairments(states=STATES)(np.zeros((1, 3))).any()


def test_a_table_is_read_from_its_usual_files(tmp_path):
    rows = (f"{n},{20 * np.log10(size)},{phase}\n" for n, (size, phase) in enumerate(MEASURED))
    (tmp_path / "s11.csv").write_text("state,S11 (dB),S11 (deg)\n" + "".join(rows))
    np.savetxt(tmp_path / "plain.csv", MEASURED, delimiter=",")
    np.savetxt(
        tmp_path / "named.csv", MEASURED, delimiter=",", header="amplitude,phase_deg", comments=""
    )
    np.save(tmp_path / "complex.npy", STATES)
    for file in tmp_path.iterdir():
        assert_allclose(b.SurfaceImpairments(states=file)(np.sign(STATES)[None])[0], STATES, 1e-6)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"states": [[-1, 0], [-3, 180]]}, "amplitude -1"),
        ({"states": [1]}, "two states"),
        ({"states": [[1, 0], [1]]}, "a row"),
        ({"states": MEASURED, "phase_bits": 1}, "has the phases"),
    ],
)
def test_a_faulty_table_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        b.SurfaceImpairments(**given)


@pytest.mark.parametrize(
    "given",
    [
        {"states": MEASURED},
        {"states": [[1, 0], [0, 180]]},
        {"states": [[1, 0], [0.05, 360]]},
        {"states": [[0.2, 90], [1, 90], [1, 180]]},
        {"min_amplitude": 0.2},
        {"min_amplitude": 0.2, "phase_bits": 2},
    ],
    ids=str,
)
def test_it_never_loses_and_closes_most_of_the_gap_to_the_optimum(given, rayleigh):
    links, surface = rayleigh(40, 1, 12, 1), b.SurfaceImpairments(**given)
    states = np.unique(surface(np.exp(2j * np.pi * np.arange(128)[None] / 128)).round(9))
    if "states" in given:
        states = [size * np.exp(1j * np.radians(phase)) for size, phase in given["states"]]
    unaware, aware = (
        gain(links, surface(design(links)))
        for design in (b.CoPhase(), b.PhaseAscent(hardware=surface))
    )
    best = best_of(states, links)
    assert (aware >= unaware * (1 - 1e-5)).all()
    assert (aware <= best * 1.005).all()
    assert (best - aware).sum() < (best - unaware).sum() / 2


@pytest.mark.parametrize("band", [(), (2,)])
def test_with_several_antennas_no_single_element_has_a_better_state(rayleigh, band):
    links, surface = (
        rayleigh(5, 3, 6, 2, subcarriers=band),
        b.CoupledSurface(states=MEASURED, spacing_wavelengths=0.2),
    )
    asked = b.PhaseAscent(objective="gain", hardware=surface)(links)
    for element, state in itertools.product(range(6), np.sign(STATES)):
        other = asked.copy()
        other[:, element] = state
        assert (gain(links, surface(other)) <= gain(links, surface(asked)) * (1 + 1e-6)).all()


@pytest.mark.parametrize("design", [b.PhaseAscent, b.StarAscent])
def test_a_constraint_holds_behind_the_hardware(design, rayleigh):
    links, surface = rayleigh(5, 2, 16, 1), b.SurfaceImpairments(min_amplitude=0.2)
    links = b.JoinSides()(links, rayleigh(5, 2, 16, 1, direct=0, seed=1))
    search = design(served=1, subject_to=lambda h: 0.5 - abs(h[:, 1]) ** 2, hardware=surface)
    assert (abs(b.EffectiveChannel()(links, surface(search(links)))[:, 1]) ** 2 <= 0.5001).all()
