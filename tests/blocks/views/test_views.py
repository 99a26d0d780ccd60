"""The picture of a scene, and the pattern of a surface."""

import numpy as np
import pytest

import risflow
from risflow import blocks as b


def curves(axes):
    return [line.get_xydata().T for line in axes.lines if line.get_linestyle() == "-"]


def test_a_mirror_has_the_pattern_of_a_uniform_aperture():
    places = {"source_at_m": [-5e3, 5e3 * 3**0.5], "destination_at_m": [5e3, 5e3 * 3**0.5]}
    graph = risflow.load("near_field").variant("mirror").set(elements=256, **places)
    ((degrees, gain_db),) = curves(b.plot_beam(graph).axes[0])
    turn = 2 * np.pi * 0.25 * (np.sin(np.radians(degrees)) - 0.5)
    array = abs(np.exp(1j * np.outer(turn, np.arange(16))).mean(axis=1)) ** 2
    aperture = 4 * np.pi * 256 * 0.25**2 * np.cos(np.radians(degrees))
    assert 10 ** (gain_db / 10) == pytest.approx(aperture * array, abs=0.05)


def test_a_star_surface_has_a_beam_to_each_user():
    graph = risflow.load("star_downlink").set(users_at_m=[[-4, 4], [4, 0]], antennas=2)
    graph.set({"links.rice_factor_db": 40, "design.objective": "min_rate", "power_dbm": -30})
    peaks = [degrees[gain.argmax()] for degrees, gain in curves(b.plot_beam(graph).axes[0])]
    assert peaks == pytest.approx([45, 0], abs=3)


def test_the_scene_names_each_node_and_link():
    figure = b.draw_scene(risflow.load("star_downlink").set(users_at_m=[[-3, 4], [6, 8]]))
    texts = {text.get_text().replace("\u2192", "to") for text in figure.legends[0].get_texts()}
    assert texts >= {"users, 2 nodes", "front, array of 64", "access_point to users: blocked"}
    assert texts >= {"front to users: 5 m", "back to users: 10 m", "access_point to front: 50 m"}


def test_the_command_writes_either_picture_or_says_why_not(cli, tmp_path):
    for name, *flags in (["scene.svg"], ["beam.svg", "--beam", "--variant", "plate"]):
        assert cli("scene", "chamber_link", "-o", name, *flags).returncode == 0
    assert "From above" in (tmp_path / "scene.svg").read_text("utf-8")
    assert "dBi" in (tmp_path / "beam.svg").read_text("utf-8")
    for words, *arguments in (
        ["places no nodes", "siso_link"],
        ["reflects nothing", "mimo_rate", "--beam", "--variant", "no_ris"],
    ):
        done = cli("scene", *arguments, "-o", "none.png")
        assert done.returncode == 2 and words in done.stderr
