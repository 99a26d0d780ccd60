"""The special functions of link analysis, for formulas and expressions alike.

They take numbers or arrays, with their arguments in the order of SciPy, which computes them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np


class Special(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[str, ...]


def _scipy(name: str, *arguments: Any) -> Any:
    import scipy.special

    return getattr(scipy.special, name)(*arguments)


def _marcum_q(order: Any, a: Any, b: Any) -> Any:
    """Q_m(a, b) is the tail beyond b^2 of a noncentral chi-square with 2 m degrees of freedom."""
    from scipy.stats import ncx2

    return ncx2.sf(np.square(b), 2 * order, np.square(a))


def _exponential_integral(order: Any, x: Any) -> Any:
    """SciPy's own takes only whole orders. The others follow from Tricomi's function."""
    whole = _scipy("expn", np.round(order).astype(int), x)
    other = np.power(x, order - 1) * np.exp(-x) * _scipy("hyperu", order, order, x)
    return np.where(np.equal(order % 1, 0), whole, other)[()]


def _lambert_w(x: Any) -> Any:
    value = _scipy("lambertw", x)
    return np.where(value.imag == 0, value.real, np.nan)[()]


_AS_IN_SCIPY = {
    **dict.fromkeys(["erf", "erfc", "erfinv", "erfcinv", "gamma", "gammaln", "digamma"], "x"),
    **dict.fromkeys(["exp1", "expi", "sinc", "expm1"], "x"),
    **dict.fromkeys(["gammainc", "gammaincc"], "a x"),
    "beta": "a b",
    "betainc": "a b x",
    "comb": "n k",
    "hyp1f1": "a b x",
    "hyp2f1": "a b c x",
}
_BESSEL = {"besselj": "jv", "bessely": "yv", "besseli": "iv", "besselk": "kv"}
SPECIAL: dict[str, Special] = {
    **{n: Special(partial(_scipy, n), tuple(each.split())) for n, each in _AS_IN_SCIPY.items()},
    **{name: Special(partial(_scipy, own), ("order", "x")) for name, own in _BESSEL.items()},
    "factorial": Special(lambda n: _scipy("gamma", n + 1), ("n",)),
    "expint": Special(partial(_scipy, "exp1"), ("x",)),
    "expn": Special(_exponential_integral, ("n", "x")),
    "laguerre": Special(lambda order, x: _scipy("hyp1f1", -order, 1, x), ("order", "x")),
    "lambertw": Special(_lambert_w, ("x",)),
    "marcumq": Special(_marcum_q, ("order", "a", "b")),
    "qfunc": Special(lambda x: _scipy("erfc", x / 2**0.5) / 2, ("x",)),
    "qfuncinv": Special(lambda share: -_scipy("ndtri", share), ("p",)),
}
