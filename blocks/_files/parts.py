"""Complex numbers from two real parts: real and imaginary, or a size and a phase."""

import re
from collections.abc import Mapping

import numpy as np

from risflow import Array, InputError

from .._shared.notices import log

PAIRS = (("re", "im"), ("db", "deg"), ("db", "rad"), ("abs", "deg"), ("abs", "rad"))
PARTS = ("re", "im", "db", "abs", "deg", "rad")
_WORDS = {"re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im"}
_WORDS |= {"db": "db", "deg": "deg", "degree": "deg", "degrees": "deg"}
_WORDS |= {"rad": "rad", "radians": "rad"}
_SIZES = {"abs", "mag", "magnitude", "amp", "amplitude", "modulus"}
PHASES = {"phase", "angle", "ang", "arg"}


def words_of(name: str) -> list[str]:
    """
    >>> words_of("S21Phase(°)"), words_of("gain_dB")
    (['s21', 'phase', 'deg'], ['gain', 'db'])
    """
    spaced = re.sub("(?<=[a-z0-9])(?=[A-Z][a-z])", " ", name.replace("°", " deg"))
    return re.findall("[a-z]+[0-9]*|[0-9]+", spaced.lower())


def part_in(name: str) -> tuple[str | None, str]:
    """The part that a name speaks of, if any, and what it is a part of.

    >>> part_in("Imag(H)"), part_in("S21 Magnitude (dB)"), part_in("phase")
    (('im', 'h'), ('db', 's21'), (None, ''))
    """
    words = words_of(name)
    part = next((_WORDS[word] for word in words if word in _WORDS), None)
    rest = (word for word in words if word not in {*_WORDS, *_SIZES, *PHASES, "part", "log", "lin"})
    return part or ("abs" if _SIZES & set(words) else None), "_".join(rest)


def warn_of_degrees(radians: Array, subject: str) -> None:
    if (largest := abs(radians).max(initial=0)) > 2.01 * np.pi:
        log.warning(
            "%s reaches %.4g, which is taken in radians but may be degrees.", subject, largest
        )


def combined(parts: Mapping[str, Array]) -> Array:
    """A size may come without a phase, and a phase without a size. 20 dB is a factor of 10."""
    if not any(set(parts) <= set(pair) for pair in PAIRS) or set(parts) == {"im"}:
        raise InputError(
            f"{' and '.join(parts)} make no complex number. Give re and im, or db or abs with "
            "deg or rad."
        )
    if len({part.shape for part in parts.values()}) > 1:
        shapes = " and ".join(f"{name} {part.shape}" for name, part in parts.items())
        raise InputError(f"the parts differ in shape: {shapes}.")
    for name in (name for name, part in parts.items() if part.imag.any()):
        raise InputError(f'the part "{name}" should be real, but is complex already.')
    real = {name: part.real.astype(float) for name, part in parts.items()}
    if np.any(real.get("abs", 0) < 0):
        raise InputError('the part "abs" is negative. If it is in dB, name it db.')
    warn_of_degrees(real.get("rad", np.zeros(1)), "The part rad")
    if "re" in real:
        return np.asarray(real["re"] + 1j * real.get("im", 0))
    with np.errstate(over="ignore", invalid="ignore"):
        size = 10 ** (real["db"] / 20) if "db" in real else real.get("abs", 1)
        return np.asarray(size * np.exp(1j * real.get("rad", np.radians(real.get("deg", 0)))))
