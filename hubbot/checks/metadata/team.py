"""Limits across a team's models, in the hub as it would be after the merge."""

from collections.abc import Iterator

from hubbot.base.findings import Code, Finding
from hubbot.base.trees import Tree
from hubbot.base.wording import plural, quoted
from hubbot.checks.metadata.file import MetadataFile
from hubbot.checks.metadata.name import path_fault
from hubbot.checks.metadata.read import model_ids, read_metadata
from hubbot.forecasts.forecast_name import team_of


def check(file: MetadataFile) -> Iterator[Finding]:
    """A team that is already past a limit, by the hub's leave, may still edit those models."""
    model_id, rules, tree, base = file.model_id, file.rules, file.tree, file.base
    if path_fault(file) or rules.track_of(file.path) not in (None, rules.tracks[0]):
        return
    limits: list[tuple[str | None, object, int | None, str]] = [
        (None, None, rules.metadata.models_per_team, "model"),
        ("designated_model", True, rules.metadata.designated_models, "designated model"),
        ("team_model_designation", "primary", None if rules.metadata.folder else 1, "primary model"),
    ]
    for key, value, most, noun in limits:

        def counts(source: Tree, model: str, key: str | None = key, value: object = value) -> bool:
            fields = read_metadata(source, rules, model)
            return fields is not None and (key is None or fields.get(key) == value)

        if most is None or (key and file.fields.get(key) != value) or (base and counts(base, model_id)):
            continue
        team = [model for model in model_ids(tree, rules) if team_of(model) == team_of(model_id) and model != model_id]
        if len(others := [model for model in team if counts(tree, model)]) >= most:
            yield Finding(
                Code.METADATA_INVALID,
                f"A team may have at most {plural(most, noun)}, and this team already has {quoted(others)}.",
                f"Change {key} in this file, or in the metadata of one of those."
                if key
                else "Ask the maintainers before adding another.",
                line=file.document.line([key] if key else []),
            )
