"""Find the curve of a compared block by any name that a release, or its ``repr``, gives it.

Such a name looks like a call, and states some of the block's parameters. Which ones has changed as
types gained parameters, so names are matched by what they state, and not by their text.
"""

import re
from collections.abc import Iterable, Mapping

_TOKENS = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[()\[\]{},=]|[^'"()\[\]{},=]+""")


def is_call(name: object) -> bool:
    return isinstance(name, str) and bool(re.search(r"\w\(.*\)", name, re.DOTALL))


def _stated(name: str) -> set[tuple[str | int, ...]]:
    """Each word of a name, after the parameters or the places in lists that lead to it."""
    found, path, word = set[tuple[str | int, ...]](), list[str | int]([0]), ""
    for token in [*_TOKENS.findall(name), ","]:
        if token not in "()[]{},=":
            word += token.strip()
            continue
        if token == "=":
            path[-1] = word
        elif word:
            found.add((*path, word))
        word = ""
        if token in "([{":
            path.append(0)
        elif token in ")]}" and len(path) > 1:
            path.pop()
        if isinstance(place := path[-1], int) and (
            token == "," or (len(path) == 1 and token == ")")
        ):
            path[-1] = place + 1
    return found


def todays_name(asked: str, known: Iterable[str], former: Mapping[str, str]) -> str:
    """The only one of ``known`` that agrees with ``asked``, or else ``asked`` itself.

    ``former`` leads from further names to known ones.

    >>> known = ["Fading(rx=1, rice=None, m=None)", "Fading(rx=2, rice=None, m=None)"]
    >>> todays_name("Fading(rx=2, rice=None)", known, {})
    'Fading(rx=2, rice=None, m=None)'
    """
    names = {name: name for name in known}
    if not is_call(asked) or asked in names:
        return asked
    wanted = _stated(asked)
    for forms in (names, {old: new for old, new in former.items() if new in names}):
        stated = {form: _stated(form) for form in forms if is_call(form)}
        for agrees in (wanted.issubset, wanted.issuperset):
            fitting = {
                forms[form] for form in stated if agrees(stated[form]) and _is_alike(asked, form)
            }
            if len(fitting) == 1:
                return fitting.pop()
    return asked


def _is_alike(first: str, second: str) -> bool:
    """Whether they name the same types, and as the same of several twins."""
    return (
        len({re.sub(r"\(.*?\)(?=\+|$| #)", "", name, flags=re.DOTALL) for name in (first, second)})
        == 1
    )
