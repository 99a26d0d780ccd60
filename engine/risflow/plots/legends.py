"""The looks of curves, and the legend that explains them."""

from collections.abc import Sequence

from ..results.labels import printable
from .model import Look
from .series import Series, Traits

# Okabe and Ito's colours for colour-blind readers, without their yellow, and one of Paul Tol's.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_MARKERS = ("o", "s", "^", "D", "x", "*", "<", ">", "p", "h", "P")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.4)), (0, (6, 1.8, 1.2, 1.8)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
GREY = "#444444"


class Legend:
    """Gives each curve a look that differs from all others without its colour too.

    Where curves differ in two respects, such as variant and iteration, colour and marker show the
    first and the dashes show the second. The legend then lists each respect once.
    """

    def __init__(self, curves: Sequence[Series], variants: Sequence[str]) -> None:
        self.covered: dict[Traits, int] = {}
        """For each curve, how many earlier ones it lies on."""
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
        self.overlays: dict[str, Look] = {}
        self.notes: dict[str, Look] = {}

    def name(self, traits: Sequence[str]) -> str:
        return ", ".join(traits[i] for i in self.varied if traits[i])

    def look(self, series: Series, markers: bool) -> Look:
        name = self.name(series.traits)
        index, covered = self.order.index(name), self.covered.get(series.traits, 0)
        look: Look = {"color": _COLOURS[index % len(_COLOURS)], "linewidth": 1.4, "linestyle": "-"}
        if markers:
            marker = _MARKERS[index % len(_MARKERS)]
            # Hollow markers leave curves that coincide all visible.
            size = (7.5 if marker == "*" else 6) - 0.5 * (marker in "sD")
            size *= 1 + 0.4 * min(covered, 3)
            look |= {"marker": marker, "markersize": size, "markerfacecolor": "none"}
        if self.last is None and not markers:
            look["linestyle"] = _DASHES[1 + index % (len(_DASHES) - 1)]
        elif self.last is None:  # The gaps in a line show the curves beneath it.
            look["linestyle"] = _DASHES[min(covered, 2)]
        self.entries.setdefault(name, dict(look))
        if self.last is not None and series.traits[self.last]:
            look["linestyle"] = _DASHES[self.minor.index(series.traits[self.last])]
        return look

    def overlay(self, name: str, is_line: bool) -> Look:
        """Reference points are filled and not joined. They take the colour of a curve they name."""
        if name not in self.overlays:
            kin = [n for n in self.entries if n and n.casefold() in name.casefold()]
            look: Look = {"color": self.entries[max(kin, key=len)]["color"] if kin else GREY}
            count = sum(("marker" not in each) == is_line for each in self.overlays.values())
            if is_line:
                look |= {"linewidth": 1.1, "linestyle": _DASHES[1 + count % (len(_DASHES) - 1)]}
            else:
                marker = _MARKERS[count % len(_MARKERS)]
                look |= {"linestyle": "", "marker": marker, "markersize": 3.6}
            self.overlays[name] = look
        return self.overlays[name]

    def items(self) -> list[tuple[str, Look]]:
        dashes = [
            (text, {"color": GREY, "linewidth": 1.4, "linestyle": dash})
            for text, dash in zip(self.minor, _DASHES, strict=False)
        ]
        dashes = dashes[::-1] if self.last == 3 else dashes
        items = [*self.entries.items(), *dashes, *self.overlays.items(), *self.notes.items()]
        return [(printable(text, 70), look) for text, look in items if text]
