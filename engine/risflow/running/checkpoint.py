"""A run's folder: its lock, and the checkpoint from which the run continues."""

import itertools
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt, PositiveInt, model_validator

from .. import files, folders, releases
from ..confinement import require_all_inside
from ..core.ports import Statistic
from ..errors import InputError, SimulationError, log
from ..formulas.means import OfMeans
from ..formulas.syntax import checked_tree
from ..results import storage
from ..results.distributions import Histogram, StoredHistogram
from ..results.marks import Mark
from ..results.means import MeansSums
from ..results.statistics import GROUPS, MetricSums
from ..versions import json_text, read_versioned
from . import identity, provenance
from .counts import Count
from .data_files import named_by, stamp
from .experiment import Experiment, blocks_of, case_key

FORMAT = 3
"""Version 2 adds infeasible frames, and 3 doubts and formulas of means, each only where needed."""
CHECKPOINT = "checkpoint.json"
_Columns = Annotated[list[tuple[float, float, float]], Field(min_length=1)]


class _Metric(BaseModel):
    statistic: Statistic
    sums: _Columns
    bits: NonNegativeInt = 0
    groups: Annotated[list[float], Field(max_length=GROUPS)] = []

    def restored(self) -> MetricSums:
        return MetricSums(self.statistic, np.array(self.sums).T, self.bits, np.array(self.groups))


class _OfMeans(BaseModel):
    formula: str
    terms: list[dict[str, PositiveInt]]
    stream: NonNegativeInt | None
    sums: Annotated[list[list[list[float]]], Field(min_length=GROUPS, max_length=GROUPS)]

    @model_validator(mode="after")
    def _can_be_computed(self) -> Self:
        checked_tree(self.formula)
        try:
            self.restored().estimate(1, exact=True)
        except LookupError:
            raise ValueError("the sums do not fit the formula") from None
        return self

    def restored(self) -> MeansSums:
        return MeansSums(OfMeans(self.formula, self.terms), self.stream, np.array(self.sums))


def _stored(totals: MetricSums | MeansSums) -> dict[str, object]:
    if isinstance(totals, MeansSums):
        return totals.of_means._asdict() | {"stream": totals.stream, "sums": totals.sums.tolist()}
    return {
        "statistic": totals.statistic,
        "sums": totals.sums.T.tolist(),
        "bits": totals.bits,
        "groups": totals.groups.tolist(),
    }


class _Count(BaseModel):
    variant: str
    point: dict[str, Any]
    exact: bool
    frames: NonNegativeInt
    metrics: dict[str, _Metric | _OfMeans]
    histograms: dict[str, StoredHistogram] = {}
    infeasible: Annotated[list[NonNegativeInt], Field(min_length=GROUPS, max_length=GROUPS)] = []
    reason: str = ""
    doubts: dict[str, PositiveInt] = {}
    marks: dict[str, list[tuple[PositiveInt, NonNegativeInt, float | list[float]]]] = {}


class _Stored(BaseModel):
    experiment: dict[str, dict[str, Any]]
    block_seconds: dict[str, float]
    counts: list[_Count]
    packages: dict[str, str] = {}
    code: dict[str, str] = {}
    written: list[str] = []


def _rename(stored: _Stored, names: dict[str, str]) -> None:
    facts = stored.experiment
    for old, new in names.items():
        facts["variants"][new] = facts["variants"].pop(old)
    for count in (count for count in stored.counts if count.variant in names):
        plan = facts.get("plan of", {}).pop(case_key(count.variant, count.point), None)
        count.variant = names[count.variant]
        facts.setdefault("plan of", {})[case_key(count.variant, count.point)] = plan


class OtherExperimentError(InputError):
    """The folder cannot be used for this run."""


class Checkpoint:
    """The counts of an experiment; with a folder, also on disk and locked against other runs."""

    def __init__(self, folder: Path | None = None, experiment: Experiment | None = None) -> None:
        self.folder, self.experiment = folder, experiment
        self.facts = json.loads(json.dumps(experiment and identity.facts_of(experiment)))
        self.counts: dict[str, Count] = {}
        self.block_seconds: dict[str, float] = {}
        self.packages: dict[str, str] = {}
        """The versions that have computed the counts."""
        self.code: dict[str, str] = {}
        """By version of risflow, the digest of the code with which it first added to them."""
        self.resumed = False
        self.outdated: set[str] = set()
        """The keys of the counts that a release has computed in a way that is since corrected."""
        named = (
            named_by(blocks_of(experiment.workload.cases), experiment.graph._folder)
            if experiment
            else {}
        )
        self._stamps = {name: (path, stamp(path)) for name, path in named.items()}
        self.written: set[str] = set()
        """Files and folders that changed during a run, as logs do. They identify nothing."""
        self._lock = ExitStack()
        if folder is not None:
            self._acquire(folder)
            try:
                self._restore(folder)
            except BaseException:
                self.close()
                raise

    def _acquire(self, folder: Path) -> None:
        require_all_inside(folder, writing=True)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if self._lock.enter_context(folders.lock(folder / ".lock", wait=False)):
                files.remove_drafts(folder)
        except TimeoutError:
            message = f"{folder} is in use by another run. Wait, or choose another --out."
            raise InputError(message) from None
        except OSError as error:
            raise InputError(f"{folder}: cannot write results there: {error.strerror}.") from None

    def _restore(self, folder: Path) -> None:
        path = folder / CHECKPOINT
        if not path.exists():
            for name in storage.RESULT_FILES:
                if (folder / name).exists():
                    raise OtherExperimentError(
                        f"{folder} holds {name} but no {CHECKPOINT} to continue from. "
                        "Choose another --out."
                    )
            return
        stored = _Stored(**read_versioned(path, "risflow_checkpoint", FORMAT, _Stored))
        self.written = set(stored.written)
        for name in self.written:
            stored.experiment.get("source", {}).pop(name, None)
        _rename(stored, identity.renamed_variants(stored.experiment, self.facts))
        found = identity.differences(stored.experiment, self.facts)
        cases = [(item.variant, item.point) for item in stored.counts]
        self.packages = releases.versions_of(stored.packages, self.description())
        self.code = stored.code
        outdated: set[str] | None = None if found else set()
        if found and self.experiment:
            outdated = identity.outdated_cases(
                stored.experiment, self.experiment, cases, self.packages
            )
        if outdated is None:
            lines = "".join(f"\n  {line}" for line in found[:12])
            raise OtherExperimentError(
                f"{folder} holds a different experiment; choose another --out. What differs:{lines}"
            )
        for name in sorted(self.written & self._stamps.keys()):
            log.warning(
                "%s changed during the last run, so further changes to it go unnoticed.", name
            )
        self.facts = identity.united(stored.experiment, self.facts)
        self.outdated = outdated
        self.facts["plan of"] |= {
            key: stored.experiment.get("plan of", {}).get(key) for key in outdated
        }
        self.block_seconds, self.resumed = stored.block_seconds, True
        for item in stored.counts:
            metrics = {name: each.restored() for name, each in item.metrics.items()}
            histograms = {k: Histogram.restored(stored) for k, stored in item.histograms.items()}
            count = Count(item.variant, item.point, item.exact, item.frames, metrics, histograms)
            count.infeasible, count.reason, count.doubts = item.infeasible, item.reason, item.doubts
            count.marks = {k: [Mark(*each) for each in marks] for k, marks in item.marks.items()}
            self.counts[case_key(item.variant, item.point)] = count

    def description(self) -> dict[str, Any]:
        """The run.json that the folder holds so far, if any."""
        try:
            return storage.read_description(self.folder) if self.folder else {}
        except InputError:
            return {}

    def save(self) -> None:
        counts = [
            {
                **{key: getattr(count, key) for key in ("variant", "point", "exact", "frames")},
                "metrics": {name: _stored(totals) for name, totals in count.metrics.items()},
                "histograms": {name: each.stored() for name, each in count.histograms.items()},
                **(
                    {"infeasible": count.infeasible, "reason": count.reason} if count.reason else {}
                ),
                **{key: kept for key in ("doubts", "marks") if (kept := getattr(count, key))},
            }
            for count in self.counts.values()
            if count.frames
        ]
        if self.folder is None or not counts:
            return
        self.written |= {name for name, (path, old) in self._stamps.items() if stamp(path) != old}
        document = {
            "risflow_checkpoint": self._version(),
            "experiment": self.facts,
            "block_seconds": self.block_seconds,
            "counts": counts,
            "packages": self.packages,
            "code": self.code,
            "written": sorted(self.written),
        }
        try:
            files.write_atomically(self.folder / CHECKPOINT, json_text(document).encode())
        except OSError as error:
            raise SimulationError(
                f"Cannot write {self.folder / CHECKPOINT}: {error.strerror}. The last checkpoint "
                "is intact; make room, and the same command continues from it."
            ) from None

    def _version(self) -> int:
        """The oldest that can hold the counts."""
        counts = self.counts.values()
        sums = (each for count in counts for each in count.metrics.values())
        if any(count.doubts for count in counts) or any(isinstance(s, MeansSums) for s in sums):
            return 3
        return 2 if any(count.reason for count in counts if count.frames) else 1

    def close(self) -> None:
        self._lock.close()


def numbered(folder: Path) -> Iterator[Path]:
    return itertools.chain([folder], (Path(f"{folder}-{n}") for n in itertools.count(2)))


def first_fitting(folder: Path, experiment: Experiment, earlier: Sequence[Path] = ()) -> Checkpoint:
    """Of ``earlier``, ``folder``, ``folder-2`` and so on, the first that is new or holds this run.

    The user has not chosen the folder, so it must hold no curve that this run does not ask for, and
    no numbers from before an edit to risflow.
    """
    asked, edited = {case.variant for case in experiment.workload.cases}, []
    names, used = numbered(folder), (each for each in earlier if (each / CHECKPOINT).exists())
    candidates = itertools.chain(used, [next(names)], releases.chained_folders(folder), names)
    while True:
        with suppress(OtherExperimentError):
            store = Checkpoint(next(candidates), experiment)
            fits = all(count.variant in asked for count in store.counts.values())
            if fits and not store.outdated and not provenance.is_edited_since(store.code):
                break
            edited += [store.folder] * (fits and not store.outdated)
            store.close()
    if edited and not store.resumed:
        log.warning(
            "risflow's code has changed since the run in %s, so this one starts anew in %s. "
            "To continue that one all the same, name it with --out.",
            *(edited[-1], store.folder),
        )
    return store
