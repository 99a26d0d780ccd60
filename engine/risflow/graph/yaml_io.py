"""YAML to plain data that remembers its lines, and back. No tag is ever acted on."""

import io
import re
import warnings
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, CommentedMap, CommentedSeq, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.representer import RoundTripRepresenter
from ruamel.yaml.scalarstring import DoubleQuotedScalarString, FoldedScalarString

from .. import limits
from ..errors import Fault, GraphError, Place
from .scalars import is_number, read_scalar

_PLAIN_TAGS = {"str", "int", "float", "bool", "null", "map", "seq", "merge", "timestamp", "value"}
_COMMA_HINT = "Write decimals with a point, and put quotes around a value that holds a comma."


class LocatedDict(dict[str, Any]):
    """A mapping from a file; ``places`` has the line of each key."""

    places: dict[object, Place]


class LocatedList(list[Any]):
    """A list from a file; ``places`` has the line of each index."""

    places: dict[object, Place]


def place_of(container: object, key: object, default: Place | None = None) -> Place | None:
    return getattr(container, "places", {}).get(key, default)


def parse(text: str, file: str) -> Any:
    """The data in a YAML text."""
    return parse_with_tree(without_tabs(text, file), file)[1]


def parse_with_tree(text: str, file: str) -> tuple[Node | None, Any]:
    """Of a text without tabs, the nodes, which know where they begin and end, and the data."""
    _limit_brackets(text, file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = YAML(typ="safe", pure=True).compose(text)
    except RecursionError:
        raise _refusal(file, 1, f"nesting is limited to {limits.NESTING} levels.") from None
    except YAMLError as error:
        raise _syntax_error(error, text, file) from None
    except (AssertionError, ValueError, OverflowError) as error:  # A bad directive or escape.
        raise _refusal(file, 1, f"this is not valid YAML: {error}.") from None
    return root, None if root is None else _Converter(file, text).convert(root, 0)


def _refusal(file: str, line: int, message: str) -> GraphError:
    return GraphError([Fault(Place(file, line), message)])


def _syntax_error(error: YAMLError, text: str, file: str) -> GraphError:
    mark, start = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable text")
    begun = f" (in the part that begins on line {start.line + 1})" if start else ""
    is_cut = "flow mapping" in str(getattr(error, "context", "")) and problem.endswith("'['")
    hint = " Inside {...}, quote a value that holds a square bracket." * is_cut
    return _refusal(file, line, f"this is not valid YAML: {problem}{begun}.{hint}")


def without_tabs(text: str, file: str) -> str:
    """YAML forbids tabs. They are unambiguous unless other lines are indented with spaces."""
    lines = text.split("\n")
    indents = [
        (number, line[: len(line) - len(content)])
        for number, line in enumerate(lines, 1)
        if (content := line.lstrip(" \t")) and not content.startswith("#")
    ]
    tabbed = [number for number, indent in indents if "\t" in indent]
    if tabbed and any(indent.startswith(" ") for _, indent in indents):
        message = "this line is indented with a tab and others with spaces. Use one or the other."
        raise _refusal(file, tabbed[0], message)
    return re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text).replace("\t", " ")


def _limit_brackets(text: str, file: str) -> None:
    """The YAML scanner is quadratic in open brackets, so count them first."""
    depth = 0
    for bracket in re.finditer(r"[][{}]", text):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > 4 * limits.NESTING:
            line = text.count("\n", 0, bracket.start()) + 1
            raise _refusal(file, line, f"nesting is limited to {limits.NESTING} levels.")


class _Converter:
    def __init__(self, file: str, text: str) -> None:
        self.file, self.text, self.count = file, text, 0

    def refuse(self, node: Node, message: str) -> GraphError:
        return _refusal(self.file, node.start_mark.line + 1, message)

    def place(self, node: Node) -> Place:
        return Place(self.file, node.start_mark.line + 1)

    def convert(self, node: Node, depth: int) -> Any:
        self.count += 1
        if self.count > limits.VALUES:
            raise self.refuse(node, f"a file may expand to at most {limits.VALUES:,} values.")
        if depth > limits.NESTING:
            raise self.refuse(node, f"nesting is limited to {limits.NESTING} levels.")
        if (tag := str(node.tag).removeprefix("tag:yaml.org,2002:")) not in _PLAIN_TAGS:
            raise self.refuse(node, f'a graph file is plain data; the tag "{tag}" is not allowed.')
        if isinstance(node, MappingNode):
            return self.mapping(node, depth)
        if isinstance(node, SequenceNode):
            return self.sequence(node, depth)
        return (
            self.text_of(node) if getattr(node, "style", None) else read_scalar(self.text_of(node))
        )

    def text_of(self, node: Node) -> str:
        if not isinstance(node, ScalarNode):
            raise self.refuse(node, "expected a name here. Quote a value that holds { or [.")
        if "\ufffd" in node.value:
            raise self.refuse(node, "this line holds text that is not UTF-8. Save as UTF-8.")
        return str(node.value)

    def touching(self, first: Node, second: Node) -> bool:
        """Whether only a comma, and no space, stands between two nodes."""
        return self.text[first.end_mark.index : second.start_mark.index] == ","

    def sequence(self, node: SequenceNode, depth: int) -> LocatedList:
        items = LocatedList(self.convert(item, depth + 1) for item in node.value)
        items.places = {index: self.place(item) for index, item in enumerate(node.value)}
        if node.flow_style and all(type(item) is int for item in items):
            tight = [self.touching(*pair) for pair in pairwise(node.value)]
            if any(tight) and not all(tight):
                message = "some commas in this list may be decimal commas. Write decimals with a "
                raise self.refuse(node, message + "point, and a space after each comma.")
        return items

    def mapping(self, node: MappingNode, depth: int) -> LocatedDict:
        result, merged = LocatedDict(), []
        result.places = {}
        for key_node, value_node in node.value:
            key, value = self.text_of(key_node), self.convert(value_node, depth + 1)
            if node.flow_style and value is None and is_number(read_scalar(key)):
                message = f'a comma splits the value before "{key}". {_COMMA_HINT}'
                raise self.refuse(key_node, message)
            if key in result:
                first = result.places[key].line
                raise self.refuse(key_node, f'"{key}" is given twice; it is also on line {first}.')
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
                if not all(isinstance(defaults, LocatedDict) for defaults in merged):
                    message = '"<<" merges a mapping or a list of them, as in "<<: [*a, *b]".'
                    raise self.refuse(key_node, message)
            else:
                result[key], result.places[key] = value, self.place(key_node)
        for defaults in merged:
            for key in [key for key in defaults if key not in result]:
                result[key], result.places[key] = defaults[key], defaults.places[key]
        return result


class _Representer(RoundTripRepresenter):
    """Spells ``null`` out, since that is how a variant removes a block."""


_Representer.add_representer(
    type(None), lambda writer, _: writer.represent_scalar("tag:yaml.org,2002:null", "null")
)


def dump(document: dict[str, Any]) -> str:
    """YAML text with one block, connection or setting per line."""
    return re.sub(r"(?m)^(?=\w+:$)", "\n", dump_part(document, 0))


def dump_part(part: object, depth: int, key: str = "") -> str:
    """The text of a mapping or list that stands under ``key``, so deep in a document."""
    styled = _styled(part, key, depth)
    styled.fa.set_block_style()
    return _text_of(styled)


def dump_inline(value: object) -> str:
    """A value on one line, fit to stand between braces or brackets."""
    mapping = _styled({"_": value}, depth=2)
    mapping.fa.set_flow_style()
    return _text_of(mapping).strip().removeprefix("{_: ")[:-1]


def _text_of(styled: object) -> str:
    writer, stream = YAML(), io.StringIO()
    writer.Representer = _Representer
    writer.width = 4096
    writer.indent(mapping=2, sequence=4, offset=2)
    writer.dump(styled, stream)
    return stream.getvalue()


def _styled(value: Any, key: str = "", depth: int = 0) -> Any:
    if key == "description" and depth == 1 and re.fullmatch(r"(\S+ )+\S+\n", str(value)):
        folded = FoldedScalarString(value)
        folded.fold_pos = [line.end() - 1 for line in re.finditer(r".{1,96}[ \n]", value)][:-1]
        return folded
    if isinstance(value, str):
        is_plain = read_scalar(value) == value and (depth < 2 or "\n" not in value)
        return value if is_plain else DoubleQuotedScalarString(value)
    if isinstance(value, dict):
        mapping = CommentedMap((k, _styled(item, k, depth + 1)) for k, item in value.items())
        flat = not any(isinstance(item, dict) for item in value.values())
        if depth > 1 and flat and len(str(value)) < 90:
            mapping.fa.set_flow_style()
        return mapping
    if isinstance(value, list):
        items = CommentedSeq(_styled(item, "", depth + 1) for item in value)
        if key not in ("connections", "feedback") or not value:
            items.fa.set_flow_style()
        return items
    return value
