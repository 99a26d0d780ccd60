"""The curve of a compared block keeps the names that the releases gave it."""

import pytest

import risflow
from risflow import blocks as b
from risflow.graph.compared import todays_name

pytestmark = pytest.mark.usefixtures("no_plots")
FIRST = "Fading(rx_antennas={}, tx_antennas={}, rice_factor_db=None)"


def compared():
    graph = risflow.Flowgraph().add("h", b.Fading(rx_antennas=1, tx_antennas=3))
    graph.add("gain", "ChannelGain").connect("h -> gain")
    return graph.compare({"h": [b.Fading(rx_antennas=n) for n in (1, 2)]})


@pytest.mark.parametrize(
    "name", [FIRST.format(2, 3), FIRST.format(2, None), "Fading(rx_antennas=2)"]
)
def test_a_compared_block_is_found_by_the_name_of_any_release(name, tmp_path):
    results = compared().run(frames=8, workers=1, out=tmp_path)
    value = results.value("gain", results.variants[1])
    assert risflow.load_results(tmp_path).value("gain", name) == value
    assert compared().run(variants=name, frames=8, workers=1).value("gain") == value
    assert compared().variant(name).run(frames=8, workers=1).value("gain") == value
    assert results.plot(variants=name).axes[0].lines[0].get_xdata().tolist() == [value]


def test_a_folder_with_older_names_continues(tmp_path):
    names = compared().run(frames=8, workers=1, out=tmp_path).variants
    for file in ("checkpoint.json", "run.json", "results.csv"):
        text = (tmp_path / file).read_text()
        for count, name in enumerate(names, 1):
            text = text.replace(name, FIRST.format(count, None))
        (tmp_path / file).write_text(text)
    assert risflow.load_results(tmp_path).curve("gain", "Fading(rx_antennas=2)").frames == [8]
    continued = compared().run(frames=40, workers=1, out=tmp_path)
    assert continued.rows == compared().run(frames=40, workers=1).rows


@pytest.mark.parametrize(
    ("asked", "found"),
    [
        ("A(x=[1, 2])", "A(x=[1, 2], y=0)"),
        ("A(x=[2, 1], y=0, new=None)", "A(x=[2, 1], y=0)"),
        ("B(z='a, b)')+A(x=1)", "B(z='a, b)', n=1)+A(x=1, y=0)"),
        ("A(y=0)", None),
        ("A(x=[1, 3])", None),
        ("B(x=[1, 2])", None),
    ],
)
def test_a_name_finds_only_the_curve_that_it_states(asked, found):
    known = ["A(x=[1, 2], y=0)", "A(x=[2, 1], y=0)", "B(z='a, b)', n=1)+A(x=1, y=0)", "plain"]
    assert todays_name(asked, known, {}) == (found or asked)
