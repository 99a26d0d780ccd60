"""Coupled elements, against the values and formulas of Nerini, Li and Clerckx (2025)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.optimize import minimize

import risflow
from risflow import InputError
from risflow import blocks as b

channel = b.EffectiveChannel()
STORED_OHMS = {
    (0.5, 1, 0): -2.10437 - 5.68634j,
    (0.5, 0, 1): 4.26433 - 0.76066j,
    (0.5, 1, 1): -2.16584 - 1.19695j,
    (0.5, 2, 0): 0.56304 + 3.16042j,
    (0.5, 0, 2): -0.96616 + 0.08742j,
    (0.25, 1, 0): 7.60101 - 6.74762j,
    (0.25, 1, 1): 5.60319 - 2.19745j,
    (0.25, 0, 1): 10.47297 + 37.97430j,
}
"""By the spacing, and the steps within a row and from row to row."""


def papers_links(z_t, z_r):
    """Its mutual impedances, without a direct one."""
    f, g = z_t / 100, z_r / 100
    return b.Links(-g @ f, f, g)


@pytest.mark.parametrize(("place", "ohms"), STORED_OHMS.items())
def test_dipoles_have_the_stored_impedances(place, ohms):
    spacing, across, along = place
    matrix = b.CoupledSurface(spacing_wavelengths=spacing, rows=4).impedance(32)
    assert_allclose(
        [matrix[0, across + 8 * along], matrix[9 + across + 8 * along, 9]], ohms, atol=1e-5
    )
    assert (matrix.diagonal() == 50).all()


def test_half_wave_dipoles_have_the_textbook_impedance():
    surface = b.CoupledSurface(dipole_wavelengths=0.5, reference_ohms=73.1)
    assert_allclose(surface.impedance(2)[0, 1], -12.5 - 29.9j, atol=0.06)


@pytest.mark.parametrize(
    ("spacing", "shorted", "at_30_ohms", "largest"),
    [
        (0.5, -3.16249 - 0.55925j, -2.74417 + 1.19454j, 3.26513),
        (0.25, -2.12876 + 0.43576j, -1.60630 + 0.99197j, 2.25883),
    ],
)
def test_the_channels_of_the_stored_matrices(spacing, shorted, at_30_ohms, largest):
    surface = b.CoupledSurface(spacing_wavelengths=spacing, rows=2)
    links = papers_links(np.ones((1, 16, 1)), np.ones((1, 1, 16)))
    settings = (
        b.GivenReflection(values=[0] * 16, unit="ohm")(),
        b.GivenScattering(values=30 * np.eye(16), unit="ohm")(),
        b.ScatteringAscent(hardware=surface)(links),
    )
    *given, best = (1000 * channel(links, surface(each)).item() for each in settings)
    assert_allclose(abs(best), largest, atol=2e-5)
    assert_allclose(given, [shorted, at_30_ohms], atol=2e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_is_reached_by_lossless_loads_and_not_passed(seed):
    rng, surface = np.random.default_rng(seed), b.CoupledSurface(spacing_wavelengths=0.25, rows=2)
    (z_t, z_r), z_d = 10 * rng.normal(size=(2, 4, 2)) @ [1, 1j], seed * (1 + 2j)
    z, links = surface.impedance(4), papers_links(z_t[None, :, None], z_r[None, None])
    links = links._replace(direct=links.direct + z_d / 100)

    def amplitude(x):
        x = x.reshape(4, 4)
        return abs(z_d - z_r @ np.linalg.solve(z + 0.5j * (x + x.T), z_t)) / 100

    inverse = np.linalg.inv(z.real)
    norms = np.sqrt((z_r @ inverse @ z_r.conj()).real * (z_t @ inverse @ z_t.conj()).real)
    bound = (abs(z_d - z_r @ inverse @ z_t / 2) + norms / 2) / 100
    loads = surface(b.ScatteringAscent(hardware=surface)(links))
    assert_allclose([abs(channel(links, loads)).item(), amplitude(loads.reactances())], bound, 1e-6)
    searched = -minimize(lambda x: -amplitude(50 * x) / bound, rng.normal(size=16)).fun
    assert 0.9 < searched < 1 + 1e-9


@pytest.mark.parametrize("design", [b.PhaseAscent, b.ScatteringAscent])
def test_without_coupling_nothing_changes(design, rayleigh):
    links, surface = rayleigh(3, 2, 6, 2), b.CoupledSurface(impedance_ohms=50 * np.eye(6))
    plain = design()(links)
    assert_allclose(channel(links, surface(plain)), channel(links, plain), atol=1e-5)
    aware = channel(links, surface(design(hardware=surface)(links)))
    assert_allclose(b.Capacity()(aware), b.Capacity()(channel(links, plain)), rtol=1e-4)


def test_the_elements_radiate_no_more_than_any_loads_can_draw(rayleigh):
    surface, links = b.CoupledSurface(spacing_wavelengths=0.25, rows=4), rayleigh(20, 1, 16, 1)
    resistance, voltages = surface.impedance(16).real, links.to_surface
    response = surface(b.PhaseAscent(hardware=surface)(links)).response
    currents = (np.eye(16) - response) @ voltages / 100
    spent, given = currents.conj().mT @ resistance @ currents, currents.conj().mT @ voltages
    assert_allclose(spent.real, given.real, rtol=1e-9)  # Lossless loads add and take nothing.


def test_more_freedom_and_more_knowledge_never_lose(rayleigh):
    surface, links = b.CoupledSurface(spacing_wavelengths=0.25, rows=2), rayleigh(30, 1, 8, 1)
    designs = [b.CoPhase(), b.PhaseAscent(hardware=surface), b.ScatteringAscent(hardware=surface)]
    gains = [b.ChannelGain()(channel(links, surface(design(links)))) for design in designs]
    assert (np.diff(gains, axis=0) > 0).all()
    assert (channel(links, surface(b.NoSurface()(links))) == links.direct).all()


def test_a_file_gives_ohms_or_the_s_parameters_at_its_own_reference(tmp_path):
    skrf = pytest.importorskip("skrf")
    z = b.CoupledSurface(spacing_wavelengths=0.1).impedance(3) + 20j * np.eye(3)
    np.save(tmp_path / "z.npy", z)
    savemat(tmp_path / "z.mat", {"Z": z, "other": 1})
    network = skrf.Network(frequency=skrf.Frequency(1, 2, 2, "GHz"), z=np.stack([2 * z, z]), z0=75)
    network.write_touchstone(tmp_path / "z.s3p")
    for name, more in {
        "npy": {},
        "mat": {"variable": "Z"},
        "s3p": {"axes": "subcarrier=1 rx tx"},
    }.items():
        surface = b.CoupledSurface(file=tmp_path / f"z.{name}", **more)
        assert_allclose(surface.impedance(3), z, atol=1e-4)
    with pytest.raises(InputError, match="2 frequencies"):
        b.CoupledSurface(file=tmp_path / "z.s3p")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"impedance_ohms": [[50, 60], [60, 50]]}, "power out of nothing"),
        ({"impedance_ohms": [[50, 9], [0, 50]]}, "reciprocal"),
        ({"impedance_ohms": [50, 50]}, "square matrix"),
        ({"impedance_ohms": "z.npy"}, 'goes into "file"'),
        ({"impedance_ohms": 50 * np.eye(3)}, "of 3 elements, but the surface has 2"),
        ({"rows": 3}, "do not fill 3 rows"),
        ({"rows": 2, "spacing_wavelengths": 0.2}, "overlap"),
        ({"dipole_wavelengths": 0.5, "spacing_wavelengths": 0.1}, "reference_ohms"),
    ],
)
def test_impedances_that_no_surface_has_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        b.CoupledSurface(**given)([[1, 1j]])


def test_coupled_elements_neither_amplify_nor_transmit():
    with pytest.raises(InputError, match="oscillate"):
        b.CoupledSurface()([[2, 1]])
    with pytest.raises(InputError, match="oscillate"):
        b.PhaseAscent(power=1, hardware=b.CoupledSurface())
    with pytest.raises(InputError, match="two sides"):
        b.StarAscent(hardware=b.CoupledSurface())


@pytest.mark.parametrize(
    ("elements", "spacing", "law_db"),
    [(16, 0.5, -134.010), (16, 0.25, -133.213), (64, 0.5, -122.710), (64, 0.25, -121.720)],
)
def test_the_graph_meets_the_papers_scaling_law(elements, spacing, law_db):
    graph = risflow.load("coupled_link").set(elements=elements, spacing_wavelengths=spacing)
    (row,) = graph.run(variants=["fully_connected"], frames=4000, workers=1).rows
    assert abs(row.value - law_db) < 0.1
