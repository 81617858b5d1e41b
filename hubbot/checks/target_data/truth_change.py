"""What a change brings into the truth that the scores, the baseline and the plausibility warnings cannot use."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from hubbot.base.findings import Code, Finding, Severity
from hubbot.base.trees import Tree
from hubbot.rules.hub_rules import Rules
from hubbot.rules.settings import TruthFile
from hubbot.truth.observations import Truth
from hubbot.truth.quantity import quantity_of
from hubbot.truth.search import TABLE_NAME, Search, truth_files, truth_folder
from hubbot.truth.task_ids import observable_targets
from hubbot.truth.truth_files import read_tables
from hubbot.truth.truth_series import LeftOut, describe_left_out

_HINT = "Scores, the baseline and plausibility warnings go without these observations until that is corrected."


def truth_among(paths: Collection[str], rules: Rules, tree: Tree) -> list[tuple[TruthFile, str]]:
    """List those of the paths that are the hub's truth, each with the table that it is or belongs to."""
    homes = [truth_folder(rules), *(table.place for table in truth_files(rules))]
    paths = [path for path in paths if any(_is_in(path, home) for home in homes)]
    return [
        (table, path)
        for table in (Search(tree).wanted(rules) if paths else ())
        for path in paths
        if path == table.place or (_is_in(path, table.place) and TABLE_NAME.search(path) and tree.entry(path))
    ]


def check_truth(
    files: Iterable[tuple[TruthFile, str]], rules: Rules, tree: Tree, base: Tree | None = None
) -> Iterator[Finding]:
    """Read truth files as the weekly build will, and warn of each flaw that `base` lacks."""
    for table, path in files:
        yield from _new_flaws(table, path, rules, tree, base)


def _is_in(path: str, place: str) -> bool:
    return f"{path}/".startswith(f"{place}/")


def _new_flaws(table: TruthFile, path: str, rules: Rules, tree: Tree, base: Tree | None) -> Iterator[Finding]:
    truth = read_tables([(table, [path])], Search(tree), rules)
    refusals, left_out = _flaws(truth)
    if (refusals or left_out) and base and base.entry(path):
        # Reading the file as it was costs as much again, and nearly all changes have no flaw.
        old_refusals, old_left_out = _flaws(read_tables([(table, [path])], Search(base), rules))
        known = {replace(each, line=None) for each in old_left_out}
        refusals = [sentence for sentence in refusals if sentence not in old_refusals]
        left_out = [each for each in left_out if replace(each, line=None) not in known]
    for sentence in refusals:
        yield Finding(Code.TARGET_DATA, sentence, _HINT, Severity.WARNING, path)
    for target, flaw in dict.fromkeys((each.target, each.flaw) for each in left_out):
        alike = [each for each in left_out if (each.target, each.flaw) == (target, flaw)]
        for sentence in describe_left_out(alike, truth.label(target)):
            yield Finding(Code.TARGET_DATA, sentence, _HINT, Severity.WARNING, path, alike[0].line, count=len(alike))


def _flaws(truth: Truth) -> tuple[list[str], list[LeftOut]]:
    """Give the sentences on what cannot be used at all, and the observations that are left out."""
    refusals: dict[frozenset[str], list[list[str]]] = {}
    for target in observable_targets(truth.rules):
        refusals.setdefault(quantity_of(target).words, []).append(truth.refusals(target))
    # A weekly file is no flaw in a hub that forecasts the same thing by the day as well.
    useless = [sentence for of_targets in refusals.values() if all(of_targets) for sentence in of_targets[0]]
    return [*truth.skipped, *useless], [each for series in truth.series for each in series.left_out]
