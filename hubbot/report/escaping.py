"""Keeping a submitter's text as text, in Markdown and in spreadsheets.

GitHub finds mentions, references and links after it has removed backslashes, so escaping does not stop them. Only a
code span does.
"""

import csv
import io
import re
from collections.abc import Iterable

from hubbot.base.wording import printable, safe_for_logs

LONGEST_TEXT = 1_500
_TOKEN = re.compile(r"""`[^`]+`|"[^"]*"|[^\s`"]*[^\s`".,;)]|.""")
_ACTIVE = re.compile(r"[@$<]|#[\d\[]|://|www\.|:[\w+-]+:|gh-\d|[0-9a-f]{7}", re.IGNORECASE)
"""A mention, mathematics, HTML, a reference, a link, an emoji or a commit."""


class Markdown(str):
    """Text that is ready to be shown."""


def code(text: object, longest: int = 300) -> Markdown:
    """A code span, which is also safe in a table's cell."""
    shown = safe_for_logs(_cut(str(text), longest)).replace("`", "\\x60").replace("|", "\\x7c")
    return Markdown(f"`{shown or ' '}`")


def prose(text: object) -> Markdown:
    """One line of a message. Commands, quoted cells and words that GitHub would act on become code."""
    parts = [""]  # Plain text and code take turns.
    for token in _TOKEN.findall(_cut(str(text), LONGEST_TEXT).strip()):
        enclosed = len(token) > 1 and token[0] in '`"'
        if not enclosed and not _ACTIVE.search(token):
            parts[-1] += token
        elif len(parts) > 1 and not parts[-1]:
            parts[-2] += token.strip("`")  # Two spans side by side would read as one longer fence.
        else:
            parts += [token.strip("`"), ""]
    shown = "".join(code(part, LONGEST_TEXT + 1) if n % 2 else _plain(part) for n, part in enumerate(parts))
    # At the start of a line these would open a list, underline a heading or address the runner.
    return Markdown(re.sub(r"^(\d+(?=[.)] )|\d+(?=[.)]$)|(?=[-+=:]))", r"\1\\", shown))


def _plain(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>&|~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _cut(text: str, longest: int) -> str:
    shown = printable(text[: longest + 1])
    return shown if len(shown) <= longest else shown[:longest] + "…"


def csv_text(rows: Iterable[Iterable[str]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue()


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    return printable(f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text)
