"""Metadata is named for its model, and lies where the hub keeps it."""

from collections.abc import Iterator
from dataclasses import replace

from hubbot.base.findings import Code, Finding
from hubbot.base.wording import quote, quoted
from hubbot.checks.forecast.file_path import check_name_length
from hubbot.checks.metadata.file import MetadataFile
from hubbot.forecasts.forecast_name import legal_model_id, name_fault


def check(file: MetadataFile) -> Iterator[Finding]:
    if fault := path_fault(file):
        yield fault
    elif file.base:
        yield from (replace(finding, line=1) for finding in check_name_length(file.model_id, file.rules, file.base))


def path_fault(file: MetadataFile) -> Finding | None:
    right, name = file.right_paths, file.path.rpartition("/")[2]
    hint = f"The file's path should be {quote(right[0], 200)}."
    if fault := name_fault(file.model_id, file.rules):
        legal = legal_model_id(file.model_id, file.rules)
        path = file.rules.metadata_paths(legal or "team-model", file.rules.track_of(file.path))[0]
        hint = (
            f"Call the model {quote(legal)}, in this file and in its forecasts,"
            if legal
            else "Name the file for your team and model,"
        )
        return Finding(Code.FILE_NAME, f"The model's name is not valid: {fault}", f"{hint} as in {quote(path, 200)}.")
    if name not in [each.rpartition("/")[2] for each in right]:
        return Finding(Code.FILE_NAME, f"{quote(name)} is not a valid name for this model's metadata file.", hint)
    if file.path not in right:
        return Finding(Code.FILE_LOCATION, "This metadata file is in the wrong folder.", hint)
    if others := [each for each in right if each != file.path and file.tree.entry(each)]:
        return Finding(
            Code.FILE_NAME,
            f"This model already has metadata: {quoted(others)}.",
            "Keep one of the two files, and delete the other.",
        )
    return None
