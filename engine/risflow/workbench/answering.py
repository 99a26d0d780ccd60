"""Call a function for the page: confined, with checked arguments, and with JSON for an answer."""

import dataclasses
import json
import math
import os
import traceback
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError, validate_call

from ..confinement import confined_to
from ..errors import InputError, RisflowError, unknown

Data = dict[str, Any]
Calls = Mapping[str, Callable[..., object]]
_checked = cache(validate_call(config={"arbitrary_types_allowed": True}))


def call(calls: Calls, name: str, arguments: Data) -> Any:
    if name not in calls:
        raise InputError(unknown("request", name, calls))
    try:
        return _checked(calls[name])(**arguments)
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:3])
        raise InputError(f"{name}: {'; '.join(problems)}.") from None


def answer(calls: Calls, name: str, arguments: Data) -> str:
    """What the function gives, or its ``error``, on one line."""
    try:
        with confined_to(Path.cwd()):
            return encoded(call(calls, name, arguments))
    except RisflowError as error:
        return encoded({"error": "\n".join([str(error), *getattr(error, "__notes__", [])])})
    except Exception as error:  # The page and its unsaved edits must outlive any fault of ours.
        if os.environ.get("RISFLOW_TRACEBACK"):
            traceback.print_exc()
        return encoded({"error": f"risflow failed unexpectedly: {type(error).__name__}: {error}"})


def encoded(value: object) -> str:
    return json.dumps(_plain(value), separators=(",", ":"))


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity, so they become null."""
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, dict) or hasattr(value, "_asdict"):
        items = value.items() if isinstance(value, dict) else value._asdict().items()
        return {str(key): _plain(item) for key, item in items}
    return list(map(_plain, value))
