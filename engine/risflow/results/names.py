"""Labels for things that are told apart by what they are. Two things never get one label.

Whatever shows results keeps its curves, columns and lines under keys, and comes here last.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from .labels import printable, quantity, value_text
from .rows import RunData

_DIGITS = range(6, 18)


def key_of(value: object) -> str:
    """What tells a swept value from all others. 3 and 3.0 are one, but 1 and true are two."""
    return repr(int(value) if isinstance(value, float) and value.is_integer() else value)


def each_once(values: Iterable[Any]) -> list[Any]:
    return list({key_of(value): value for value in values}.values())


def told_apart(texts: Iterable[str], *fuller: Iterable[str]) -> list[str]:
    """Where texts repeat, their ``fuller`` forms stand in. What still repeats is numbered.

    >>> told_apart(["RIS", "RIS", "none"], ["RIS (few)", "RIS (many)", "none (0)"])
    ['RIS (few)', 'RIS (many)', 'none']
    >>> told_apart(["a", "a", "a (2)"])
    ['a', 'a (3)', 'a (2)']
    """
    labels = list(texts)
    for forms in fuller:
        uses = Counter(labels)
        labels = [new if uses[old] > 1 else old for old, new in zip(labels, forms, strict=True)]
    taken, seen = set(labels), set()
    for index, label in enumerate(labels):
        if label in seen:
            numbered = (f"{label} ({number})".lstrip() for number in itertools.count(2))
            labels[index] = next(free for free in numbered if free not in taken)
            taken.add(labels[index])
        seen.add(label)
    return labels


def shortened(texts: Iterable[str], longest: int) -> list[str]:
    """Distinct labels that fit a line. Those that differ only at their ends lose their middles.

    >>> shortened(["A surface of 16", "A surface of 64", "No surface at all"], 11)
    ['A sur…of 16', 'A sur…of 64', 'No surface…']
    """
    whole, half = [printable(text, 1000) for text in texts], (longest - 1) // 2
    ends = (f"{text[:half]}…{text[-half:]}" if len(text) > longest else text for text in whole)
    return told_apart((cut(text, longest) for text in whole), ends)


def cut(text: str, longest: int) -> str:
    """A formula stays whole: it takes less room than its text, and half of it is none."""
    return printable(text, 1000 if text.count("$") > 1 else longest)


def digits_for(values: Iterable[object], least: int = _DIGITS[0]) -> int:
    """The significant digits that keep these numbers apart."""
    distinct = each_once(value for value in values if isinstance(value, float | int | list))
    enough = (
        digits
        for digits in range(least, _DIGITS[-1])
        if len({value_text(value, digits) for value in distinct}) == len(distinct)
    )
    return next(enough, _DIGITS[-1])


def value_texts(values: Iterable[object]) -> dict[str, str]:
    """By key, a text for each value.

    >>> list(value_texts([1000.001, 1000.002, "1000.002"]).values())
    ['1000.001', '1000.002', "'1000.002'"]
    """
    distinct = each_once(values)
    digits = digits_for(distinct)
    texts = told_apart((value_text(value, digits) for value in distinct), map(key_of, distinct))
    return dict(zip(map(key_of, distinct), texts, strict=True))


class PointNames:
    """Texts for the swept values of some runs."""

    def __init__(self, *runs: RunData) -> None:
        self._runs = runs
        self._texts: dict[str, dict[str, str]] = {}

    def value(self, name: str, value: object) -> str:
        if name not in self._texts:
            runs = [run for run in self._runs if name in run.swept]
            self._texts[name] = value_texts(row.point[name] for run in runs for row in run.rows)
        return self._texts[name][key_of(value)]

    def setting(self, name: str, value: object) -> str:
        """Such as "Power = 5 dBm"."""
        text, unit = quantity(name)
        return f"{text} = {self.value(name, value)} {unit}".strip()


def variant_labels(results: RunData) -> dict[str, str]:
    """By name, the label of each variant. One that several have is followed by their names."""
    variants = results.description["graph"].get("variants")
    names, entries = results.variants, variants if isinstance(variants, dict) else {}
    given = [isinstance(entry := entries.get(n), dict) and entry.get("label") for n in names]
    labels = [printable(label or name, 1000) for label, name in zip(given, names, strict=True)]
    named = (a if a == b else f"{a} ({b})" for a, b in zip(labels, names, strict=True))
    return dict(zip(names, told_apart(labels, named), strict=True))


def quantile_names(probabilities: Sequence[float], metric: str) -> list[str]:
    """As the metrics are called that report them.

    >>> quantile_names([0.05, 0.5], "rate")
    ['q5_rate', 'q50_rate']
    """
    digits = digits_for(percents := [100.0 * share for share in probabilities])
    return [f"q{percent:.{digits}g}_{metric}" for percent in percents]
