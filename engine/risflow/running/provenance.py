"""Which versions computed a folder's numbers, and what has changed since a stored run."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata

from ..installation import MIXED_CODE, code_digest
from .experiment import Experiment, blocks_of
from .sources import sources_of

_PACKAGES = ("risflow", "numpy", "scipy", "numba", "networkx")
_ADVICE = "The manual's page on upgrading lists the results that were corrected."
_version = cache(metadata.version)


def with_todays(versions: Mapping[str, str]) -> dict[str, str]:
    """Each package's versions so far and the installed one, with commas between them."""
    lists = {name: [*versions.get(name, "").split(", "), _version(name)] for name in _PACKAGES}
    return {name: ", ".join(filter(None, dict.fromkeys(each))) for name, each in lists.items()}


def of_another_version(versions: Mapping[str, str], what: object) -> Iterator[str]:
    ours = _version("risflow")
    if ours not in (theirs := versions.get("risflow", ours)).split(", "):
        yield f"{what} holds numbers from risflow {theirs}, and this is {ours}. {_ADVICE}"


def with_todays_code(code: Mapping[str, str]) -> dict[str, str]:
    """The digest of the code that each version had. After an edit it is none, for good."""
    return {**code, _version("risflow"): MIXED_CODE if is_edited_since(code) else code_digest()}


def is_edited_since(code: Mapping[str, str]) -> bool:
    """Whether this version of risflow had other code when it computed any of a folder's rows."""
    return code.get(_version("risflow"), code_digest()) != code_digest()


def changes_since_stored(experiment: Experiment) -> Iterator[str]:
    """Notices for a graph that came from a run.json. Files count by their contents."""
    graph = experiment.graph
    if not (run := graph._stored_run):
        return
    yield from of_another_version(run.get("packages", {}), "The stored run")
    if experiment.workload.kernels and not run.get("kernels", True):
        yield "The stored run was made with --no-kernels, and this one may round differently."
    cases = experiment.workload.cases
    is_whole = {case.variant for case in cases} >= {
        *run["graph"].get("run", {}).get("variants", ())
    }
    if graph._chosen or not is_whole:  # Then other inputs are in use by choice.
        return
    present = {*experiment.digests.values(), *sources_of(blocks_of(cases)).values()}
    inputs = run.get("files", {}) | run.get("sources", {})
    if changed := [name for name, digest in inputs.items() if digest not in present]:
        yield f"Since the stored run, {', '.join(changed)} changed or moved; numbers may differ."
