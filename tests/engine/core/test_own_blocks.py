"""Blocks as users really write them."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pytest

import risflow
from risflow import Flowgraph, FrameNumbers, InputError, Rate, Real, SimulationError, blocks
from risflow.core import registry

Vector = Annotated[Real, "..."]


def around(block, **params):
    graph = Flowgraph().add("u", "Constant").add("x", block, **params).add("m", "First")
    return graph.connect("u -> x -> m")


def value(graph):
    return graph.run(workers=1).value("m")


class Scale(risflow.Block):
    def process(self, a: Vector) -> Vector:
        return self.gain * a


class Undecorated(Scale):
    gain: float = 2.0


class OwnInit(Scale):
    def __init__(self, gain=2.0):
        self.gain = gain


@dataclass
class Unfrozen(Scale):
    gain: float = 2.0


@pytest.mark.parametrize("cls", [Undecorated, OwnInit, Unfrozen])
def test_a_class_that_would_lose_its_parameters_is_told_what_to_write(cls):
    for use in (lambda: cls(gain=3), lambda: around(cls.__name__).check()):
        with pytest.raises(InputError, match=r"@dataclass\(frozen=True\)"):
            use()


def test_a_class_without_parameters_needs_no_decorator():
    class Triple(Scale):
        gain = 3

    assert value(around(Triple())) == 3
    with pytest.raises(TypeError, match="gain"):
        Triple(gain=4)


def test_a_block_with_its_own_post_init_keeps_and_checks_its_parameters():
    @dataclass(frozen=True)
    class Level(Scale):
        level_db: float = 0.0

        def __post_init__(self):
            object.__setattr__(self, "gain", 10 ** (self.level_db / 10))

    assert value(around(Level(20))) == 100
    with pytest.raises(InputError, match="level_db"):
        Level("loud")


def test_a_function_may_have_a_list_or_an_array_as_a_default():
    @risflow.block
    def Weigh(a: Vector, taps: list[int] = [2], more: np.ndarray = np.full(2, 3)) -> Vector:  # noqa: B006, B008
        return taps[0] * more * a

    assert value(around(Weigh)) == value(around(Weigh())) == 6


def test_a_swap_takes_a_value_that_is_given_even_if_it_is_the_default():
    graph = Flowgraph().add("x", "Demapper", constellation="qam16", noise_power=3)
    graph.swap("x", blocks.Demapper(constellation="qpsk"))
    assert graph.nodes["x"]["params"] == {"constellation": "qpsk", "noise_power": 3}


def test_a_type_that_hides_a_built_in_one_is_pointed_out(monkeypatch, caplog):
    monkeypatch.setitem(registry.users_types, "Whitener", None)  # So that it is removed again.

    class Whitener(Scale):
        gain = 4

    assert value(around("Whitener")) == 4
    assert caplog.text.count("takes the place of") == 1


def test_a_check_that_crashes_is_a_fault_of_its_block():
    @dataclass(frozen=True)
    class Careless(Scale):
        def check(self):
            {}["gain"]

    with pytest.raises(risflow.GraphError, match="x: KeyError"):
        around(Careless).check()


def test_a_batch_that_proves_needless_cannot_fail_the_run():
    @risflow.block
    def OnlyFirst(numbers: FrameNumbers, errors: int = 1) -> Rate:
        if numbers[0]:
            raise ValueError("no more frames")
        time.sleep(1)
        return np.ones(len(numbers))

    graph = Flowgraph().add("m", OnlyFirst)
    assert graph.run(errors=1, workers=2).rows[0].frames == 32
    with pytest.raises(SimulationError, match=r"no more frames.*\n.*batch 1\."):
        graph.run(errors=33, workers=1)


def test_ctrl_c_ends_a_run_even_if_a_compiler_swallows_it():
    @risflow.block
    def Deaf(a: Vector) -> Vector:
        try:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(5)
        except KeyboardInterrupt:
            pass
        return a

    with pytest.raises(KeyboardInterrupt):
        value(around(Deaf))


SCRIPT = """
from __future__ import annotations
import functools, pathlib
from dataclasses import dataclass
from typing import Annotated, NamedTuple
import numpy as np, risflow
from risflow import Frames, Mean
from mine.maths import double
from risflow.running import experiment, pickling

@risflow.port_type()
class Pair(NamedTuple):
    a: np.ndarray
    b: np.ndarray

@functools.cache
def same(x):
    return x

@dataclass(frozen=True)
class Source(risflow.Block):
    level: float = 1.0
    @functools.cached_property
    def table(self):
        return same(self.level)
    def process(self, frames: Frames) -> Annotated[Pair, "1"]:
        return Pair(np.ones((frames, 1)), np.full((frames, 1), self.table))

@risflow.block
def Total(pair: Pair) -> Mean:
    return double(pair.a + pair.b)[:, 0]

graph = risflow.Flowgraph().add("s", Source(2)).add("m", Total).connect("s -> m")
pathlib.Path("job").write_bytes(pickling.pack(experiment.prepare(graph).workload))
"""
WORKER = """
import sys
from risflow.running import pickling, tasks
outcome = tasks.Worker(pickling.unpack(sys.stdin.buffer.read())).run([tasks.PointBatch(0, (0,))])
print(outcome.metrics[0, 0])
"""


def test_a_scripts_blocks_reach_a_worker_that_lacks_its_files(tmp_path, tmp_path_factory):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/__init__.py").touch()
    (tmp_path / "mine/maths.py").write_text(
        "import numba\n@numba.njit\ndef double(x):\n    return 2 * x\n"
    )
    (tmp_path / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
    job, elsewhere = (tmp_path / "job").read_bytes(), tmp_path_factory.mktemp("elsewhere")
    printed = subprocess.check_output([sys.executable, "-c", WORKER], input=job, cwd=elsewhere)
    assert b"[[6.]]" in printed


def test_a_plug_in_that_imports_a_function_from_scipy_reaches_a_worker(tmp_path):
    (tmp_path / "mine.py").write_text("""import risflow
from scipy.special import exp10
@risflow.block
def Hundred(frames: risflow.Frames) -> risflow.Mean:
    return exp10([2.0] * frames)
""")
    code = "import risflow; risflow.load_plugin('mine.py'); "
    code += "print(risflow.Flowgraph().add('m', 'Hundred').run(workers=2).value('m'))"
    assert float(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)) == 100
