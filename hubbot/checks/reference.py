"""Each code's rule, example and fix, for `explain` and for the manual."""

from functools import cache
from pathlib import Path

from hubbot.base.errors import HubbotError
from hubbot.base.findings import Code
from hubbot.base.wording import did_you_mean, nearest, quote, sentences
from hubbot.tables.yaml_reader import read_yaml

_PREFACE = """# Checks

<!-- Made from hubbot/checks/reference.yml by `make docs`. -->

Every finding has one of these codes. `hubbot explain CODE` prints its entry, and `severities` in
[`hubbot.yml`](configuration.md) can change whether it is an error or a warning.
"""


@cache
def _entries() -> dict[str, dict[str, str]]:
    return dict(read_yaml(Path(__file__).with_suffix(".yml").read_bytes()).data)


def explain(code: str) -> str:
    """Markdown."""
    entry = _entries().get(code.strip().lower())
    if entry is None:
        guess = did_you_mean(nearest(code, _entries(), 0.4), str)
        raise HubbotError(sentences(f"There is no code {quote(code)}.", guess, f"The codes are {', '.join(Code)}."))
    return f"{entry['rule']}\n\n- Example: {entry['example']}\n- Fix: {entry['fix']}"


def manual_page() -> str:
    return _PREFACE + "".join(f"\n## `{code}`\n\n{explain(code)}\n" for code in Code)
