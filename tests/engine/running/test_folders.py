"""Folders on other people's machines: shared with their files, without locks, or on Windows."""

import errno
import fcntl
import os
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

import risflow
from risflow import InputError, files
from risflow.plots import ownership
from risflow.running.table_cache import cached_table


@pytest.fixture
def run(flips, tmp_path):
    return lambda frames=16: flips.run(variants="plain", frames=frames, workers=1, out=tmp_path)


def draw_like_the_release(path):
    Figure(figsize=(1, 1)).savefig(path, dpi=200)
    return path.read_bytes()


def test_a_users_picture_stays_while_ours_are_redrawn(run, tmp_path, caplog):
    mine = draw_like_the_release(tmp_path / "ber.png")
    run()
    first = {name: (tmp_path / name).read_bytes() for name in ("ber-2.png", "fer.png")}
    edited = first["fer.png"] + b"an arrow"
    (tmp_path / "fer.png").write_bytes(edited)
    run(64)
    pictures = {file.name: file.read_bytes() for file in tmp_path.glob("*.png")}
    assert set(pictures) == {"ber.png", "ber-2.png", "fer.png", "fer-2.png"}
    assert (pictures["ber.png"], pictures["fer.png"]) == (mine, edited)
    assert pictures["ber-2.png"] != first["ber-2.png"]
    assert "See ber-2.png" in caplog.text


def test_a_folder_of_the_release_has_its_plots_redrawn(run, tmp_path):
    run()
    (tmp_path / ownership.RECORD).unlink()
    old = draw_like_the_release(tmp_path / "ber.png")
    (tmp_path / "fer.png").write_text("a photograph")
    run()
    assert (tmp_path / "ber.png").read_bytes() != old
    assert (tmp_path / "fer.png").read_text() == "a photograph"
    assert not (tmp_path / "ber-2.png").exists()


@pytest.mark.parametrize(
    "name", ["results.csv", "run.json", "checkpoint.json", "distributions.json"]
)
def test_a_users_file_with_one_of_our_names_is_kept(flips, run, tmp_path, name):
    (tmp_path / name).write_text("{}")
    for write in (run, lambda: flips.run(frames=1, workers=1).save(tmp_path)):
        with pytest.raises(InputError, match=name):
            write()
    assert (tmp_path / name).read_text() == "{}"


def test_a_users_lock_file_is_kept(run, tmp_path, no_plots):
    (tmp_path / ".lock").write_text("mine")
    run()
    assert (tmp_path / ".lock").read_text() == "mine"


def test_an_output_replaces_any_file_but_an_input(cli, tmp_path):
    np.savez(tmp_path / "h.npz", H=np.array([[1, 1, 0], [0, 1, 1]]))
    (tmp_path / "mine.py").write_text("# My blocks.")
    shutil.copy(tmp_path / "h.npz", tmp_path / "other.npz")
    before = (tmp_path / "h.npz").read_bytes()
    record = "record", "ldpc_awgn", "data", "--set", "code=h.npz", "-o"
    for command in ((*record, "h.npz"), ("schema", "--plugin", "mine.py", "-o", "./mine.py")):
        done = cli(*command)
        assert done.returncode == 2 and "is an input of this command" in done.stderr
    assert (tmp_path / "h.npz").read_bytes() == before
    assert cli(*record, "other.npz").returncode == 0
    assert "risflow_trace" in np.load(tmp_path / "other.npz")


def test_default_folders_count_up_and_those_of_the_release_continue(
    cli, samples, tmp_path, no_plots
):
    def run(seed):
        done = cli("run", samples / "flips.yaml", "--frames", 1, "--workers", 1, "--seed", seed)
        return done.stdout.split()[-1].removeprefix("results/"), "already holds" in done.stderr

    assert [run(seed)[0] for seed in range(4)] == ["flips.", "flips-2.", "flips-3.", "flips-4."]
    (tmp_path / "results/flips-3").rename(tmp_path / "results/flips-2-3")
    (tmp_path / "results/flips-4").rename(tmp_path / "results/flips-2-3-4")
    assert [run(3), run(1), run(9)] == [
        ("flips-2-3-4.", True),
        ("flips-2.", True),
        ("flips-3.", False),
    ]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_drive_without_locks_works_and_says_so_once(
    run, tmp_path, monkeypatch, caplog, no_plots, code
):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    run()
    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setenv("RISFLOW_CACHE", str(tmp_path))
    run(32)
    assert {row.frames for row in run(48).rows} == {48}
    assert cached_table("ones", {}, lambda: np.ones(2)).tolist() == [1, 1]
    assert caplog.text.count("not protected") == 1


@pytest.fixture
def held(monkeypatch):
    """Have the next attempts to replace or delete a file refused, as Windows does."""

    def hold(name, times):
        action, refusals = getattr(os, name), iter(range(times))

        def attempt(*arguments):
            if next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            action(*arguments)

        monkeypatch.setattr(os, name, attempt)

    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    return hold


def test_a_file_that_is_held_for_a_moment_is_replaced(held, tmp_path):
    held("replace", 3)
    files.write_file(tmp_path / "a.csv", b"new")
    assert (tmp_path / "a.csv").read_bytes() == b"new"


def test_a_file_that_stays_held_is_named_and_kept(held, tmp_path):
    (tmp_path / "a.csv").write_text("old")
    held("replace", 100)
    held("unlink", 3)
    with pytest.raises(risflow.RisflowError, match=r"a\.csv: Access is denied"):
        files.write_file(tmp_path / "a.csv", b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
