"""What may follow a matrix file's name, as in ``code.mat:G:generator:punctured=1-54``."""

import re
from typing import NamedTuple

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import as_text, unknown

_FLAGS = ("transposed", "generator", "as_written")
_VALUED = ("variable", "lifting", "punctured")
_CHOICES = "The options: transposed, generator, as_written, lifting=Z and punctured=COLUMNS."


class Options(NamedTuple):
    variable: str | None = None
    transposed: bool = False
    generator: bool = False
    as_written: bool = False
    lifting: int | None = None
    punctured: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Options":
        """Colons or commas part the options. A word that is no option names a variable."""
        given: dict[str, str] = {}
        for word in re.split(r"[:,](?![^{(]*[})])", as_text(text.encode()) or text):
            key, equals, value = (part.strip() for part in word.partition("="))
            if equals and key.lower() not in _VALUED:
                raise InputError(unknown("option", key, _VALUED))
            if key[:1].isdigit():
                raise InputError(f'"{key}" is no option. Write lifting=27, or punctured=1-54+60.')
            if not equals and key.lower() not in _FLAGS:
                key, value = "variable", key
            if key.lower() in given and value:
                raise InputError(f'"{word}" is no option, or repeats one. {_CHOICES}')
            if word.strip():
                given[key.lower()] = value
        lifting = given.get("lifting")
        if lifting is not None and not re.fullmatch("[1-9][0-9]{0,6}", lifting):
            raise InputError(f'lifting takes the size Z of a block, not "{lifting:.20}".')
        if "as_written" in given and ("transposed" in given or "generator" in given):
            raise InputError("as_written goes with neither transposed nor generator.")
        transposed, generator, as_written = (flag in given for flag in _FLAGS)
        size = None if lifting is None else int(lifting)
        return cls(
            given.get("variable"), transposed, generator, as_written, size, given.get("punctured")
        )

    def sent(self, columns: Array, width: int) -> Array:
        """Those of the ``columns`` that are not punctured."""
        dropped = np.zeros(width, bool)
        for span in self.punctured.split("+") if self.punctured is not None else ():
            ends = re.fullmatch(r"\s*([0-9]{1,9})(?:-([0-9]{1,9}))?\s*", span)
            if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]) <= width:
                raise InputError(
                    f'punctured takes columns from 1 to {width}, as in 1-4+9, not "{span:.20}".'
                )
            dropped[int(ends[1]) - 1 : int(ends[2] or ends[1])] = True
        return columns[~dropped[columns]]

    def refuse_variable(self) -> None:
        if self.variable is not None:
            raise InputError(
                f'"{self.variable}" is no option, and text has no variables. {_CHOICES}'
            )
