import pytest

import risflow
from risflow.plots.specs import specs_of


@pytest.fixture
def run_figure():
    """Run a paper's figure with these parameters, and see that each of its plots has curves."""

    def run(name, sweep=None, frames=1, **params):
        graph = risflow.load(name)
        assert graph.plots and "paper" in graph.description
        graph.check(variants=graph.settings.get("variants"))
        results = graph.set(**params).run(sweep=sweep, frames=frames, workers=1)
        for plot in specs_of(results):
            assert any(axes.lines for axes in results.plot(name=plot).axes), plot
        return results

    return run
