"""Sets hubbot up in a hub, and makes a hub from a preset where there is none."""

import json
import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from hubbot.base.errors import HubbotError, NoRulesError
from hubbot.base.files import Written
from hubbot.base.findings import Severity
from hubbot.base.trees import FolderTree, Tree
from hubbot.base.wording import listing, quoted
from hubbot.forecasts.end_dates import recent_forecasts
from hubbot.local.local_hub import LocalHub
from hubbot.maintainer.init.address import Address
from hubbot.maintainer.init.validate_pr import carry_over, describe
from hubbot.maintainer.init.workflows import (
    ACTIONLINT_CONFIGS,
    REVIEW,
    SWEEP,
    WEEKLY,
    WEEKLY_SETTINGS,
    Setup,
    actionlint_config,
    notes_on_kept_workflow,
    notes_on_merging,
    notes_on_new_workflows,
    read_text,
    read_workflows,
    render,
    runs_on_push,
    uses_workflow_token,
    workflows,
)
from hubbot.review.content import check_forecast, open_forecast
from hubbot.rules.config_files import ADMIN, METADATA_SCHEMA
from hubbot.rules.hub_rules import HubKind, Rules
from hubbot.rules.load_rules import load_rules
from hubbot.rules.preset import preset_names, read_preset
from hubbot.rules.settings import SETTINGS_FILE
from hubbot.weekly.hub_models import hub_models, models_in

_PROPOSAL = (
    "This hub's metadata lists designated_github_users. To have a maintainer look at a change by anyone else, "
    f"set `submitters: metadata` in {SETTINGS_FILE}."
)


def set_up(root: Path, preset: str | None, setup: Setup) -> Written:
    """Write the settings and workflows that the hub lacks. Nothing is written unless its rules load."""
    tree = FolderTree(root)
    try:
        rules = load_rules(tree, preset)
    except NoRulesError:
        rules = load_rules(tree, _likely_preset(tree))
    top = next((folder for folder in (root, *root.parents) if os.path.lexists(folder / ".git")), root)
    repository, hub_path = FolderTree(top), root.relative_to(top).as_posix()
    merges = rules.settings.merge and not setup.trial
    flows = workflows(setup, hub_path, merges)
    carried = carry_over(repository, hub_path, rules)
    propose = _lists_submitters(tree) and not rules.settings.submitters
    settings = render(
        "hubbot.yml", address=setup.address, preset=rules.preset, carried=carried.as_yaml(), propose_submitters=propose
    )
    files = {SETTINGS_FILE: settings}
    if rules.kind is HubKind.PRESET and not tree.entry(rules.tracks[0].folder):
        files |= _empty_hub(rules, setup.address)

    has_settings = tree.entry(SETTINGS_FILE) is not None
    written = Written(notes=[_kind(rules), *describe(carried, not has_settings), *[_PROPOSAL] * propose])
    if has_settings and rules.preset != rules.settings.preset:
        written.notes.append(f"Write `preset: {rules.preset}` in {SETTINGS_FILE}. Until then, the bot does not use it.")
    if repository.entry(REVIEW):
        # The other workflows might not fit the one that is there.
        flows = {path: text for path, text in flows.items() if path in (REVIEW, WEEKLY)}
        review = read_text(repository, REVIEW)
        written.notes += notes_on_kept_workflow(review, merges)
    else:
        review = flows[REVIEW]
        written.notes += notes_on_new_workflows(setup, carried.workflows)
        written.notes += [
            f"{path} is not what hubbot would write now. To renew it, delete it and {REVIEW}, and run this again."
            for path, text in flows.items()
            if repository.entry(path) and read_text(repository, path) != text
        ]
    if not setup.trial and uses_workflow_token(review):
        on_push = [path for path, text in read_workflows(repository).items() if runs_on_push(text)]
        written.notes += notes_on_merging(merges, _has_mirror(tree), on_push)
    if setup.weekly:
        is_reviewed = setup.app or SWEEP in flows or repository.entry(SWEEP) is not None
        written.notes += _notes_on_the_week(LocalHub(root, rules.preset), setup, is_reviewed)
    if "queue:" in review:
        flows |= _actionlint_files(repository, written.notes)
    written.add(
        {root / path: text for path, text in files.items()} | {top / path: text for path, text in flows.items()}
    )
    return written


def _notes_on_the_week(hub: LocalHub, setup: Setup, is_reviewed: bool) -> Iterator[str]:
    """Say what the weekly workflow still needs of the repository and of the hub's settings."""
    settings, own = hub.rules.settings, hub_models(hub.rules, models_in(hub))
    yield WEEKLY_SETTINGS
    if setup.address.is_placeholder:
        yield f"In {WEEKLY}, replace {setup.address.action} with hubbot's repository on GitHub and a commit of it."
    if not is_reviewed:
        yield f"Without {SWEEP}, hubbot does not review the weekly pull request by itself."
    named = {"sources": settings.sources, "baseline": settings.baseline, "ensemble.model": settings.ensemble.model}
    if unset := [f"`{key}`" for key, value in named.items() if not value]:
        yield f"Set {listing(unset)} in {SETTINGS_FILE}. See {setup.address.page('weekly.md')}"
    models = [model for model in (own.baseline, own.ensemble) if model]
    if unknown := [model for model in models if not any(map(hub.tree.entry, hub.rules.metadata_paths(model)))]:
        yield f"Write the metadata of {quoted(unknown)}, or the weekly pull request will fail its review."
    if late := [model for model in models if model not in settings.deadline.exempt_models]:
        yield f"Add {quoted(late)} to `deadline.exempt_models` in {SETTINGS_FILE}, or their files will be late."


def _actionlint_files(repository: Tree, notes: list[str]) -> dict[str, str]:
    """Return the settings that keep a hub's actionlint from rejecting hubbot's workflow.

    A hub that already has settings for it gets a note of what to add, and no file.
    """
    if config := next((path for path in ACTIONLINT_CONFIGS if repository.entry(path)), None):
        if "queue" not in read_text(repository, config):
            notes.append(f"actionlint will fail until you add this to {config}:\n{actionlint_config().strip()}")
        return {}
    texts = [*read_workflows(repository).values(), read_text(repository, ".pre-commit-config.yaml")]
    return {ACTIONLINT_CONFIGS[0]: actionlint_config()} if any("actionlint" in text for text in texts) else {}


def _has_mirror(tree: Tree) -> bool:
    """Say whether the hub's admin.json has it copied to the cloud."""
    try:
        return bool(json.loads(read_text(tree, ADMIN).removeprefix("\ufeff"))["cloud"].get("enabled", True))
    except (ValueError, LookupError, TypeError, AttributeError):
        return False


def _lists_submitters(tree: Tree) -> bool:
    return re.search(r'"designated_github_users"\s*:', read_text(tree, METADATA_SCHEMA)) is not None


def _kind(rules: Rules) -> str:
    if rules.kind is HubKind.PRESET:
        return f"This hub follows the preset {rules.preset}: {rules.name}."
    kind = "a hubverse hub" if rules.kind is HubKind.HUBVERSE else "a hub of the older kind"
    added = f", and the preset {rules.preset}" if rules.preset else ""
    return f"This is {kind}. hubbot takes its rules from {rules.sources['lists']}{added}."


def _empty_hub(rules: Rules, address: Address) -> dict[str, str]:
    """Return a new hub's files. Git keeps no empty folder, so each gets a README."""
    files, readme = {}, partial(render, "folder.md", address=address)
    for track in rules.tracks:
        option = "" if track is rules.tracks[0] else f" --folder {track.folder}"
        pattern = "team-model/YYYY-MM-DD-team-model.csv"
        files[f"{track.folder}/README.md"] = readme(folder=track.folder, pattern=pattern, option=option)
    if folder := rules.metadata.folder:
        files[f"{folder}/README.md"] = readme(folder=folder, pattern=None, option="")
        files[METADATA_SCHEMA] = render("model-metadata-schema.json")
    return files


def _likely_preset(tree: Tree) -> str:
    """Choose the preset under which the latest forecasts of a hub with no configuration have the fewest errors."""
    names = [name for name in preset_names() if tree.entry(read_preset(name).tracks[0].folder)]
    if not names:
        raise HubbotError(
            "This folder is not a hub yet. `hubbot new` makes one. For a hub that follows a published guide, name it: "
            f"--preset {listing(preset_names(), 10, 'or')}."
        )
    errors = {name: _errors_under(name, tree) for name in names}
    best = [name for name in names if errors[name] == min(errors.values())]
    if len(best) > 1:
        raise HubbotError(f"This hub has no configuration, and fits {listing(best)} alike. Choose one with --preset.")
    return best[0]


def _errors_under(preset: str, tree: Tree) -> int:
    rules = load_rules(tree, preset)
    files = (check_forecast(open_forecast(path, rules, tree)) for path in recent_forecasts(tree, rules.tracks[0]))
    return sum(finding.severity is Severity.ERROR for file in files for finding in file.findings)
