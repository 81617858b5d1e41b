"""The rules in force: the hub's configuration, then a preset, then `hubbot.yml`."""

from typing import Any
from zoneinfo import ZoneInfo

from hubbot.base.errors import ConfigError, HubbotError, NoRulesError
from hubbot.base.trees import Tree
from hubbot.base.wording import advice, did_you_mean, nearest, quote, sentences
from hubbot.rules.config_files import ADMIN, TASKS, has_file, line_of
from hubbot.rules.hub_config import load_hubverse
from hubbot.rules.hub_rules import LOCATION, Constraints, Round, Rules, Window
from hubbot.rules.project_config import PROJECT_CONFIG, is_another_kind, load_project_config
from hubbot.rules.settings import SETTINGS_FILE, Settings, load_settings


def load_rules(tree: Tree, preset: str | None = None) -> Rules:
    """Read a hub's rules, or raise `ConfigError` or `NoRulesError`. A `preset` given here wins over `hubbot.yml`'s."""
    settings = load_settings(tree)
    rules = _configured(tree)
    if name := preset or settings.preset:
        from hubbot.rules.preset import apply_preset  # Most hubs have no preset, and its models take time to define.

        try:
            rules = apply_preset(name, rules, tree)
        except HubbotError as error:
            if preset or isinstance(error, ConfigError):
                raise
            raise ConfigError(SETTINGS_FILE, str(error), line_of(tree, SETTINGS_FILE, ["preset"])) from error
    ways = f"{advice('--preset', 'preset=')}, or `preset` in {SETTINGS_FILE}"
    if rules is None and has_file(tree, PROJECT_CONFIG):
        raise NoRulesError(
            f"This hub's {PROJECT_CONFIG} is of an unsupported kind: hubbot reads the US hubs' kind, which has "
            f"target_groups. The file itself is not broken. Name a preset ({ways}), "
            f"or describe the hub in {TASKS}."
        )
    if rules is None:
        raise NoRulesError(
            f"Found no rules for this hub: it has no {TASKS} and no {PROJECT_CONFIG}, and no preset is named. "
            f"Point hubbot at the hub's folder, or name a preset ({ways})."
        )
    _refuse_unknown_names(rules, settings, tree)
    _refuse_shares_of_no_population(rules, settings, tree)
    rules = _with_settings(rules, settings)
    try:
        ZoneInfo(rules.timezone)
    except (KeyError, ValueError, OSError) as error:
        problem = f"{quote(rules.timezone)} is not a time zone. Use a name such as America/New_York."
        path = SETTINGS_FILE if settings.timezone else ADMIN
        raise ConfigError(path, problem, line_of(tree, path, ["timezone"])) from error
    return rules


def _configured(tree: Tree) -> Rules | None:
    if has_file(tree, TASKS) or has_file(tree, ADMIN):
        return load_hubverse(tree)
    return load_project_config(tree) if has_file(tree, PROJECT_CONFIG) and not is_another_kind(tree) else None


def _with_settings(rules: Rules, settings: Settings) -> Rules:
    policy = _given(settings, "updates_allowed", "retractions")
    window = _given(settings.deadline, "opens", "closes", "at")
    decided = {"policy": policy, "deadline": window, "timezone": settings.timezone}
    stated = Constraints(source=SETTINGS_FILE, values=settings.values, sums=settings.sums)
    tracks = [
        track.model_copy(update={"rounds": tuple(_round(r, window, settings) for r in track.rounds)})
        for track in rules.tracks
    ]
    return rules.model_copy(
        update={
            "settings": settings,
            "timezone": settings.timezone or rules.timezone,
            "tracks": tuple(tracks),
            "constraints": (*rules.constraints, stated),
            "policy": rules.policy.model_copy(update=policy),
            "metadata": rules.metadata.model_copy(update=_given(settings, "designated_models")),
            "sources": rules.sources | {topic: SETTINGS_FILE for topic, given in decided.items() if given},
        }
    )


def _given(part: object, *names: str) -> dict[str, Any]:
    return {name: getattr(part, name) for name in names if getattr(part, name) is not None}


def _round(rules: Round, window: dict[str, Any], settings: Settings) -> Round:
    derived = rules.derived + tuple(name for name in settings.derived_task_ids or () if name in rules.columns)
    moved = (rules.window or Window(closes=0)).model_copy(update=window) if window else rules.window
    return rules.model_copy(update={"window": moved, "derived": derived})


def _refuse_unknown_names(rules: Rules, settings: Settings, tree: Tree) -> None:
    """Refuse a setting that names no column of the hub, since it would make a rule that never applies."""
    columns = {name for track in rules.tracks for each in track.rounds for name in each.columns}
    named = [("values", n, name) for n, limit in enumerate(settings.values) for name in limit.where]
    named += [("sums", n, name) for n, rule in enumerate(settings.sums) for name in (rule.over, *rule.where)]
    named += [("derived_task_ids", n, name) for n, name in enumerate(settings.derived_task_ids or ())]
    for key, position, name in named:
        if name not in columns:
            problem = f"{quote(name)} is not one of this hub's id columns."
            problem = sentences(problem, did_you_mean(nearest(name, columns)))
            raise ConfigError(SETTINGS_FILE, problem, line_of(tree, SETTINGS_FILE, [key, position]))


def _refuse_shares_of_no_population(rules: Rules, settings: Settings, tree: Tree) -> None:
    shares = [position for position, limit in enumerate(settings.values) if limit.population_share is not None]
    has_column = any(LOCATION in each.columns for track in rules.tracks for each in track.rounds)
    if shares and not (has_column and any(place.population is not None for place in rules.places.values())):
        source = quote(rules.locations_file) if rules.locations_file else "a locations file"
        needed = f"{source}, with a population column" if has_column else f"a {LOCATION} column in the forecasts"
        line = line_of(tree, SETTINGS_FILE, ["values", shares[0], "population_share"])
        raise ConfigError(SETTINGS_FILE, f"population_share needs {needed}.", line)
