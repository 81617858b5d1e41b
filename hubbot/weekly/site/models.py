"""What the site says of each model: its metadata, and the rounds that it took part in."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from hubbot.base.wording import printable
from hubbot.checks.metadata import read_metadata
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.local.hub import LocalHub
from hubbot.truth.task_ids import week_of
from hubbot.weekly.ensemble.eligibility import is_designated
from hubbot.weekly.record.rows import PATH
from hubbot.weekly.scoring.scores import Scores

_LONGEST_SUMMARY, _LONGEST_FIELD = 300, 10_000


def about_model(hub: LocalHub, model_id: str) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """A few words for lists, and then every field of its metadata as text."""
    fields = read_metadata(hub.tree, hub.rules, model_id) or {}
    texts = {str(key): _text(value)[:_LONGEST_FIELD] for key, value in fields.items()}
    summary = {
        key: " ".join(texts.get(key, "").split())[:_LONGEST_SUMMARY] for key in ("team_name", "model_name", "methods")
    }
    listed = [(printable(key).replace("_", " ").capitalize(), text) for key, text in texts.items() if text]
    return {"id": model_id, "designated": is_designated(fields), **summary}, listed


def _text(value: object, depth: int = 0) -> str:
    """A contributor's address is left out: a web page is read by more robots than a repository is."""
    if isinstance(value, dict | list):
        items = [item for key, item in value.items() if key != "email"] if isinstance(value, dict) else value
        texts = (_text(item, depth + 1) for item in items[:100]) if depth < 2 else ()
        return ("\n" if isinstance(value, list) and not depth else ", ").join(filter(None, texts))
    text = "" if value is None else ("yes" if value else "no") if isinstance(value, bool) else str(value)
    return "\n".join(printable(line.strip()) for line in text[:_LONGEST_FIELD].strip().splitlines())


def submissions(names: Sequence[ForecastName], scores: Scores) -> dict[str, dict[str, str]]:
    """For each model and round that it sent a file for, "" or else the reason that the file holds no forecast."""
    sent: dict[str, dict[str, str]] = defaultdict(dict)
    used, faults = set(scores.forecasts[PATH].unique()), {each.path: each for each in scores.left_out}
    for name in names:
        if name.round_id and (model := name.folder_model or name.model_id):
            week = week_of(name.round_id, name.track.round(name.round_id) or name.track.rounds[0])
            if name.path in used:
                sent[model][week] = ""
            elif fault := faults.get(name.path):
                sent[model].setdefault(week, fault.detail or f"{fault.cause.capitalize()}.")
    for model in scores.forecasts["model_id"].unique():
        sent.setdefault(model, {})
    return sent
