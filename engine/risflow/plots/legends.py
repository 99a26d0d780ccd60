"""The looks of curves, and the legend that explains them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from ..results.names import shortened
from .model import Look
from .series import Series, Traits

# Okabe and Ito's colours for colour-blind readers, without their yellow, and one of Paul Tol's.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_MARKERS = ("o", "s", "^", "D", "x", "*", "<", ">", "p", "h", "P")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.4)), (0, (6, 1.8, 1.2, 1.8)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
GREY = "#444444"
_SIMULATION = "Simulation"
_Entry = tuple[str, ...]
"""The traits that one line of the legend stands for."""


class Legend:
    """Gives each curve a look that differs from all others without its colour too.

    Where curves differ in two respects, such as variant and iteration, colour and marker show the
    first and the dashes show the second. The legend then lists each respect once. With ``theory``,
    simulated curves are markers alone, and the lines of theory take their colours.
    """

    def __init__(self, curves: Sequence[Series], variants: Sequence[str], theory: bool) -> None:
        self.covered: dict[Traits, int] = {}
        """For each curve, how many earlier ones it lies on."""
        self.theory, self.simulated = theory, [each for each in curves if not each.is_theory]
        traits = list(dict.fromkeys(series.traits for series in curves))
        varied = [i for i in (1, 0, 2, 3) if len({trait[i] for trait in traits}) > 1]
        minor = list(dict.fromkeys(t[varied[-1]] for t in traits)) if len(varied) > 1 else []
        if minor and varied[-1] == 3:
            minor.sort(key=lambda text: (len(text), text), reverse=True)
        self.minor = [text for text in minor if text]
        if len(self.minor) > len(_DASHES) or theory:
            self.minor = []
        self.last = varied.pop() if self.minor else None
        named = len(variants) > 1 or (variants[0] != "default" and not varied)
        self.varied = varied if 1 in varied or not named else [1, *varied]
        ranked = [*self.simulated, *curves] if theory else curves
        major = list(dict.fromkeys(self._entry(series.traits) for series in ranked))
        # A variant keeps its look in all the plots of a run, while the colours last.
        usual: list[_Entry] = [(variant,) for variant in variants]
        self.order = usual if set(major) <= set(usual) and len(usual) <= len(_COLOURS) else major
        self.entries: dict[_Entry, Look] = {}
        self.overlays: list[tuple[str, Look]] = []
        self.notes: dict[str, Look] = {}
        self.hidden: set[str] = set()
        self.remarks: dict[str, str] = {}
        """By the name of an entry, what the legend adds to it."""
        if self.last == 3 and len(minor) > len(self.minor):  # Curves without a loop are solid too.
            self.remarks[self.minor[0]] = ", or final"
        self._lines: Counter[str] = Counter()

    def hides(self, names: Collection[str], series: Series) -> bool:
        """Whether one of these is the curve's entry, its variant, or another of its traits."""
        own = {self.name(series.traits) or _SIMULATION, series.rows[0].variant, *series.traits}
        found = (own - {""}).intersection(names)
        self.hidden |= found
        return bool(found)

    def _entry(self, traits: Sequence[str]) -> _Entry:
        return tuple(traits[i] for i in self.varied)

    def name(self, traits: Sequence[str]) -> str:
        return _joined(self._entry(traits))

    def _colour(self, series: Series) -> str:
        return _COLOURS[self.order.index(self._entry(series.traits)) % len(_COLOURS)]

    def look(self, series: Series, markers: bool) -> Look:
        entry = self._entry(series.traits)
        index, covered = self.order.index(entry), self.covered.get(series.traits, 0)
        look: Look = {"color": self._colour(series), "linewidth": 1.4, "linestyle": "-"}
        if markers:
            marker = _MARKERS[index % len(_MARKERS)]
            # Hollow markers leave curves that coincide all visible.
            size = (7.5 if marker == "*" else 6) - 0.5 * (marker in "sD")
            size *= 1 + 0.4 * min(covered, 3)
            look |= {"marker": marker, "markersize": size, "markerfacecolor": "none"}
        if self.theory and series.is_theory:
            line = self.entries.get(entry) or self._line(self._colour(self._simulation_of(series)))
            look |= {key: line[key] for key in ("color", "linestyle")}
        elif self.theory and markers:
            look["linestyle"] = ""
        elif self.last is None and not markers:
            look["linestyle"] = _DASHES[1 + index % (len(_DASHES) - 1)]
        elif self.last is None:  # The gaps in a line show the curves beneath it.
            look["linestyle"] = _DASHES[min(covered, 2)]
        self.entries.setdefault(entry, dict(look))
        if self.last is not None and series.traits[self.last]:
            look["linestyle"] = _DASHES[self.minor.index(series.traits[self.last])]
        return look

    def _simulation_of(self, theory: Series) -> Series:
        """The one simulated curve with its settings, or of those the one that it names."""
        alike = [each for each in self.simulated if each.traits[2:] == theory.traits[2:]]
        same = [each for each in alike if each.rows[0].variant == theory.rows[0].variant]
        named = [each for each in alike if _is_named(each.traits[1], theory.traits[1])]
        return next((found[0] for found in (same, alike, named) if len(found) == 1), theory)

    def _line(self, colour: str) -> Look:
        """The first line of theory in a colour is solid."""
        self._lines[colour] += 1
        return {"color": colour, "linestyle": _DASHES[(self._lines[colour] - 1) % len(_DASHES)]}

    def overlay(self, name: str, is_line: bool) -> Look:
        """Reference points are filled and not joined. They take the colour of a curve they name."""
        colours = {_joined(entry): look["color"] for entry, look in self.entries.items()}
        kin = [n for n in colours if n and _is_named(n, name)]
        is_alone = self.theory and is_line and len(set(colours.values())) == 1
        kin = kin or list(colours) * is_alone
        # Where grey dashes are keys to the curves, a line of its own needs another colour.
        spare = [each for each in _COLOURS[len(self.order) :] if is_line and self.minor]
        look: Look = {"color": colours[max(kin, key=len)] if kin else next(iter(spare), GREY)}
        count = sum(("marker" not in each) == is_line for _, each in self.overlays)
        if is_line and self.theory:
            look = self._line(look["color"]) | {"linewidth": 1.4}
        elif is_line:
            look |= {"linewidth": 1.1, "linestyle": _DASHES[1 + count % (len(_DASHES) - 1)]}
        else:
            marker = _MARKERS[count % len(_MARKERS)]
            look |= {"linestyle": "", "marker": marker, "markersize": 3.6}
        self.overlays.append((name, look))
        return look

    def named_looks(self) -> list[tuple[str, Look]]:
        dashes = [
            (text, {"color": GREY, "linewidth": 1.4, "linestyle": dash})
            for text, dash in zip(self.minor, _DASHES, strict=False)
        ]
        dashes = dashes[::-1] if self.last == 3 else dashes
        curves = [(_joined(entry), look) for entry, look in self.entries.items()]
        is_wanted = "" in self.remarks or self.overlays
        if len(curves) == 1 and is_wanted and not curves[0][0]:
            curves = [(_SIMULATION, curves[0][1])]
        every = (*curves, *dashes, *self.overlays, *self.notes.items())
        return [item for item in every if item[0] and item[0] not in self.hidden]

    def items(self) -> list[tuple[str, Look]]:
        items = self.named_looks()
        texts = shortened((name for name, _ in items), 70)
        return [
            (text + self.remarks.get(name * (name != _SIMULATION), ""), look)
            for text, (name, look) in zip(texts, items, strict=True)
        ]


def _is_named(label: str, text: str) -> bool:
    return bool(re.search(rf"(?<![^\W_]){re.escape(label)}(?![^\W_]|\.\d)", text, re.IGNORECASE))


def _joined(entry: _Entry) -> str:
    return ", ".join(filter(None, entry))
