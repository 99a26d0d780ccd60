"""The calls that may take seconds. A child process answers them."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from ..analysis.probe import Probe, probe
from ..api import run as running
from ..api import swaps
from ..drafts import faults, history, keeping, storing
from ..drafts.command import arguments_for
from ..drafts.draft import Draft, form_of
from ..drafts.survey import Survey
from ..kernels import kernels_enabled
from ..results.rows import RunData
from ..running.checkpoint import numbered
from ..running.experiment import select
from ..shell import command_line
from .answering import Data

plugins: list[str] = []
"""As the command line that started the workbench named them."""


def check(draft: Draft, variant: str, folder: str = "") -> Data:
    """The faults of every variant and point that is to run, and the command that runs them.

    ``folder`` holds the run in view, which that command must continue too.
    """
    with faults.collecting_notices() as notices:
        survey = Survey(draft, variant)
        findings = survey.findings(faults.check(survey.graph) if survey.graph else ())
    arguments = arguments_for(draft)
    words = ["risflow", "run", *(arguments or [storing.name_to_save(draft)]), *_launch_options()]
    words += ["--out", folder] * (bool(folder) and history.needs_naming(draft, Path(folder)))
    command = {"text": command_line(words), "needs_saving": not arguments}
    return {"faults": findings, "notices": notices, "command": command}


def _launch_options() -> list[str]:
    words = [word for plugin in plugins for word in ("--plugin", plugin)]
    return words if kernels_enabled() else [*words, "--no-kernels"]


def fits(draft: Draft, variant: str, block: str) -> list[str]:
    return swaps.fitting_types(form_of(draft.built[0], variant), block)


def misfits(draft: Draft, variant: str, block: str) -> dict[str, str]:
    return swaps.misfits(form_of(draft.built[0], variant), block)


def look(draft: Draft, variant: str, wire: str, point: dict[str, int]) -> Probe:
    """``point`` has the index of a value for each of the swept parameters that it names."""
    sweep = faults.sweep_of(draft.graph)
    values = {k: each[point[k] % len(each)] for k, each in sweep.items() if k in point}
    with faults.collecting_notices():
        return probe(select(draft.graph, variant or None, values), wire)


QUESTIONS: dict[str, Callable[..., object]] = {
    each.__name__: each for each in (check, fits, misfits, look)
}
Start = Literal["as usual", "afresh", "as stored"]


def run(
    draft: Draft,
    workers: int | None,
    tell: Callable[[Data], None],
    how: Start = "as usual",
    folders: tuple[str, ...] = (),
) -> Data:
    """As ``risflow run`` does it. Usually it continues a folder that holds its experiment.

    ``folders`` are tried before the draft's others. "As stored" finishes the first of them with the
    graph that it was started with.
    """
    if how == "as stored":
        out = Path(folders[0])
        graph, arguments = history.as_started(out), None
    else:
        graph, arguments = draft.graph, arguments_for(draft)
        out = running.default_folder(graph)
    earlier = list(map(Path, [*folders, *keeping.runs_of(draft.source)]))
    if how == "afresh":
        earlier = [out := next(each for each in numbered(out) if not os.path.lexists(each))]
    command = ["run", *arguments, *_launch_options()] if arguments else []
    command += ["--out", str(out)] * (bool(command) and how == "afresh")
    stored: Data = {}

    def watch(share: float, results: RunData) -> None:
        assert results.folder
        if not stored:
            stored["folder"] = results.folder.as_posix()
            keeping.add_runs(draft.source, [stored["folder"]])
        tell({"share": share, "notices": notices, **stored})

    with faults.collecting_notices() as notices:
        choice = (how == "as usual", None, command, watch, earlier)
        try:
            watch(1, running.run(graph, None, {}, workers, None, out, False, *choice))
        except KeyboardInterrupt:
            return {"status": "stopped"}
        return {"status": "done", "notices": notices, **stored}
