"""Words for axes, legends and tables, derived from the names of parameters and metrics."""

import re
from collections.abc import Mapping, Sequence

from ..graph.scalars import is_number

EBN0 = "Eb/N0"
_UNITS = {"db": "dB", "dbm": "dBm", "dbw": "dBW", "dbi": "dBi", "deg": "°", "rad": "rad"}
_UNITS |= {"m": "m", "km": "km", "s": "s", "ms": "ms", "w": "W", "mw": "mW", "bpcu": "bpcu"}
_UNITS |= {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz", "ns": "ns", "kmh": "km/h"}
_ERRORS = ("ber", "fer", "ser", "bler", "mse", "nmse")
_ACRONYMS = (*_ERRORS, "snr", "sinr", "ris", "csi", "llr", "evm", "papr", "ofdm", "cdf")
_WORDS = {word: word.upper() for word in _ACRONYMS} | {"ebn0": EBN0, "esn0": "Es/N0"}
_WORDS |= {"tx": "Tx", "rx": "Rx"}


def quantity(name: str) -> tuple[str, str]:
    """What a name measures, and its unit.

    >>> quantity("power_dbm"), quantity("ber_tx"), quantity("sum_rate")
    (('Power', 'dBm'), ('BER, Tx', ''), ('Sum rate', 'bits per channel use'))
    """
    if quantile := re.fullmatch(r"q(\d[\d.]*(?:e-\d+)?)_(.+)", name):
        text, unit = quantity(quantile[2])
        return f"{text}, {quantile[1]} % quantile", unit
    # A block that is named after its parameter need not be named too.
    block, _, key = name.rpartition(".")
    is_repeated = len(stem := key.split("_")[0]) > 3 and stem in block.replace("_", "")
    words = (key if is_repeated else name).replace(".", "_").replace("_", " ").split() or [name]
    has_unit = len(words) > 1 and words[-1] in _UNITS and words[-2:] != ["nakagami", "m"]
    unit = _UNITS[words.pop()] if has_unit else ""
    if words[-1] in ("rate", "capacity") and not {"error", "code"} & set(words):
        unit = unit or "bits per channel use"
    shown = [_WORDS.get(word, word) for word in words]
    if words[0] in _ERRORS and len(words) > 1:
        shown = [f"{shown[0]},", *(w.capitalize() if len(w) < 3 else w for w in shown[1:])]
    text = " ".join(shown)
    return text[:1].upper() + text[1:], unit


def axis_label(name: str) -> str:
    text, unit = quantity(name)
    return f"{text} ({unit})" if unit else text


def in_decibels(name: str) -> bool:
    return quantity(name)[1].startswith("dB")


def x_axis(sweep: Mapping[str, Sequence[object]], falling: bool = False) -> str | None:
    """The swept parameter that a curve runs along: the first, unless one in dB has the most points.

    Error rates are ``falling`` along a number only, and along one in dB however few its points are.

    >>> sweep = {"elements": [16, 32, 64], "power_dbm": [0, 10]}
    >>> x_axis(sweep), x_axis(sweep, falling=True)
    ('elements', 'power_dbm')
    """
    varied = {name: points for name, points in sweep.items() if len(points) > 1}
    names = [name for name in varied if not falling or all(map(is_number, varied[name]))]
    rivals = names if falling else sorted(names, key=lambda name: -len(varied[name]))[:1]
    return max([*names[:1], *rivals], key=in_decibels, default=None)


def as_formula(label: str) -> str | None:
    """An axis label in TeX's mathematics, if the field writes it so."""
    is_ratio = label in (f"{EBN0} (dB)", "Es/N0 (dB)")
    return rf"$E_\mathrm{{{label[1]}}}/N_0$ (dB)" if is_ratio else None


def value_text(value: object, digits: int = 6) -> str:
    """A value, as it would be typed. It is rounded, so it may be that of another: see ``names``.

    >>> value_text([0, 1048576, 10**14, 1e16])
    '[0, 1048576, 1e+14, 1e+16]'
    """
    if isinstance(value, list):
        return f"[{', '.join(value_text(item, digits) for item in value)}]"
    if isinstance(value, bool | None):
        return {True: "true", False: "false", None: "null"}[value]
    is_round = isinstance(value, int) and value % 10**7 == 0 and abs(value) < 1e300
    return f"{value:.{digits}g}" if isinstance(value, float) or is_round else str(value)


def printable(text: object, longest: int = 200) -> str:
    """One line without control characters, which neither XML nor a terminal would take as text."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if len(line) <= longest else f"{line[: longest - 1]}…"
