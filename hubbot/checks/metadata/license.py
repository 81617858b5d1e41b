"""An older hub's model has a licence from the hub's list, or a licence file of its own."""

import re
from collections.abc import Iterator

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import EntryKind
from hubbot.base.wording import did_you_mean, quote, quoted, respelling, sentences
from hubbot.checks.metadata.file import MetadataFile
from hubbot.forecasts.forecast_name import team_of
from hubbot.rules.model import Rules


def is_license_file(name: str) -> bool:
    return bool(re.fullmatch(r"licen[sc]e([-_][\w+-]*)?(\.txt|\.md)?", name, re.IGNORECASE))


def check(file: MetadataFile) -> Iterator[Finding]:
    folder, rules, tree = file.path.rpartition("/")[0], file.rules, file.tree
    named, accepted = file.fields.get("license"), rules.metadata.licenses
    if rules.metadata.folder or not isinstance(named, str) or not named or named in accepted:
        return
    wanted = _file_name(folder, rules)
    files = [e.name for e in tree.children(folder) if e.kind is EntryKind.FILE and e.size and is_license_file(e.name)]
    if not (wanted in files if wanted else files):
        examples = sorted(accepted, key=lambda name: name not in ("cc-by-4.0", "cc0-1.0", "mit"))[:3]
        yield Finding(
            Code.LICENSE,
            f"The license {quote(named)} is not on the hub's list, and the folder has no {wanted or 'licence file'}.",
            sentences(
                did_you_mean(respelling(named, accepted)),
                f"Use one from the list, such as {quoted(examples, 3, 'or')}, "
                f"or put your licence's text in {wanted or 'LICENSE.txt'} beside this file.",
            ),
            line=file.document.line(["license"]),
        )


def check_license_file(path: str, rules: Rules) -> Iterator[Finding]:
    folder, _, name = path.rpartition("/")
    if (wanted := _file_name(folder, rules)) and name != wanted:
        message = f"The licence file is named {quote(name)}, and this hub looks for {quote(wanted)}."
        yield Finding(Code.LICENSE, message, "Rename it.", Severity.WARNING)


def _file_name(folder: str, rules: Rules) -> str | None:
    pattern = rules.metadata.license_file
    return pattern and pattern.replace("{team}", quote(team_of(folder.rpartition("/")[2]))[1:-1])
