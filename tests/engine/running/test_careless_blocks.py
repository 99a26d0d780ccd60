"""The usual slips in a user's block give the right number or a warning."""

import random
from pathlib import Path

import numpy as np
import pytest
from numpy.random import Generator

import risflow
from risflow import Decibels, Flowgraph, Frames, Mean, Memory, Real

SHARED = np.random.default_rng(1)
BUFFER = np.zeros((32, 1))


class Holder:
    generator = np.random.default_rng(2)


@risflow.block
def Stray(frames: Frames, rng: Generator, source: str) -> Mean:
    return draw(frames, source)


def draw(frames, source):
    if source == "python":
        return np.array([random.random() for _ in range(frames)])
    return {"numpy": np.random, "shared": SHARED, "held": Holder.generator}[source].random(frames)


def state():
    return repr((np.random.get_state(), random.getstate(), SHARED.bit_generator.state))  # noqa: NPY002


@pytest.mark.parametrize("source", ["numpy", "python", "shared", "held"])
def test_a_generator_that_was_not_asked_for_is_seeded_for_each_batch(source, caplog):
    graph = Flowgraph().add("m", Stray, source=source)
    before = state()
    runs = [graph.run(frames=256, workers=workers, cdf="m") for workers in (1, 2)]
    assert runs[0].rows == runs[1].rows and len(runs[1].cdf("m").x) == 256
    assert caplog.text.count("m draws from np.random or from a generator of its own") == 2
    assert before == state()


def test_a_block_that_seeds_a_generator_itself_gets_a_warning(caplog):
    @risflow.block
    def Fixed(frames: Frames, rng: Generator) -> Mean:
        return np.random.default_rng(42).random(frames)

    Flowgraph().add("m", Fixed).run(frames=64, workers=1)
    assert caplog.text.count("m makes or seeds a generator itself") == 1


def test_a_graph_of_own_blocks_that_asks_for_no_generator_says_that_it_runs_once(caplog):
    Flowgraph().add("c", "Constant").add("m", "First").connect("c -> m").run(workers=1)
    assert "one frame is run" in caplog.text


def test_two_generators_are_independent_and_the_first_keeps_its_draws():
    @risflow.block
    def Pair(frames: Frames, first: Generator, second: Generator) -> Real:
        return np.stack([first.random(frames), second.random(frames)], axis=1)

    pair = Flowgraph().add("u", Pair).trace("u", frames=2000)["u"]
    alone = Flowgraph().add("u", "Draw", width=1).trace("u", frames=2000)["u"]
    assert abs(np.corrcoef(pair.T)[0, 1]) < 0.1 and (pair[:, :1] == alone).all()


@pytest.mark.parametrize("own_memory", [True, False])
def test_an_array_that_a_block_goes_on_to_change_does_not_change_the_past(own_memory):
    @risflow.block
    def Climb(frames: Frames, memory: Memory) -> Real:
        level = memory.setdefault("level", np.zeros((frames, 1)))
        level += 1
        BUFFER[:frames] = level
        return level if own_memory else BUFFER[:frames]

    graph = Flowgraph().add("x", Climb, each_iteration="l").loop("l", iterations=3)
    assert graph.trace("x", frames=1).iterations["x"].ravel().tolist() == [1, 2, 3]


def test_negative_decibels_get_a_warning(caplog):
    @risflow.block
    def Level(frames: Frames, rng: Generator) -> Decibels:
        return 3 + 5 * rng.standard_normal(frames)

    Flowgraph().add("level", Level).run(frames=100, workers=1)
    assert caplog.text.count("level is negative in some frames") == 1


@pytest.mark.parametrize(
    "written", ["file: gain", "files: [gain]", "text: ./gain", "folder: data", "prefix: data/"]
)
def test_a_path_starts_at_the_graphs_folder(graph_of, tmp_path, monkeypatch, written):
    @risflow.block
    def Read(
        frames: Frames,
        file: Path | None = None,
        files: tuple[Path, ...] = (),
        text: str = "",
        folder: Path | None = None,
        prefix: str = "",
    ) -> Mean:
        path = file or next(iter(files), None) or text or (folder and folder / "gain")
        return np.full(frames, np.loadtxt(path or prefix + "gain"))

    for root, gain in ((tmp_path, "1"), (tmp_path / "elsewhere", "2")):
        (root / "data").mkdir(parents=True)
        (root / "gain").write_text(gain), (root / "data/gain").write_text(gain)
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert graph_of(f"blocks: {{m: {{type: Read, {written}}}}}").run(workers=1).value("m") == 1


def test_a_variant_that_runs_once_beside_random_ones_is_named(graph_of, caplog):
    graph_of("""
blocks: {source: Draw, mean: First}
connections: [source -> mean]
variants: {drawn: {}, fixed: {blocks: {source: Constant}}}
""").run(frames=2, workers=1)
    assert caplog.text.count("one frame is run") == caplog.text.count("No block of fixed") == 1
