"""Our JSON files, and the format version that every stored file carries."""

import json
import re
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from . import files
from .errors import InputError

_NOT_JSON = {"Infinity": "1e999", "NaN": "null"}


def json_text(document: object, indent: int | None = None) -> str:
    """JSON has no word for infinity, so that is written as a number beyond every float."""
    try:
        return json.dumps(document, indent=indent, allow_nan=False)
    except ValueError:
        text, tokens = json.dumps(document, indent=indent), r'"(?:[^"\\]|\\.)*"|Infinity|NaN'
        return re.sub(tokens, lambda token: _NOT_JSON.get(token[0], token[0]), text)


def require_version(found: object, ours: int, where: object) -> None:
    """Refuse a file whose format this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int | float) or not found >= 1:
        raise InputError(f"{where}: the format version is a whole number, not {found!r:.40}.")
    if found > ours:
        raise InputError(
            f"{where}: format version {found} is newer than this risflow reads ({ours}). "
            "Upgrade risflow to open it."
        )


def read_versioned(path: Path, key: str, ours: int, layout: type[BaseModel]) -> dict[str, Any]:
    """One of our JSON files, whose format version stands under ``key``."""
    try:
        document = json.loads(files.read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        line = getattr(error, "lineno", 1)
        raise InputError(f"{path}:{line}: this file is damaged; it is not valid JSON.") from None
    if not isinstance(document, dict) or key not in document:
        raise InputError(f'{path}: risflow did not write this file; it lacks "{key}".')
    require_version(document[key], ours, path)
    try:
        layout.model_validate(document)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"{path} is damaged at {where}.") from None
    return document
