"""Reading commands and answers from comments. This runs for every comment, so it loads nothing heavy."""

import re
from collections.abc import Set
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hubbot.review.result import Grant

MARKER = "<!-- hubbot:"
"""What each of the bot's comments starts with."""
MOST_IN_A_COMMENT = 5

_LINE = re.compile(r"^( {0,3})/hubbot(?=[ \t]|$)(.*)", re.IGNORECASE | re.MULTILINE)
_CLEARED = re.compile(rf"\s*{MARKER}cleared v1((?: [0-9a-f]+)*) -->")
_TAG = "\ue000"
_ENCLOSING_HTML = re.compile(r"<!--.*?-->|<(/?)(?:blockquote|pre|code|q|samp|kbd|tt)(?=[\s>])", re.I | re.DOTALL)


class Verb(StrEnum):
    CHECK = "check"
    BUGFIX = "bugfix"
    EVIDENCE = "evidence"
    ALLOW_LATE = "allow-late"
    APPROVE = "approve"
    DIFF = "diff"
    EXPLAIN = "explain"
    HELP = "help"


@dataclass(frozen=True, slots=True)
class Command:
    """One `/hubbot` line. Parsing gives its word and argument, and `read_commands` the rest."""

    word: str
    argument: str = ""
    comment_id: int = 0
    refusal: str | None = None
    """Why it is not carried out."""
    is_permitted: bool = True
    """False if its writer has no right to it."""
    grant: "Grant | None" = None
    """What it allows, for the review."""

    @property
    def verb(self) -> Verb | None:
        return Verb(self.word) if self.word in set(Verb) else None


def commands_in(body: str) -> list[Command]:
    """The commands that start a line, outside quotes, code and hidden comments."""
    text = re.sub(r"\r\n?", "\n", body).replace(_TAG, "")
    lines = {line.start(): line[2] for line in _LINE.finditer(text)}
    if not lines or body.startswith(MARKER):
        return []
    # The parser gives no position inside a paragraph, so each candidate is tagged with its own. An entity could
    # spell a tag, so none is left.
    tagged = _LINE.sub(lambda line: f"{line[1]}{_TAG}{line.start()}{_TAG}{line[2]}", text.replace("&", "+"))
    spoken = re.findall(f"{_TAG}(\\d+){_TAG}", _spoken_text(tagged))
    return list(dict.fromkeys(_command(lines[int(start)]) for start in spoken))[:MOST_IN_A_COMMENT]


def cleared_line(keys: Set[str]) -> str:
    """The hidden first line of the answer to an approval: the keys of the findings that it cleared."""
    return f"{MARKER}cleared v1{''.join(f' {key}' for key in sorted(keys))} -->\n"


def cleared_in(answer: str) -> frozenset[str] | None:
    """The keys that an answer recorded. None if it has no such line, as no answer of version 0.1.0 has."""
    found = _CLEARED.match(answer)
    return frozenset(found[1].split()) if found else None


def _command(rest_of_line: str) -> Command:
    word, *argument = rest_of_line.split(maxsplit=1) or [Verb.HELP]
    return Command(word.lower(), "".join(argument).strip())


def _spoken_text(markdown: str) -> str:
    """What a reader takes for the writer's own words."""
    from markdown_it import MarkdownIt

    spoken, quotes, tags = [], 0, 0
    for block in MarkdownIt().parse(markdown):
        for token in block.children or [block]:
            if token.tag == "blockquote":
                quotes += token.nesting
            elif token.type in ("html_block", "html_inline"):
                for tag in _ENCLOSING_HTML.finditer(token.content):
                    tags = max(0, tags + {None: 0, "": 1, "/": -1}[tag[1]])
            elif token.type == "text" and not quotes and not tags:
                spoken.append(token.content)
    return " ".join(spoken)
