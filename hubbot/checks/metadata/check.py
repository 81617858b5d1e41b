"""All the checks of one metadata file."""

from dataclasses import replace

from hubbot.base.errors import UnreadableError
from hubbot.base.findings import Code, Finding
from hubbot.base.trees import Tree
from hubbot.checks.metadata.file import MetadataFile
from hubbot.checks.metadata.name import path_fault
from hubbot.checks.registry import metadata_checks
from hubbot.forecasts.forecast_name import model_of_metadata
from hubbot.rules.model import Rules
from hubbot.tables.yaml import Document, read_yaml, repair_yaml


def check_metadata(path: str, data: bytes, model_id: str, rules: Rules, tree: Tree, base: Tree | None) -> list[Finding]:
    """`model_id` is the one that the path gives."""
    model_id = model_of_metadata(path.rpartition("/")[2]) if rules.metadata.folder else model_id
    try:
        document = read_yaml(data)
    except UnreadableError as error:
        unusable = replace(error.finding, fixable=bool(repair_yaml(data)))
    else:
        if isinstance(document.data, dict):
            file = MetadataFile(path, model_id, document, rules, tree, base)
            return [
                *filter(None, [document.encoding]),
                *(found for check in metadata_checks() for found in check(file)),
            ]
        message = "The file is empty." if document.data is None else "The file is not a list of keys with their values."
        hint = "Write each line as `key: value`, with a space. `hubbot template` writes a file to fill in."
        unusable = Finding(Code.METADATA_INVALID, message, hint, line=1)
    misplaced = path_fault(MetadataFile(path, model_id, Document({}, None, None), rules, tree, base))
    return [misplaced, unusable] if misplaced else [unusable]
