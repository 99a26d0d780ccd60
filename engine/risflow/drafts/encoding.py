"""From a graph file's bytes to a draft's text and back. Untouched lines keep their bytes."""

import codecs
import re
from difflib import SequenceMatcher

from .. import files
from ..errors import InputError, log
from ..graph import yaml_io

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_LEGACY = {
    0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or chr(0xF700 + n) for n in range(128, 256)
}
"""For a byte that is no UTF-8, the letter that Windows shows in the West."""
_STRAY = {ord(letter): chr(code) for code, letter in _LEGACY.items()}


def _lines(data: bytes) -> tuple[bytes, str, list[str]]:
    """The byte-order mark, the encoding, and the lines with their endings and their stray bytes."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or files.encoding_of(data)
    text = data[len(mark) :].decode(
        encoding, "surrogateescape" if encoding == "utf-8" else "replace"
    )
    return mark, encoding, re.findall(r"[^\r\n]*(?:\r{0,2}\n|\r)|[^\r\n]+", text)


def _shown(line: str) -> str:
    return re.sub(r"[\r\n]+$", "\n", line).translate(_LEGACY)


def decoded(data: bytes) -> str:
    return "".join(map(_shown, _lines(data)[2]))


def encoded(text: str, original: bytes) -> bytes:
    """In the encoding and with the line endings of the file that the text has come from."""
    mark, encoding, old = _lines(original)
    ending = re.findall(r"[\r\n]*$", old[0])[0] if old[1:] else "\n"
    is_legacy = any(ord(sign) in _LEGACY for line in old for sign in line)
    new, lines = re.findall(r"[^\n]*\n|[^\n]+", text), list[str]()
    matcher = SequenceMatcher(None, list(map(_shown, old)), new, False)
    for kind, first, last, begin, end in matcher.get_opcodes():
        fresh = (line.translate(_STRAY if is_legacy else {}) for line in new[begin:end])
        own = "".join(re.findall(r"[\r\n]+$", old[first])) if first < last else ""
        fresh = (line.replace("\n", own or ending) for line in fresh)
        lines += old[first:last] if kind == "equal" else fresh
    data = mark + "".join(lines).encode(encoding, "surrogateescape" if is_legacy else "replace")
    if not is_legacy or not _is_refused(files.as_text(data) or "") or _is_refused(text):
        return data
    log.warning("The file is now in UTF-8, as it has special letters outside its comments.")
    return text.replace("\n", ending).encode(errors="replace")


def _is_refused(text: str) -> bool:
    try:
        yaml_io.parse(files.plain(text), "")
    except InputError:
        return True
    return False
