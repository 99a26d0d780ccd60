"""Read one typed word as a number, a truth value or text, in files and options alike."""

import re
from typing import Any

_WORDS = {
    **dict.fromkeys(["", "~", "null", "Null", "NULL"]),
    **dict.fromkeys(["true", "True", "TRUE"], True),
    **dict.fromkeys(["false", "False", "FALSE"], False),
    **dict.fromkeys([".inf", ".Inf", ".INF", "+.inf", "+.Inf", "+.INF"], float("inf")),
    **dict.fromkeys(["-.inf", "-.Inf", "-.INF"], -float("inf")),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,300}")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def read_scalar(text: str) -> Any:
    """Integers are always decimal, so that the octal generators 15 and 015 cannot differ."""
    number = text.replace("\u2013", "-")  # Word processors turn a minus into an en dash.
    if number in _WORDS:
        return _WORDS[number]
    if _INTEGER.fullmatch(number):
        return int(number)
    return float(number) if len(number) < 400 and _DECIMAL.fullmatch(number) else text


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
