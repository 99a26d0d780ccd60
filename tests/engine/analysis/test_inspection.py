from typing import Annotated

import numpy as np
import pytest
from numpy.random import Generator
from scipy.integrate import quad
from scipy.io import loadmat

import risflow
from risflow import Flowgraph, InputError, Llr, blocks

LLR = np.random.default_rng(0).normal(size=(3, 2, 8))


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda llr: llr.__imul__(2), 'changes its input "llr"'),
        (lambda llr: llr / llr.std(), "mixes frames"),
        (lambda llr: np.cumsum(llr, axis=0), "mixes frames"),
        (lambda llr: llr + np.random.default_rng().normal(), "its own random state"),
        (lambda llr: llr[..., 1:], "has shape 2 x 7"),
        (lambda llr: llr * np.nan, "holds NaN"),
    ],
)
def test_check_block_finds_the_usual_mistakes(function, words):
    @risflow.block
    def Careless(llr: Annotated[Llr, "..."]) -> Annotated[Llr, "..."]:
        return function(llr)

    with pytest.raises(InputError, match=words):
        risflow.check_block(Careless(), LLR)


def test_check_block_passes_sound_blocks():
    @risflow.block
    def Noisy(llr: Llr, rng: Generator) -> Llr:
        return llr / llr.std(axis=-1, keepdims=True) + rng.normal(size=llr.shape)

    for block, inputs in ((Noisy(), [LLR]), (blocks.RandomBits(length=3), [])):
        assert risflow.check_block(block, *inputs) is None


@pytest.fixture
def link(samples):
    return risflow.load(samples / "format_1/graph.yaml").set(snr_db=-2)


def test_a_trace_holds_the_frames_that_a_run_counts(link):
    trace = link.trace("data", "decoder.bits", "detector.prior", "decoder.extrinsic", frames=40)
    wrong = trace.iterations["decoder.bits"] != trace["data"][:, None]
    counted = link.run(variants="soft_ic", frames=40, errors=0, workers=1).convergence("ber")
    np.testing.assert_allclose(wrong.mean(axis=(0, 2, 3)), counted.value)
    assert not trace.at(1)["detector.prior"].any()
    np.testing.assert_array_equal(
        trace.at(2)["detector.prior"][wrong[:, 0].any(axis=(1, 2))],
        trace.at(1)["decoder.extrinsic"][wrong[:, 0].any(axis=(1, 2))],
    )


def test_record_writes_arrays_and_pictures(cli, samples, tmp_path):
    command = [
        "record",
        samples / "format_1/graph.yaml",
        "noise",
        "detector.extrinsic",
        "--frames",
        5,
    ]
    for name in ("t.npz", "t.mat", "t.png"):
        assert cli(*command, "-o", name).returncode == 0
    numpy, matlab = np.load(tmp_path / "t.npz"), loadmat(tmp_path / "t.mat")
    assert numpy["detector_extrinsic_iterations"].shape == (5, 3, 2, 512)
    np.testing.assert_array_equal(numpy["noise"], matlab["noise"])
    assert "iterations 1 to 3" in cli(*command, "--iteration", 4, "-o", "t.npz").stderr
    assert 'Did you mean "noise' in cli(*command, "noise.signl", "-o", "t.npz").stderr


def test_the_exit_curve_of_a_qpsk_demapper_is_flat_at_the_capacity_of_bpsk():
    graph = Flowgraph().add("data", blocks.RandomBits(length=4000)).add("mapper", "Mapper")
    graph.add("noise", "Awgn").add("demapper", "Demapper")
    _, gained = (
        graph.connect("data -> mapper -> noise -> demapper")
        .exit_chart("demapper")
        .curves["demapper"]
    )
    # Each axis has amplitude and noise deviation 1/sqrt(2), so its LLR is N(2, 4).
    loss = quad(lambda x: np.exp(-((x - 2) ** 2) / 8) * np.log2(1 + np.exp(-x)), -20, 24)[0]
    np.testing.assert_allclose(gained, 1 - loss / np.sqrt(8 * np.pi), atol=4 / np.sqrt(128_000))


def test_a_block_that_passes_its_prior_on_has_the_diagonal_as_its_curve():
    graph = Flowgraph().add("data", blocks.RandomBits(length=4000)).add("mapper", "Mapper")
    graph.add("demapper", "Demapper").add("echo", risflow.block(echo))
    chart = graph.connect("data -> mapper -> demapper -> echo").exit_chart("echo")
    np.testing.assert_allclose(*chart.curves["echo"], atol=4 / np.sqrt(128_000))


def echo(llr: Llr) -> Llr:
    return llr


def test_the_trajectory_starts_on_the_detectors_curve_and_climbs(link, tmp_path):
    chart = link.exit_chart("detector", "decoder")
    assert chart.trajectory[0, 0] == pytest.approx(chart.curves["detector"][1][0])
    assert (np.diff(chart.trajectory[:, 0]) > 0).all()
    chart.plot(tmp_path / "exit.svg")
    assert "measured trajectory" in (tmp_path / "exit.svg").read_text()
