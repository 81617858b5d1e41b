"""What the site says of each model: its metadata, and the rounds in which it sent a file."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from hubbot.base.progress import note
from hubbot.base.wording import printable
from hubbot.checks.metadata import read_metadata
from hubbot.forecasts.forecast_name import ForecastName
from hubbot.local.local_hub import LocalHub
from hubbot.review.content import check_model_file
from hubbot.review.result import Role
from hubbot.truth.task_ids import week_of
from hubbot.weekly.archive import printable_name
from hubbot.weekly.ensemble_members import is_designated
from hubbot.weekly.scoring.forecast_groups import PATH
from hubbot.weekly.scoring.scores import Scores
from hubbot.weekly.site.site_files import PartWriter

_LONGEST_NAME, _LONGEST_FIELD = 300, 10_000


def list_submissions(names: Sequence[ForecastName], scores: Scores) -> pd.DataFrame:
    """Give a row for each model and round, whose `fault` is "" or else the reason that its file holds no forecast."""
    faults: dict[tuple[str, str], str] = {}
    used, left_out = set(scores.forecasts[PATH].unique()), {each.path: each for each in scores.left_out}
    for name in map(printable_name, names):
        if name.round_id and (model := name.folder_model or name.model_id):
            week = week_of(name.round_id, name.track.round(name.round_id) or name.track.rounds[0])
            if name.path in used:
                faults[model, week] = ""
            elif fault := left_out.get(name.path):
                faults.setdefault((model, week), fault.detail or f"{fault.cause.capitalize()}.")
    return pd.DataFrame([(*key, fault) for key, fault in faults.items()], columns=["model", "round", "fault"])


def write_models(hub: LocalHub, models: Iterable[str], parts: PartWriter) -> list[dict[str, Any]]:
    """Write each model's metadata as text, and return what lists of models show. Unreadable metadata is named."""
    summaries = []
    for model in sorted(models, key=lambda model: (model.casefold(), model)):
        fields = read_metadata(hub.tree, hub.rules, model)
        texts = {str(key): _text(value)[:_LONGEST_FIELD] for key, value in (fields or {}).items()}
        listed = [(printable(key).replace("_", " ").capitalize(), text) for key, text in texts.items() if text]
        parts.write_part(f"metadata/{model}", fields=pd.DataFrame(listed, columns=["name", "text"]))
        names = {key: " ".join(texts.get(key, "").split())[:_LONGEST_NAME] for key in ("team_name", "model_name")}
        fault = _report_lack_of_metadata(hub, model) if fields is None else ""
        summaries.append({"id": model, "is_designated": is_designated(fields or {}), "metadata_fault": fault, **names})
    return summaries


def _report_lack_of_metadata(hub: LocalHub, model: str) -> str:
    """Say why a model has no metadata to show. A file that cannot be read is named in the terminal too."""
    path = next((path for path in hub.rules.metadata_paths(model) if hub.tree.entry(path)), None)
    if path is None:
        return "The hub has no metadata for this model."
    cause = check_model_file(path, Role.METADATA, hub.rules, hub.tree).findings[-1].message
    fault = printable(f"The metadata in {path} cannot be read, so the site leaves it out. {cause}")
    note(fault)
    return fault


def _text(value: object, depth: int = 0) -> str:
    """Write a field as text, without e-mail addresses: a web page is read by more robots than a repository is."""
    if isinstance(value, dict | list):
        items = [item for key, item in value.items() if key != "email"] if isinstance(value, dict) else value
        texts = (_text(item, depth + 1) for item in items[:100]) if depth < 2 else ()
        return ("\n" if isinstance(value, list) and not depth else ", ").join(filter(None, texts))
    text = "" if value is None else ("yes" if value else "no") if isinstance(value, bool) else str(value)
    return "\n".join(printable(line.strip()) for line in text[:_LONGEST_FIELD].strip().splitlines())
