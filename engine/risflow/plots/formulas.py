"""A formula along a plot's x axis."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .. import limits
from ..errors import InputError
from ..graph.expressions import Scope, compute
from ..graph.scalars import is_number


def formula_values(
    text: str, params: Mapping[str, Any], fixed: Mapping[str, Any], x: str, along: Sequence[Any]
) -> list[float]:
    """NaN where it has no value. A swept ``block.parameter`` may also go by its last name."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"an expression has at most {limits.EXPRESSION_CHARACTERS} characters.")
    for name in (name for name in [x, *fixed] if "." in name):
        text = re.sub(rf"\${re.escape(name)}\b", "$" + name.rpartition(".")[2], text)
    values, problems = [], []
    for position in along:
        swept = {name.rpartition(".")[2]: v for name, v in {**fixed, x: position}.items()}
        try:
            if not is_number(value := compute(text, Scope(params, swept))):
                raise InputError(f'"{text}" gives {value!r:.30}, which is no number.')
            values.append(float(value))
        except InputError as error:
            values.append(math.nan)
            problems.append(error)
    if len(problems) == len(values):
        raise problems[0]
    return values
