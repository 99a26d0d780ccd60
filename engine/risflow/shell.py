"""Write a command so that it can be pasted into this system's shell."""

import os
import re
import shlex
from collections.abc import Sequence


def command_line(words: Sequence[str], windows: bool = os.name == "nt") -> str:
    """cmd.exe knows only double quotes, which PowerShell takes too.

    >>> print(command_line(["--sweep", "users=2,4", "my run"], windows=True))
    --sweep "users=2,4" "my run"
    """
    return " ".join(map(_for_windows, words)) if windows else shlex.join(words)


def _for_windows(word: str) -> str:
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    # Backslashes count double before a quote. A doubled quote leaves cmd.exe inside the quotes.
    escaped = re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + 2 * found[2], word)
    return f'"{escaped}"'
