"""The looks of curves, and the legend that explains them."""

from collections.abc import Sequence
from typing import Any

from ..results.labels import printable
from .series import Series

Look = dict[str, Any]
# Okabe and Ito's colours for colour-blind readers, without their yellow, and one of Paul Tol's.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_MARKERS = ("o", "s", "^", "D", "P", "X", "*", "<", ">", "p", "h")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.4)), (0, (6, 1.8, 1.2, 1.8)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
GREY = "#444444"


class Legend:
    """Gives each curve a look that differs from all others without its colour too.

    Where curves differ in two respects, such as variant and iteration, colour and marker show the
    first and the dashes show the second. The legend then lists each respect once.
    """

    def __init__(self, curves: Sequence[Series], variants: Sequence[str]) -> None:
        traits = list(dict.fromkeys(series.traits for series in curves))
        varied = [i for i in (1, 0, 2, 3) if len({trait[i] for trait in traits}) > 1]
        minor = list(dict.fromkeys(t[varied[-1]] for t in traits)) if len(varied) > 1 else []
        if minor and varied[-1] == 3:
            minor.sort(key=lambda text: (len(text), text), reverse=True)
        self.minor = [text for text in minor if text]
        if len(self.minor) > len(_DASHES):
            self.minor = []
        self.last = varied.pop() if self.minor else None
        named = len(variants) > 1 or (variants[0] != "default" and not varied)
        self.varied = varied if 1 in varied or not named else [1, *varied]
        self.major = list(dict.fromkeys(map(self.name, traits)))
        # A variant keeps its look in all the plots of a run, while the colours last.
        stable = set(self.major) <= set(variants) and len(variants) <= len(_COLOURS)
        self.order = list(variants) if stable else self.major
        self.entries: dict[str, Look] = {}
        self.notes: dict[str, Look] = {}

    def name(self, traits: Sequence[str]) -> str:
        return ", ".join(traits[i] for i in self.varied if traits[i])

    def look(self, series: Series, markers: bool) -> Look:
        name = self.name(series.traits)
        index = self.order.index(name)
        look: Look = {"color": _COLOURS[index % len(_COLOURS)], "linewidth": 1.4, "linestyle": "-"}
        if markers:
            marker = _MARKERS[index % len(_MARKERS)]
            # Hollow markers leave curves that coincide all visible.
            size = (7.5 if marker == "*" else 6) - 0.5 * (marker in "sD")
            look |= {"marker": marker, "markersize": size, "markerfacecolor": "none"}
        if self.last is None and not markers:
            look["linestyle"] = _DASHES[1 + index % (len(_DASHES) - 1)]
        self.entries.setdefault(name, dict(look))
        if self.last is not None and series.traits[self.last]:
            look["linestyle"] = _DASHES[self.minor.index(series.traits[self.last])]
        return look

    def items(self) -> list[tuple[str, Look]]:
        dashes = [
            (text, {"color": GREY, "linewidth": 1.4, "linestyle": dash})
            for text, dash in zip(self.minor, _DASHES, strict=False)
        ]
        dashes = dashes[::-1] if self.last == 3 else dashes
        items = [*self.entries.items(), *dashes, *self.notes.items()]
        return [(printable(text, 70), look) for text, look in items if text]
