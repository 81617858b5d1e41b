"""Which models are the hub's own baseline and ensemble: those that `hubbot.yml` names, or else a guess that is said."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Literal, NamedTuple

from hubbot.base.errors import HubbotError
from hubbot.base.progress import note
from hubbot.base.trees import EntryKind
from hubbot.base.wording import did_you_mean, listing, nearest, printable, quote, sentences
from hubbot.forecasts.forecast_name import parse_name
from hubbot.local.local_hub import LocalHub
from hubbot.rules.hub_rules import Rules, Track
from hubbot.rules.settings import SETTINGS_FILE

_SETTINGS = {"baseline": "baseline: MODEL", "ensemble": "ensemble: {model: MODEL}"}


class HubModels(NamedTuple):
    """The hub's own models. A note says what was guessed or is unclear, and is empty where there is nothing to say."""

    baselines: tuple[str, ...]
    """A table is relative to the first of these that it has. FluSight has a second baseline for its categories."""
    ensemble: str | None
    baseline_note: str
    ensemble_note: str

    @property
    def baseline(self) -> str | None:
        return self.baselines[0] if self.baselines else None


def hub_models(rules: Rules, models: Collection[str], baseline: str | None = None) -> HubModels:
    """Find the hub's baseline and ensemble among its `models`. A `baseline` that is given replaces the setting."""
    settings = rules.settings
    baselines, baseline_note = (baseline,) if baseline else settings.baseline, ""
    ensemble, ensemble_note = settings.ensemble.model, ""
    named = [model for model in (*settings.baseline[:1], ensemble) if model]
    teams = list(dict.fromkeys(map(_team, named))) or _likely_teams(rules, models)
    if not baselines:
        baselines, baseline_note = _guess("baseline", teams, models)
    if not ensemble:
        ensembles, ensemble_note = _guess("ensemble", teams, models)
        ensemble = ensembles[0] if ensembles else None
    return HubModels(baselines, ensemble, baseline_note, ensemble_note)


def models_in(hub: LocalHub) -> list[str]:
    """Name the models that have a folder of forecasts."""
    entries = (entry for track in hub.rules.tracks for entry in hub.tree.children(track.folder))
    return sorted({entry.name for entry in entries if entry.kind is EntryKind.FOLDER})


def own_forecast_file(hub: LocalHub, role: Literal["baseline", "ensemble"], round_id: str, folder: str | None) -> Path:
    """Give the file of the hub's own model for a round. Raises `HubbotError` unless the settings name the model.

    A guess is not enough here, since a wrong one would replace a team's forecast.
    """
    own = hub_models(hub.rules, ())
    if (model := own.baseline if role == "baseline" else own.ensemble) is None:
        raise HubbotError(f"Name the file with --out, or the hub's {role} with `{_SETTINGS[role]}` in {SETTINGS_FILE}.")
    track = hub.rules.track_of(f"{folder}/") or hub.rules.tracks[0]
    return Path(os.path.relpath(hub.root / forecast_path(hub, track, model, round_id)))


def forecast_path(hub: LocalHub, track: Track, model: str, round_id: str) -> str:
    """Give the path of a model's file for a round: the one that it has, or else one in the format of its last."""
    names = [parse_name(entry.path, hub.rules) for entry in hub.tree.children(f"{track.folder}/{model}")]
    names = sorted((name for name in names if name.well_formed), key=lambda name: name.path, reverse=True)
    formats = (track.round(round_id) or track.rounds[-1]).formats
    extension = next((name.extension for name in names if name.extension in formats), formats[0])
    usual = f"{track.folder}/{model}/{round_id}-{model}.{extension}"
    return next((name.path for name in names if name.round_id == round_id), usual)


def require_baseline(baseline: str | None, models: Collection[str]) -> None:
    """Raise `HubbotError` if a baseline is named, and is not among the models."""
    if baseline and baseline not in models:
        guess = did_you_mean(nearest(baseline, models))
        raise HubbotError(sentences(f"The baseline {quote(baseline)} has no forecast among those scored.", guess))


def note_if_absent(role: Literal["baseline", "ensemble"], model: str | None, models: Collection[str]) -> None:
    """Say so if the hub's own model is not among the models, since its name may be misspelt in the settings."""
    if model and models and model not in models:
        guess = did_you_mean(nearest(model, models))
        note(sentences(f"The {role} that {SETTINGS_FILE} names, {quote(model)}, has no forecast.", guess))


def _team(model: str) -> str:
    return model.partition("-")[0]


def _named_like(role: str, models: Collection[str]) -> list[str]:
    """List the models that have "baseline" or "ensemble" in their name, the plainest names first."""
    found = (model for model in models if role in model.partition("-")[2].casefold())
    return sorted(found, key=lambda model: (len(model.partition("-")[2]), model))


def _likely_teams(rules: Rules, models: Collection[str]) -> list[str]:
    """Find the teams with the most signs of being the hub: a name like the hub's, a baseline, and an ensemble."""
    with_baseline, with_ensemble = ({*map(_team, _named_like(role, models))} for role in _SETTINGS)
    hub_words = re.findall(r"\w+", rules.name.casefold())
    signs = {}
    for team in sorted(with_baseline | with_ensemble):
        is_named_as_hub = team.casefold().endswith("hub") or team.casefold() in hub_words
        # Many teams send an ensemble, so that alone is no sign. Nor is a name such as CMU-climate_baseline.
        has_plain_baseline = any(model.casefold().startswith(f"{team.casefold()}-baseline") for model in models)
        if is_named_as_hub or has_plain_baseline or team in with_baseline & with_ensemble:
            signs[team] = is_named_as_hub + (team in with_baseline) + (team in with_ensemble)
    return [team for team, count in signs.items() if count == max(signs.values())]


def _guess(role: str, teams: list[str], models: Collection[str]) -> tuple[tuple[str, ...], str]:
    """Take the hub's team's models that are named for a role, if the team is clear. Also say what was done."""
    alike = _named_like(role, models)
    own = tuple(model for model in alike if _team(model) in teams)
    setting = f"write `{_SETTINGS[role]}` in {SETTINGS_FILE}"
    if own and len(teams) == 1:
        return own, f"Took {printable(own[0])} for the hub's {role}. To settle it, {setting}."
    if not alike:
        return (), ""
    choices = listing([printable(model) for model in own or alike], last="or")
    return (), f"Is the hub's {role} {choices}? None was taken. To name one, {setting}."
