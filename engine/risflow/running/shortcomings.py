"""What a run says, once it has ended, of all that its tables do not show."""

from collections import defaultdict
from collections.abc import Iterator

from ..results.statistics import MetricSums
from .counts import LEAST_FOR_PRECISION, Progress

_MOST_REASONS = 3
_BEYOND_CHANCE = 0.6
"""Well above 0.5, since a 95 % interval misses in one of twenty points."""


def shortcomings(cases: list[Progress]) -> Iterator[str]:
    """Where a run that has ended gives less than its sweep and its precision ask for."""
    of_all = f"of {len(cases):,} points"
    if skipped := sum(progress.skipped and not progress.count.frames for progress in cases):
        yield f"Skipped {skipped:,} {of_all}, which lie beyond one without errors."
    if unfinished := [progress for progress in cases if not progress.done]:
        empty = sum(not progress.count.frames for progress in unfinished)
        untouched = f", and {empty:,} have no frames yet" * bool(empty)
        yield f"Time is up: {len(unfinished):,} {of_all} are unfinished{untouched}."
    if hit := sum(bool(progress.count.infeasible) for progress in cases):
        yield "\n".join([f"Some frames are infeasible, at {hit:,} {of_all}.", *reasons(cases)])
    yield from _doubts(cases)
    yield from _worse_than_guessing(cases)
    ran = [p for p in cases if p.done and p.count.feasible and not (p.skipped or p.count.exact)]
    short = [p for p in ran if p.case.settings.precision and p.lack_of_precision() > 1]
    if ended := sum(progress.shortfall <= 1 for progress in short):
        yield (
            f'{ended:,} {of_all} met the rule on errors before the precision. With "errors" at 0 '
            "they would go on."
        )
    if rough := [progress for progress in short if progress.shortfall > 1]:
        yield (
            f"{len(rough):,} {of_all} met the limit on frames before the precision"
            f"{_what_lacks(rough)}. More frames would continue them."
        )


def _what_lacks(cases: list[Progress]) -> str:
    if any(progress.count.feasible < LEAST_FOR_PRECISION for progress in cases):
        return f", which takes {LEAST_FOR_PRECISION} frames at least"
    names = dict.fromkeys(name for progress in cases for name in progress.imprecise_metrics())
    return f" of {', '.join(names) or 'the quantiles'}"


def _worse_than_guessing(cases: list[Progress]) -> Iterator[str]:
    """A receiver that knows nothing gets half of the bits right, so more errors show a slip."""
    found: dict[str, Progress] = {}
    for progress in (progress for progress in cases if progress.count.feasible):
        for name, sums in progress.count.metrics.items():
            is_ber = isinstance(sums, MetricSums) and sums.bits and name.startswith("ber")
            if is_ber and sums.estimate(progress.count.feasible, False).low[-1] > _BEYOND_CHANCE:
                found.setdefault(name, progress)
    for name, progress in found.items():
        yield (
            f"{name} is far above one half at {progress.case}, which is worse than guessing. Look "
            "for a wrong sign: an LLR is log P(0) / P(1), so a positive one means 0."
        )


def reasons(cases: list[Progress]) -> list[str]:
    """The first few that differ, each with the first case that has it."""
    lines: dict[str, str] = {}
    for progress in (progress for progress in cases if progress.count.infeasible):
        count = progress.count
        share = f"{count.frames - count.feasible:,} of {count.frames:,} frames"
        lines.setdefault(count.reason, f"  At {progress.case}, {share}: {count.reason}")
    return list(lines.values())[:_MOST_REASONS]


def _doubts(cases: list[Progress]) -> Iterator[str]:
    """Each doubt once, with its share in each variant and the point that has the most of it."""
    by_variant: dict[str, list[Progress]] = defaultdict(list)
    for progress in (progress for progress in cases if progress.count.feasible):
        by_variant[progress.case.variant].append(progress)
    for doubt in dict.fromkeys(text for progress in cases for text in progress.count.doubts):
        lines = [doubt]
        for variant, points in by_variant.items():
            flagged = [progress.count.doubts.get(doubt, 0) for progress in points]
            frames = [progress.count.feasible for progress in points]
            if not any(flagged):
                continue
            line = f"  In variant {variant}, that is so in {_share(sum(flagged), sum(frames))}"
            if points[1:] and flagged != frames:
                worst = max(range(len(points)), key=lambda index: flagged[index] / frames[index])
                point = ", ".join(f"{k} = {v}" for k, v in points[worst].case.point.items())
                line += f", and most at {point}: in {_share(flagged[worst], frames[worst])}"
            lines.append(f"{line}.")
        yield "\n".join(lines)


def _share(some: int, frames: int) -> str:
    return f"{some:,} of {frames:,} frames ({100 * some / frames:.3g} %)"
