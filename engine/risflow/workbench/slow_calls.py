"""The calls that may take seconds. A child process answers them."""

from collections.abc import Callable

from ..analysis.probe import Probe, probe
from ..api import run as running
from ..api.swaps import fitting_types
from ..drafts import faults, storing
from ..drafts.command import arguments_for
from ..drafts.draft import Draft, form_of
from ..drafts.survey import Survey
from ..kernels import kernels_enabled
from ..results.rows import RunData
from ..running.experiment import select
from ..shell import command_line
from .answering import Data
from .charts import results_view

plugins: list[str] = []
"""As the command line that started the workbench named them."""


def check(draft: Draft, variant: str) -> Data:
    """The faults of every variant and point that is to run, and the command that runs them."""
    with faults.collecting_notices() as notices:
        survey = Survey(draft, variant)
        findings = survey.findings(faults.check(survey.graph) if survey.graph else ())
    arguments = arguments_for(draft)
    words = ["risflow", "run", *(arguments or [storing.name_to_save(draft)]), *_launch_options()]
    command = {"text": command_line(words), "needs_saving": not arguments}
    return {"faults": findings, "notices": notices, "command": command}


def _launch_options() -> list[str]:
    words = [word for plugin in plugins for word in ("--plugin", plugin)]
    return words if kernels_enabled() else [*words, "--no-kernels"]


def fits(draft: Draft, variant: str, block: str) -> list[str]:
    return fitting_types(form_of(draft.built[0], variant), block)


def look(draft: Draft, variant: str, wire: str, point: dict[str, int]) -> Probe:
    """``point`` has the index of a value for each of the swept parameters that it names."""
    sweep = faults.sweep_of(draft.graph)
    values = {k: each[point[k] % len(each)] for k, each in sweep.items() if k in point}
    with faults.collecting_notices():
        return probe(select(draft.graph, variant or None, values), wire)


QUESTIONS: dict[str, Callable[..., object]] = {"check": check, "fits": fits, "look": look}


def run(draft: Draft, workers: int | None, tell: Callable[[Data], None]) -> Data:
    """As ``risflow run`` does it, into the folder that it would choose."""
    graph, arguments = draft.graph, arguments_for(draft)
    command = ["run", *arguments, *_launch_options()] if arguments else []

    def watch(share: float, results: RunData) -> None:
        tell({"share": share, "notices": notices, **results_view(results)})

    with faults.collecting_notices() as notices:
        folder = running.default_folder(graph)
        try:
            results = running.run(
                graph, None, {}, workers, None, folder, False, True, None, command, watch
            )
        except KeyboardInterrupt:
            return {"status": "stopped"}
        return {"status": "done", "share": 1, "notices": notices, **results_view(results)}
