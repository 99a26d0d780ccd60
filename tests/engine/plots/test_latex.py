"""The .tex files compile, and what they show is what the results hold."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread

import risflow
from risflow import latex

HAS_LATEX = shutil.which("pdflatex") and shutil.which("pdftoppm")
compiles = pytest.mark.skipif(
    not HAS_LATEX and not os.environ.get("RISFLOW_NEEDS_LATEX"), reason="needs pdflatex, pdftoppm"
)
ODD = (
    r'50% \input{x} #_&$^~ "[1]" <|> '
    + "\u03b1\u0391 \u00b5s \u00b0 \u00e9\u010d\u0142 10\u207b\u00b3 \u2264"
)
FORMULAS = [
    r"$P_\text{tx}$ in $\mathbb{E}[\boldsymbol{h}]$, " + "$\u03b2 \u2264 2\u00b0$",
    r"$\text{\input other }$ at $\text{50% of #1 & x_y}$, \$5",
    r"$\operatorname{tr}(\mathbf{H}^\mathsf{H}) \degree \mathscr{L} \dfrac{a}{b}\,\|x\|$",
]


def text_of(folder, name):
    """Compile a file, and give the text of its pages."""
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Missing character" not in (folder / f"{name}.log").read_text(errors="replace")
    return subprocess.check_output(
        ["pdftotext", "-layout", f"{name}.pdf", "-"], cwd=folder, text=True
    )


def share_of(colour, folder, name):
    subprocess.run(["pdftoppm", "-r", "72", "-png", "-singlefile", f"{name}.pdf", name], cwd=folder)
    pixels = imread(folder / f"{name}.png")[..., :3]
    return (abs(pixels - colour).max(axis=-1) < 0.01).sum() / (160 * 142)  # Of the axes.


@compiles
def test_figures_and_tables_compile_alone_and_inside_a_paper(made_up, waterfall, tmp_path, caplog):
    odd = made_up(waterfall, [ODD, "\u03b1 < [1], a=b"])
    odd.plot(tmp_path / "a.tex", formula="1e-30 ** $snr_db", title="{")
    labels = dict(zip(("title", "x_label", "y_label"), FORMULAS, strict=True))
    odd.plot(tmp_path / "b.tex", variants=odd.variants[1], math=True, theory=True, **labels)
    one_point = made_up(lambda v: {"ber": 0.1 * (v == "a"), "gain": -2.0}, sweep={})
    one_point.plot(tmp_path / "c.tex", y=["ber", "gain"])
    odd.save(tmp_path / "d.tex")
    inputs = "".join(rf"\input{{{name}}}" for name in "abcd")
    paper = r"\documentclass{article}\usepackage{pgfplots,amsmath,amssymb}\begin{document}"
    (tmp_path / "paper.tex").write_text(rf"{paper}{inputs} The end.\end{{document}}")
    text = text_of(tmp_path, "paper")
    assert "The end." in text and "input other" in text and "50% of #1 &" in text
    assert "input other" in text_of(tmp_path, "b") and "SNR (dB)" in text_of(tmp_path, "d")
    assert "may lack" not in caplog.text


@compiles
def test_every_command_and_sign_that_is_let_through_compiles(tmp_path):
    needs_more = {"left": r"\left(\right)", "right": "", "middle": r"\left(\middle|\right)"}
    formulas = [needs_more.get(name, rf"\{name}{{a}}{{b}}") for name in latex._COMMANDS]
    formulas += [rf"\{name} {{a}}" for name in latex._OTHER_NAMES if name.isalpha()]
    letters = "".join(map(chr, [*range(32, 0x180), *range(0x391, 0x3CA), *range(0x2070, 0x2090)]))
    texts = [*(f"${each} x$" for each in formulas), *(f"${sign}$" for sign in latex._IN_MATH)]
    body = "\n\n".join(
        [*(latex.escaped(text, math=True) for text in texts), latex.escaped(letters)]
    )
    assert body.isascii()
    (tmp_path / "all.tex").write_text(latex.page(body, latex.MATH_PACKAGES, for_picture=False))
    assert text_of(tmp_path, "all")


def test_a_command_that_latex_lacks_is_named(made_up, waterfall, tmp_path):
    with pytest.raises(risflow.InputError, match=r"cannot hold \\oiint"):
        made_up(waterfall).plot(tmp_path / "f.tex", math=True, title=r"$\oiint$")
    assert not list(tmp_path.iterdir())


@compiles
@pytest.mark.parametrize(
    ("points", "level", "step", "ticks"),
    [
        ([3.5e9, 3.500001e9, 3.500002e9], 1, 0.001, ["3.500001", "1.001"]),
        ([1000.001, 1000.002, 1000.004], 0.1, 0.01, ["1000.002", "0.105"]),
        ([1e-12, 2e-12, 3e-12], 1e9, 2, ["1000000002"]),
    ],
)
def test_narrow_axes_compile_with_their_true_ticks(made_up, tmp_path, points, level, step, ticks):
    results = made_up(lambda v, x: {"y": level + step * points.index(x)}, "a", {"x": points})
    results.rows = [
        row._replace(low=row.value - step / 9, high=row.value + step / 9) for row in results.rows
    ]
    results.plot(tmp_path / "f.tex")
    text = text_of(tmp_path, "f")
    assert all(tick in text for tick in ticks), text
    table = np.genfromtxt(tmp_path / "f.dat", names=True, skip_header=1)
    assert table["x"].tolist() == points and table["a"] == pytest.approx(
        results.curve("y").value, 1e-13
    )
    assert share_of(np.array([0, 0x72, 0xB2]) / 255, tmp_path, "f") > 0


@compiles
def test_a_heat_map_shows_cells_without_a_value_and_without_errors_apart(made_up, tmp_path):
    sweep = {"a": [0, 1, 2, 3], "b": [1, 2]}
    results = made_up(
        lambda v, a, b: {"ber": [0, 0.1, 0.2, 0.3][a] / b} if a < 3 or b > 1 else {}, "a", sweep
    )
    results.plot(tmp_path / "map.tex", heat_map=True)
    assert re.search("No errors +No value", text_of(tmp_path, "map"))
    assert share_of(0xBB / 255, tmp_path, "map") == pytest.approx(1 / 8, rel=0.15)


@compiles
def test_a_large_table_continues_on_further_pages(made_up, tmp_path):
    results = made_up(
        lambda v, n: {"gain": [n + 0.5, n + 1.0]}, "abcdef", {"n": list(range(100, 190))}
    )
    results.save(tmp_path / "t.tex")
    assert text_of(tmp_path, "t").count("±") == len(results.rows)


def test_a_tables_cells_have_the_digits_of_their_intervals(made_up, tmp_path):
    results = made_up(lambda v, snr_db: {"ber": [0.2, 1.2e-4, 0, 0][snr_db // 2]}, "a")
    results.rows[0] = results.rows[0]._replace(low=0.1988, high=0.2031)
    results.save(tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text()
    for cell in ("0.2000^{+0.0031}_{-0.0012}", r"(1.20 \pm 0.30) \cdot 10^{-4}", r"0\ (< 0.0037)"):
        assert f"${cell}$" in text
