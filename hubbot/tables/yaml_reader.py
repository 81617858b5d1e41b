"""YAML as plain data, within limits, with the line of each key."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from hubbot.base import limits
from hubbot.base.errors import UnreadableError
from hubbot.base.findings import Code, Finding
from hubbot.base.wording import printable, quote
from hubbot.tables.decode import refuse_conflict_markers, to_utf8

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
_UNTAGGED = f"{_TAG}untagged"
_R_WORDS = {
    **dict.fromkeys(("y", "Y", "yes", "Yes", "YES", "true", "True", "TRUE", "on", "On", "ON"), True),
    **dict.fromkeys(("n", "N", "no", "No", "NO", "false", "False", "FALSE", "off", "Off", "OFF"), False),
    **dict.fromkeys(("", "~", "null", "Null", "NULL", ".na", ".na.character")),
}
_R_INTEGERS = {
    16: re.compile(r"[-+]?0x[0-9a-fA-F,]+"),
    8: re.compile(r"[-+]?0[0-7,]*"),
    10: re.compile(r"[-+]?[1-9][0-9,]*"),
}
_R_DECIMAL = re.compile(r"[-+]?([0-9][0-9,]*)?\.([0-9,]*|[0-9.]*[eE][-+][0-9]+)")
_R_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN|na\.real|na\.integer)")


class RExpression(str):
    """The source text after `!expr`. It is never run."""


class LostNumber(str):
    """Text such as 1,5 that R takes for a number, and then cannot read. hubValidations counts it as text."""


class _RLoader(_Loader):  # type: ignore[misc, valid-type]
    """Leaves it to `_as_r_reads` to say what type a value has."""

    def resolve(self, kind: type, value: str, implicit: object) -> Any:
        return _UNTAGGED if kind is yaml.ScalarNode and value != "<<" else super().resolve(kind, value, implicit)


@dataclass(frozen=True)
class Document:
    data: Any
    root: yaml.Node | None
    encoding: Finding | None

    def line(self, place: Sequence[str | int]) -> int:
        """The line of the deepest part of a path of keys that the document has."""
        return self._find(place)[1] + 1

    def written(self, place: Sequence[str | int]) -> str:
        """The text of the single value at a path of keys, or "" if there is none."""
        node = self._find(place)[0]
        return str(node.value) if isinstance(node, yaml.ScalarNode) else ""

    def _find(self, place: Sequence[str | int]) -> tuple[yaml.Node | None, int]:
        node, line = self.root, 0
        for step in place:
            if isinstance(node, yaml.MappingNode) and (pair := next((p for p in node.value if p[0].value == step), ())):
                line, node = pair[0].start_mark.line, pair[1]
            elif isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
                node = node.value[step]
                line = node.start_mark.line
        return node, line


def read_yaml(data: bytes, *, yes_and_no: bool = True, expressions: bool = False, as_r: bool = False) -> Document:
    """Dates and times stay text. So do `yes` and `off`, unless `yes_and_no`. `as_r` reads as R's yaml package does."""
    limits.enforce(len(data), limits.YAML_BYTES, "bytes")
    utf8, encoding = to_utf8(data)
    text = utf8.decode()
    refuse_conflict_markers(utf8)
    try:
        _enforce_limits(text)
        # R drops the last line's end. It reads only the first document, so a closing `---` does no harm.
        nodes = yaml.compose_all(text.removesuffix("\n"), _RLoader) if as_r else yaml.compose_all(text, _Loader)
        roots = [node for place, node in enumerate(nodes) if node.value != "" or (as_r and place == 0)]
        if len(roots) > 1:
            raise invalid_yaml(
                "a `---` line starts a second document", "Delete the `---` line.", roots[1].start_mark.line
            )
        root = roots[0] if roots else None
        return Document(_plain(root, yes_and_no, expressions) if root else None, root, encoding)
    except yaml.MarkedYAMLError as error:
        if "exceeded" in (error.problem or ""):  # libyaml looks ahead, and may meet its own limit before ours.
            limits.enforce(limits.YAML_DEPTH + 1, limits.YAML_DEPTH, "or more levels of nesting")
        if encoding and not encoding.fixable:
            # In some code pages, half of a letter reads as a backslash or a bracket.
            raise UnreadableError(encoding.message, encoding.hint, encoding.line, encoding.code) from None
        raise diagnose(error, text.splitlines()) from None
    except yaml.reader.ReaderError as error:
        line = utf8.count(b"\n", 0, error.position) + 1
        raise invalid_yaml("it has an invisible control character", "Retype that line.", line) from None


def repair_yaml(data: bytes) -> bytes | None:
    """The document in UTF-8, with a space after each colon that lacks one. None unless that makes it valid."""
    for _ in range(20):
        try:
            encoding = read_yaml(data).encoding
            return data if encoding is None else to_utf8(data)[0] if encoding.fixable else None
        except MissingSpaceError as error:
            text, encoding = to_utf8(data)
            if encoding and not encoding.fixable:
                return None
            lines = text.decode().splitlines(keepends=True)
            lines[error.line - 1] = lines[error.line - 1].replace(":", ": ", 1)
            data = "".join(lines).encode()
        except UnreadableError:
            return None
    return None


def _enforce_limits(text: str) -> None:
    """Count on the stream of events, before anything recursive or any alias is expanded."""
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    nodes = aliases = 0
    for event in yaml.parse(text, _Loader):
        line = event.start_mark.line + 1 if event.start_mark else None
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, nodes))
            nodes += 1
            limits.enforce(len(opened), limits.YAML_DEPTH, "or more levels of nesting", line)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = nodes - before
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise invalid_yaml("an alias refers to the value that holds it", "Write the value out.", line)
            aliases += 1
            nodes += sizes.get(event.anchor, 1)
            limits.enforce(aliases, limits.YAML_ALIASES, "or more YAML aliases", line)
        elif isinstance(event, yaml.ScalarEvent):
            nodes += 1
        limits.enforce(nodes, limits.YAML_NODES, "or more values once its aliases are expanded", line)


def _plain(node: yaml.Node, yes_and_no: bool, expressions: bool) -> Any:
    line = node.start_mark.line + 1
    if expressions and node.tag == "!expr" and isinstance(node, yaml.ScalarNode):
        return RExpression(node.value)
    if not node.tag.startswith(_TAG) or "python" in node.tag:
        raise invalid_yaml(f"it uses the tag {quote(node.tag)}", "Put text that starts with ! in quotes.", line)
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, yes_and_no, expressions) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node, yes_and_no)
    merged: dict[str, Any] = {}
    written: dict[str, Any] = {}
    for key, item in node.value:
        value, line = _plain(item, yes_and_no, expressions), key.start_mark.line + 1
        parts = value if isinstance(value, list) else [value]
        if key.tag == f"{_TAG}merge" and all(isinstance(part, dict) for part in parts):
            for part in reversed(parts):
                merged |= part
        elif not isinstance(key, yaml.ScalarNode):
            raise invalid_yaml("a key is a list or a mapping", "Put text that has brackets or braces in quotes.", line)
        elif key.value in written:
            raise invalid_yaml(f"the key {quote(key.value)} appears twice", "Keep one of the two.", line)
        else:
            written[key.value] = value
    return merged | written


def _scalar(node: yaml.ScalarNode, yes_and_no: bool) -> Any:
    kind, text = node.tag.removeprefix(_TAG), node.value
    if node.tag == _UNTAGGED:
        return text if node.style in ("'", '"') else _as_r_reads(text)
    if kind == "null":
        return None
    if kind == "bool" and (yes_and_no or text.lower() in ("true", "false")):
        return text.lower() in ("true", "yes", "on")
    if kind in ("int", "float") and not re.match(r"0\d|.*_", text):
        try:
            return int(text) if kind == "int" else float(text)
        except ValueError:
            pass  # YAML 1.1 takes 23:00 for a number in base 60.
    return text


def _as_r_reads(text: str) -> Any:
    """Read a value that is not in quotes: `y` is true and `010` is 8, but `08` and `1e3` are text."""
    if text in _R_WORDS:
        return _R_WORDS[text]
    try:
        for base, form in _R_INTEGERS.items():
            if form.fullmatch(text):
                return int(text, base) if abs(int(text, base)) < 2**31 else LostNumber(text)
        if _R_DECIMAL.fullmatch(text):
            return float(text) if math.isfinite(float(text)) else LostNumber(text)
    except ValueError:
        return LostNumber(text)
    return LostNumber(text) if _R_NOT_FINITE.fullmatch(text) else text


_KEY_WITHOUT_SPACE = re.compile(r"^ *(?:- )?(?!https?:|mailto:|doi:)[A-Za-z_]+:[^\s:]")
_KEY_AND_TEXT = re.compile(r"^\s*(?:- )?[\w-]+:\s+(\S.*)")


class MissingSpaceError(UnreadableError):
    """A line has `key:value`, which `hubbot fix` can repair."""

    def __init__(self, text: str, line: int) -> None:
        message = f"The file is not valid YAML: there is no space after the colon in {quote(text.strip(), 30)}."
        super().__init__(message, "Write `key: value`, with a space.", line, Code.METADATA_INVALID)
        self.line = line


def diagnose(error: yaml.MarkedYAMLError, lines: list[str]) -> UnreadableError:
    """A parser stops where it can go no further, which is often a line or more after the mistake."""
    stop = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    start = min(error.context_mark.line if error.context_mark else stop, stop)
    if "quoted scalar" in (error.context or ""):
        if "escape" in (error.problem or ""):
            return invalid_yaml("text in double quotes has a backslash", "Use single quotes, or write \\\\.", stop + 1)
        return invalid_yaml("a quote is opened and never closed", "Close the quote.", start + 1)
    for number in dict.fromkeys((stop, max(stop - 1, 0), start)):
        if _KEY_WITHOUT_SPACE.match(lines[number]):
            return MissingSpaceError(lines[number], number + 1)
        if cause := _mistake_in(lines[number]):
            return invalid_yaml(*cause, number + 1)
    if "flow" in (error.context or ""):
        return invalid_yaml(
            "a comma or a closing bracket is missing", "Put a comma between items, and close each [ and {.", stop + 1
        )
    if "simple key" in (error.context or ""):
        return invalid_yaml("a line has no key", "Indent a line that continues the one above it.", start + 1)
    hint = "Line up the keys of one level, indent lines that continue a value, and put free text in quotes."
    return invalid_yaml(printable(error.problem or "it cannot be parsed").replace("`", "'"), hint, stop + 1)


def _mistake_in(line: str) -> tuple[str, str] | None:
    """What is wrong with a line, and how to correct it."""
    if "\t" in line[: len(line) - len(line.lstrip())]:
        return "a line is indented with a tab", "Indent with spaces."
    if re.match(r"\s*\u00a0|\s*(- )?\w+:\u00a0", line):
        return "a line has a no-break space where YAML needs a plain one", "Retype the spaces on that line."
    if line.startswith("```"):
        return "it is inside a Markdown code fence", "Delete the two lines of backticks."
    if re.match(r"\s*[+*\u2013\u2022] ", line):
        return f"a list item starts with {quote(line.strip()[0])}", "Start each item with a hyphen and a space."
    if re.search("[\u201c\u201d]", line):
        return "a line has curly quotes", 'Use straight quotes: ".'
    text = found[1].rstrip() if (found := _KEY_AND_TEXT.match(line)) else ""
    if text.startswith('"') and len(re.findall(r'(?<!\\)"', text)) % 2:
        return "the quotes on a line do not pair up", 'Close the quote, and write a quote inside the text as \\".'
    if text.startswith('"') and not re.fullmatch(r'"(?:[^"\\]|\\.)*",?\s*(#.*)?', text):
        return "text follows a closing quote", 'Put the whole value in one pair of quotes, with \\" for one inside.'
    if text and text[0] not in "\"'[{|>" and ": " in text:
        return "a value has a colon and is not in quotes", "Put the whole value in double quotes."
    if text[:1] in ("@", "`", "%", "*"):
        return f"a value starts with {quote(text[0])}", "Put the whole value in double quotes."
    return None


def invalid_yaml(cause: str, hint: str, line: int | None) -> UnreadableError:
    return UnreadableError(f"The file is not valid YAML: {cause}.", hint, line, Code.METADATA_INVALID)
