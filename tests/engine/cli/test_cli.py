import json
import subprocess
import sys

import pytest

import risflow
from risflow.api.options import configure

QUICK = ("--frames", "16", "--workers", "1")


def test_run_writes_a_table_results_and_a_plot(cli, samples, tmp_path):
    done = cli("run", samples / "flips.yaml", *QUICK, "--seed", "3", "--variant", "worse")
    assert done.returncode == 0 and "ber" in done.stdout
    folder = tmp_path / "results/flips"
    description = json.loads((folder / "run.json").read_text())
    assert description["seed"] == 3 and "numpy" in description["packages"]
    assert (folder / "ber.png").read_bytes().startswith(b"\x89PNG")
    assert cli("plot", folder, "-o", "curves.pdf").returncode == 0
    assert (tmp_path / "curves.pdf").read_bytes().startswith(b"%PDF")


def test_another_experiment_gets_the_next_default_folder(cli, samples, tmp_path, no_plots):
    for seed in (0, 1, 0):
        assert cli("run", samples / "flips.yaml", *QUICK, "--seed", seed).returncode == 0
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == ["flips", "flips-2"]


def test_a_default_folder_takes_more_variants_but_shows_none_unasked(cli, samples, no_plots):
    for names in ("plain", "plain,worse", "worse"):
        assert cli("run", samples / "flips.yaml", *QUICK, "--variant", names).returncode == 0
    assert risflow.load_results("results/flips").variants == ["plain", "worse"]
    assert risflow.load_results("results/flips-2").variants == ["worse"]


@pytest.mark.parametrize("name", ["idd_passive", "idd_active"])
def test_a_listed_graph_can_be_copied_checked_and_drawn(cli, tmp_path, name):
    assert name in cli("list").stdout
    assert cli("copy", name, "mine.yaml").returncode == 0
    assert "type: SoftIcMmse" in (tmp_path / "mine.yaml").read_text()
    assert cli("check", "mine.yaml").returncode == 0
    assert cli("draw", "mine.yaml", "-o", "mine.svg").returncode == 0
    assert cli("copy", name, "mine.yaml").returncode == 2


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("-4:2:0", [-4, -2, 0]),
        ("\u22121:\u22120.5:\u22122", [-1, -1.5, -2]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("1e-4, 5, 7:9", [1e-4, 5, 7, 8, 9]),
        ("nr:100,200,regular:96,3,6", ["nr:100,200", "regular:96,3,6"]),
        ("[[1, 2], [3, 4]]", [[1, 2], [3, 4]]),
    ],
)
def test_sweeps_as_people_type_them(samples, text, points):
    graph, _ = configure(str(samples / "flips.yaml"), [], sweeps=[f"p={text}"])
    assert graph.sweep == {"p": points}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "p=0,5"], "decimal with a point"),
        (["--set", "lenght=3"], 'Did you mean "length"'),
        (["--set", "data.lenght=3"], 'Did you mean "length"'),
        (["--set", "length"], "takes NAME=VALUE"),
        (["--set", "length=-3"], "greater than 0"),
        (["--sweep", "p=0:0,5:2"], "decimals of a range"),
        (["--sweep", "p=1:0:2"], "never lead"),
        (["--variant", "wors"], 'Did you mean "worse"'),
        (["--frames", "many"], "whole number"),
        (["--workers", "0"], "whole number"),
        (["--plugin", "missing.py"], "no such Python file"),
        (["--swap", "channel=HardDecision"], "Types that fit: "),
    ],
)
def test_a_bad_option_exits_with_2_and_says_why(cli, samples, tmp_path, options, words):
    done = cli("run", samples / "flips.yaml", *options)
    assert done.returncode == 2 and words in done.stderr
    assert not (tmp_path / "results").exists()


def test_a_swap_that_does_not_fit_names_the_ports_and_the_types_that_would(cli):
    done = cli("check", "idd_passive", "--swap", "detector=Demapper")
    problems, choices = done.stderr.split("Types that fit:")
    assert "(Channel)" in problems and "ZeroForcing" in choices and "Mapper" not in choices


def test_several_types_in_one_swap_are_compared_on_the_same_draws(cli, no_plots):
    options = ["--swap", "detector=SoftIcMmse,Lmmse", "--set", "power_dbm=4", "--set", "users=4"]
    assert cli("run", "idd_passive", *options, *QUICK, "--out", "out").returncode == 0
    results = risflow.load_results("out")
    assert results.variants == ["SoftIcMmse", "Lmmse"]
    # Without a prior, in the first pass, the two are the same filter.
    first, second = (results.value("sum_rate", name, iteration=1) for name in results.variants)
    assert first == pytest.approx(second, rel=1e-5)
    assert results.value("sum_rate", "SoftIcMmse") > results.value("sum_rate", "Lmmse")


def test_a_plug_in_that_does_not_load_is_named_with_its_line(cli, tmp_path):
    (tmp_path / "bad.py").write_text("import risflow\n1 / 0\n")
    done = cli("blocks", "--plugin", "bad.py")
    assert done.returncode == 2 and "bad.py:2" in done.stderr


def test_installed_plug_ins_serve_workers_and_a_bad_one_harms_no_other(samples, toys, tmp_path):
    (tmp_path / "extra-1.dist-info").mkdir()
    (tmp_path / "extra-1.dist-info/METADATA").write_text("Name: extra\nVersion: 1\n")
    points = "[risflow.blocks]\ngood = good_blocks\nbroken = no_such_module\n"
    (tmp_path / "extra-1.dist-info/entry_points.txt").write_text(points)
    (tmp_path / "good_blocks.py").write_text(toys.read_text())
    command = [sys.executable, "-m", "risflow", "run", samples / "flips.yaml", "--workers", "2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and 'plug-in "broken"' in done.stderr


def test_help_imports_nothing_heavy():
    code = "import sys, risflow.cli; print({'numpy', 'networkx', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_file_that_a_plugin_leaves_open_is_written_at_the_exit(tmp_path):
    plugin = "log = open('log.txt', 'w')\nlog.write('kept')\ndef cycle(): return log\n"
    (tmp_path / "mine.py").write_text(plugin)
    command = [sys.executable, "-m", "risflow", "run", "conv_awgn", "--plugin", "mine.py"]
    subprocess.run(
        [*command, "--frames", "1", "--workers", "1"], cwd=tmp_path, check=True, capture_output=True
    )
    assert (tmp_path / "log.txt").read_text() == "kept"
