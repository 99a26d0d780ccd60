"""The S-parameters in a Touchstone file, as network analysers and field solvers write them."""

import io
import re

import numpy as np

from risflow import Array, InputError

_SUFFIX = re.compile(r"\.([syzgh]\d+p|ts)")
_OPTIONS = re.compile(r"^\s*#\s*[kmg]?hz\s+[syzgh]\s+(ri|ma|db)\b", re.I | re.M)


def is_touchstone(text: str, suffix: str) -> bool:
    return bool(_SUFFIX.fullmatch(suffix) or _OPTIONS.search(text[:100_000]))


def parse_touchstone(text: str, suffix: str) -> tuple[Array, Array, Array]:
    """The frequencies in Hz, for each the matrix from port j to i, and the reference impedances."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError:
        raise InputError(
            'Touchstone files need scikit-rf: run pip install ".[touchstone]" in risflow\'s '
            "folder, or pip install scikit-rf."
        ) from None
    is_second_version = "[version]" in text.lower()
    if not _SUFFIX.fullmatch(suffix) and not is_second_version:
        raise InputError("a Touchstone file's ending gives its number of ports. Name it like .s2p.")
    # From text, as the library would try to unpickle a file that it is given by name.
    stream = io.StringIO(text)
    stream.name = f"network{suffix if _SUFFIX.fullmatch(suffix) else '.ts'}"
    try:
        network = Touchstone(stream)
        frequencies, matrices = network.get_sparameter_arrays()
    except Exception as error:  # It raises many kinds for a damaged file.
        raise InputError(f"cannot read this as a Touchstone file ({error!s:.100}).") from None
    if str(network.parameter).lower() not in "sz":
        raise InputError("this Touchstone file has neither S- nor Z-parameters. Save it with S.")
    if not len(frequencies):
        raise InputError("this Touchstone file lists no frequency.")
    # The format has noise parameters, five to a line, from where the frequency first falls.
    if network.noise is not None and network.noise.shape[1] != 5:
        raise InputError(
            f"the frequency falls after line {len(frequencies)} of this Touchstone file's data, "
            "where the format ends the S-parameters. Save one rising sweep."
        )
    if network.frequency_nb not in (None, len(frequencies)):
        stated = f"states {network.frequency_nb} frequencies"
        raise InputError(f"this Touchstone file {stated}, but lists {len(frequencies)}.")
    return frequencies, matrices, np.unique(network.z0)
