"""How blocks tell the user what they should know."""

import logging

import numpy as np

from risflow import Array, InputError

log = logging.getLogger("risflow")


def refuse(frames: Array | bool, reason: str) -> None:
    """The default of an ``Infeasible``, for a ``process`` or a function that is called without."""
    if np.any(frames):
        raise InputError(f"the design is infeasible: {reason}")
